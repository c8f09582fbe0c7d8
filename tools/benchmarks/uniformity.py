"""One fixed seed against many signals, and against supports searched to collide under it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from chainsketch import Plan
from chainsketch.base.core import Core, Keys, Measurements, Rows
from chainsketch.planning import evaluation

from .common import KINDS, Signal, is_right, sketch_of, sparse, table

BITS, SPIKES = 20, 32
SIGNALS, SEARCHES = 10_000, 100
PROFILES = {"compact": ["default"], "paper": ["chaining", "default"], "uniform": ["default"]}
VICTIM = 10**6  # the value of the key that a signal is aimed at


def _colliding(rows: Rows, random: np.random.Generator, group: int, count: int = SPIKES) -> Keys:
    """Groups of a victim and the keys, out of all there are, that share most of its rows."""
    chosen: list[int] = []
    while len(chosen) < count:
        victim = int(random.choice(np.setdiff1d(random.integers(rows.shape[1], size=9), chosen)))
        chosen.append(victim)
        shares = rows == rows[:, victim, None]
        weights = np.full(len(rows), 4, np.uint8)  # a row already shared counts for less
        for _ in range(group - 1):
            scores = np.einsum("t,tk->k", weights, shares.view(np.uint8))
            scores[chosen] = 0
            chosen.append(int(scores.argmax()))
            weights[shares[:, chosen[-1]]] = 1
    return np.array(chosen, np.uint64)


def _outcome(plan: Plan, method: str, signals: Iterable[Signal]) -> str:
    failed = false = 0
    for signal in signals:
        result = sketch_of(plan, signal).decode(method)
        failed += not is_right(result, signal)
        false += result.exact and not is_right(result, signal)
    return f"{failed} ({false})"


def _rows() -> Iterator[tuple[str, ...]]:
    for profile, methods in PROFILES.items():
        plan, random = Plan(BITS, SPIKES, profile=profile), np.random.default_rng(1)
        rows = _all_rows(plan)
        sets = [[sparse(n, BITS, SPIKES, KINDS[n % 3]) for n in range(SIGNALS)]]
        for group in (2, SPIKES):
            sets.append([(_colliding(rows, random, group), v) for _, v in sets[0][:SEARCHES]])
        for method in methods:
            yield f"`{profile}`, `{method}`", *(_outcome(plan, method, each) for each in sets)


def _all_rows(plan: Plan) -> Rows:
    return plan._core.locate(np.arange(2**plan.bits, dtype=np.uint64))


def broken_bounds(plan: Plan, trials: int, searches: int) -> tuple[int, int]:
    """Aim signals at a uniform plan cut down to its first trials, which `Plan` itself would refuse.
    Returns how many broke the error bound: of exactly sparse signals, and of ones with a tail."""
    buckets, random = plan.rows // plan.trials, np.random.default_rng(1)
    core = Core((*plan.words[:8], trials, trials * buckets, *plan.words[10:]), trials)
    rows, broken = _all_rows(plan)[:trials], [0, 0]
    for _ in range(searches):
        for has_tail in (False, True):
            count = plan.spikes + has_tail * max(plan.spikes // 4, 1)
            keys = _colliding(rows, random, count, count)
            values = np.full(count, 3 * VICTIM)  # large enough to hide the victim
            values[0], values[plan.spikes :] = VICTIM, VICTIM // (5 * plan.spikes)
            counters = np.zeros((trials * buckets, plan.width), np.int64)
            core.encode(counters, keys, values)
            found = core.decode(Measurements(counters), plan.spikes).entries
            _, errors = evaluation.change((keys, values), (found["key"], found["value"]))
            broken[has_tail] += int(np.abs(errors).sum() > 4 * values[plan.spikes :].sum())
    return broken[0], broken[1]


def run() -> None:
    sets = f"{SIGNALS:,} random | {SEARCHES} of colliding pairs | {SEARCHES} aimed at one key"
    table(f"Failures (false `exact`) | {sets}", _rows())
    plan = Plan(16, 8, profile="uniform")
    table(
        f"Trials | Bound broken: {SEARCHES} sparse signals | {SEARCHES} with a tail",
        ((n, *broken_bounds(plan, n, SEARCHES)) for n in (plan.trials, 47, 31, 27, 23, 15)),
    )
