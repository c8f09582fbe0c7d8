"""Bases known at measurement time: from samples to coefficients, and back."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..base.core import Flags, Integers, Keys
from ..plan import Plan


def coefficients(
    plan: Plan, keys: Keys, values: Integers | None
) -> Iterator[tuple[Keys, Integers | None]]:
    """Batches of updates to coefficients, given updates to samples."""
    if plan.basis == "identity":
        yield keys, values
        return
    if values is None:
        values = np.ones(len(keys), np.int64)
    if plan.basis == "difference":
        inside = keys < 2**plan.bits - 1
        yield keys, values
        yield keys[inside] + np.uint64(1), -values[inside]
        return
    nodes = keys + np.uint64(2**plan.bits)
    for _ in range(plan.bits):
        parents = nodes >> np.uint64(1)
        yield parents, np.where(nodes & np.uint64(1), -values, values)
        # Neighbours with one parent go up as one, so a signal in order takes linear time.
        starts = np.flatnonzero(np.concatenate(([True], parents[1:] != parents[:-1])))
        nodes, values = parents[starts], np.add.reduceat(values, starts)
    yield np.zeros(1, np.uint64), values


def terms_per_sample(plan: Plan) -> int:
    return {"identity": 1, "difference": 2, "haar": plan.bits + 1}[plan.basis]


def offset_terms(plan: Plan, keys: Keys, values: Integers) -> Flags:
    """Which coefficients only say that the samples have an offset: coefficient 0, and the step down
    to zero where the samples end before the keys do."""
    first, last = samples(plan, keys, values, np.array([0, 2**plan.bits - 1], np.uint64))
    terms = [0]
    if abs(last) < abs(first) / 10 and plan.basis == "difference":
        terms.append(int(keys.max()))
    elif abs(last) < abs(first) / 10:  # the step is on one path down the tree
        sizes = dict(zip(keys.tolist(), np.abs(values).tolist(), strict=True))
        node = 1
        while node < 2**plan.bits:
            terms.append(node)
            node = max(2 * node, 2 * node + 1, key=lambda child: sizes.get(child, 0))
    return np.isin(keys, np.array(terms, np.uint64))


def samples(plan: Plan, keys: NDArray[Any], values: Integers, at: Keys) -> NDArray[Any]:
    """The signal with these coefficients, read at some keys."""
    order = np.argsort(keys)
    keys, values = keys[order].astype(np.uint64), values[order]

    def lookup(wanted: Keys) -> Integers:
        place = np.searchsorted(keys, wanted)
        hit = np.append(keys, np.uint64(0))[place] == wanted
        return np.where(hit, np.append(values, 0)[place], 0)

    if plan.basis == "identity":
        return lookup(at)
    if plan.basis == "difference":
        return np.concatenate(([0], np.cumsum(values)))[np.searchsorted(keys, at, side="right")]
    # Walk down the tree: a half's sum is (the whole's sum +- its coefficient) / 2.
    leaves = at + np.uint64(2**plan.bits)
    sums: NDArray[Any] = lookup(np.zeros_like(at))
    for level in range(plan.bits, 0, -1):
        detail = lookup(leaves >> np.uint64(level))
        sums = sums + np.where(leaves >> np.uint64(level - 1) & np.uint64(1), -detail, detail)
        sums = sums // 2 if sums.dtype.kind == "i" and not (sums & 1).any() else sums / 2
    return sums
