"""A small line chart as inline SVG, which needs no plotting library and no script."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime

from .comparisons import rate_text
from .traces import Dot

_WIDTH, _HEIGHT = 480, 150
_LEFT, _RIGHT, _TOP, _BOTTOM = 52, 472, 8, 128
_MARKED_DOTS = 60  # more would hide the line
_SUFFIXES = {"T": 1e12, "G": 1e9, "M": 1e6, "k": 1e3}

Scale = Callable[[float], float]


def line_chart(lines: Sequence[Sequence[Dot]]) -> str:
    """Line n has the CSS class `line{n}`. There must be at least one dot."""
    dots = [dot for line in lines for dot in line]
    known = [dot for dot in dots if not math.isnan(dot.value)]
    first, last = min(dot.time for dot in dots), max(dot.time for dot in dots)
    ticks = _ticks(min([0, *(d.low for d in known)]), max([0, *(d.high for d in known)]))
    x, y = _scale(first, last, _LEFT, _RIGHT), _scale(ticks[0], ticks[-1], _BOTTOM, _TOP)
    parts = [
        f'<path class="grid" d="M{_LEFT} {y(tick):.1f}H{_RIGHT}"/>'
        f'<text x="{_LEFT - 6}" y="{y(tick) + 4:.1f}" text-anchor="end">{_short(tick)}</text>'
        for tick in ticks
    ]
    moments = {"start": first, "middle": (first + last) / 2, "end": last}
    parts += [
        f'<text x="{x(time):.1f}" y="{_HEIGHT - 5}" text-anchor="{anchor}">'
        f"{_clock(time, last - first)}</text>"
        for anchor, time in moments.items()
        if last > first or anchor == "middle"
    ]
    parts += [
        f'<g class="line{n}">{"".join(_line(each, x, y))}</g>' for n, each in enumerate(lines)
    ]
    return f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img">{"".join(parts)}</svg>'


def _line(dots: Sequence[Dot], x: Scale, y: Scale) -> Iterator[str]:
    for whole, group in itertools.groupby(dots, lambda d: d.complete and not math.isnan(d.value)):
        run = list(group)
        if not whole:
            yield from (f'<path class="loss" d="M{x(d.time):.1f} {_BOTTOM}v-7"/>' for d in run)
            continue
        band = [(d.time, d.high) for d in run] + [(d.time, d.low) for d in reversed(run)]
        yield f'<polygon points="{" ".join(f"{x(t):.1f},{y(v):.1f}" for t, v in band)}"/>'
        yield f'<polyline points="{" ".join(f"{x(d.time):.1f},{y(d.value):.1f}" for d in run)}"/>'
        if len(dots) <= _MARKED_DOTS or len(run) == 1:
            yield from (f'<circle cx="{x(d.time):.1f}" cy="{y(d.value):.1f}" r="2"/>' for d in run)


def _scale(low: float, high: float, start: float, end: float) -> Scale:
    if low == high:
        return lambda _: (start + end) / 2
    return lambda number: start + (number - low) / (high - low) * (end - start)


def _ticks(low: float, high: float) -> list[float]:
    """A few round numbers that cover the range."""
    if low == high:
        return [0, 1]
    least = (high - low) / 4
    power = 10 ** math.floor(math.log10(least))
    step = next(each * power for each in (1, 2, 5, 10) if each * power >= least)
    return [n * step for n in range(math.floor(low / step), math.ceil(high / step) + 1)]


def _short(number: float) -> str:
    for suffix, size in _SUFFIXES.items():
        if abs(number) >= size:
            return rate_text(number / size) + suffix
    return rate_text(number)


def _clock(time: float, extent: float) -> str:
    style = "%H:%M:%S" if extent < 1800 else "%b %d %H:%M" if extent < 14 * 86400 else "%Y-%m-%d"
    return datetime.fromtimestamp(time).strftime(style)
