"""One fixed seed against many signals, and against supports searched to collide under it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from chainsketch import Plan
from chainsketch.base.core import Keys, Rows

from .common import KINDS, Signal, is_right, sketch_of, sparse, table

BITS, SPIKES = 20, 32
SIGNALS, SEARCHES = 10_000, 100


def _colliding(rows: Rows, random: np.random.Generator, group: int) -> Keys:
    """Groups of a victim and the keys, out of all there are, that share most of its rows."""
    chosen: list[int] = []
    while len(chosen) < SPIKES:
        victim = int(random.choice(np.setdiff1d(random.integers(2**BITS, size=9), chosen)))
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
    for profile, methods in (("compact", ["default"]), ("paper", ["chaining", "default"])):
        plan, random = Plan(BITS, SPIKES, profile=profile), np.random.default_rng(1)
        rows = plan._core.locate(np.arange(2**BITS, dtype=np.uint64))
        sets = [[sparse(n, BITS, SPIKES, KINDS[n % 3]) for n in range(SIGNALS)]]
        for group in (2, SPIKES):
            sets.append([(_colliding(rows, random, group), v) for _, v in sets[0][:SEARCHES]])
        for method in methods:
            yield f"`{profile}`, `{method}`", *(_outcome(plan, method, each) for each in sets)


def run() -> None:
    sets = f"{SIGNALS:,} random | {SEARCHES} of colliding pairs | {SEARCHES} aimed at one key"
    table(f"Failures (false `exact`) | {sets}", _rows())
