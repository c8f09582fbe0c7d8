"""The sketch as a linear map (section 6 of the paper): its norm, and its matrix."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..base.core import Core, Flags, Integers
from ..errors import InputError, PlanError, import_extra
from ..plan import Plan
from ..profiles import Pass

MAX_ENTRIES = 2**28


def norm(plan: Plan, counters: Integers, missing: Flags | None) -> float:
    """The l1 norm of the signal, estimated from below.

    Each bit test splits a trial's rows in two: the keys with the bit, and those without. The l1
    norm over those parts is the signal's, minus what cancels inside a part. This is its mean over
    all trials and bits.
    """
    _need_bit_tests(plan, "a distance")
    seen: float = plan.trials
    if missing is not None:
        weights = np.concatenate([np.full(p.rows, p.trials / p.rows) for p in plan.passes])
        seen = weights[~missing].sum()
    if not seen:
        raise InputError("every row is missing, so there is no distance to give")
    tests = counters[:, 1:].astype(float)
    total = np.abs(tests).sum() + np.abs(counters[:, :1] - tests).sum()
    return float(total / plan.bits / seen / plan.scale)


def matrix(plan: Plan) -> Any:
    """The operator as a SciPy sparse matrix: `matrix(plan) @ signal` is `counters.ravel()`.

    It acts on a signal in the plan's units and, if the plan has a basis, on its coefficients.
    """
    _need_bit_tests(plan, "a matrix")
    sparse = import_extra("scipy.sparse", "scipy", "the matrix")
    length = 2**plan.bits
    if length * plan.trials * plan.width > MAX_ENTRIES:
        raise PlanError(f"the matrix of a {plan.bits}-bit plan is too large: use fewer bits")
    keys = np.arange(length, dtype=np.uint64)
    columns, tests = np.nonzero(_contributions(plan, keys))
    rows = plan._core.locate(keys)[:, columns].astype(np.int64) * plan.width + tests
    where = (rows.ravel(), np.tile(columns, plan.trials))
    return sparse.csc_array((np.ones(rows.size), where), shape=(plan.rows * plan.width, length))


def _contributions(plan: Plan, keys: Any) -> Integers:
    """What each key adds to a row, found by giving every key a row of its own."""
    apart = Core(plan.replace(profile="compact", passes=[Pass(1, len(keys), 2, 1)]).words, 1)
    counters = np.zeros((len(keys), plan.width), np.int64)
    apart.encode(counters, keys, None, keys.astype(np.uint32))
    return counters


def _need_bit_tests(plan: Plan, what: str) -> None:
    if plan.modulus:
        raise PlanError(f"{what} needs bit tests: use the compact, paper or uniform profile")
