"""Reading a recording: selecting windows, and adding them up."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from datetime import datetime, timezone
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, PlanError
from ..files import PathLike
from ..sketch import Sketch
from ..window import Window, board_name
from . import database
from .selection import Moment, Numbers, match_board, to_range, to_timestamp


class BoardSummary(NamedTuple):
    board: str
    windows: int
    incomplete: int
    first: int
    """The number of its first window."""
    last: int
    since: datetime
    until: datetime


class Recording:
    """The windows that `listen -o` stored. It can be read while a listener writes it.

    Methods select windows by the same arguments. `board` is an id or the start of one. `window` is
    a number, or a range as `"3..7"`, `(3, 7)` or `range(3, 8)`; -1 is each board's last within the
    times. `since` and `until` are datetimes or text such as `"2h"`, `"yesterday"` and
    `"2026-12-20 08:00"`, and take the windows that ended from `since` up to but not at `until`.
    """

    def __init__(self, path: PathLike) -> None:
        self._path, self._db = path, database.connect(path)

    def _query(self, query: str, *values: object) -> list[Any]:
        """Each query is read to its end, since an open one would hold up a listener."""
        with database.errors(self._path, "read"):
            return self._db.execute(query, values).fetchall()

    @property
    def boards(self) -> list[str]:
        return [str(row[0]) for row in self._query("SELECT DISTINCT board FROM windows ORDER BY 1")]

    @property
    def unfinished(self) -> list[str]:
        """Boards with a window stored in part. A listener on this file will go on with it."""
        with database.errors(self._path, "read"):
            return [
                board_name(row[0] + 0) for row in self._query("SELECT board FROM runs WHERE open")
            ]

    def _conditions(
        self, board: str | int | None, window: Numbers, since: Moment, until: Moment
    ) -> Iterator[tuple[str, tuple[object, ...]]]:
        """An SQL condition, and its values, for each board."""
        numbers = to_range(window)
        times = to_timestamp(since, -np.inf), to_timestamp(until, np.inf)
        where = "board = ? AND time >= ? AND time < ?"
        for name in self.boards if board is None else [match_board(board, self.boards)]:
            bounds = numbers
            if min(numbers) < 0:
                query = (
                    f"SELECT total(n) FROM (SELECT max(number + span) n FROM windows WHERE {where})"
                )
                count = int(self._query(query, name, *times)[0][0])
                bounds = (
                    numbers[0] + count * (numbers[0] < 0),
                    numbers[1] + count * (numbers[1] < 0),
                )
            yield f"{where} AND number + span > ? AND number <= ?", (name, *times, *bounds)

    def summary(
        self,
        board: str | int | None = None,
        window: Numbers = None,
        since: Moment = None,
        until: Moment = None,
    ) -> list[BoardSummary]:
        summaries = []
        for where, values in self._conditions(board, window, since, until):
            for name, windows, incomplete, first, last, start, end in self._query(
                "SELECT board, sum(span), sum(span * (losses != '')), min(number), "
                f"max(number + span - 1), min(time), max(time) "
                f"FROM windows WHERE {where} GROUP BY 1",
                *values,
            ):
                times = self._time(start), self._time(end)
                summaries.append(BoardSummary(name, windows, incomplete, first, last, *times))
        return summaries

    def windows(
        self,
        board: str | int | None = None,
        window: Numbers = None,
        since: Moment = None,
        until: Moment = None,
        *,
        most: int | None = None,
    ) -> Iterator[Window]:
        """The selected windows, in the order they were stored, one in memory at a time.
        If there are more than `most`, only that many, spread evenly."""
        rows = self._select(board, window, since, until)
        if most is not None and len(rows) > most:
            rows = [rows[i * len(rows) // most] for i in range(most)]
        return map(self._load, rows)

    def _select(self, *selection: Any) -> list[int]:
        return sorted(
            row[0]
            for where, values in self._conditions(*selection)
            for row in self._query(f"SELECT id FROM windows WHERE {where}", *values)
        )

    def _load(self, row: int) -> Window:
        query = "SELECT board, number, span, time, losses, sketch FROM windows WHERE id = ?"
        with database.errors(self._path, "read"):
            found = self._query(query, row)
            if not found or not all(map(isinstance, found[0], (str, int, int, float, str, bytes))):
                raise database.damaged(self._path, "a window is not valid")
            board, number, span, time, losses, blob = found[0]
            sketch = database.unpack(blob, f"window {number} in {self._path}")
        return Window(board, number, self._time(time), sketch, tuple(losses.splitlines()), span)

    def _time(self, timestamp: float) -> datetime:
        try:
            return datetime.fromtimestamp(timestamp, timezone.utc)
        except (ValueError, OverflowError, OSError, TypeError):
            raise database.damaged(self._path, "a time is not valid") from None

    def sketch(
        self,
        board: str | int | None = None,
        window: Numbers = None,
        since: Moment = None,
        until: Moment = None,
        *,
        progress: Callable[[int, int], object] = lambda *_: None,
    ) -> Sketch:
        """The sum of the selected windows. It is incomplete if any of them is.

        A row that one window lacks is missing from the whole sum, so a window is left out if it
        would cost a larger share of the rows than it is of the windows.
        """
        rows = self._select(board, window, since, until)
        if not rows:
            raise InputError(f"{self._path} has no such windows: see `chainsketch info`")
        total, holed = None, []
        for done, row in enumerate(rows):
            progress(done, len(rows))
            sketch = self._load(row).sketch
            total = Sketch(sketch.plan) if total is None else total
            try:
                total.plan.check_same(sketch.plan)
            except PlanError as error:
                raise PlanError(f"{str(error).split(': ')[0]}: select by board or time") from None
            if len(sketch.missing):
                holed.append((len(sketch.missing), row))
            else:
                total += sketch
        assert total is not None
        plan, empty = total.plan, len(holed) == len(rows)
        for _, row in sorted(holed):
            joined = total + self._load(row).sketch
            cost = len(joined.missing) - len(total.missing)
            if empty or (cost * len(rows) <= plan.rows and 2 * len(joined.missing) <= plan.rows):
                total, empty = joined, False
        return total + Sketch.from_counters(plan, Sketch(plan).counters, incomplete=bool(holed))

    def close(self) -> None:
        self._db.close()

    def __enter__(self) -> Recording:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
