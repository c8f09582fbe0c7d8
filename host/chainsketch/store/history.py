"""Streaming the history of some keys out of a recording, one window in memory at a time."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np

from ..analysis import history, rates
from ..analysis.history import ALL_BOARDS, Point
from ..base.core import Keys
from ..display import labels
from ..encoding import updates
from ..errors import InputError, PlanError
from ..plan import Plan
from ..window import Window
from . import sums
from .excerpt import Excerpt
from .rollups import Rule
from .rows import Found
from .selection import Duration, to_seconds


def widest_plan(selected: Excerpt) -> Plan:
    """The plan by which keys are read and shown. Raises InputError if nothing is selected."""
    plans = [each.plan for each in selected.stretches()]
    return max(plans, key=lambda plan: plan.bits) if plans else selected.total().sketch.plan


def largest(selected: Excerpt, count: int) -> Keys:
    """The keys with the largest totals."""
    keys: list[int] = []
    with contextlib.suppress(PlanError):  # windows with different plans have no sum
        total = selected.total().sketch
        result = total.decode(prune=count <= total.plan.spikes)
        keys = [] if result.overloaded else result.keys[:count].tolist()
    if not keys:
        keys = history.largest_in_any((each.window() for each in selected.by_time()), count)
    return np.array(keys, np.uint64)


def points(
    selected: Excerpt, keys: Keys, every: float | None = None, sum_boards: bool = False
) -> Iterator[Point]:
    """A point for each window, or for each board in each period of `every` seconds."""
    windows = ((each, each.window()) for each in selected.by_time())
    if every is None:
        return (history.of_window(window, keys) for _, window in windows)
    return _period_points(windows, keys, Rule(0, every), sum_boards)


def _period_points(
    windows: Iterable[tuple[Found, Window]], keys: Keys, rule: Rule, sum_boards: bool
) -> Iterator[Point]:
    for start, members in itertools.groupby(windows, lambda each: rule.start(each[0].row.when)):
        groups: dict[tuple[str, Plan], _Group] = {}
        for found, window in members:
            board = ALL_BOARDS if sum_boards else window.board
            if (group := groups.get((board, window.sketch.plan))) is None:
                group = _Group(board, None if sum_boards else window.number)
                groups[board, window.sketch.plan] = group
            group.add(found, window)
        for group in sorted(groups.values(), key=lambda each: each.board):
            yield group.point(start, keys)


@dataclass
class _Group:
    """The windows of one period that are summed into one point."""

    board: str
    first: int | None
    total: sums.Sum = field(default_factory=sums.Sum)
    span: int = 0
    extent: tuple[datetime, datetime] | None = None
    measured: bool = True

    def add(self, found: Found, window: Window) -> None:
        self.total.add(found)
        self.span += window.span
        if window.started is None or window.ended is None:
            self.measured = False
        else:
            started, ended = self.extent or (window.started, window.ended)
            self.extent = min(started, window.started), max(ended, window.ended)

    def point(self, time: datetime, keys: Keys) -> Point:
        sketch = self.total.result()
        assert sketch is not None
        started, ended = self.extent if self.extent and self.measured else (None, None)
        duration = rates.mean_duration(self.total.durations)
        result = history.estimate(sketch, keys)
        return Point(time, self.board, self.first, self.span, started, ended, duration, result)


def period_seconds(every: Duration | None, sum_boards: bool) -> float | None:
    if every is None and sum_boards:
        raise InputError("boards can be summed only over a common period: set every, such as 1h")
    return None if every is None else to_seconds(every, 1)


def to_pandas(
    selected: Excerpt,
    keys: updates.Numbers | None,
    every: Duration | None,
    top: int,
    sum_boards: bool,
) -> Any:
    """The body of `Recording.history`."""
    seconds, plan = period_seconds(every, sum_boards), widest_plan(selected)
    if keys is None:
        if top < 1:
            raise InputError(f"top must be at least 1, not {top}")
        chosen = largest(selected, top)
    else:
        keys = updates.listed(keys)
        checked = updates.check_keys(keys, plan.bits).tolist()
        chosen = np.array(list(dict.fromkeys(checked)), np.uint64)
        plan = updates.showing(plan, keys)
    texts = [labels.key(plan, key) for key in chosen.tolist()]
    frame = history.to_pandas(history.samples(points(selected, chosen, seconds, sum_boards), texts))
    frame.attrs["every"] = seconds
    return frame
