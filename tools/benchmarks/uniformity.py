"""One fixed plan against random signals, and against signals searched to collide under it."""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from chainsketch import Plan
from chainsketch.base.core import Core, Keys, Measurements
from chainsketch.planning import evaluation, sizing

from .common import KINDS, Signal, duration, is_right, power_law, seconds, sketch_of, sparse, table

BITS, SPIKES = 20, 32
SIGNALS, SEARCHES = 1000, 100
PROFILES = {"compact": ["default"], "paper": ["chaining", "default"], "uniform": ["default"]}
VICTIM = 10**6  # the value of the key that a signal is aimed at
_KEYS_AT_A_TIME = 2**14

Buckets = NDArray[np.uint16]
"""For each trial and key, the low 16 bits of its row, which tell that trial's rows apart."""


def all_buckets(plan: Plan) -> Buckets:
    buckets = np.empty((plan.trials, 2**plan.bits), np.uint16)
    for start in range(0, 2**plan.bits, _KEYS_AT_A_TIME):
        stop = min(start + _KEYS_AT_A_TIME, 2**plan.bits)
        buckets[:, start:stop] = plan._core.locate(np.arange(start, stop, dtype=np.uint64))
    return buckets


def _colliding(buckets: Buckets, random: np.random.Generator, group: int, count: int) -> Keys:
    """Groups of a victim and the keys, out of all there are, that share most of its rows.
    A shared row scores 4, or 1 once another key of the group has covered it."""
    chosen: list[int] = []
    keys = buckets.shape[1]
    while len(chosen) < count:
        victim = int(random.choice(np.setdiff1d(random.integers(keys, size=9), chosen)))
        chosen.append(victim)
        sharers = [np.flatnonzero(trial == trial[victim]) for trial in buckets]
        scores = np.zeros(keys, np.int16)
        for each in sharers:
            scores[each] += 4
        uncovered = np.ones(len(buckets), bool)
        for _ in range(group - 1):
            scores[chosen] = 0
            chosen.append(int(scores.argmax()))
            for trial in np.flatnonzero(uncovered & (buckets[:, chosen[-1]] == buckets[:, victim])):
                scores[sharers[trial]] -= 3
                uncovered[trial] = False
    return np.array(chosen, np.uint64)


def _outcome(plan: Plan, method: str, signals: Iterable[Signal]) -> str:
    failed = false = 0
    for signal in signals:
        result = sketch_of(plan, signal).decode(method)
        failed += not is_right(result, signal)
        false += result.exact and not is_right(result, signal)
    return f"{failed} ({false})"


def _failures() -> Iterator[tuple[str, ...]]:
    for profile, methods in PROFILES.items():
        plan, random = Plan(BITS, SPIKES, profile=profile), np.random.default_rng(1)
        buckets = all_buckets(plan)
        sets = [[sparse(n, BITS, SPIKES, KINDS[n % 3]) for n in range(SIGNALS)]]
        for group in (2, SPIKES):
            aimed = sets[0][:SEARCHES]
            sets.append([(_colliding(buckets, random, group, SPIKES), v) for _, v in aimed])
        for method in methods:
            yield f"`{profile}`, `{method}`", *(_outcome(plan, method, each) for each in sets)


def broken_bounds(plan: Plan, buckets: Buckets, searches: int) -> tuple[int, int]:
    """Aim signals at a uniform plan that is cut down to the trials in `buckets`. `Plan` itself
    refuses too few trials, so this calls the C core. Returns how many signals broke the error
    bound: of those that are exactly sparse, and of those with a tail of small entries."""
    trials, random, broken = len(buckets), np.random.default_rng(1), [0, 0]
    rows = trials * (plan.rows // plan.trials)
    core = Core((*plan.words[:8], trials, rows, *plan.words[10:]), trials)
    count = plan.spikes + max(plan.spikes // 4, 1)
    values = np.full(count, 3 * VICTIM)  # large enough to hide the victim
    values[0], values[plan.spikes :] = VICTIM, VICTIM // (5 * plan.spikes)
    for _ in range(searches):
        keys = _colliding(buckets, random, count, count)
        for has_tail, size in enumerate((plan.spikes, count)):
            signal = keys[:size], values[:size]
            counters = np.zeros((rows, plan.width), np.int64)
            core.encode(counters, *signal)
            found = core.decode(Measurements(counters), plan.spikes).entries
            _, errors = evaluation.change(signal, (found["key"], found["value"]))
            broken[has_tail] += int(np.abs(errors).sum() > 4 * values[plan.spikes : size].sum())
    return broken[0], broken[1]


def _fewer_trials() -> Iterator[tuple[int, ...]]:
    plan = Plan(BITS, SPIKES, profile="uniform")
    buckets = all_buckets(plan)
    for trials in (plan.trials, 127, 123, 95):
        yield trials, *broken_bounds(plan, buckets[:trials], SEARCHES)


def _costs() -> Iterator[tuple[object, ...]]:
    for bits, spikes in (16, 4), (24, 8), (24, 32), (32, 8), (32, 32):
        plan, signal = Plan(bits, spikes, profile="uniform"), power_law(1, bits, 100 * spikes)
        sketch = sketch_of(plan, signal)
        ratio = evaluation.quality(sketch.decode(), *signal).ratio
        sizes = plan.rows * plan.width, sizing.update_bytes(plan), sizing.table_keys(plan)
        taken = duration(seconds(sketch.decode, clock=time.process_time))
        shape = f"{plan.trials} x {plan.rows // plan.trials}"
        yield bits, spikes, shape, *(f"{size:,}" for size in sizes), taken, f"{ratio:.2f}"


def run() -> None:
    sizes = "Counters | Bytes an update | A table is smaller below (keys)"
    table(f"Bits | Spikes | Trials x buckets | {sizes} | Decoding | Error ratio", _costs())
    sets = f"{SIGNALS:,} random | {SEARCHES} of colliding pairs | {SEARCHES} aimed at one key"
    table(f"Failures (false `exact`) | {sets}", _failures())
    broken = f"Bound broken: {SEARCHES} sparse signals | {SEARCHES} with a tail"
    table(f"Trials | {broken}", _fewer_trials())
