"""How often exactly sparse signals come back, each with a seed of its own."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from chainsketch import Plan

from .common import KINDS, check, is_right, sketch_of, sparse, table


def failures(seeds: range, bits: int, spikes: int, kind: str, **settings: Any) -> int:
    failed = 0
    for seed in seeds:
        signal = sparse(seed, bits, spikes, kind)
        result = sketch_of(Plan(bits, spikes, seed, **settings), signal).decode()
        check(is_right(result, signal) or not result.exact, "a wrong result was called exact")
        failed += not result.exact
    return failed


def _rows() -> Iterator[tuple[object, ...]]:
    cases: list[tuple[str, int, int | None, int]] = [
        *(("compact", spikes, None, 20_000) for spikes in (4, 16, 32, 64)),
        ("compact", 64, 128, 5000),
        ("compact", 64, 96, 5000),
        ("compact", 64, 80, 5000),
        ("compact", 1024, 1280, 500),
        *(("exact", spikes, None, 20_000) for spikes in (4, 16, 32, 64)),
        ("exact", 1024, None, 2000),
    ]
    for profile, spikes, rows, seeds in cases:
        plan = Plan(32, spikes, profile=profile, rows=rows)
        counts = [failures(range(seeds), 32, spikes, k, profile=profile, rows=rows) for k in KINDS]
        size = f"{plan.device_bytes / spikes:.1f}"
        yield f"`{profile}`", spikes, f"{plan.rows}{'*' * bool(rows)}", size, f"{seeds:,}", *counts


def _every_size() -> Iterator[tuple[str, ...]]:
    for sizes, seeds in ((range(1, 65), 2000), (range(65, 4097), 4)):
        counts = [failures(range(m * seeds, (m + 1) * seeds), 32, m, "signs") for m in sizes]
        yield f"{sizes[0]} to {sizes[-1]:,}", f"{seeds:,}", f"{sum(counts)}", f"{max(counts)}"


def run() -> None:
    kinds = "Failures: random values | ±1 | equal"
    table(f"Profile | Spikes | Rows | Bytes a spike | Signals | {kinds}", _rows())
    table(
        "Default plan, every size | Signals of ±1 at each | Failures | Most at one", _every_size()
    )
