"""Hashing a batch by multipoint evaluation (section 3.4 of the paper), in m polylog m time."""

from __future__ import annotations

import importlib.util

import numpy as np

from ..base.core import Keys, Rows
from ..errors import import_extra
from ..plan import Plan

P = 2**31 - 1
CROSSOVER = 2**17
"""Coefficients and keys from which this beats Horner's rule (tools/benchmark hashing)."""


def pays(plan: Plan, keys: int) -> bool:
    """Whether to use `locate` for a batch of this size. Without python-flint, never."""
    return (
        keys >= CROSSOVER
        and max(each.independence for each in plan.passes) >= CROSSOVER
        and importlib.util.find_spec("flint") is not None
    )


def locate(plan: Plan, keys: Keys) -> Rows:
    """The row of each key in each trial, as Core.locate gives it."""
    flint = import_extra("flint", "flint", "multipoint evaluation")
    polynomials = flint.fmpz_mod_poly_ctx(P)
    core = plan._core
    rows = np.empty((plan.trials, len(keys)), np.uint32)
    sizes = [each.independence for each in plan.passes for _ in range(each.trials)]
    for trial, size in enumerate(sizes):
        polynomial = polynomials(core.coefficients(trial, size)[::-1])
        points = core.points(trial, keys).tolist()
        step = max(size, 256)  # a tree wider than the polynomial gains nothing
        evaluations = [
            int(value)
            for at in range(0, len(points), step)
            for value in polynomial.multipoint_evaluate(points[at : at + step])
        ]
        rows[trial] = core.rows_from(trial, keys, evaluations)
    return rows
