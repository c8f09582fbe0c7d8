"""Replacing old windows by their sums, in short steps that each leave the totals as they were."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Iterator
from datetime import datetime, timezone
from typing import NamedTuple

from ..base.files import PathLike
from ..errors import Error
from ..sketch import Sketch
from . import database, rows
from .rows import Member, Row
from .selection import Duration, to_seconds
from .writer import Writer

_DAY = 86400
_FIRST_MONDAY = 4 * _DAY  # of 1970
_PAGE = 512  # rows listed at a time
_STEP_WORK = 2**20
"""A step ends after about this many counters, or an equal amount of other work."""
_ROW_WORK, _LISTING_WORK = 2**11, 2**7
_MOST_REASONS = 8
_MOST_MEMBERS = 4096  # then another sum begins, since each step writes the list again
_SLACK_BYTES = 2**20  # new windows will soon fill this much free space
_LEAST_PAUSE = 1.0


class Rule(NamedTuple):
    """Roll up windows `older_than` so many seconds, `into` periods of so many seconds."""

    older_than: float
    into: float

    @classmethod
    def parse(cls, older_than: Duration, into: Duration) -> Rule:
        return cls(to_seconds(older_than, 0), to_seconds(into, 1))

    def period(self, moment: float) -> float:
        """A number that identifies a time's period. Periods follow the local clock, so that days
        begin at midnight; an hour that the clock repeats is two periods."""
        offset = time.localtime(moment).tm_gmtoff
        start = (moment + offset - _FIRST_MONDAY) // self.into * self.into
        return start - offset if self.into <= _DAY / 24 else start

    def start(self, moment: float) -> datetime:
        """When the period that a time is in begins."""
        start = datetime.fromtimestamp(self.period(moment) + _FIRST_MONDAY, timezone.utc)
        if self.into <= _DAY / 24:
            return start
        return start.replace(tzinfo=None).astimezone(timezone.utc)  # it was on the local clock


class Rolled(NamedTuple):
    """What `rollup` did.

    Attributes:
        replaced: How many windows, and earlier sums, are now part of a sum.
        sums: How many sums replaced them.
        bytes_before: The size of the recording before.
        bytes_after: Its size now.
    """

    replaced: int
    sums: int
    bytes_before: int
    bytes_after: int


def rollup(
    path: PathLike,
    older_than: Duration,
    into: Duration,
    *,
    progress: Callable[[int, int], object] = lambda *_: None,
) -> Rolled:
    """Replace a recording's old windows by their sums, to save space. This cannot be undone.

    Totals stay exactly the same, and complete windows are never added to incomplete ones. It is
    safe to call while a listener is writing the recording, and safe to interrupt.

    Args:
        path: The recording.
        older_than: Only windows that ended at least this long ago are rolled up. Give a timedelta,
            a number of seconds, or text such as `"90m"` or `"2d"`.
        into: The length of the period that each sum covers, in the same forms. Periods follow the
            local clock, and a window belongs to the period in which it ended.
        progress: Called now and then with the number of windows done, and the total.

    Returns:
        The number of windows `replaced`, the number of `sums`, and the size of the file as
        `bytes_before` and `bytes_after`.

    Raises:
        InputError: A length of time is not valid.
        FileError: The recording cannot be read or written.
    """
    rule = Rule.parse(older_than, into)
    with contextlib.closing(Writer(path)) as writer, database.errors(path, "write"):
        before, roller = writer.size, Roller(writer, rule, slack=0)
        query = f"SELECT count(*) FROM windows WHERE {rows.WHEN} < ?"
        (total,) = writer.db.execute(query, [time.time() - rule.older_than]).fetchone()
        for _ in roller.steps():
            progress(min(roller.seen, total), total)
        if writer.free:
            writer.repack()
        return Rolled(roller.replaced, roller.sums, before, writer.size)


class Schedule:
    """Rolls up a listener's recording at regular intervals."""

    def __init__(self, writer: Writer, rule: Rule) -> None:
        self._roller, self._path = Roller(writer, rule, _SLACK_BYTES), writer.path
        self._pause = max(min(rule), _LEAST_PAUSE)
        self._steps: Iterator[bool] | None = None
        self._next, self._complaint = time.monotonic(), ""

    @property
    def due(self) -> bool:
        return self._steps is not None or time.monotonic() >= self._next

    def step(self) -> list[str]:
        """Do one step, and return any notices. A failure does not stop the listener."""
        if self._steps is None:
            self._steps, self._next = self._roller.steps(), time.monotonic() + self._pause
        try:
            with database.errors(self._path, "write"):
                if not next(self._steps, False):
                    self._steps = None
        except Error as error:
            self._steps = None
            if str(error) != self._complaint:
                self._complaint = str(error)
                return [f"the roll-up is postponed: {error}"]
        return []


class _Group:
    """Rows of one board and period that can be added with no loss: they have the same plan, the
    same caveats, the same rows missing and the same times unknown."""

    def __init__(self) -> None:
        self.rows: list[Row] = []
        self.members: list[Member] = []
        self.total: Sketch | None = None
        """The sum of the rows, until the step ends."""
        self.written = False

    def add(self, table: rows.Table, row: Row, sketch: Sketch) -> None:
        if self.rows:
            sketch += table.sketch(self.rows[0]) if self.total is None else self.total
        self.rows.append(row)
        self.total = sketch
        for each in table.members(row):
            last = self.members[-1] if self.members else None
            if last and (last.number + last.span, last.boot, last.own + last.span) == each[:3]:
                self.members[-1] = Member(*last[:3], last.span + each.span)
            else:
                self.members.append(each)

    def write(self, table: rows.Table) -> None:
        """The sum takes the id of its latest row, so that ids stay in the order of time."""
        assert self.total is not None
        ids, boards, numbers, lasts, spans, sinces, times, losses, parts, *measured = zip(
            *self.rows, strict=True
        )
        query = "DELETE FROM windows WHERE id = ? AND span = ?"
        if table.db.executemany(query, zip(ids, spans, strict=True)).rowcount != len(ids):
            raise rows.Changed(table.name)
        reasons = list(dict.fromkeys("\n".join(losses).splitlines()))[:_MOST_REASONS]
        place = max(ids), boards[0], min(numbers), max(lasts), sum(spans), min(sinces), max(times)
        starts, ends, durations, first_ends = measured  # each is None in all rows, or in none
        started = None if None in starts else min(starts)
        ended, first_ended = (None, None) if None in ends else (max(ends), min(first_ends))
        duration = None if None in durations else round(sum(durations), 3)
        why = "\n".join(reasons).strip()
        row = Row(*place, why, sum(parts), started, ended, duration, first_ended)
        table.db.execute(
            "INSERT INTO windows (id, board, number, last, span, since, time, losses, parts, "
            "started, ended, duration, first_ended, sketch, members) "
            "VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (*row, rows.pack(self.total, 6), rows.pack_members(self.members)),
        )
        self.rows = [row]


class Roller:
    """Sums are worked out with no lock held, and written only if their rows are still there."""

    def __init__(self, writer: Writer, rule: Rule, slack: int) -> None:
        self._writer, self._rule, self._slack = writer, rule, slack
        self._table = rows.Table(writer.db, writer.path)
        self._done: dict[str, int] = {}  # for each board, a number before which nothing is left
        self._touched: dict[_Group, None] = {}
        self._work = 0
        self.seen = self.replaced = self.sums = 0

    def steps(self) -> Iterator[bool]:
        """One pass over the recording. Yields True after each step but the last."""
        while True:
            try:
                yield from self._pass(time.time() - self._rule.older_than)
                return
            except rows.Changed:  # another rollup is at work too
                yield True

    def _pass(self, cutoff: float) -> Iterator[bool]:
        self._touched, self._work, done = {}, 0, {}
        for board in self._table.boards():
            young = self._first_young(board, cutoff)
            start = self._done.get(board, 0)
            for number in self._roll(board, start, cutoff):
                start = number
                if self._work >= _STEP_WORK:
                    self._write()
                    yield True
            done[board] = start if young is None else min(start, young)
        self._write()
        self._done = done
        while self._writer.shrink(self._slack):
            yield True

    def _first_young(self, board: str, cutoff: float) -> int | None:
        """The number of the first window that is too new. If the clock has been set back, old
        windows can follow it."""
        query = (
            f"SELECT min(number) FROM windows WHERE board = ? AND number >= ? AND {rows.WHEN} >= ?"
        )
        found = self._table.db.execute(query, (board, self._done.get(board, 0), cutoff)).fetchone()
        return None if found[0] is None else int(found[0])

    def _roll(self, board: str, start: int, cutoff: float) -> Iterator[int]:
        """Group a board's old rows. Between any two, yields the first number of the period."""
        groups: dict[object, _Group] = {}
        period, waiting = None, list[Row]()
        self._work += 4 * _ROW_WORK
        yield start
        for row in self._old_rows(board, start, cutoff):
            self.seen += 1
            self._work += _LISTING_WORK
            its_period = self._rule.period(row.when)
            # A sum that began in an earlier period is longer already.
            if row.parts == 1 or its_period == self._rule.period(row.earliest):
                if its_period != period:  # a row that stays alone need not be loaded
                    groups, period, waiting, start = {}, its_period, [row], row.number
                else:
                    for each in (*waiting, row):
                        self._add(groups, each)
                    waiting = []
            yield start

    def _old_rows(self, board: str, start: int, cutoff: float) -> Iterator[Row]:
        query = (
            f"SELECT {rows.FIELDS} FROM windows WHERE board = ? AND number >= ? "
            f"AND {rows.WHEN} < ? ORDER BY number LIMIT {_PAGE}"
        )
        while True:
            page = list(self._table.rows(query, board, start, cutoff))
            yield from page
            if len(page) < _PAGE:
                return
            start = page[-1].number + 1

    def _add(self, groups: dict[object, _Group], row: Row) -> None:
        sketch = self._table.sketch(row)
        missing = sketch.missing.tobytes() if sketch.incomplete else b""
        unknown = row.started is None, row.ended is None, row.duration is None
        kind = sketch.plan.words, sketch._caveats, missing, unknown
        group = groups.get(kind)
        if group is None or len(group.members) >= _MOST_MEMBERS:
            group = groups[kind] = _Group()
        group.add(self._table, row, sketch)
        self._touched[group] = None
        self._work += _ROW_WORK + sketch.counters.size

    def _write(self) -> None:
        groups = [group for group in self._touched if len(group.rows) > 1]
        replaced = sum(len(group.rows) - group.written for group in groups)
        if groups:
            with self._writer.transaction():
                for group in groups:
                    group.write(self._table)
            self._writer.shrink(self._slack)
        self.replaced += replaced
        for group in groups:
            self.sums += not group.written
            group.written = True
        for group in self._touched:
            group.total = None
        self._touched, self._work = {}, 0
