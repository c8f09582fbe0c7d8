"""The lines under a result that say how far to trust it, and what to do next."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from numpy.typing import NDArray

from ..errors import PlanError
from ..plan import Plan
from . import labels

_INCOMPLETE = "incomplete: rows or updates were lost, so values may be wrong"


class Outcome(Protocol):
    """The parts of a `Result` that a verdict reads."""

    plan: Plan
    keys: NDArray[Any]
    errors: NDArray[Any]
    exact: bool
    unexplained: float
    overloaded: bool
    incomplete: bool
    wrapped: bool
    found: int
    threshold: float
    needed_spikes: int | None
    needed_rows: int | None
    needed_is_lower_bound: bool
    guaranteed: bool
    out_of_range: bool

    @property
    def needed_plan(self) -> Plan | None: ...


class Wording(NamedTuple):
    """How advice is written for one audience: Python or the command line."""

    decode_all: str
    plan: Callable[[Plan], str]


PYTHON = Wording(
    "decode(prune=False)",
    lambda plan: f"use a plan with spikes={plan.spikes}, rows={plan.rows}, trials={plan.trials}",
)


def of_decoding(result: Outcome, wording: Wording = PYTHON) -> list[str]:
    """The first line starts with the status."""
    return [_status(result), *_advice(result, wording), *_caveats(result)]


def _status(result: Outcome) -> str:
    count = f"{len(result.keys):,} {'entry' if len(result.keys) == 1 else 'entries'}"
    left = f"{result.unexplained:.1%} of the sketch is unexplained"
    if result.exact:
        return f"exact: {count}, which explain{'s' * (len(result.keys) == 1)} the whole sketch"
    if result.incomplete:
        return f"{_INCOMPLETE}; {count}, and {left}"
    if result.out_of_range:
        return "overloaded: an entry is too large for this plan, so none is listed"
    if result.overloaded and result.plan.profile == "powersum":
        spikes = result.plan.spikes
        return f"overloaded: the signal has more than {spikes:,} entries, so none is listed"
    if result.overloaded and result.plan.modulus:
        return f"overloaded: the list is incomplete, with {count} verified; {left}"
    if result.overloaded:
        return f"overloaded: the signal is not sparse enough for this plan; {count}, and {left}"
    if result.needed_spikes:  # every entry was found, but the plan lists no more
        return f"approximate: the largest {count} of {result.needed_spikes:,}; {left}"
    return f"approximate: {count} with 95% error bars; {left}"


def _advice(result: Outcome, wording: Wording) -> list[str]:
    plan = result.plan
    if plan.profile == "powersum" and (result.overloaded or result.unexplained == 1):
        return [_power_sum_advice(result)]
    if result.overloaded:
        return [_larger_plan(result, wording)]
    if result.needed_spikes:
        return [f"every entry was found: {wording.decode_all} lists all {result.found:,} entries"]
    if result.found > len(result.keys):
        return [f"the sketch holds more entries: {wording.decode_all} lists as many as can be read"]
    if result.threshold and len(result.keys) < plan.spikes:
        return [f"entries under about {labels.error(result.threshold)} may be lost in the noise"]
    return []


def _power_sum_advice(result: Outcome) -> str:
    if result.out_of_range:
        most = (result.plan.modulus or 0) // 2
        fix = "use a smaller scale" + (", or the exact profile" if result.plan.bits <= 32 else "")
        return f"entries must be at most {most:,} units in magnitude: {fix}"
    if result.overloaded:
        return "power sums cannot tell how many: use more spikes, or the exact profile, which can"
    return "power sums need every row, so no entry is listed"


def _larger_plan(result: Outcome, wording: Wording) -> str:
    plan = result.needed_plan
    needed = f"about {result.needed_spikes:,} spikes are needed"
    if result.needed_is_lower_bound:
        needed = f"at least {result.needed_spikes:,} spikes are needed, and perhaps many more"
    if result.needed_rows:
        with contextlib.suppress(PlanError):
            plan = result.plan.replace(rows=result.needed_rows, trials=result.plan.trials)
            needed = f"the largest {plan.spikes:,} need about {plan.rows:,} rows"
    if plan is None:
        return f"{needed}, which is more than a plan can have: use a table"
    line = f"{needed}: {wording.plan(plan)} ({labels.size(plan.device_bytes)})"
    if plan.device_bytes >= 4 << plan.bits:
        line += f", though a plain table of every key takes {labels.size(4 << plan.bits)}"
    return line


def _caveats(result: Outcome) -> list[str]:
    lines = []
    if result.wrapped:
        lines.append("the board's counters wrapped, so values are known only modulo 2^32")
    if result.guaranteed and not result.exact:
        best = f"the best {result.plan.spikes:,} entries"
        lines.append(f"guaranteed: the l1 error is at most 4 times that of {best}")
    if result.plan.profile == "uniform" and (result.incomplete or result.wrapped):
        cause = "rows or updates were lost" if result.incomplete else "counters wrapped"
        lines.append(f"the uniform profile's guarantee does not hold, because {cause}")
    return lines + of_basis(result.plan)


def of_basis(plan: Plan) -> list[str]:
    """A warning for anything that lists keys, if they are not the signal's own."""
    if plan.basis == "identity":
        return []
    return [f"keys and values are coefficients in the {plan.basis} basis"]


def of_estimate(result: Outcome) -> list[str]:
    """For a result that lists the keys that were asked for."""
    count = f"{len(result.keys):,} {'key' if len(result.keys) == 1 else 'keys'}"
    if result.exact:
        lines = [f"exact: {count}, from a sketch that was fully decoded"]
    elif result.incomplete:
        lines = [f"{_INCOMPLETE}; {count}"]
    elif result.overloaded:
        lines = [f"overloaded: the plan is too small for this signal; {count}"]
    else:
        lines = [f"approximate: {count} with 95% error bars"]
    if unknown := sum(map(math.isinf, result.errors.tolist())):
        lines.append(f"the sketch cannot determine the value of {unknown:,} of them")
    return lines + _caveats(result)
