"""Fitting a plan to a board, and what a plan costs there."""

from __future__ import annotations

import bisect
import itertools
import math
from typing import Any

from .. import profiles
from ..errors import PlanError
from ..plan import MAX_COUNTERS, MAX_ROWS, Plan
from ..profiles import powersum

FRAME_BYTES = 1024
"""A board's frame, if it has 16 KB or more of heap to spare."""
MOST_POWERSUM_SPIKES = 64
"""Up to here `plan` recommends powersum, whose updates take time in proportion to the spikes."""
_MIN_ROWS = 16
_WORD_BYTES = 5  # the most that a word takes in a frame
# A zero, the mark and the version; two ids; six counts and times; the flags; the CRC and a zero.
_FIXED_FRAME_BYTES = 3 + 2 * _WORD_BYTES + 6 * _WORD_BYTES + 2 + 6


def largest_plan(bits: int, ram: int, **settings: Any) -> Plan:
    """The plan with the most spikes whose counters fit a board's RAM.

    Args:
        bits: The width of a key.
        ram: The most bytes that the counters may take on a board.
        settings: Any other arguments of `Plan`, except `spikes` and `rows`.

    Raises:
        PlanError: If no plan fits, or the profile is `uniform`, which keeps no counters on a board.
    """
    smallest = Plan(bits, 1, **settings)
    if smallest.profile == "uniform":
        raise PlanError(
            "a uniform plan keeps no counters on a board, so RAM does not limit it: "
            "choose its size by the number of spikes alone"
        )
    row_bytes = 4 * smallest.row_words
    if smallest.profile == "compact":
        rows = min(ram // row_bytes, MAX_ROWS, MAX_COUNTERS // smallest.width)
        if rows >= _MIN_ROWS:
            spikes = rows // 4 if rows >= 128 else max(rows // 2 - 32, rows // 8)
            return Plan(bits, min(spikes, 2**bits), rows=rows, **settings)
    elif smallest.device_bytes <= ram:

        def too_large(spikes: int) -> bool:
            try:
                return Plan(bits, spikes, **settings).device_bytes > ram
            except PlanError:
                return True

        spikes_a_row = 3 if smallest.profile == "powersum" else 1  # at most
        most = min(ram // row_bytes * spikes_a_row, 2**bits)
        return Plan(bits, bisect.bisect(range(1, most + 1), False, key=too_large), **settings)
    least = _MIN_ROWS * row_bytes if smallest.profile == "compact" else smallest.device_bytes
    raise PlanError(
        f"no {smallest.profile} plan of {bits} bits fits {ram:,} bytes, since the smallest takes "
        f"{least:,}: allow more RAM, or give the number of spikes and use the stream or scan mode"
    )


def shrunk(plan: Plan, ram: int) -> Plan:
    """The largest plan with the same settings whose counters fit in `ram` bytes."""
    names = "seed", "profile", "basis", "scale", "key_format"
    settings = {name: getattr(plan, name) for name in names}
    if plan.profile == "compact" and plan.trials < profiles.TRIALS:
        settings["trials"] = plan.trials
    return largest_plan(plan.bits, ram, **settings)


def sparse_profile(plan: Plan) -> str:
    """The profile that suits an exactly sparse signal with this plan's bits and spikes."""
    suits = plan.bits <= powersum.MAX_BITS and plan.spikes <= MOST_POWERSUM_SPIKES
    return "powersum" if suits else "exact"


def arguments(plan: Plan) -> str:
    """The options of `chainsketch plan` that give this plan, except for its seed."""
    words = f"--bits {plan.bits} --spikes {plan.spikes}"
    for name, usual in ("profile", "compact"), ("basis", "identity"), ("scale", 1):
        if getattr(plan, name) != usual:
            words += f" --{name} {getattr(plan, name)}"
    if plan.profile in ("powersum", "uniform"):  # their rows follow from the rest
        return words
    if plan.rows != plan.replace(spikes=plan.spikes).rows:
        words += f" --rows {plan.rows}"
    if plan.profile == "compact" and plan.trials != profiles.TRIALS:
        words += f" --trials {plan.trials}"
    return words


def window_bytes(plan: Plan) -> int:
    """The most bytes that sending all the counters once puts on the wire."""
    row = _packed_bytes(2 * plan.rows) + _WORD_BYTES * plan.row_words
    overhead = frame_overhead(plan)
    rows_a_frame = max((FRAME_BYTES - overhead) // row - 1, 1)
    return plan.rows * row + math.ceil(plan.rows / rows_a_frame) * overhead


def usual_powersum_bytes(plan: Plan) -> int:
    """The most that a powersum window takes in one frame while its plain counters are zero, as
    they are unless one of five particular keys is in the signal."""
    words = plan.passes[0].independence * plan.row_words // plan.width + 1
    rows = math.ceil(words / plan.row_words)
    zeros = rows * plan.row_words - words
    return frame_overhead(plan) + rows * _packed_bytes(2 * rows) + _WORD_BYTES * words + zeros


def update_bytes(plan: Plan) -> int:
    """The most that one update's records take in the stream mode, for each term of a basis."""
    ends = itertools.accumulate(buckets for each in plan.passes for buckets in each.buckets)
    distinct_rows = plan.rows if plan.profile == "powersum" else 1
    return (
        sum(_packed_bytes(2 * end - 1) for end in ends)
        + _WORD_BYTES * plan.row_words * distinct_rows
    )


def frame_overhead(plan: Plan) -> int:
    """The most that a frame takes besides its records (shared/frames.md)."""
    own_words = (len(plan.words), *plan.words, plan.rows, plan.rows)
    return _FIXED_FRAME_BYTES + sum(map(_packed_bytes, own_words))


def _packed_bytes(word: int) -> int:
    """The length of an unsigned word in a frame."""
    zigzag = 2 * word if word < 2**31 else 2 * (2**32 - word) - 1
    return 1 + sum(zigzag >> shift >= 127 for shift in (0, 7, 14, 21))


def table_keys(plan: Plan) -> int:
    """How many keys a packed table of keys and 32-bit values holds in the plan's RAM."""
    return plan.device_bytes // (math.ceil(plan.bits / 8) + 4)
