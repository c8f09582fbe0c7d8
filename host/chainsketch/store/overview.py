"""Everything that a report says about a recording."""

from __future__ import annotations

import collections
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from ..analysis import rates
from ..analysis.comparison import Comparison, compare
from ..analysis.history import Point
from ..base.core import Keys
from ..errors import InputError, PlanError
from ..result import Result
from . import history, sums
from .excerpt import BoardSummary, Excerpt

FOLLOWED_KEYS = 8
DRAWN_BOARDS = 4
"""The history of a larger fleet is summed over its boards."""
MOST_POINTS = 400
_MOST_REASONS = 100
_PERIODS = (1, 5, 15, 60, 300, 900, 3600, 3 * 3600, 6 * 3600, 86400, 7 * 86400, 28 * 86400)
_RATE_UNITS = (3600, 60)  # seconds
_LATEST_SPLIT = 0.6  # of the windows


class Change(NamedTuple):
    """The later half of the windows minus the earlier half, as rates."""

    comparison: Comparison
    per: rates.Rates
    split: datetime
    """When the first window of the later half ended."""


@dataclass
class Overview:
    largest: Result
    total: float | None
    """The sum of all values, if the sketch gives it."""
    boards: list[BoardSummary]
    losses: dict[str, collections.Counter[str]]
    """For each board, how many windows had each reason for a loss."""
    change: Change | str
    """If there is none, the reason."""
    every: float | None
    """The seconds that each point sums, or None if each is one window."""
    followed: Keys
    points: Iterator[Point]
    """The history of the followed keys. It reads from the open recording."""
    notes: list[str]


@dataclass
class _Half:
    total: sums.Sum = field(default_factory=sums.Sum)
    windows: collections.Counter[str] = field(default_factory=collections.Counter)

    @property
    def span(self) -> rates.Span:
        return rates.Span(self.windows, self.total.durations)


def survey(selected: Excerpt, progress: Callable[[int, int], object]) -> Overview:
    sketch, boards = selected.sketch(progress), selected.summary
    largest = sketch.decode()
    every = _period(boards)
    keys = largest.keys[:FOLLOWED_KEYS].astype("u8")
    if largest.overloaded:  # single windows may still be readable
        keys = history.largest(selected, FOLLOWED_KEYS)
    points = history.points(selected, keys, every, sum_boards=len(boards) > DRAWN_BOARDS)
    losses, change = _losses(selected), _change(selected)
    notes = selected.caveats() + selected.notices()
    return Overview(largest, sketch.total, boards, losses, change, every, keys, points, notes)


def _period(boards: list[BoardSummary]) -> float | None:
    """A sum of boards needs a few windows from each in every period, or its line is jagged."""
    windows = max(each.windows for each in boards)
    if len(boards) <= DRAWN_BOARDS and windows <= MOST_POINTS:
        return None
    extent = max(each.until for each in boards) - min(each.since for each in boards)
    points = min(MOST_POINTS, windows if windows < 16 else windows / 2)
    return next(
        (each for each in _PERIODS if each * points >= extent.total_seconds()), _PERIODS[-1]
    )


def _losses(selected: Excerpt) -> dict[str, collections.Counter[str]]:
    losses: dict[str, collections.Counter[str]] = collections.defaultdict(collections.Counter)
    for found in selected.by_time():
        for reason in found.row.losses.splitlines():
            reasons = losses[found.row.board]
            known = reason in reasons or len(reasons) < _MOST_REASONS
            reasons[reason if known else "other causes"] += found.row.span
    return dict(losses)


def _change(selected: Excerpt) -> Change | str:
    """The halves are split, if possible, where the first board starts another round of windows."""
    count = sum(each.windows for each in selected.summary)
    before, after, split, done = _Half(), _Half(), None, 0
    for found in selected.by_time():
        row = found.row
        if split is None and done >= max(count // 2, 1):
            new_round = row.board == next(iter(before.windows))
            if new_round or done > max(_LATEST_SPLIT * count, len(selected.summary)):
                split = found.window().when
        half = before if split is None else after
        half.total.add(found)
        half.windows[row.board] += row.span
        done += row.span
    earlier, later = before.total.result(), after.total.result()
    if split is None or earlier is None or later is None:
        return "There are too few windows to compare."
    shorter = min(rates.mean_duration(half.total.durations) or 0 for half in (after, before))
    unit = next((each for each in _RATE_UNITS if each <= shorter), 1)
    per = rates.between(after.span, before.span, unit)
    try:
        return Change(compare(later, earlier, lengths=per.lengths), per, split)
    except (InputError, PlanError) as error:
        return f"The halves cannot be compared: {error}."
