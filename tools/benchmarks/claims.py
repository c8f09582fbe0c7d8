"""The paper's claims, measured on generated signals and drawn in docs/images/claims.png."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from chainsketch import Plan, Sketch
from chainsketch.planning import evaluation

from .common import KINDS, ROOT, is_right, power_law, seconds, sketch_of, sparse, table

BITS = 20
WAYS = {
    "compact, default decoder": ("compact", "default"),
    "paper, Figure 2": ("paper", "chaining"),
    "paper, default decoder": ("paper", "default"),
}
Measure = Callable[[str, str, int], float]


def _success(profile: str, method: str, rows: int) -> float:
    if profile == "paper" and rows < 100:
        return np.nan
    right = 0
    for seed in range(40):
        signal = sparse(seed, BITS, 64, KINDS[seed % 2])
        plan = Plan(BITS, 64, seed, profile=profile, rows=rows)
        right += is_right(sketch_of(plan, signal).decode(method), signal)
    return right / 40


def _error(profile: str, method: str, spikes: int) -> float:
    signal = power_law(1, BITS, 20_000)
    plans = [Plan(BITS, spikes, seed, profile=profile) for seed in range(5)]
    results = [sketch_of(plan, signal).decode(method) for plan in plans]
    return float(np.median([evaluation.quality(result, *signal).ratio for result in results]))


def _noise(profile: str, method: str, size: int) -> float:
    errors = []
    for seed in range(5):
        plan, signal = (
            Plan(BITS, 64, seed, profile=profile),
            evaluation.totals(*sparse(seed, BITS, 64)),
        )
        counters = sketch_of(plan, signal).counters
        noise = np.random.default_rng(seed).integers(-size, size + 1, counters.shape)
        result = Sketch.from_counters(plan, counters + noise).decode(method)
        errors.append(evaluation.quality(result, *signal).error)
    return float(np.median(errors))


def _time(profile: str, method: str, bits: int, spikes: int) -> float:
    sketch = sketch_of(Plan(bits, spikes, profile=profile), sparse(1, bits, spikes))
    return seconds(lambda: sketch.decode(method), 0.1)


def _distortion(profile: str, method: str, spikes: int) -> float:
    if (profile, method) == ("paper", "default"):  # no decoder is used
        return np.nan
    plan, ratios = Plan(BITS, spikes, profile=profile), []
    for seed in range(200):
        keys, values = sparse(seed, BITS, 2 * spikes, KINDS[seed % 3])
        a, b = (sketch_of(plan, (keys[side::2], values[side::2])) for side in (0, 1))
        ratios.append(a.distance(b) / np.abs(values).sum())
    return float(max(ratios) / min(ratios))


def _panel(
    axes: Any, title: str, x: str, points: Sequence[int], measure: Measure, **style: Any
) -> None:
    lines = {name: [measure(*way, point) for point in points] for name, way in WAYS.items()}
    for name, line in lines.items():
        axes.plot(points, line, ".-", label=name)
    axes.set(title=title, xlabel=x, **{"xscale": "log"} | style)
    axes.spines[["top", "right"]].set_visible(False)
    rows = ([name, *(f"{y:.3g}" for y in line)] for name, line in lines.items())
    table(" | ".join([title, *map(str, points)]), rows)


def run() -> None:
    figure = Figure((12, 7), layout="constrained")
    axes = figure.subplots(2, 3).flat
    rows = (32, 40, 48, 56, 64, 96, 128, 256, 384, 512, 2000, 6000, 9000, 15_000, 25_000, 45_000)
    sizes = (4, 16, 64, 256, 1024)
    _panel(axes[0], "Share recovered exactly, 64 spikes", "rows", rows, _success)
    _panel(axes[1], "Error ratio, values of 1 / rank", "spikes", sizes, _error)
    noise = "noise on each counter, with values up to 10⁶"
    _panel(
        axes[2],
        "Relative l1 error, 64 spikes",
        noise,
        [10**n for n in range(1, 7)],
        _noise,
        yscale="log",
    )
    _panel(
        axes[3],
        "Seconds to decode 64 spikes",
        "key bits, log₂ d",
        (12, 16, 24, 32, 48, 64),
        lambda profile, method, bits: _time(profile, method, bits, 64),
        xscale="linear",
        yscale="log",
    )
    _panel(
        axes[4],
        "Seconds to decode, 20 bits",
        "spikes",
        (*sizes, 4096),
        lambda profile, method, spikes: _time(profile, method, BITS, spikes),
        yscale="log",
    )
    _panel(axes[5], "Distortion of distances, 200 pairs", "spikes", sizes[:-1], _distortion)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.savefig(ROOT / "docs" / "images" / "claims.png", dpi=90)
