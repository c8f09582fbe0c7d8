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
from .boots import Board, Boot, Mark

_SLOT_BYTES = 1024  # the usual size of a frame
_KEPT_SLOTS = 16


class BootTable:
    def __init__(
        self, db: sqlite3.Connection | None = None, name: PathLike = "a temporary file"
    ) -> None:
        """Without a database, the first save creates a temporary one, which lasts as long as this
        object. SQLite keeps it in memory until it has a few megabytes."""
        self._db, self._name = db, name

    def board(self, id: int) -> Board | None:
        """A board with its live boots and their open windows, if it is known."""
        with database.errors(self._name, "read"):
            for next_number, live in self._read("next, live FROM boards WHERE board = ?", id):
                board = Board(id, next_number + 0)
                for boot_id in json.loads(live):
                    board.boots[boot_id], board.last_boot = self._live_boot(board, boot_id), boot_id
                return board
        return None

    def boot(self, board: Board, boot_id: int) -> Boot | None:
        """A retired boot, if it is known."""
        query = (
            "words, opening, window, sequence, flags, checksum "
            "FROM boots JOIN plans ON plans.id = plan WHERE board = ? AND boot = ?"
        )
        with database.errors(self._name, "read"):
            for words, opening, *mark in self._read(query, board.id, boot_id):
                if not all(map(isinstance, mark, (int, int, int, bytes))):
                    raise database.damaged(self._name, "a boot is not valid")
                boot = Boot(
                    board, boot_id, frames.plan_from(array("I", json.loads(words)).tobytes())
                )
                boot.opening, boot.last, boot.retired = opening, Mark(*mark), True
                return boot
        return None

    def _live_boot(self, board: Board, boot_id: int) -> Boot:
        boot = self.boot(board, boot_id)
        if boot is None:
            raise database.damaged(self._name, "a boot is missing")
        boot.retired = False
        query = (
            "content, time FROM boots JOIN frames USING (board, boot) "
            "WHERE board = ? AND boot = ? AND slot < held ORDER BY slot"
        )
        newest = boot.last
        for content, time in self._read(query, board.id, boot_id):
            frame = self._parse(content)
            if frame.plan != boot.plan:
                raise database.damaged(self._name, "a stored frame has another plan")
            boot.hold(frame, database.moment(time).timestamp())
        if boot.last != newest:
            raise database.damaged(self._name, "a stored frame is missing")
        return boot

    def _parse(self, content: bytes) -> frames.Frame:
        frame = frames.parse(bytes.rstrip(content, b"\0"))
        if isinstance(frame, frames.Damage):
            raise database.damaged(self._name, "a stored frame is not valid")
        return frame

    def save_board(self, board: Board) -> None:
        live = sorted(
            (boot.id for boot in board.live), key=lambda boot_id: boot_id == board.last_boot
        )
        with database.errors(self._name, "write"):
            row = board.id, board.next_number, json.dumps(live)
            self._writable().execute("REPLACE INTO boards VALUES (?, ?, ?)", row)

    def save_boot(self, boot: Boot) -> None:
        assert boot.last is not None
        with database.errors(self._name, "write"):
            db = self._writable()
            row = boot.board.id, boot.id, schema.plan_id(db, boot.plan), boot.opening, *boot.last
            window = (boot.open.frames, not boot.open.blank) if boot.open else (0, False)
            db.execute("REPLACE INTO boots VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", (*row, *window))

    def save_frame(self, frame: frames.Frame, time: float, slot: int) -> None:
        """Each window's frames overwrite those of the previous window. They are padded, because
        SQLite writes least when a row keeps its size."""
        content = frame.content
        if slot < _KEPT_SLOTS:
            content += bytes(-len(content) % _SLOT_BYTES)
        self._writable().execute(
            "INSERT INTO frames (board, boot, slot, time, content) VALUES (?1, ?2, ?3, ?4, ?5) "
            "ON CONFLICT (board, boot, slot) DO UPDATE SET time = ?4, content = ?5",
            (frame.board, frame.boot, slot, time, content),
        )

    def free_slots(self, boot: Boot) -> None:
        assert boot.last is not None
        over = boot.retired or boot.last.flags & frames.Flag.LAST
        kept = max(boot.open.frames if boot.open else 0, 0 if over else _KEPT_SLOTS)
        query = "DELETE FROM frames WHERE board = ? AND boot = ? AND slot >= ?"
        self._writable().execute(query, (boot.board.id, boot.id, kept))

    def import_version_1(self) -> None:
        """Convert the listener's state in a recording that was made as version 1. It is
        recognised by its frames, which have no slots. Call this within a transaction."""
        db = self._writable()
        if not self._read("1 FROM runs JOIN frames USING (board, boot) WHERE slot IS NULL LIMIT 1"):
            return
        old_rows = self._read("board, boot, base, retired, open FROM runs ORDER BY board, time")
        for id, boots in itertools.groupby(old_rows, operator.itemgetter(0)):
            board = Board(id, 0)
            query = f"SELECT max({rows.LAST}) + 1 FROM windows WHERE board = ?"
            (ended,) = db.execute(query, [board.name]).fetchone()
            for _, boot_id, base, retired, is_open in boots:
                boot = self._import_boot(board, boot_id, is_open)
                assert boot.last is not None
                boot.retired = bool(retired)
                if not retired:
                    board.boots[boot_id], board.last_boot = boot, boot_id
                board.next_number = base + boot.last.window if ended is None else ended
            self.save_board(board)

    def _import_boot(self, board: Board, boot_id: int, is_open: bool) -> Boot:
        """Version 1 kept the open window's frames, and the previous window's last frame."""
        where = "FROM frames WHERE board = ? AND boot = ?"
        found = self._read(f"content, time {where} ORDER BY id", board.id, boot_id)
        if not found:
            raise ValueError("a boot has no frame")
        self._writable().execute(f"DELETE {where}", (board.id, boot_id))
        stored = [(self._parse(content), time) for content, time in found]
        newest = stored[-1][0]
        boot = Boot(board, boot_id, newest.plan)
        boot.last = Mark.of(newest)
        held = [each for each in stored if is_open and each[0].window == newest.window]
        for slot, (frame, time) in enumerate(held):
            if frame.plan != boot.plan:
                raise ValueError("a stored frame has another plan")
            boot.hold(frame, time)
            self.save_frame(frame, time, slot)
        self.save_boot(boot)
        return boot

    def _read(self, query: str, *values: int) -> list[Any]:
        return [] if self._db is None else self._db.execute(f"SELECT {query}", values).fetchall()

    def _writable(self) -> sqlite3.Connection:
        if self._db is None:
            self._db = sqlite3.connect("", isolation_level=None, check_same_thread=False)
            weakref.finalize(self, self._db.close)
            schema.create(self._db)
        return self._db
