"""Measuring what a plan achieves: on generated sparse signals, and on a user's own sample."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..base.core import Integers, Keys
from ..encoding import basis, encoder
from ..encoding.updates import Batch
from ..plan import Plan
from ..result import Result
from ..sketch import Sketch

_WORK = 3e7  # counters and hash steps, which keeps the estimate to about a second
_MOST_SIGNALS = 3000

Signal = tuple[Keys, Integers]
"""Distinct keys, and their values in units, none of them zero."""


class Quality(NamedTuple):
    distinct: int
    result: Result
    error: float
    """The l1 error of the result, as a share of the signal's l1 norm."""
    best: float
    """The same for the true largest entries: the least that `spikes` entries can leave."""
    recall: float

    @property
    def ratio(self) -> float:
        return self.error / self.best if self.best else 1.0 if not self.error else float("inf")


def distinct_keys(random: np.random.Generator, bits: int, count: int) -> Keys:
    if bits < 63:
        return random.choice(2**bits, count, replace=False).astype(np.uint64)
    return np.unique(random.integers(2**bits, size=count, dtype=np.uint64))


def recovers(plan: Plan, keys: Keys, values: Integers, method: str = "default") -> bool:
    sketch = Sketch(plan)
    sketch._add(keys, values)
    result = sketch.decode(method)
    order, found = np.argsort(keys), np.argsort(result.keys)
    return (
        result.exact
        and np.array_equal(keys[order], result.keys[found].astype(np.uint64))
        and np.array_equal(values[order], result.units[found])
    )


def failures(plan: Plan, signals: int | None = None) -> tuple[int, int]:
    """How many generated signals of `spikes` entries are not recovered, and how many were tried.
    Every second one has values of plus or minus 1, which are the hardest."""
    plan = plan.replace(basis="identity")
    hashing = plan.spikes * sum(each.trials * each.independence for each in plan.passes)
    if signals is None:
        signals = min(int(_WORK / (plan.rows * max(plan.width, 16) + hashing)), _MOST_SIGNALS)
    random, failed = np.random.default_rng(plan.seed), 0
    for number in range(signals):
        keys = distinct_keys(random, plan.bits, min(plan.spikes, 2**plan.bits))
        values = random.choice((-1, 1), len(keys)) * random.integers(
            1, (2, 10**6)[number % 2], len(keys)
        )
        failed += not recovers(plan, keys, values)
        if failed >= 30:  # enough to give the rate, and failures are slow
            return failed, number + 1
    return failed, signals


def totals(keys: NDArray[Any], values: NDArray[Any]) -> Signal:
    """Each key once, in order, with the sum of its values, unless that is zero."""
    distinct, places = np.unique(keys.astype(np.uint64), return_inverse=True)
    sums = np.zeros(len(distinct), np.int64)
    np.add.at(sums, places, values)
    return distinct[sums != 0], sums[sums != 0]


def change(signal: Signal, earlier: Signal) -> Signal:
    keys = np.concatenate([each[0].astype(np.uint64) for each in (signal, earlier)])
    return totals(keys, np.concatenate([signal[1], -earlier[1]]))


def quality(result: Result, keys: Keys, units: Integers) -> Quality:
    """Compare a result with the truth, as `totals` gives it."""
    _, left = change((keys, units), (result.keys, result.units))
    sizes = np.sort(np.abs(units).astype(float))
    norm = sizes.sum() or 1.0
    tail = sizes[: max(len(sizes) - result.plan.spikes, 0)].sum()
    error = float(np.abs(left).astype(float).sum() / norm)
    share = recall(result.keys, (keys, units), result.plan.spikes)
    return Quality(len(keys), result, error, float(tail / norm), share)


def recall(given: NDArray[Any], signal: Signal, spikes: int) -> float:
    """The share of the true largest entries that are among as many keys given. Of entries that tie
    for the last place, any will do."""
    keys, sizes = signal[0], np.abs(signal[1])
    wanted = min(spikes, len(keys))
    if not wanted:
        return 1.0
    least = np.partition(sizes, -wanted)[-wanted]
    listed = given[:spikes].astype(np.uint64)
    above, tied = keys[sizes > least], keys[sizes == least]
    right = np.isin(listed, above).sum() + min(np.isin(listed, tied).sum(), wanted - len(above))
    return int(right) / wanted


def sample_signal(plan: Plan, batches: Iterable[Batch]) -> Signal:
    """The totals of what a plan would sketch: with a basis, the coefficients."""
    keys, values = [np.zeros(0, np.uint64)], [np.zeros(0, np.int64)]
    # This one-row sketch is only there to refuse values that would overflow.
    sketch = Sketch(plan.replace(profile="compact", passes=[(1, 1, 2, 1)]))
    for batch in batches:
        sketch._add(*batch)
        for at, amounts in basis.coefficients(plan, batch.keys.astype(np.uint64), batch.units):
            keys.append(at)
            values.append(np.ones(len(at), np.int64) if amounts is None else amounts)
        if sum(map(len, keys)) > 2 * len(keys[0]) + 2**20:
            merged = totals(np.concatenate(keys), np.concatenate(values))
            keys, values = [merged[0]], [merged[1]]
    return totals(np.concatenate(keys), np.concatenate(values))


def decoded(plan: Plan, signal: Signal) -> Result:
    """What a plan recovers of a signal that `sample_signal` gave."""
    counters = encoder.encode(plan.replace(basis="identity"), *signal, threads=None)
    return Sketch.from_counters(plan, counters).decode()
