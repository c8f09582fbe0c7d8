"""Estimating how many entries an undecoded residual holds. The estimates lean high."""

from __future__ import annotations

import math

import numpy as np

from .core import Flags, Integers
from .plan import Plan


def entries_left(plan: Plan, residual: Integers, missing: Flags | None) -> float:
    seen = np.ones(plan.rows, bool) if missing is None else ~missing
    if plan.modulus:
        return _from_empty_rows(plan, np.asarray(residual.any(axis=1)), seen)
    first = plan.passes[0]
    rows = residual[: first.rows][seen[: first.rows]]
    return _load_of_bit_tests(plan, rows) * first.rows / first.trials


def rounded_up(count: float) -> int:
    """To three binary digits: an estimate should look like one."""
    step = 1 << max(math.ceil(count).bit_length() - 3, 0)
    return math.ceil(count / step) * step


def _load_of_bit_tests(plan: Plan, rows: Integers) -> float:
    """Keys in a row, counting only those large enough to matter."""
    if not rows.any():
        return 0
    totals = rows[:, 0].astype(float)
    energies = np.mean((2.0 * rows[:, 1:] - totals[:, None]) ** 2, axis=1)
    energy = max(float(energies.mean()), 1e-9)
    # Values of one sign: (sum v)^2 / sum v^2.
    by_totals = float(totals.mean()) ** 2 / energy
    # Any signs: the fewer the keys, the more their energy varies from row to row.
    chance = 2 / plan.bits
    variation = float(energies.var()) / energy**2 - chance
    by_variation = 1 / max(variation, chance / math.sqrt(len(rows)))
    # Each entry is at least one unit.
    most = energy / float(np.gcd.reduce(rows.ravel())) ** 2
    estimate = by_totals if by_totals > 2 else max(by_totals, by_variation)
    return min(2.5 * estimate, 1.25 * most)


def _from_empty_rows(plan: Plan, occupied: Flags, seen: Flags) -> float:
    """The upper quartile of the likelihood, given that peeling left no row with just one key."""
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
    cumulative = np.cumsum(np.exp(log_likelihood - log_likelihood.max()))
    return 1.25 * float(counts[np.searchsorted(cumulative, 0.75 * cumulative[-1])])
