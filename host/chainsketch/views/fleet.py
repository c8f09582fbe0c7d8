"""The current state of a fleet: each board's newest window, and the sums over all boards."""

from __future__ import annotations

import threading
from collections import Counter, OrderedDict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from ..analysis.footprint import held_bytes
from ..errors import InputError
from ..plan import Plan
from ..sketch import Sketch
from . import results
from .report import Report

MOST_PLANS = 4
QUIET_SECONDS = 300
QUIET_PERIODS = 3
"""A board is dropped once it has been silent for longer than both of these."""

_MOST_UNHELD = 2**15
_PLAN_TAGS = 2**16


@dataclass(frozen=True)
class Sum:
    """The sum of one plan's complete windows. An incomplete one would cost the sum its rows."""

    sketch: Sketch
    names: results.Names
    windows: int = 0
    left_out: int = 0

    def plus(self, report: Report) -> Sum:
        try:
            if report.window.complete:
                sketch = self.sketch + report.window.sketch
                return Sum(sketch, self.names, self.windows + 1, self.left_out)
        except InputError:  # a counter would pass 2^62
            pass
        return Sum(self.sketch, self.names, self.windows, self.left_out + report.window.span)


class _Newest(NamedTuple):
    report: Report
    expires: float


class _Unheld(NamedTuple):
    """A board's newest window, for which there is no room."""

    plan: int
    """Its `_tag`."""
    expires: float


class Fleet:
    """One thread may add while others read.

    The windows and the totals each take at most half of `memory`, in bytes. Beyond that, what was
    heard longest ago is left out of the sums, which are then marked as incomplete.
    """

    def __init__(self, memory: int) -> None:
        self._room = memory // 2
        self._lock = threading.Lock()
        self._newest: OrderedDict[str, _Newest] = OrderedDict()
        self._unheld: OrderedDict[str, _Unheld] = OrderedDict()
        self._bytes = 0
        self._totals: OrderedDict[Plan, Sum] = OrderedDict()
        self._unsummed: Counter[int] = Counter()  # the windows of totals that were given up

    def add(self, report: Report) -> None:
        window = report.window
        with self._lock:
            self._unheld.pop(window.board, None)
            before = self._forget(window.board).report if window.board in self._newest else report
            period = (window.time - before.window.time).total_seconds()
            expires = window.time.timestamp() + max(QUIET_SECONDS, QUIET_PERIODS * period)
            if _size(report) > self._room:
                self._leave_out(_Newest(report, expires))
            else:
                self._newest[window.board] = _Newest(report, expires)
                self._bytes += _size(report)
            while self._bytes > self._room:
                self._leave_out(self._forget(next(iter(self._newest))))
            self._add_to_total(report)

    def _leave_out(self, newest: _Newest) -> None:
        window = newest.report.window
        self._unheld[window.board] = _Unheld(_tag(window.sketch.plan), newest.expires)
        if len(self._unheld) > _MOST_UNHELD:
            self._unheld.popitem(last=False)

    def _add_to_total(self, report: Report) -> None:
        plan = report.window.sketch.plan
        if held_bytes(plan) > self._room:
            return
        total = self._totals.pop(plan, None) or _empty(report, self._unsummed[_tag(plan)])
        self._totals[plan] = total.plus(report)
        while len(self._totals) > MOST_PLANS or sum(map(held_bytes, self._totals)) > self._room:
            plan, total = self._totals.popitem(last=False)
            self._unsummed[_tag(plan)] = total.windows + total.left_out

    def _forget(self, board: str) -> _Newest:
        newest = self._newest.pop(board)
        self._bytes -= _size(newest.report)
        return newest

    def newest(self, now: float) -> tuple[list[Report], Counter[int]]:
        """Each active board's newest report, and for each plan how many did not fit in memory."""
        with self._lock:
            reports = [each.report for each in self._newest.values() if now < each.expires]
            return reports, Counter(
                each.plan for each in self._unheld.values() if now < each.expires
            )

    def totals(self) -> list[Sum]:
        """The sums of all windows since the start, for the most recently heard plans."""
        with self._lock:
            return list(self._totals.values())


def sums(reports: Iterable[Report], unheld: Counter[int]) -> list[Sum]:
    """The sums of the reports, for the plans that have the most windows."""
    planned = [(report.window.sketch.plan, report) for report in reports]
    common = dict(Counter(plan for plan, _ in planned).most_common(MOST_PLANS))
    found: dict[Plan, Sum] = {}
    for plan, report in planned:
        if plan in common:
            found[plan] = (found.get(plan) or _empty(report, unheld[_tag(plan)])).plus(report)
    return list(found.values())


def _empty(report: Report, left_out: int) -> Sum:
    return Sum(Sketch(report.window.sketch.plan), report.names, 0, left_out)


def _size(report: Report) -> int:
    return held_bytes(report.window.sketch.plan, 2 if report.change else 1)


def _tag(plan: Plan) -> int:
    """A short hash, so that any number of plans take bounded memory. If two plans share one, a
    sum may be marked as incomplete unnecessarily."""
    return hash(plan) % _PLAN_TAGS
