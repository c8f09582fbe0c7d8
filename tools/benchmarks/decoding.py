"""Decoding time through the Python call, beside general solvers."""

from __future__ import annotations

import functools
import statistics
import tempfile
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse
import spgl1
from sklearn.linear_model import OrthogonalMatchingPursuit

from chainsketch import Plan
from chainsketch.planning import evaluation

from . import memory
from .common import (
    SPIKES,
    Signal,
    check,
    duration,
    is_right,
    power_law,
    real_cases,
    seconds,
    sketch_of,
    sparse,
    table,
)


def decode_time(plan: Plan, signals: int = 9, method: str = "default") -> float:
    """The median over exactly sparse signals."""
    times = []
    for seed in range(signals):
        signal = sparse(seed, plan.bits, plan.spikes)
        sketch = sketch_of(plan, signal)
        check(is_right(sketch.decode(method), signal), f"decoding with {plan}")
        times.append(seconds(lambda s=sketch: s.decode(method), 0.05))  # type: ignore[misc]
    return statistics.median(times)


def _solvers() -> Iterator[tuple[str, ...]]:
    plan, random = Plan(16, 64, rows=128), np.random.default_rng(1)
    ours = decode_time(plan)
    yield "chainsketch", duration(ours), "1", "exact"
    shape, signal = (plan.rows * plan.width, 2**16), np.zeros(2**16)
    keys, values = sparse(0, 16, 64)
    signal[keys] = values / 1e6
    dense = random.standard_normal(shape, np.float32) / np.float32(shape[0] ** 0.5)
    places = random.integers(shape[0], size=8 * 2**16), np.repeat(np.arange(2**16), 8)
    thin = scipy.sparse.csr_array((random.choice((-1, 1), 8 * 2**16) / 8**0.5, places), shape)
    operator = scipy.sparse.linalg.LinearOperator(
        shape, lambda x: dense @ x.astype(np.float32), lambda y: y.astype(np.float32) @ dense
    )
    greedy = OrthogonalMatchingPursuit(n_nonzero_coefs=64, fit_intercept=False, precompute=False)
    solvers: dict[str, Any] = {
        "spgl1, Gaussian matrix": (operator, lambda y: spgl1.spg_bp(operator, y)[0]),
        "spgl1, sparse matrix": (thin, lambda y: spgl1.spg_bp(thin, y)[0]),
        "scikit-learn OMP, Gaussian matrix": (
            operator,
            lambda y: greedy.fit(dense, 1e6 * y).coef_ / 1e6,
        ),
    }
    for name, (matrix, solve) in solvers.items():
        measured, start = (matrix @ signal).astype(np.float32), time.perf_counter()
        error = np.abs(solve(measured) - signal).sum() / np.abs(signal).sum()
        taken = time.perf_counter() - start
        check(error < 0.05, name)
        yield name, duration(taken), f"{taken / ours:,.0f}", f"error {error:.0e}"


def _key_widths() -> Iterator[tuple[object, ...]]:
    times = {bits: decode_time(Plan(bits, 64, rows=128)) for bits in (16, 32, 64)}
    for bits, taken in times.items():
        yield bits, duration(taken), f"{taken / times[16]:.2f}"


def _sizes() -> Iterator[tuple[object, ...]]:
    before = None
    for spikes in (10, 100, 1000, 10_000, 100_000):
        plan = Plan(32, spikes)
        taken = decode_time(plan, 5)
        with tempfile.TemporaryDirectory() as folder:
            sketch_of(plan, sparse(0, 32, spikes)).save(path := f"{folder}/a")
            start = "from chainsketch import Sketch"
            peak = memory.growth(start, f"Sketch.load({path!r}).decode()")
        step = f"{taken / before:.1f}" if before else ""
        exact = decode_time(plan.replace(profile="exact"), 3)
        yield f"{spikes:,}", duration(taken), step, peak, duration(exact)
        before = taken


def _noisy_time(bits: int, spikes: int, signal: Signal, seeds: int, prune: bool = True) -> float:
    times = []
    for seed in range(seeds):
        sketch = sketch_of(Plan(bits, spikes, seed), signal)
        recall = evaluation.recall(sketch.decode(prune=prune).keys, signal, spikes)
        check(recall > 0.8, "a noisy sketch")
        times.append(seconds(functools.partial(sketch.decode, prune=prune), 0.01))
    return statistics.median(times)


def _noisy_sizes() -> Iterator[tuple[str, ...]]:
    before = None
    for spikes in (10, 100, 1000, 10_000):
        taken = _noisy_time(32, spikes, power_law(1, 32, 100 * spikes), 3 if spikes > 100 else 21)
        yield f"{spikes:,}", duration(taken), f"{taken / before:.1f}" if before else ""
        before = taken


def _real() -> Iterator[tuple[str, ...]]:
    for name in ("Wi-Fi a", "Wi-Fi b minus a", "web", "boat, minute 2"):
        case = real_cases()[name]
        times = (_noisy_time(case.bits, SPIKES, case.signal(), 21, each) for each in (True, False))
        yield name, *map(duration, times)


def run() -> None:
    table("64 spikes, 16 bits, 2,176 counters | Time | Ratio | Answer", _solvers())
    table("Key bits, at 64 spikes and 128 rows | Time | Ratio", _key_widths())
    table(
        "Spikes, at 32 bits | Time | Step | Memory to load and decode | `exact` profile", _sizes()
    )
    table("Spikes, among 100 times as many keys of 1 / rank | Time | Step", _noisy_sizes())
    table("Real data, 32 spikes | Time | Unpruned", _real())
