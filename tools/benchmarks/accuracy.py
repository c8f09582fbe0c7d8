"""Recall and error at equal bytes, beside count-min and frequent items."""

from __future__ import annotations

import statistics
from collections.abc import Iterator, Mapping
from typing import Any

import datasketches
import numpy as np

from chainsketch import Plan
from chainsketch.planning import evaluation

from .common import SPIKES, Case, Signal, as_dict, power_law, real_cases, sketch_of, table

SEEDS = range(1, 101)
PEER_SEEDS = range(1, 6)
SMALL_PLANS = (("Wi-Fi a", 3, 64), ("Wi-Fi b", 3, 64), ("Wi-Fi b minus a", 3, 96), ("web", 3, 36))


def _score(answers: list[Mapping[int, float]], signal: Signal) -> str:
    """Of each answer's largest entries: the mean recall, and the median of the l1 error over that
    of the true largest."""
    truth, recalls, ratios = as_dict(*signal), [], []
    sizes = np.sort(np.abs(signal[1]))
    for answer in answers:
        kept = sorted(answer, key=lambda key: -abs(answer[key]))[:SPIKES]
        gain = sum(abs(truth.get(k, 0)) - abs(truth.get(k, 0) - answer[k]) for k in kept)
        ratios.append((sizes.sum() - gain) / sizes[:-SPIKES].sum())
        recalls.append(evaluation.recall(np.array(kept, np.uint64), signal, SPIKES))
    return f"{statistics.mean(recalls):.3f} ({statistics.median(ratios):.3f})"


def _ours(case: Case, **shape: Any) -> str:
    signal = case.signal()
    plans = (Plan(case.bits, SPIKES, seed, **shape) for seed in SEEDS)
    return _score([evaluation.decoded(plan, signal).to_dict() for plan in plans], signal)


def _count_min(signal: Signal, size: int, seed: int, depth: int = 4) -> dict[int, float]:
    """It cannot list keys, so it is told which exist. Its counters are charged at 4 bytes."""
    sketch, truth = datasketches.count_min_sketch(depth, size // 4 // depth, seed), as_dict(*signal)
    for key, value in truth.items():
        sketch.update(key, value)
    return {key: sketch.get_estimate(key) for key in truth}


def _frequent_items(case: Case, size: int) -> str:
    """Its slots are charged at 8 bytes, and their number is rounded up to a power of two."""
    if case.earlier or case.updates[1].min() < 0:
        return "takes no negative values"
    sketch = datasketches.frequent_items_sketch((size // 8 - 1).bit_length())
    for key, value in zip(*(each.tolist() for each in case.updates), strict=True):
        sketch.update(key, value)
    listed = sketch.get_frequent_items(datasketches.frequent_items_error_type.NO_FALSE_NEGATIVES)
    return _score([{item[0]: item[1] for item in listed}], case.signal())


def _beside_peers() -> Iterator[tuple[str, ...]]:
    keys, values = power_law(1, 32, 100_000)
    generated = {
        "generated, 100,000 keys, 1 / rank": Case(32, (keys, np.abs(values))),
        "the same with random signs": Case(32, (keys, values)),
    }
    for name, case in (real_cases() | generated).items():
        size, signal = Plan(case.bits, SPIKES).device_bytes, case.signal()
        peer = _score([_count_min(signal, size, seed) for seed in PEER_SEEDS], signal)
        yield (
            name,
            f"{size:,}",
            _ours(case),
            peer,
            _frequent_items(case, size),
            _score([{}], signal),
        )


def _small_plans() -> Iterator[tuple[str, ...]]:
    for name, trials, rows in SMALL_PLANS:
        case = real_cases()[name]
        size = Plan(case.bits, SPIKES, trials=trials, rows=rows).device_bytes
        yield name, f"{trials}, {rows}", f"{size:,}", _ours(case, trials=trials, rows=rows)


def _depths() -> Iterator[tuple[str, ...]]:
    for name, case in real_cases().items():
        signal = case.signal()
        sketches = (sketch_of(Plan(case.bits, SPIKES, seed), signal) for seed in SEEDS)
        results = [sketch.decode(prune=False) for sketch in sketches]
        listed = statistics.mean(len(result.keys) for result in results)
        exact = statistics.mean(result.exact for result in results)
        yield name, f"{len(signal[0]):,}", f"{listed:.0f}", f"{exact:.0%}"


def _estimates() -> Iterator[tuple[str, ...]]:
    for name in ("web", "Wi-Fi a", "Wi-Fi b minus a"):
        case = real_cases()[name]
        keys, values = signal = case.signal()
        together, alone, covered = [], [], []
        for seed in SEEDS[:20]:
            sketch = sketch_of(Plan(case.bits, SPIKES, seed), signal)
            together.append(np.abs(sketch.estimate(keys)[0] - values).mean())
            for place in np.random.default_rng(seed).choice(len(keys), 50):
                (value,), (error,) = sketch.estimate(keys[place])
                alone.append(abs(value - values[place]))
                covered.append(alone[-1] <= error)
        peer = min(
            np.mean([_peer_error(signal, sketch.plan.device_bytes, s, depth) for s in PEER_SEEDS])
            for depth in (1, 2, 3, 4)
        )
        errors = (f"{np.mean(each):,.1f}" for each in (together, alone, peer))
        yield name, *errors, f"{np.mean(covered):.1%}"


def _peer_error(signal: Signal, size: int, seed: int, depth: int) -> float:
    estimates = list(_count_min(signal, size, seed, depth).values())
    return float(np.abs(estimates - signal[1]).mean())


def run() -> None:
    peers = "chainsketch | Count-min | Frequent items | No answer"
    table(f"Recall (error ratio) | Bytes | {peers}", _beside_peers())
    table("Smaller plans | Trials, rows | Bytes | Recall (error ratio)", _small_plans())
    table("Unpruned | Entries | Listed | Seeds that gave all exactly", _depths())
    asked = "All keys asked at once | One at a time | Count-min"
    table(f"Mean error of an estimate | {asked} | Single ones inside the 95% bar", _estimates())
