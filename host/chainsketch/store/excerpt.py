"""The windows that a selection takes from one or more recordings, all as of one moment."""

from __future__ import annotations

import bisect
import functools
import heapq
import math
import shlex
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, PlanError, counted
from ..plan import Plan
from ..sketch import Sketch
from ..window import Window, board_name
from . import database, overlap, sums
from .rows import EARLIEST, FIELDS, LAST, WHEN, Found, Row, Table
from .selection import Moment, Numbers, match_board, to_range, to_timestamp

_NOTICE_SECONDS = 86400  # a listener repeats a notice this often while it holds
_LISTED = 4  # the most items that a message lists
_PARTIAL = "frames CROSS JOIN boots USING (board, boot) WHERE partial"  # boots may be millions
_PARTIAL_IN_VERSION_1 = "runs JOIN frames USING (board, boot) WHERE open AND slot IS NULL"


class BoardSummary(NamedTuple):
    """What a selection holds of one board.

    Attributes:
        board: The board's id.
        windows: How many windows it has, counting each window of a rolled-up sum.
        incomplete: How many of those are incomplete.
        first: The number of its first window.
        last: The number of its last window.
        since: When its first window ended, or arrived if that is not known.
        until: The same for its last window.
    """

    board: str
    windows: int
    incomplete: int
    first: int
    last: int
    since: datetime
    until: datetime


class Stretch(NamedTuple):
    """Consecutive windows of one board that have the same plan."""

    board: str
    first: int
    last: int
    since: datetime
    plan: Plan


@dataclass
class _Part:
    """What is selected of one board in one recording."""

    table: Table
    board: str
    times: tuple[float, float]
    numbers: tuple[float, float] = (-math.inf, math.inf)
    dropped: set[int] = field(default_factory=set)
    """The ids of rows that match the selection, but are left out."""

    def _query(self, columns: str, condition: str) -> tuple[str, tuple[object, ...]]:
        query = (
            f"SELECT {columns} FROM {self.table.source} WHERE board = ? AND {WHEN} >= ? "
            f"AND {WHEN} < ? AND {LAST} >= ? AND number <= ? AND {condition}"
        )
        return query, (self.board, *self.times, *self.numbers)

    def totals(self, columns: str, condition: str = "1") -> Any:
        with database.errors(self.table.name, "read"):
            if self.dropped:
                self.table.db.create_function("dropped", 1, self.dropped.__contains__)
                condition += " AND NOT dropped(id)"
            query, values = self._query(columns, condition)
            found = self.table.db.execute(query, values).fetchone()
            if not all(isinstance(each, int | float | None) for each in found):
                raise ValueError("a window is not valid")
            return found

    def rows(self, condition: str = "1", *more: object, order: str = "number") -> Iterator[Row]:
        with database.errors(self.table.name, "read"):
            query, values = self._query(FIELDS, condition)
            for row in self.table.rows(f"{query} ORDER BY {order}", *values, *more):
                if row.id not in self.dropped:
                    yield row

    def found(self, order: str = "number") -> Iterator[Found]:
        return (Found(self.table, row) for row in self.rows(order=order))

    def stretches(self) -> Iterator[Stretch]:
        with database.errors(self.table.name, "read"):
            changes = self.table.changes(self.board)
        starts = [number for number, _ in changes[1:]]
        extents = {}
        if not starts:
            extents[0] = self.totals(f"min(number), max({LAST}), min({EARLIEST})")
        else:
            for row in self.rows():
                at = bisect.bisect(starts, row.number)
                first, last, since = extents.get(at, (row.number, row.last, row.earliest))
                extents[at] = min(first, row.number), max(last, row.last), min(since, row.earliest)
        for at, (first, last, since) in extents.items():
            if changes and first is not None:
                yield Stretch(self.board, first, last, self.moment(since), changes[at][1])

    def moment(self, timestamp: float) -> datetime:
        with database.errors(self.table.name, "read"):
            return database.moment(timestamp)


class Excerpt:
    """A selection of windows, which can be listed, summarised or added up."""

    def __init__(
        self,
        tables: Sequence[Table],
        board: str | int | None,
        window: Numbers,
        since: Moment,
        until: Moment,
    ) -> None:
        self._tables, self._parts = tables, list[_Part]()
        self._cut: list[Found] = []
        self._spanning: list[Found] = []
        self._repeats = 0
        numbers = to_range(window)
        times = to_timestamp(since, -math.inf), to_timestamp(until, math.inf)
        holders = boards_in(tables)
        for name in holders if board is None else [match_board(board, list(holders))]:
            parts = [_Part(table, name, times) for table in holders[name]]
            _set_numbers(parts, numbers)
            for part in parts:
                if window is not None:
                    self._cut_by_number(part)
                if since is not None or until is not None:
                    self._cut_by_time(part)
            if len(parts) > 1:
                self._drop_repeats(parts)
            self._parts += parts

    def _cut_by_number(self, part: _Part) -> None:
        """A sum's window numbers can have gaps, so check whether it has any in the range."""
        low, high = part.numbers
        for row in list(part.rows(f"parts AND (number < ? OR {LAST} > ?)", low, high)):
            members = Found(part.table, row).members()
            if any(each.number <= high and each.number + each.span > low for each in members):
                self._cut.append(Found(part.table, row))
            else:
                part.dropped.add(row.id)

    def _cut_by_time(self, part: _Part) -> None:
        """A window or a sum belongs to the time of its end, so that no two spans share it."""
        for edge in filter(math.isfinite, part.times):
            later = _Part(part.table, part.board, (edge, math.inf), part.numbers, part.dropped)
            for row in later.rows(f"coalesce(started, {EARLIEST}) < ?", edge):
                (self._cut if row.parts > 1 else self._spanning).append(Found(part.table, row))

    def _drop_repeats(self, parts: list[_Part]) -> None:
        by_table = {part.table: part for part in parts}
        candidates = [found for part in parts for found in part.found()]
        for table, row in overlap.repeats(candidates):
            by_table[table].dropped.add(row.id)
            self._repeats += row.span

    def caveats(self) -> list[str]:
        """How these windows differ from what was asked for."""
        notes = []
        if self._cut:
            row, times = self._cut[0].row, _times(self._cut[0])
            others = len(set(self._cut)) - 1
            more = f", and {counted(others, 'other sum')}" if others else ""
            notes.append(
                f"the selection cuts through the rolled-up windows {row.number}..{row.last} of "
                f"board {row.board}, {times}{more}: "
                "a sum is taken whole if any of its numbers, and the time of its end, are selected"
            )
        if self._spanning:
            row, times = self._spanning[0].row, _times(self._spanning[0])
            others = len(set(self._spanning)) - 1
            more = f", and {counted(others, 'other window')} too" if others else ""
            notes.append(
                f"window {row.number} of board {row.board}, measured from {times}, spans an edge "
                f"of the selection{more}: a window is included whole if its end is selected, and "
                "otherwise left out"
            )
        if self._repeats:
            repeats = counted(self._repeats, "window")
            notes.append(f"the recordings overlap: {repeats} left out, so that none counts twice")
        return notes

    def notices(self) -> list[str]:
        """The listener's stored notices about these boards, from within a day of these windows."""
        spans = {each.board: each for each in self.summary}
        latest: dict[str, str] = {}
        for table in self._tables:
            query = "SELECT board, time, message FROM notices ORDER BY time"
            with database.errors(table.name, "read"):
                for board, time, message in () if table.old else table.db.execute(query):
                    if span := spans.get(board):
                        since, until = span.since.timestamp(), span.until.timestamp()
                        if since - _NOTICE_SECONDS <= time <= until + _NOTICE_SECONDS:
                            latest[str(message)] = _clock(database.moment(time))
        return [f"{time}: {message}" for message, time in latest.items()]

    @functools.cached_property
    def summary(self) -> list[BoardSummary]:
        columns = (
            f"sum(span), sum(span * (losses != '')), min(number), max({LAST}), "
            f"min({EARLIEST}), max({WHEN})"
        )
        boards: dict[str, BoardSummary] = {}
        for part in self._parts:
            windows, incomplete, first, last, since, until = part.totals(columns)
            if windows is None:
                continue
            since, until = part.moment(since), part.moment(until)
            if other := boards.get(part.board):
                windows, incomplete = windows + other.windows, incomplete + other.incomplete
                first, last = min(first, other.first), max(last, other.last)
                since, until = min(since, other.since), max(until, other.until)
            numbers = windows, incomplete, first, last
            boards[part.board] = BoardSummary(part.board, *numbers, since, until)
        return list(boards.values())

    @property
    def unfinished(self) -> list[str]:
        return unfinished(self._tables)

    def rolled_up(self) -> tuple[int, int]:
        """How many windows are in rolled-up sums, and how many sums there are."""
        totals = [part.totals("coalesce(sum(span), 0), count(*)", "parts") for part in self._parts]
        return sum(each[0] for each in totals), sum(each[1] for each in totals)

    def stretches(self) -> list[Stretch]:
        found = [stretch for part in self._parts for stretch in part.stretches()]
        return sorted(found, key=lambda each: (each.board, each.since))

    def windows(self, most: int | None) -> Iterator[Window]:
        """In the order of storing, or for several recordings in the order of time."""
        several = len(self._tables) > 1
        entries = (
            (row.when * several, row.id, row.span, part.table.position)
            for part in self._parts
            for row in part.rows()
        )
        listed = np.sort(np.fromiter(entries, "f8, i8, i8, i8"))  # there may be millions
        if most is not None and len(listed) > most:
            listed = listed[[i * len(listed) // most for i in range(most)]]
        return (self._window(*entry.item()[1:]) for entry in listed)

    def by_time(self) -> Iterator[Found]:
        """The rows in the order of `when`. SQLite sorts on the disk if there are many."""
        streams = (part.found(f"{WHEN}, number") for part in self._parts)
        return heapq.merge(*streams, key=lambda each: each.row.when)

    def _window(self, id: int, span: int, position: int) -> Window:
        table = self._tables[position]
        with database.errors(table.name, "read"):
            return table.window(table.row(id, span))

    def let_writers_by(self) -> None:
        """Release the snapshot of any file without a write-ahead log, where it would block a
        listener. If a window is then rolled up before it is loaded, loading it raises an error."""
        for table in self._tables:
            with database.errors(table.name, "read"):
                if table.db.execute("PRAGMA journal_mode").fetchone() != ("wal",):
                    table.db.rollback()

    def sketch(self, progress: Callable[[int, int], object]) -> Sketch:
        return self.total(progress).sketch

    def total(self, progress: Callable[[int, int], object] = lambda *_: None) -> sums.Total:
        total, done = sums.Sum(), 0
        rows = sum(part.totals("count(*)")[0] for part in self._parts)
        try:
            for part in self._parts:
                for row in part.rows():
                    progress(done, rows)
                    total.add(Found(part.table, row))
                    done += 1
        except sums.MixedPlans as mixed:
            raise self._explain(*mixed.args) from None
        if (sketch := total.result()) is None:
            names = " and ".join(str(table.name) for table in self._tables)
            verb = "has" if len(self._tables) == 1 else "have"
            info = shlex.join(["chainsketch", "info", *(str(each.name) for each in self._tables)])
            why = self.caveats()[0] if self._cut or self._spanning else f"see `{info}`"
            raise InputError(f"{names} {verb} no such windows: {why}")
        return sums.Total(sketch, total.durations)

    def _explain(self, difference: str, one: Plan, other: Plan) -> PlanError:
        """An error that lists the windows of each of the two plans."""
        stretches, places = self.stretches(), []
        for name, plan in (("first", one), ("second", other)):
            found = [
                f"board {each.board}'s windows {each.first}..{each.last} "
                f"(from {_clock(each.since)})"
                for each in stretches
                if each.plan == plan
            ]
            more = f" and {len(found) - _LISTED:,} more" * (len(found) > _LISTED)
            places.append(f"the {name} is in {', '.join(found[:_LISTED])}{more}")
        return PlanError(f"{difference}: {'; '.join(places)}; select by board, window or time")


def boards_in(tables: Sequence[Table]) -> dict[str, list[Table]]:
    """The recordings that have each board, in the order of the boards' ids."""
    holders: dict[str, list[Table]] = {}
    for table in tables:
        with database.errors(table.name, "read"):
            for board in table.boards():
                holders.setdefault(board, []).append(table)
    return dict(sorted(holders.items()))


def unfinished(tables: Sequence[Table]) -> list[str]:
    boards = set()
    for table in tables:
        for source in ["runs WHERE open"] if table.old else [_PARTIAL, _PARTIAL_IN_VERSION_1]:
            with database.errors(table.name, "read"):
                found = table.db.execute(f"SELECT DISTINCT board FROM {source}")
                boards |= {board_name(board + 0) for (board,) in found}
    return sorted(boards)


def _set_numbers(parts: list[_Part], numbers: tuple[int, int]) -> None:
    """Negative numbers count back from a board's last window, and on through the recordings that
    had it earlier."""
    if min(numbers) >= 0:
        for part in parts:
            part.numbers = numbers
        return
    extents = [(part.totals(f"max({WHEN}), min(number), max({LAST})"), part) for part in parts]
    passed = 0
    for (time, first, last), part in sorted(extents, key=lambda each: -(each[0][0] or 0)):
        if time is not None:
            low, high = (each + (last + 1 + passed) * (each < 0) for each in numbers)
            part.numbers, passed = (low, high), passed + last + 1 - first


def _times(found: Found) -> str:
    table, row = found
    ends = row.earliest if row.started is None else row.started, row.when
    with database.errors(table.name, "read"):
        return " to ".join(_clock(database.moment(each)) for each in ends)


def _clock(moment: datetime) -> str:
    return moment.astimezone().strftime("%Y-%m-%d %H:%M:%S")
