"""The rows of the `windows` table, in any version: storing and loading them."""

from __future__ import annotations

import bisect
import functools
import io
import json
import sqlite3
import struct
import zlib
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..base.files import PathLike
from ..errors import FileError
from ..formats import sketchfile
from ..plan import MAX_FILE_BYTES, Plan
from ..sketch import Sketch
from ..window import Window
from . import database, schema

MAX_SKETCH_BYTES = 2**25 + 2**21
MAX_MEMBER_BYTES = 2**20
UNKNOWN_BOOT = -1
_RECENT_WINDOWS = 4096  # of a board, among which are any whose times are withdrawn

LAST = "coalesce(last, number + span - 1)"
WHEN = "coalesce(ended, time)"
"""The time by which a row is selected: `Window.when`."""
EARLIEST = "coalesce(first_ended, ended, since, time)"
"""The same for the first window of a sum."""
FIELDS = (
    f"id, board, number, {LAST}, span, coalesce(since, time), time, losses, coalesce(parts, 1), "
    "started, ended, duration, coalesce(first_ended, ended)"
)
"""What a query must select to give a Row. The index has all of it."""
ADD_CHANGE = "REPLACE INTO changes VALUES (?, ?, ?)"

_SKETCH_START = struct.Struct("<12xI")  # ends with the size of the sketch's header
_TYPES: tuple[Any, ...] = int, str, int, int, int, float, float, str, int, *[float | None] * 4


class Row(NamedTuple):
    id: int
    board: str
    number: int
    last: int
    span: int
    since: float
    time: float
    losses: str
    parts: int
    """The rows that it is the sum of: 1 unless it is rolled up."""
    started: float | None
    ended: float | None
    duration: float | None
    first_ended: float | None

    @property
    def when(self) -> float:
        return self.time if self.ended is None else self.ended

    @property
    def earliest(self) -> float:
        return self.since if self.first_ended is None else self.first_ended


class Member(NamedTuple):
    """Windows of a row that are consecutive, both in the recording and in their boot."""

    number: int
    boot: int
    own: int
    """The first one's number in its boot."""
    span: int


class Changed(FileError):
    """A row was rolled up between being listed and being used."""

    def __init__(self, name: PathLike) -> None:
        super().__init__(f"{name} was rolled up while it was being read: try again")


class Table:
    """Call its methods within `database.errors`."""

    def __init__(self, db: sqlite3.Connection, name: PathLike, position: int = 0) -> None:
        """`position` is its place among several recordings."""
        self.db, self.name, self.position = db, name, position
        version = schema.version(db)
        self.old, self.source = version == 1, schema.windows_table(version)
        self._bases: dict[str, list[tuple[int, int]]] = {}

    def boards(self) -> list[str]:
        """One seek for each, where DISTINCT would read the whole index."""
        boards, query = [""], "SELECT min(board) FROM windows WHERE board > ?"
        while (board := self.db.execute(query, boards[-1:]).fetchone()[0]) is not None:
            if not board > boards[-1]:
                raise ValueError("its index is out of order")
            boards.append(board)
        return boards[1:]

    def rows(self, query: str, *values: object) -> Iterator[Row]:
        for found in self.db.execute(query, values):
            if not all(map(isinstance, found, _TYPES)):
                raise ValueError("a window is not valid")
            yield Row(*found)

    def row(self, id: int, span: int) -> Row:
        query = f"SELECT {FIELDS} FROM {self.source} WHERE id = ? AND span = ?"
        found = list(self.rows(query, id, span))
        if not found:
            raise Changed(self.name)
        return found[0]

    def _cells(self, row: Row, columns: str) -> Any:
        query = f"SELECT {columns} FROM {self.source} WHERE id = ? AND span = ?"
        found = self.db.execute(query, (row.id, row.span)).fetchone()
        if found is None:
            raise Changed(self.name)
        return found

    def sketch(self, row: Row) -> Sketch:
        data = _inflate(self._cells(row, "sketch")[0], MAX_SKETCH_BYTES)
        name = f"window {row.number} in {self.name}"
        return Sketch._of(*sketchfile.read_from(io.BytesIO(data), name))

    def window(self, row: Row) -> Window:
        return Window(
            row.board,
            row.number,
            database.moment(row.time),
            self.sketch(row),
            tuple(row.losses.splitlines()),
            row.span,
            since=database.moment(row.since) if row.parts > 1 else None,
            started=None if row.started is None else database.moment(row.started),
            ended=None if row.ended is None else database.moment(row.ended),
            duration=row.duration,
        )

    def members(self, row: Row) -> list[Member]:
        boot, own, packed = self._cells(row, "boot, own, members")
        if packed is not None:
            steps = np.frombuffer(_inflate(packed, MAX_MEMBER_BYTES), "<i8")
            return [Member(*each) for each in steps.reshape(4, -1).cumsum(axis=1).T.tolist()]
        if boot is None:
            boot, own = self._old_origin(row)
        return [Member(row.number, boot + 0, own + 0, row.span)]

    def _old_origin(self, row: Row) -> tuple[int, int]:
        """Version 1 kept no origin for a window, but it kept the first number of each boot."""
        if row.board not in self._bases:
            query = "SELECT base, boot FROM runs WHERE board = ? ORDER BY 1, 2"
            self._bases = {row.board: self.db.execute(query, [int(row.board, 16)]).fetchall()}
        bases = self._bases[row.board]
        at = bisect.bisect(bases, (row.number, 2**32))
        base, boot = bases[at - 1] if at else (0, UNKNOWN_BOOT)
        return boot, row.number - base

    def changes(self, board: str) -> list[tuple[int, Plan]]:
        """Each plan that a board has had, with the number of its first window."""
        if not self.old:
            query = "SELECT number, words FROM changes JOIN plans ON id = plan WHERE board = ?"
            found = self.db.execute(f"{query} ORDER BY 1", [board])
            return [(number + 0, schema.plan_from(words)) for number, words in found]
        changes: list[tuple[int, Plan]] = []
        query = "SELECT number, sketch FROM windows WHERE board = ? ORDER BY 1"
        for number, blob in self.db.execute(query, [board]):
            plan = _plan_of(blob)
            if not changes or changes[-1][1].words != plan.words:
                changes.append((number + 0, plan))
        return changes


class Found(NamedTuple):
    """A row that has been listed, and can be loaded."""

    table: Table
    row: Row

    def sketch(self) -> Sketch:
        with database.errors(self.table.name, "read"):
            return self.table.sketch(self.row)

    def window(self) -> Window:
        with database.errors(self.table.name, "read"):
            return self.table.window(self.row)

    def members(self) -> list[Member]:
        with database.errors(self.table.name, "read"):
            return self.table.members(self.row)


def _inflate(blob: bytes, most: int) -> bytes:
    stream = zlib.decompressobj()
    data = stream.decompress(blob, most)
    if not stream.eof:
        raise ValueError("a window is cut short, or too large")
    return data


def _plan_of(blob: bytes) -> Plan:
    """A stored sketch's plan. Only its header is decompressed."""
    stream = zlib.decompressobj()
    (size,) = _SKETCH_START.unpack(stream.decompress(blob, _SKETCH_START.size))
    return _plan_in(stream.decompress(stream.unconsumed_tail, min(size, MAX_FILE_BYTES) or 1))


@functools.lru_cache(256)
def _plan_in(header: bytes) -> Plan:
    return Plan.from_dict(json.loads(header)["plan"])


def pack(sketch: Sketch, level: int = 1) -> bytes:
    return zlib.compress(sketchfile.to_bytes(sketch._parts()), level)


def pack_members(members: Sequence[Member]) -> bytes:
    """As columns of differences, most of which repeat."""
    return zlib.compress(np.diff(np.array(members).T, prepend=0).astype("<i8").tobytes())


def append(db: sqlite3.Connection, window: Window) -> None:
    board, number, plan = window.board, window.number, schema.plan_id(db, window.sketch.plan)
    values = window.span, window.time.timestamp(), "\n".join(window.losses), pack(window.sketch)
    times = [each and each.timestamp() for each in (window.started, window.ended)]
    db.execute(
        "INSERT INTO windows (board, number, span, time, losses, sketch, boot, own, "
        "started, ended, duration) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        (board, number, *values, *(window.origin or (None, None)), *times, window.duration),
    )
    query = "SELECT plan FROM changes WHERE board = ? ORDER BY number DESC LIMIT 1"
    if db.execute(query, [board]).fetchone() != (plan,):
        db.execute(ADD_CHANGE, (board, number, plan))


def withdraw_times(db: sqlite3.Connection, board: str, boot: int, own: range) -> None:
    """Forget when some of a boot's newest windows were measured."""
    db.execute(
        "UPDATE windows SET started = NULL, ended = NULL WHERE board = ?1 "
        "AND number > (SELECT max(number) FROM windows WHERE board = ?1) - ?2 "
        "AND boot = ?3 AND own >= ?4 AND own < ?5",
        (board, _RECENT_WINDOWS, boot, own.start, own.stop),
    )
