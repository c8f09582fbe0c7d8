"""Running a decoder, and estimating keys with the help of what it found."""

from __future__ import annotations

import dataclasses
import math

import numpy as np
from numpy.typing import NDArray

from ..base.core import ALL, ENTRY, Decoded, Integers, Keys, Measurements
from ..encoding import encoder
from ..errors import InputError, PlanError
from ..plan import Plan
from ..result import Caveats, Result
from . import overload

METHODS = ("default", "chaining")
_CERTAIN = 0.1  # units; values are whole, so a bar this narrow leaves only one
_ERROR_STEPS = 100  # error bars are rounded up to a hundredth of a unit
_MOST_ENUMERATED = 2**12  # keys
_MAJORITY_RATIO = 2  # an entry this many times a row's noise is read whole in about half its rows


def decode(plan: Plan, sketch: Measurements, caveats: Caveats, method: str, prune: bool) -> Result:
    keep = plan.spikes if prune else ALL
    if method == "default":
        decoded = plan._core.decode(sketch, keep)
    elif method == "chaining":
        decoded = _chaining(plan, sketch, keep)
    else:
        raise InputError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    result = _result(plan, decoded, caveats)
    if plan.profile == "uniform":
        # The bound is proved for the largest `spikes` entries. Any further ones add their errors.
        covered = method == "default" and len(result.keys) <= plan.spikes
        result.guaranteed = covered and not (caveats.incomplete or caveats.wrapped)
    if decoded.solved:
        result.needed_spikes = decoded.found if decoded.found > len(result.keys) else None
    elif plan.profile == "powersum":
        _explain_refusal(result, decoded, sketch)
    elif plan.profile == "uniform":  # its bound holds for any signal, so it is never overloaded
        result.threshold = _MAJORITY_RATIO * decoded.noise / plan.scale
    else:
        overload.judge(result, decoded, sketch)
    return result


def residues(plan: Plan, counters: Integers) -> tuple[Keys, Integers] | None:
    """The keys that explain a `powersum` plan's sums, and their values modulo its prime, from
    -prime / 2 to prime / 2. None if there are too many. The check sum is not tested: this is for
    a caller that can restore the true values, and then checks them against the sketch."""
    decoded = plan._core.residues(Measurements(counters))
    if not (decoded.solved or decoded.out_of_range):
        return None
    return decoded.entries["key"].copy(), decoded.entries["value"].copy()


def estimate(plan: Plan, sketch: Measurements, caveats: Caveats, keys: Keys) -> Result:
    """A result that lists these keys, in this order. The rest of it is about the whole sketch."""
    decoded = plan._core.decode(sketch, ALL)
    distinct, places = np.unique(keys, return_inverse=True)
    if decoded.solved or plan.modulus:
        entries = _looked_up(plan, sketch, decoded, distinct)
    else:
        entries = _fitted(plan, sketch, decoded, distinct)
    if caveats.wrapped and not caveats.difference:
        entries["error"] = np.inf
    asked = _result(plan, decoded._replace(entries=entries[places]), caveats)
    if plan.profile == "powersum" and not decoded.solved:
        _explain_refusal(asked, decoded, sketch)
    return dataclasses.replace(asked, exact=_result(plan, decoded, caveats).exact)


def _explain_refusal(result: Result, decoded: Decoded, sketch: Measurements) -> None:
    """Power sums that were not solved give no estimate of the plan that is needed."""
    result.overloaded, result.out_of_range = sketch.missing is None, decoded.out_of_range


def _fitted(plan: Plan, sketch: Measurements, decoded: Decoded, keys: Keys) -> NDArray[np.void]:
    """If the counters have room for every key that there can be, fitting all leaves no noise."""
    everything = 2**plan.bits <= min(plan.rows * plan.bits / 2, _MOST_ENUMERATED)
    fitted = np.arange(2**plan.bits, dtype=np.uint64) if everything else keys
    entries = plan._core.estimate(sketch, decoded.entries, fitted)
    entries = entries[np.argsort(entries["key"])]
    entries["error"][entries["error"] < _CERTAIN] = 0
    return entries[keys] if everything else entries


def _looked_up(plan: Plan, sketch: Measurements, decoded: Decoded, keys: Keys) -> NDArray[np.void]:
    """Without noise, a key was found, or is zero since one of its rows is empty, or is unknown."""
    entries = np.zeros(len(keys), ENTRY)
    entries["key"] = keys
    if decoded.solved and sketch.missing is None:
        entries["error"] = 0
    elif plan.profile == "powersum":  # a row is not a bucket, so an empty one says nothing
        entries["error"] = np.inf
    else:
        empty = np.count_nonzero(encoder.residual(plan, sketch, decoded.entries), axis=1) == 0
        if sketch.missing is not None:
            empty &= ~sketch.missing
        entries["error"] = np.where(empty[plan._core.locate(keys)].any(axis=0), 0, np.inf)
    _, asked, found = np.intersect1d(keys, decoded.entries["key"], return_indices=True)
    entries[asked] = decoded.entries[found]
    return entries


def _result(plan: Plan, decoded: Decoded, caveats: Caveats) -> Result:
    entries = decoded.entries
    whole = decoded.solved and decoded.found == len(entries)
    certain = not caveats.incomplete and caveats.wrapped == caveats.difference
    return Result(
        plan,
        entries["key"].astype(np.uint64 if plan.bits == 64 else np.int64),
        entries["value"].copy(),
        np.ceil(entries["error"] * _ERROR_STEPS) / (_ERROR_STEPS * plan.scale),
        exact=whole and certain and _can_verify(plan),
        unexplained=decoded.unexplained,
        incomplete=caveats.incomplete,
        wrapped=caveats.wrapped,
        found=decoded.found,
    )


def _can_verify(plan: Plan) -> bool:
    """Whether a zero residual is proof. The likeliest non-zero signal with a zero sketch of bit
    tests is a + b - c - d for four keys that share every row and whose bits cancel too."""
    if plan.modulus or plan.profile == "uniform":
        return True
    if plan.passes[0].rows >= 16 * plan.passes[0].trials >= 64:
        return True
    sharing = sum(p.trials * math.log2(p.rows // p.trials) for p in plan.passes if not p.taper)
    return 3 * sharing + math.log2(4 / 3) * plan.bits >= 30


def _chaining(plan: Plan, sketch: Measurements, keep: int) -> Decoded:
    """Figure 2. The C core runs each pass; encoding is called from here so that it can hash by
    multipoint evaluation."""
    if plan.modulus:
        raise PlanError(
            f"the chaining method needs bit tests, which the {plan.profile} profile does not have"
        )
    residual = sketch._replace(counters=sketch.counters.copy())
    found = []
    for number in range(len(plan.passes)):
        spikes = plan._core.chaining_pass(residual, number)
        encoder.add_coefficients(plan, residual.counters, spikes["key"].copy(), -spikes["value"])
        found.append(spikes)
    return plan._core.assess(sketch, np.concatenate(found), keep)
