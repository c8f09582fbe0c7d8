"""Whether results mean what they say: overloads, error bars and reported keys."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from chainsketch import Plan, evaluation

from .common import KINDS, as_dict, power_law, real_streams, sketch_of, sparse, table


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


def _noisy() -> Iterator[tuple[str, ...]]:
    generated = {"generated, 20,000 keys, 1 / rank": (32, power_law(1, 32, 20_000))}
    for name, (bits, updates) in (generated | real_streams()).items():
        signal = evaluation.totals(*updates)
        truth, covered, real = as_dict(*signal), [], []
        for seed in range(500):
            result = sketch_of(Plan(bits, 32, seed), signal).decode()
            true = np.array([truth.get(key, 0) for key in result.keys.tolist()])
            covered += (abs(true - result.values) <= result.errors).tolist()
            real += (true != 0).tolist()
        yield name, f"{len(real) / 500:.1f}", f"{np.mean(real):.2%}", f"{np.mean(covered):.1%}"


def run() -> None:
    rows = (_overloads(*each) for each in (("compact", 10**5), ("exact", 10**6)))
    table("Overloaded | Trials | False `exact` | Entries listed | False ones", rows)
    table("32 spikes, 500 seeds | Keys reported | That exist | Inside the 95% bar", _noisy())
