"""The values of chosen keys over time."""

from __future__ import annotations

import dataclasses
import heapq
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from ..base.core import Keys
from ..errors import import_extra
from ..result import Result
from ..sketch import Sketch
from ..window import Window

ALL_BOARDS = "all"
"""The board of a point that sums several boards."""
DEFAULT_TOP = 5
_CANDIDATES = 4096  # keys kept while searching window by window for the largest


class Point(NamedTuple):
    """The keys' values in one window, or in the sum of one period's windows."""

    time: datetime
    """The window's `when`, or the start of the period."""
    board: str
    window: int | None
    """The number of the first window. None if several boards are summed."""
    span: int
    started: datetime | None
    ended: datetime | None
    duration: float | None
    result: Result
    """It lists the chosen keys, in their order."""


class Sample(NamedTuple):
    """One key at one point: a row of a history's JSON or DataFrame."""

    time: datetime
    board: str
    window: int | None
    status: str
    key: int
    value: float
    error: float
    span: int
    started: datetime | None
    ended: datetime | None
    duration: float | None
    label: str


def estimate(sketch: Sketch, keys: Keys) -> Result:
    """A board can change its plan, so a key may be too wide for some windows. There, its value is
    unknown."""
    fits = keys <= np.uint64(2**sketch.plan.bits - 1)
    found = sketch._estimate(keys[fits])
    units, errors = np.zeros(len(keys), np.int64), np.full(len(keys), np.inf)
    units[fits], errors[fits] = found.units, found.errors
    return dataclasses.replace(found, keys=keys, units=units, errors=errors)


def of_window(window: Window, keys: Keys) -> Point:
    times = window.started, window.ended, window.duration
    result = estimate(window.sketch, keys)
    return Point(window.when, window.board, window.number, window.span, *times, result)


def samples(points: Iterable[Point], labels: list[str]) -> Iterator[Sample]:
    """`labels` has each key as text."""
    for point in points:
        result = point.result
        columns = result.keys.tolist(), result.values.tolist(), result.errors.tolist(), labels
        for key, value, error, label in zip(*columns, strict=True):
            where, extent = point[:3], point[3:7]
            yield Sample._make((*where, result.status, key, value, error, *extent, label))


def to_pandas(rows: Iterable[Sample]) -> Any:
    pandas = import_extra("pandas", "pandas", "history")
    frame = pandas.DataFrame(list(rows), columns=Sample._fields)
    for column in "time", "started", "ended":
        frame[column] = pandas.to_datetime(frame[column], utc=True)
    return frame.astype({"duration": float})


def largest_in_any(windows: Iterable[Window], count: int) -> list[int]:
    """The keys with the largest total magnitude among each window's own largest entries. This
    works where the sum of the windows cannot be decoded."""
    totals: dict[int, float] = {}
    for window in windows:
        for key, value in window.sketch.decode().to_dict().items():
            totals[key] = totals.get(key, 0) + abs(value)
        if len(totals) > 2 * max(_CANDIDATES, count):
            kept = heapq.nlargest(max(_CANDIDATES, count), totals, totals.__getitem__)
            totals = {key: totals[key] for key in kept}
    return heapq.nlargest(count, totals, totals.__getitem__)
