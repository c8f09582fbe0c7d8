"""Signals, timing and tables."""

from __future__ import annotations

import functools
import statistics
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from chainsketch import Plan, Result, Sketch
from chainsketch.base.core import Integers, Keys
from chainsketch.planning import evaluation
from chainsketch.readers import Updates

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT.parent / "shared" / "data"
SPIKES = 32
KINDS = ("random", "signs", "equal")
Signal = tuple[Keys, Integers]


class NoData(Exception):
    pass


def check(right: object, what: str) -> None:
    if not right:
        raise SystemExit(f"wrong answer: {what}")


def sparse(seed: int, bits: int, count: int, kind: str = "random") -> Signal:
    random = np.random.default_rng(seed)
    keys = evaluation.distinct_keys(random, bits, count)
    values = random.choice((-1, 1), count) * random.integers(1, 10**6, count)
    return keys, {"random": values, "signs": np.sign(values), "equal": np.ones_like(values)}[kind]


def power_law(seed: int, bits: int, count: int) -> Signal:
    """Magnitudes of 1 / rank."""
    keys, signs = sparse(seed, bits, count, "signs")
    return evaluation.totals(keys, signs * (10**6 // np.arange(1, count + 1)))


def stream(name: str) -> Signal:
    """A real file's updates, in order."""
    if not (DATA / name).exists():
        raise NoData(f"{name} is not in ../shared/data")
    batches = list(Updates(Plan(48, 1), DATA / name))
    values = [np.ones(len(keys), np.int64) if units is None else units for keys, units in batches]
    return np.concatenate([batch.keys for batch in batches]), np.concatenate(values)


class Case(NamedTuple):
    """A window of updates, or its change from an earlier one."""

    bits: int
    updates: Signal
    earlier: Signal | None = None

    def signal(self) -> Signal:
        if self.earlier:
            return evaluation.change(self.updates, self.earlier)
        return evaluation.totals(*self.updates)


@functools.cache
def real_cases() -> dict[str, Case]:
    a, b = stream("wifi-probes-a.csv"), stream("wifi-probes-b.csv")
    two, three = stream("boat-minute-2.csv"), stream("boat-minute-3.csv")
    return {
        "Wi-Fi a": Case(48, a),
        "Wi-Fi b": Case(48, b),
        "Wi-Fi b minus a": Case(48, b, a),
        "web": Case(32, stream("web-bytes.csv")),
        "shop": Case(15, stream("shop-pages.csv")),
        "boat, minute 2": Case(29, two),
        "boat, minute 2 minus 3": Case(29, two, three),
    }


def sketch_of(plan: Plan, signal: Signal) -> Sketch:
    sketch = Sketch(plan)
    sketch.update(*signal)
    return sketch


def as_dict(keys: Any, values: Any) -> dict[int, int]:
    return dict(zip(keys.tolist(), values.tolist(), strict=True))


def is_right(result: Result, signal: Signal) -> bool:
    return as_dict(result.keys, result.values) == as_dict(*signal)


def seconds(
    work: Callable[[], object], budget: float = 0.5, clock: Callable[[], float] = time.perf_counter
) -> float:
    """The median of as many runs as fit the budget, and at least three."""
    times: list[float] = []
    while len(times) < 3 or sum(times) < budget:
        start = clock()
        work()
        times.append(clock() - start)
    return statistics.median(times)


def duration(time: float) -> str:
    unit, factor = ("µs", 1e6) if time < 1e-3 else ("ms", 1e3) if time < 1 else ("s", 1)
    return f"{time * factor:.3g} {unit}"


def table(header: str, rows: Iterable[Iterable[object]]) -> None:
    """Markdown. The header's cells are separated by |."""
    print(f"\n| {header} |\n|{'---|' * (header.count('|') + 1)}")
    for row in rows:
        print("|", " | ".join(map(str, row)), "|", flush=True)
