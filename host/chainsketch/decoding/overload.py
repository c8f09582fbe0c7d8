"""Judging whether a result has the largest entries, and if not, what plan would find them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..base.core import ALL, Decoded, Flags, Integers, Measurements
from ..encoding import basis, encoder
from ..plan import MAX_ROWS, Plan
from ..result import Result

# These were set by measuring which entries are found, over many seeds, signals and shapes.
_SURE_RATIO = 1.2
"""With four trials or more, 9 entries in 10 are found if they are this many times a row's noise."""
_SURE_SHARE = 2 / 3  # of the spikes, which must be that large
_SURPLUS, _SURE_SHARE_OF_SURPLUS = 1.25, 1 / 4
"""If this many times the spikes were found, the list reaches deep enough with fewer sure ones."""
_LISTED_SHARE = 0.75  # of the spikes, which must be listed
_MOST_UNEXPLAINED = {"identity": 1 / 2, "difference": 1 / 2, "haar": 1 / 10}
"""Coarse Haar terms sum many samples, so a small share of the sketch is much of the signal."""


class Estimate(NamedTuple):
    """A number of entries. It errs on the high side, unless it is only a lower bound."""

    entries: float
    is_lower_bound: bool = False


def judge(result: Result, decoded: Decoded, sketch: Measurements) -> None:
    """Set the status and the advice of a result that does not explain its whole sketch."""
    plan = result.plan
    if plan.modulus:
        result.overloaded = True
        if decoded.found > len(result.keys):
            decoded = plan._core.decode(sketch, ALL)
    else:
        result.threshold = decoded.noise * _SURE_RATIO * max(4 / plan.trials, 1) / plan.scale
        if plan.basis != "identity":
            result.unexplained = _unexplained_variation(plan, decoded, sketch)
        result.overloaded = _is_overloaded(result)
    if result.overloaded:
        residual = encoder.residual(plan, sketch, decoded.entries)
        left = entries_left(plan, residual, sketch.missing)
        wanted = max(len(decoded.entries) + left.entries, 1.5 * plan.spikes)
        result.needed_spikes = rounded_up(min(wanted, 2**plan.bits))
        result.needed_is_lower_bound = left.is_lower_bound and wanted < 2**plan.bits
        result.needed_rows = _needed_rows(result)


def _is_overloaded(result: Result) -> bool:
    spikes, sizes = result.plan.spikes, np.abs(result.values)
    much_left = result.unexplained > _MOST_UNEXPLAINED[result.plan.basis]
    if result.plan.basis != "identity" and much_left:
        return True  # the user wants the signal, and these coefficients do not give it
    share = _SURE_SHARE_OF_SURPLUS if result.found > _SURPLUS * spikes else _SURE_SHARE
    if len(sizes) >= _LISTED_SHARE * spikes and _sure(result) >= share * spikes:
        return False
    # A short list is fine if it is well above the noise, since no large entry can then be hidden.
    return much_left or (result.plan.basis == "identity" and _fades_out(result))


def _sure(result: Result) -> int:
    return int(np.count_nonzero(np.abs(result.values) > result.threshold))


def _fades_out(result: Result) -> bool:
    """Whether the smallest entries are close to the noise."""
    faint = int(np.count_nonzero(np.abs(result.values) < 3 * result.threshold))
    return faint > len(result.keys) / 5


def _unexplained_variation(plan: Plan, decoded: Decoded, sketch: Measurements) -> float:
    """The unexplained share, leaving out a constant offset, which would dwarf all the rest."""
    entries = decoded.entries
    offset = entries[basis.offset_terms(plan, entries["key"], entries["value"])]
    before, after = (
        float(np.abs(encoder.residual(plan, sketch, taken)).sum(dtype=float))
        for taken in (offset, entries)
    )
    return max(after / max(before, after, 1), decoded.unexplained)


def _needed_rows(result: Result) -> int | None:
    """Where entries fade out, more rows lower the noise until the rest of the largest stand out.
    That takes far less than holding every entry."""
    plan, sure = result.plan, _sure(result)
    if plan.profile != "compact" or plan.basis != "identity" or sure < 3 or not _fades_out(result):
        return None
    rows = rounded_up(plan.rows * max(plan.spikes / sure, 1.5))
    whole = result.needed_plan
    return rows if rows < (whole.rows if whole else MAX_ROWS) else None


def entries_left(plan: Plan, residual: Integers, missing: Flags | None) -> Estimate:
    """How many entries an undecoded residual holds."""
    seen = np.ones(plan.rows, bool) if missing is None else ~missing
    if plan.modulus:
        return _from_empty_rows(plan, np.asarray(residual.any(axis=1)), seen)
    first = plan.passes[0]
    rows = residual[: first.rows][seen[: first.rows]]
    load = _load_of_bit_tests(plan, rows)
    return load._replace(entries=load.entries * first.rows / first.trials)


def rounded_up(count: float) -> int:
    """To three binary digits: an estimate should look like one."""
    step = 1 << max(math.ceil(count).bit_length() - 3, 0)
    return math.ceil(count / step) * step


def _load_of_bit_tests(plan: Plan, rows: Integers) -> Estimate:
    """Keys in a row, counting only those large enough to matter."""
    if not rows.any():
        return Estimate(0)
    totals = rows[:, 0].astype(float)
    energies = np.mean((2.0 * rows[:, 1:] - totals[:, None]) ** 2, axis=1)
    energy = max(float(energies.mean()), 1e-9)
    # Values of one sign: (sum v)^2 / sum v^2.
    by_totals = float(totals.mean()) ** 2 / energy
    # Any signs: the fewer the keys, the more their energy varies from row to row.
    chance = 2 / plan.bits
    variation = float(energies.var()) / energy**2 - chance
    spread = chance / math.sqrt(len(rows))  # of the variation, by chance alone
    by_variation = 1 / max(variation, spread)
    # Each entry is at least one unit.
    most = energy / float(np.gcd.reduce(rows.ravel())) ** 2
    if by_totals <= 2 and variation < 5 * spread and most > 2.5 * by_variation:
        return Estimate(1 / (max(variation, 0) + 5 * spread), is_lower_bound=True)
    estimate = by_totals if by_totals > 2 else max(by_totals, by_variation)
    return Estimate(min(2.5 * estimate, 1.25 * most))


def _from_empty_rows(plan: Plan, occupied: Flags, seen: Flags) -> Estimate:
    """The upper quartile of the likelihood, given that peeling left no row with just one key.
    If no row is empty, any large number is as likely as another, and only a bound is known."""
    shares = []
    for each in plan.passes:
        for buckets in each.buckets:
            if each.taper:
                above = np.append(1, 0.5 ** (each.taper + np.arange(buckets - 1)))
                shares.append(above - np.append(above[1:], 0))
            else:
                shares.append(np.full(buckets, 1 / buckets))
    share, kind = np.unique(np.concatenate(shares), return_inverse=True)
    full = np.bincount(kind, occupied & seen)
    empty = np.bincount(kind, ~occupied & seen)
    counts = 2 ** np.arange(1, math.log2(8 / share[0]), 1 / 8)
    load = counts[:, None] * share
    several = np.maximum(-np.expm1(-load) - load * np.exp(-load), 1e-300)
    either = np.log(several + np.exp(-load))
    log_likelihood = (np.log(several) - either) @ full - (load + either) @ empty
    likelihood = np.exp(log_likelihood - log_likelihood.max())
    if likelihood[-1] > 1 / 2:
        return Estimate(float(counts[np.argmax(likelihood > 1 / 50)]), is_lower_bound=True)
    cumulative = np.cumsum(likelihood)
    return Estimate(1.25 * float(counts[np.searchsorted(cumulative, 0.75 * cumulative[-1])]))
