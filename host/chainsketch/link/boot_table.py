"""The state of every board and boot, in a recording's tables (shared/files.md)."""

from __future__ import annotations

import itertools
import json
import operator
import sqlite3
import weakref
from array import array
from typing import Any

from ..base.files import PathLike
from ..store import database, rows, schema
from . import frames
from .runs import Board, Mark, Run

_SLOT_BYTES = 1024  # a board's usual frame
_KEPT_SLOTS = 16


class BootTable:
    def __init__(
        self, db: sqlite3.Connection | None = None, name: PathLike = "a temporary file"
    ) -> None:
        """With no database, the first save makes one that is gone when this object is. SQLite
        keeps that in memory until it has a few megabytes."""
        self._db, self._name = db, name

    def board(self, id: int) -> Board | None:
        """A board with its live boots and their open windows, if it is known."""
        with database.errors(self._name, "read"):
            for next_number, live in self._read("next, live FROM boards WHERE board = ?", id):
                board = Board(id, next_number + 0)
                for boot in json.loads(live):
                    board.runs[boot], board.speaker = self._live_run(board, boot), boot
                return board
        return None

    def run(self, board: Board, boot: int) -> Run | None:
        """A retired boot, if it is known."""
        query = (
            "words, opening, window, sequence, flags, checksum "
            "FROM boots JOIN plans ON plans.id = plan WHERE board = ? AND boot = ?"
        )
        with database.errors(self._name, "read"):
            for words, opening, *mark in self._read(query, board.id, boot):
                if not all(map(isinstance, mark, (int, int, int, bytes))):
                    raise database.damaged(self._name, "a boot is not valid")
                run = Run(board, boot, frames.plan_from(array("I", json.loads(words)).tobytes()))
                run.opening, run.last, run.retired = opening, Mark(*mark), True
                return run
        return None

    def _live_run(self, board: Board, boot: int) -> Run:
        run = self.run(board, boot)
        if run is None:
            raise database.damaged(self._name, "a boot is missing")
        run.retired = False
        query = (
            "content, time FROM boots JOIN frames USING (board, boot) "
            "WHERE board = ? AND boot = ? AND slot < held ORDER BY slot"
        )
        newest = run.last
        for content, time in self._read(query, board.id, boot):
            frame = self._parse(content)
            if frame.plan != run.plan:
                raise database.damaged(self._name, "a stored frame has another plan")
            run.hold(frame, database.moment(time).timestamp())
        if run.last != newest:
            raise database.damaged(self._name, "a stored frame is missing")
        return run

    def _parse(self, content: bytes) -> frames.Frame:
        frame = frames.parse(bytes.rstrip(content, b"\0"))
        if isinstance(frame, frames.Damage):
            raise database.damaged(self._name, "a stored frame is not valid")
        return frame

    def save_board(self, board: Board) -> None:
        live = sorted((run.boot for run in board.live), key=lambda boot: boot == board.speaker)
        with database.errors(self._name, "write"):
            row = board.id, board.next_number, json.dumps(live)
            self._writable().execute("REPLACE INTO boards VALUES (?, ?, ?)", row)

    def save_run(self, run: Run) -> None:
        assert run.last is not None
        with database.errors(self._name, "write"):
            db = self._writable()
            row = run.board.id, run.boot, schema.plan_id(db, run.plan), run.opening, *run.last
            window = (run.open.frames, not run.open.blank) if run.open else (0, False)
            db.execute("REPLACE INTO boots VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", (*row, *window))

    def save_frame(self, frame: frames.Frame, time: float, slot: int) -> None:
        """Each window's frames go where those of the one before were. SQLite writes least when a
        row keeps its size, so they are padded."""
        content = frame.content
        if slot < _KEPT_SLOTS:
            content += bytes(-len(content) % _SLOT_BYTES)
        self._writable().execute(
            "INSERT INTO frames (board, boot, slot, time, content) VALUES (?1, ?2, ?3, ?4, ?5) "
            "ON CONFLICT (board, boot, slot) DO UPDATE SET time = ?4, content = ?5",
            (frame.board, frame.boot, slot, time, content),
        )

    def free_slots(self, run: Run) -> None:
        assert run.last is not None
        over = run.retired or run.last.flags & frames.Flag.LAST
        kept = max(run.open.frames if run.open else 0, 0 if over else _KEPT_SLOTS)
        query = "DELETE FROM frames WHERE board = ? AND boot = ? AND slot >= ?"
        self._writable().execute(query, (run.board.id, run.boot, kept))

    def import_version_1(self) -> None:
        """Convert the listener's state in a recording that was made as version 1. It is
        recognised by its frames, which have no slots. Call this within a transaction."""
        db = self._writable()
        if not self._read("1 FROM runs JOIN frames USING (board, boot) WHERE slot IS NULL LIMIT 1"):
            return
        runs = self._read("board, boot, base, retired, open FROM runs ORDER BY board, time")
        for id, boots in itertools.groupby(runs, operator.itemgetter(0)):
            board = Board(id, 0)
            query = f"SELECT max({rows.LAST}) + 1 FROM windows WHERE board = ?"
            (ended,) = db.execute(query, [board.name]).fetchone()
            for _, boot, base, retired, is_open in boots:
                run = self._import_run(board, boot, is_open)
                assert run.last is not None
                run.retired = bool(retired)
                if not retired:
                    board.runs[boot], board.speaker = run, boot
                board.next_number = base + run.last.window if ended is None else ended
            self.save_board(board)

    def _import_run(self, board: Board, boot: int, is_open: bool) -> Run:
        """Version 1 kept the frames of a boot's open window, and the last of the window before."""
        where = "FROM frames WHERE board = ? AND boot = ?"
        found = self._read(f"content, time {where} ORDER BY id", board.id, boot)
        if not found:
            raise ValueError("a boot has no frame")
        self._writable().execute(f"DELETE {where}", (board.id, boot))
        stored = [(self._parse(content), time) for content, time in found]
        newest = stored[-1][0]
        run = Run(board, boot, newest.plan)
        run.last = Mark.of(newest)
        held = [each for each in stored if is_open and each[0].window == newest.window]
        for slot, (frame, time) in enumerate(held):
            if frame.plan != run.plan:
                raise ValueError("a stored frame has another plan")
            run.hold(frame, time)
            self.save_frame(frame, time, slot)
        self.save_run(run)
        return run

    def _read(self, query: str, *values: int) -> list[Any]:
        return [] if self._db is None else self._db.execute(f"SELECT {query}", values).fetchall()

    def _writable(self) -> sqlite3.Connection:
        if self._db is None:
            self._db = sqlite3.connect("", isolation_level=None, check_same_thread=False)
            weakref.finalize(self, self._db.close)
            schema.create(self._db)
        return self._db
