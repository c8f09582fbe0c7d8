"""Encoding on the host: batches, and a large CSV file."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import datasketches
import numpy as np
import pyarrow
import pyarrow.csv

from chainsketch import Plan, Sketch, encode_file
from chainsketch.base.core import KERNELS, Core

from . import memory
from .common import Signal, check, seconds, sketch_of, table

PLAN = Plan(32, 32)
ROWS = 10**7


def _encoded(signal: Signal, kernel: str, threads: int | None) -> Sketch:
    plan = PLAN.replace()
    vars(plan)["_core"] = Core(plan.words, plan.trials, kernel)
    sketch = Sketch(plan)
    sketch.update(*signal, threads=threads)
    return sketch


def _count_min(signal: Signal) -> float:
    keys, values = (each[:500_000].tolist() for each in signal)

    def work() -> None:
        sketch = datasketches.count_min_sketch(4, PLAN.device_bytes // 32)
        update = sketch.update
        for key, value in zip(keys, values, strict=True):
            update(key, value)
        check(sketch.total_weight == total, "count-min")

    total = sum(values)
    return len(keys) / seconds(work)


def _batches(signal: Signal) -> Iterator[tuple[str, ...]]:
    expected, peer = _encoded(signal, "scalar", 1), _count_min(signal)
    rates = {"DataSketches count-min, from Python": peer}
    for kernel, threads in (*((name, 1) for name in KERNELS), (KERNELS[-1], None)):
        work = partial(_encoded, signal, kernel, threads)
        check(work() == expected, f"the {kernel} kernel")
        rates[f"{kernel}, {'one thread' if threads else 'all cores'}"] = ROWS / seconds(work, 1)
    narrow = (signal[0] >> np.uint64(16)).astype(np.intp)
    tables: dict[str, Callable[[], object]] = {
        "numpy `unique`, counts only": lambda: np.unique(signal[0], return_counts=True),
        "numpy `bincount`, 16-bit keys": lambda: np.bincount(narrow, signal[1]),
    }
    rates |= {name: ROWS / seconds(work) for name, work in tables.items()}
    for name, rate in rates.items():
        ratios = rate / peer, rate / rates["scalar, one thread"]
        yield name, f"{rate / 1e6:.1f} M", *(f"{ratio:.1f}" for ratio in ratios)


def _files(signal: Signal, path: Path) -> Iterator[tuple[str, ...]]:
    pyarrow.csv.write_csv(pyarrow.table(list(signal), ["key", "value"]), path)
    check(encode_file(PLAN, path) == sketch_of(PLAN, signal), "the CSV reader")
    ours = seconds(lambda: encode_file(PLAN, path), 2)
    start = "from chainsketch import Plan, encode_file"
    peak = memory.growth(start, f"encode_file(Plan(32, 32), {str(path)!r})")
    yield "chainsketch, parsed and sketched", f"{ROWS / ours / 1e6:.1f} M", "1.00", peak
    for threads in (False, True):
        options = pyarrow.csv.ReadOptions(use_threads=threads)
        taken = seconds(partial(pyarrow.csv.read_csv, path, options), 2)
        name = f"pyarrow, parsed, {'all cores' if threads else 'one thread'}"
        yield name, f"{ROWS / taken / 1e6:.1f} M", f"{taken / ours:.2f}", ""


def run() -> None:
    random = np.random.default_rng(1)
    signal = random.integers(2**32, size=ROWS, dtype=np.uint64), random.integers(1, 1500, ROWS)
    ratios = "Ratio to count-min | Ratio to scalar"
    table(f"32-bit keys, 32 spikes | Updates a second | {ratios}", _batches(signal))
    with tempfile.TemporaryDirectory() as folder:
        rows = _files(signal, Path(folder, "a.csv"))
        table("CSV of 10 million rows | Rows a second | chainsketch's speed-up | Memory", rows)
