"""Running a decoder, and judging what it found."""

from __future__ import annotations

import math

import numpy as np

from . import encoding, overload
from .core import Decoded, Integers, Measurements
from .errors import InputError, PlanError
from .plan import Plan
from .result import Caveats, Result

METHODS = ("default", "chaining")
_ALL = 2**31 - 1


def decode(plan: Plan, sketch: Measurements, caveats: Caveats, method: str, prune: bool) -> Result:
    keep = plan.spikes if prune else _ALL
    if method == "default":
        decoded = plan._core.decode(sketch, keep)
    elif method == "chaining":
        decoded = _chaining(plan, sketch, keep)
    else:
        raise InputError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    entries = decoded.entries
    whole = decoded.solved and decoded.found == len(entries)
    certain = not caveats.incomplete and caveats.wrapped == caveats.difference
    result = Result(
        plan,
        entries["key"].astype(np.uint64 if plan.bits == 64 else np.int64),
        entries["value"].copy(),
        entries["error"] / plan.scale,
        exact=whole and certain and _can_verify(plan),
        unexplained=decoded.unexplained,
        incomplete=caveats.incomplete,
        wrapped=caveats.wrapped,
    )
    if not whole:
        _judge(result, decoded, sketch)
    return result


def _can_verify(plan: Plan) -> bool:
    """Whether a zero residual is proof. The likeliest non-zero signal with a zero sketch of bit
    tests is a + b - c - d for four keys that share every row and whose bits cancel too."""
    if plan.modulus or plan.passes[0].rows >= 16 * plan.passes[0].trials >= 64:
        return True
    sharing = sum(p.trials * math.log2(p.rows // p.trials) for p in plan.passes if not p.taper)
    return 3 * sharing + math.log2(4 / 3) * plan.bits >= 30


def _chaining(plan: Plan, sketch: Measurements, keep: int) -> Decoded:
    """Figure 2. The C core runs each pass; encoding is called from here so that it can hash by
    multipoint evaluation."""
    if plan.modulus:
        raise PlanError(
            "the chaining method needs bit tests, which the exact profile does not have"
        )
    residual = sketch._replace(counters=sketch.counters.copy())
    found = []
    for number in range(len(plan.passes)):
        spikes = plan._core.chaining_pass(residual, number)
        encoding.add_coefficients(plan, residual.counters, spikes["key"].copy(), -spikes["value"])
        found.append(spikes)
    return plan._core.assess(sketch, np.concatenate(found), keep)


def _judge(result: Result, decoded: Decoded, sketch: Measurements) -> None:
    plan = result.plan
    short = len(result.keys) < 2 / 3 * plan.spikes
    result.overloaded = bool(plan.modulus) or decoded.unexplained > (1 / 2 if short else 2 / 3)
    if decoded.solved:
        result.needed_spikes = decoded.found
    elif result.overloaded:
        if plan.modulus and decoded.found > len(result.keys):
            decoded = plan._core.decode(sketch, _ALL)
        left = overload.entries_left(plan, _residual(plan, sketch, decoded), sketch.missing)
        wanted = max(len(decoded.entries) + left, 1.5 * plan.spikes)
        result.needed_spikes = overload.rounded_up(min(wanted, 2**plan.bits))


def _residual(plan: Plan, sketch: Measurements, decoded: Decoded) -> Integers:
    counters = sketch.counters.copy()
    entries = decoded.entries
    encoding.add_coefficients(plan, counters, entries["key"].copy(), -entries["value"])
    return counters.astype(np.int32).astype(np.int64) if sketch.wrapped else counters
