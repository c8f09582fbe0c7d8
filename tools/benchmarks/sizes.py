"""The bytes that reach a recall of 0.95, beside a plain table and MV-Sketch."""

from __future__ import annotations

import bisect
from collections.abc import Iterator

import numpy as np

from chainsketch import Plan
from chainsketch.planning import evaluation
from chainsketch.planning.tuning import USUAL_RECALL, Tuner

from . import mvsketch
from .common import SPIKES, Case, Signal, real_cases, table

STEADY_KEYS = 10_000
PEER_SEEDS = range(1, 9)
PEER_BUCKETS = sorted({round(SPIKES * 1.07**step) for step in range(110)})


def _steady(jitter: float) -> Case:
    """Counts of 1 / rank, of which 32 move by 10 to 30, and a share of the others by 1."""
    random = np.random.default_rng(1)
    keys = evaluation.distinct_keys(random, 32, STEADY_KEYS)
    before = random.permutation(30 + 100_000 // np.arange(1, STEADY_KEYS + 1))
    moves = (random.random(STEADY_KEYS) < jitter).astype(np.int64)
    moves[random.choice(STEADY_KEYS, SPIKES, replace=False)] = random.integers(10, 31, SPIKES)
    return Case(32, (keys, before + moves * random.choice((-1, 1), STEADY_KEYS)), (keys, before))


def _ours(case: Case, signal: Signal) -> tuple[int, str]:
    """As `plan --recall` chooses. The exact profile is tried if the signal is exactly sparse."""
    profiles = ("compact", "exact") if len(signal[0]) <= SPIKES else ("compact",)
    tuners = [Tuner(Plan(case.bits, SPIKES, profile=each), signal) for each in profiles]
    plan = min(
        (tuner.smallest(USUAL_RECALL).plan for tuner in tuners), key=lambda p: p.device_bytes
    )
    return plan.device_bytes, "`exact`, " * bool(plan.modulus) + f"{plan.trials}, {plan.rows}"


def _peer_recall(case: Case, signal: Signal, depth: int, buckets: int) -> float:
    recalls = []
    for seed in PEER_SEEDS:
        windows = filter(None, (case.updates, case.earlier))
        sketches = [mvsketch.MVSketch(each, depth, buckets // depth, seed) for each in windows]
        recalls.append([evaluation.recall(r, signal, SPIKES) for r in mvsketch.rankings(*sketches)])
    return float(np.mean(recalls, axis=0).max())


def _peer_buckets(case: Case, signal: Signal) -> int:
    best = len(PEER_BUCKETS) - 1
    for depth in (2, 1, 3, 4):

        def enough(buckets: int, depth: int = depth) -> bool:
            return _peer_recall(case, signal, depth, buckets) >= USUAL_RECALL

        if best and enough(PEER_BUCKETS[best - 1]):
            best = bisect.bisect(PEER_BUCKETS, False, hi=best - 1, key=enough)
    return PEER_BUCKETS[best]


def _cases() -> Iterator[tuple[str, Case]]:
    yield f"32 small changes among {STEADY_KEYS:,} steady keys", _steady(0)
    yield "the same, while a tenth of the rest move by 1", _steady(0.1)
    yield from real_cases().items()


def _rows() -> Iterator[tuple[object, ...]]:
    for name, case in _cases():
        signal, keys = case.signal(), len(np.unique(case.updates[0]))
        ours, shape = _ours(case, signal)
        buckets = _peer_buckets(case, signal)
        peer, narrow_peer = (buckets * mvsketch.bucket_bytes(case.bits, size) for size in (4, 2))
        sizes = ours, keys * ((case.bits + 7) // 8 + 4), peer
        cells = (f"**{size:,}**" if size == min(sizes) else f"{size:,}" for size in sizes)
        narrow = "" if "exact" in shape else f"{ours // 2:,}"
        yield name, f"{keys:,}", *cells, narrow, f"{narrow_peer:,}", shape


def run() -> None:
    sizes = "chainsketch | Table | MV-Sketch | chainsketch, 16-bit | MV-Sketch, 16-bit"
    table(f"Bytes for 0.95 recall | Keys | {sizes} | Trials, rows", _rows())
