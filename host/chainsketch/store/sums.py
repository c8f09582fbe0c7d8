"""Adding windows up, so that one with many rows missing does not spoil the rest."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from ..errors import PlanError
from ..plan import Plan
from ..sketch import Sketch
from .rows import Found, Row


class MixedPlans(Exception):
    """Its arguments are how the two plans differ, and the plans."""


class Total(NamedTuple):
    sketch: Sketch
    durations: dict[str, float | None]
    """For each board, the seconds measured by its windows in the sketch, if all are known."""


@dataclass(order=True)
class _Partial:
    """Windows that lack the same rows. A roll-up changes neither these groups nor their order."""

    missing: int
    since: float
    rows: bytes
    windows: list[Found] = field(compare=False, default_factory=list)


class Sum:
    def __init__(self) -> None:
        self._plan: Plan | None = None
        self._whole: Sketch | None = None
        self._partial: dict[bytes, _Partial] = {}
        self._lost: Sketch | None = None
        self._parts = 0
        self.durations: dict[str, float | None] = {}
        """As in Total, once `result` has been called."""

    def add(self, found: Found) -> None:
        sketch, row = found.sketch(), found.row
        missing, self._parts = sketch.missing, self._parts + row.parts
        if len(missing) == sketch.plan.rows:  # there is nothing to add, so any plan will do
            self._lost = Sketch.from_counters(sketch.plan, sketch.counters, missing)
            return
        self._plan = self._plan or sketch.plan
        try:
            self._plan.check_same(sketch.plan)
        except PlanError as error:
            raise MixedPlans(str(error).split(": ")[0], self._plan, sketch.plan) from None
        if len(missing):
            key = missing.tobytes()
            group = self._partial.setdefault(key, _Partial(len(missing), row.since, key))
            group.since = min(group.since, row.since)
            group.windows.append(found)
        else:
            self._whole = sketch if self._whole is None else self._whole + sketch
            self._count(row)

    def _count(self, row: Row) -> None:
        before = self.durations.get(row.board, 0.0)
        known = None if before is None or row.duration is None else before + row.duration
        self.durations[row.board] = known and round(known, 3)

    def result(self) -> Sketch | None:
        """The sum. Call this only once.

        A row that one window lacks is missing from the whole sum. So windows are left out if the
        share of the rows that they would cost is larger than one window's share of all windows.
        """
        total = self._whole
        for group in sorted(self._partial.values()):
            sketches = map(Found.sketch, group.windows)
            joined = next(sketches) if total is None else total + next(sketches)
            if total is None or self._affordable(total, joined):
                total = sum(sketches, joined)
                for found in group.windows:
                    self._count(found.row)
        if total is None:
            return self._lost
        if self._lost is None and not self._partial:
            return total
        nothing = Sketch(total.plan).counters
        return total + Sketch.from_counters(total.plan, nothing, incomplete=True)

    def _affordable(self, total: Sketch, joined: Sketch) -> bool:
        cost, rows = len(joined.missing) - len(total.missing), total.plan.rows
        if total.plan.needs_every_row:
            return not cost
        return cost * self._parts <= rows and 2 * len(joined.missing) <= rows
