"""Adding checked updates to counters: in chunks, on threads, by the hash that is fastest."""

from __future__ import annotations

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..base.core import Integers, Keys, Measurements
from ..plan import Plan
from . import basis, multipoint
from .counters import reduced

CHUNK = 2**16
"""Updates converted at a time: few enough to stay in the cache."""
MIN_THREAD_SHARE = 2**17


def add_coefficients(plan: Plan, counters: Integers, keys: Keys, values: Integers | None) -> None:
    rows = multipoint.locate(plan, keys) if multipoint.pays(plan, len(keys)) else None
    plan._core.encode(counters, keys, values, rows)


def residual(plan: Plan, sketch: Measurements, entries: NDArray[np.void]) -> Integers:
    """The counters minus some decoded entries. Missing rows are zero."""
    counters = sketch.counters.copy()
    add_coefficients(plan, counters, entries["key"].copy(), -entries["value"])
    if sketch.missing is not None:
        counters[sketch.missing] = 0
    return counters.astype(np.int32).astype(np.int64) if sketch.wrapped else counters


def add_updates(
    plan: Plan, counters: Integers, keys: NDArray[Any], values: Integers | None
) -> None:
    chunk = max(CHUNK, 4 * plan.rows, plan.passes[0].independence)
    for at in range(0, len(keys), chunk):
        part = np.ascontiguousarray(keys[at : at + chunk], np.uint64)
        amounts = None if values is None else values[at : at + chunk]
        for terms in basis.coefficients(plan, part, amounts):
            add_coefficients(plan, counters, *terms)


def encode(
    plan: Plan, keys: NDArray[Any], values: Integers | None, threads: int | None
) -> Integers:
    """The counters of these updates alone. Each thread fills its own, and they are summed."""

    def share(start: int, stop: int) -> Integers:
        counters = np.zeros((plan.rows, plan.width), np.int64)
        add_updates(
            plan, counters, keys[start:stop], None if values is None else values[start:stop]
        )
        return counters

    worthwhile = len(keys) // max(MIN_THREAD_SHARE, 4 * plan.rows)
    threads = min(threads or _processors(), worthwhile)
    if threads < 2:
        return share(0, len(keys))
    from concurrent.futures import ThreadPoolExecutor

    cuts = [len(keys) * i // threads for i in range(threads + 1)]
    with ThreadPoolExecutor(threads - 1) as pool:
        others = pool.map(share, cuts[1:-1], cuts[2:])
        total = share(0, cuts[1])
        for counters in others:
            total = reduced(plan, total + counters)
    return total


def _processors() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
