"""The shape of a powersum plan (shared/sketch.md): power sums of the keys, modulo a prime."""

from __future__ import annotations

from ..errors import PlanError
from . import MAX_TRIALS, Pass

MAX_BITS = 60
CHECK_PRIME = 2**31 - 1
_PLAIN_KEYS = 5  # the 32-bit keys that are not below the prime


def prime(bits: int) -> int:
    return 2**32 - 5 if bits <= 32 else 2**61 - 1


def width(bits: int) -> int:
    """Counters in a row. Either way, a row is six words."""
    return 6 if bits <= 32 else 3


def most_spikes(bits: int) -> int:
    return (MAX_TRIALS * width(bits) - _other_counters(bits) - 1) // 2


def shape(bits: int, spikes: int, rows: int | None, trials: int | None) -> Pass:
    """Two sums for each entry, and one more so that one entry too many is always refused."""
    if spikes > most_spikes(bits):
        raise PlanError(
            f"the powersum profile takes at most {most_spikes(bits):,} spikes at {bits} bits, "
            f"not {spikes:,}: use the exact profile"
        )
    made = _with_sums(bits, spikes, 2 * spikes + 1)
    if not {rows, trials} <= {None, made.rows}:
        raise PlanError("spikes set the rows and trials of a powersum plan: leave those out")
    return made


def check(bits: int, spikes: int, given: Pass) -> None:
    """Raise PlanError unless this pass has the profile's guarantee."""
    if bits > MAX_BITS:
        raise PlanError(
            f"the powersum profile takes keys of at most {MAX_BITS} bits, not {bits}: "
            "use the exact profile"
        )
    if given.independence <= 2 * spikes or given != _with_sums(bits, spikes, given.independence):
        raise PlanError(
            f"{given} is not the pass of a powersum plan for {spikes:,} spikes: "
            "remove the passes to get the default"
        )


def _other_counters(bits: int) -> int:
    return 1 + (_PLAIN_KEYS if bits <= 32 else 0)


def _with_sums(bits: int, spikes: int, sums: int) -> Pass:
    rows = -(-(sums + _other_counters(bits)) // width(bits))
    return Pass(rows, rows, sums, spikes)
