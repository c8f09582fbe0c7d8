"""Whether results mean what they say: overloads, error bars and reported keys."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from chainsketch import Plan, Result

from .common import (
    KINDS,
    SPIKES,
    Case,
    Signal,
    as_dict,
    is_right,
    power_law,
    real_cases,
    sketch_of,
    sparse,
    stream,
    table,
)

SMALL_SEEDS = 5000
NOISY_SEEDS = 500


def _overloads(profile: str, trials: int) -> tuple[object, ...]:
    """From just too many entries for the rows, where a decoder gets furthest, to 20 times the
    spikes."""
    false_exact = listed = false_entries = 0
    for seed in range(trials):
        plan = Plan((16, 32, 64)[seed // 3 % 3], (8, 32)[seed % 2], seed, profile=profile)
        counts = range(int(0.8 * plan.rows), 20 * plan.spikes)
        count = counts[int(len(counts) * (seed % 97 / 97) ** 3)]
        signal = sparse(seed, plan.bits, count, KINDS[seed % 3])
        result, truth = sketch_of(plan, signal).decode(prune=False), as_dict(*signal)
        given = as_dict(result.keys, result.values)
        false_exact += result.exact and given != truth
        listed += len(given)
        false_entries += len(
            given.items() - truth.items() if plan.modulus else given.keys() - truth.keys()
        )
    return f"`{profile}`", f"{trials:,}", false_exact, f"{listed:,}", f"{false_entries:,}"


def _small_plans() -> Iterator[tuple[object, ...]]:
    """With few rows, two keys with values of one magnitude may be able to exchange bits."""
    for trials, rows, count in ((2, 40, 32), (3, 36, 24), (4, 16, 12)):
        exact = false = 0
        for seed in range(SMALL_SEEDS):
            signal = sparse(seed, 32, count, KINDS[1 + seed % 2])
            result = sketch_of(Plan(32, count, seed, trials=trials, rows=rows), signal).decode()
            exact += result.exact
            false += result.exact and not is_right(result, signal)
        yield f"{trials}, {rows}", count, f"{exact:,}", false


def _noisy() -> Iterator[tuple[str, ...]]:
    cases = {"generated, 20,000 keys, 1 / rank": Case(32, power_law(1, 32, 20_000))} | real_cases()
    cases["gamma"] = Case(14, stream("gamma.csv"))
    for name, case in cases.items():
        signal = case.signal()
        sketches = [sketch_of(Plan(case.bits, SPIKES, seed), signal) for seed in range(NOISY_SEEDS)]
        pruned = [sketch.decode() for sketch in sketches]
        whole = [sketch.decode(prune=False) for sketch in sketches]
        overloaded = f"{np.mean([result.overloaded for result in pruned]):.0%}"
        yield name, overloaded, *_truths(pruned, signal), *_truths(whole, signal)


def _truths(results: list[Result], signal: Signal) -> tuple[str, str]:
    truth, covered, real = as_dict(*signal), [], []
    for result in results:
        true = np.array([truth.get(key, 0) for key in result.keys.tolist()])
        covered += (abs(true - result.values) <= result.errors).tolist()
        real += (true != 0).tolist()
    return f"{np.mean(real):.2%}", f"{np.mean(covered):.1%}"


def run() -> None:
    rows = (_overloads(*each) for each in (("compact", 30_000), ("exact", 10**6)))
    table("Overloaded | Signals | False `exact` | Entries listed | False ones", rows)
    table(f"Trials, rows | Entries | `exact`, of {SMALL_SEEDS:,} | False `exact`", _small_plans())
    truths = "Keys that exist | Inside the 95% bar | Unpruned: exist | Inside"
    table(f"32 spikes, {NOISY_SEEDS} seeds | Called overloaded | {truths}", _noisy())
