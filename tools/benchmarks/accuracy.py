"""Error at equal bytes, beside count-min and frequent items."""

from __future__ import annotations

import statistics
from collections.abc import Iterator

import datasketches
import numpy as np

from chainsketch import Plan, evaluation

from .common import Signal, as_dict, power_law, real_streams, sketch_of, table

SPIKES = 32
SEEDS = range(1, 22)


def _ratio(estimates: dict[int, float], truth: dict[int, int]) -> float:
    """The l1 error of the largest estimates, over that of the true largest entries."""
    kept = dict(sorted(estimates.items(), key=lambda each: -abs(each[1]))[:SPIKES])
    error = sum(abs(truth.get(key, 0) - kept.get(key, 0)) for key in truth.keys() | kept.keys())
    return error / sum(sorted(map(abs, truth.values()))[:-SPIKES])


def _count_min(updates: Signal, truth: dict[int, int], size: int, seed: int) -> float:
    """It cannot list keys, so it is told which exist. Its counters are charged at 4 bytes."""
    sketch = datasketches.count_min_sketch(4, size // 16, seed)
    for key, value in truth.items():
        sketch.update(key, value)
    return _ratio({key: sketch.get_estimate(key) for key in set(updates[0].tolist())}, truth)


def _frequent_items(updates: Signal, truth: dict[int, int], size: int) -> str:
    """Its slots are charged at 8 bytes, and their number is rounded up to a power of two."""
    if updates[1].min() < 0:
        return "takes no negative values"
    sketch = datasketches.frequent_items_sketch((size // 8 - 1).bit_length())
    for key, value in zip(*(each.tolist() for each in updates), strict=True):
        sketch.update(key, value)
    listed = sketch.get_frequent_items(datasketches.frequent_items_error_type.NO_FALSE_NEGATIVES)
    return f"{_ratio({item[0]: item[1] for item in listed}, truth):.3f}"


def _rows() -> Iterator[tuple[str, ...]]:
    keys, values = power_law(1, 32, 100_000)
    generated = {
        "generated, 100,000 keys, 1 / rank": (32, (keys, np.abs(values))),
        "the same with random signs": (32, (keys, values)),
    }
    for name, (bits, updates) in (real_streams() | generated).items():
        size, truth = Plan(bits, SPIKES).device_bytes, as_dict(*evaluation.totals(*updates))
        results = [sketch_of(Plan(bits, SPIKES, seed), updates).decode() for seed in SEEDS]
        ours = statistics.median(_ratio(dict(as_dict(r.keys, r.values)), truth) for r in results)
        peer = statistics.median(_count_min(updates, truth, size, seed) for seed in SEEDS[:5])
        others = f"{peer:.3f}", _frequent_items(updates, truth, size), f"{_ratio({}, truth):.2f}"
        yield name, f"{size:,}", f"{ours:.3f}", *others


def run() -> None:
    table("Error ratio | Bytes | chainsketch | Count-min | Frequent items | No answer", _rows())
