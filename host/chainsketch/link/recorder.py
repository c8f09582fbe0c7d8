"""Storing a listener's windows and state in a recording, from which the next can continue."""

from __future__ import annotations

import contextlib
import sqlite3
import time
from collections.abc import Iterable, Iterator

from ..base.files import PathLike
from ..errors import FileError
from ..store import database, rows
from ..store.rollups import Rule, Schedule
from ..store.selection import Duration
from ..store.writer import Writer
from ..window import Window
from .assembler import LASTING, Assembler, Step
from .boot_table import BootTable
from .events import Notice

_CHECKPOINT_SECONDS = 60


class Recorder:
    """Stores the assembler's steps, and runs the roll-ups: pairs of an age and a length.

    Another program may lock the file at any time, even before it is opened. A call waits
    `patience` seconds for the lock.
    """

    def __init__(
        self,
        path: PathLike,
        assembler: Assembler,
        rollups: Iterable[tuple[Duration, Duration]] = (),
        patience: float = database.PATIENCE,
    ) -> None:
        self._path, self._assembler, self._patience = path, assembler, patience
        self._rules = [Rule.parse(*each) for each in rollups]
        self._writer: Writer | None = None
        self._busy = False
        self._messages: list[str] = []
        self.store([])

    def store(self, steps: Iterable[Step]) -> bool:
        """Put all of the steps on the disk, or none. Returns False if the file is locked: then no
        frame may be accepted or answered until the same call has succeeded."""
        try:
            writer = self._writer or self._open()
            if steps := list(steps):
                self._commit(writer, steps)
        except database.Busy as error:
            if not self._busy:
                self._messages.append(f"{error}; the boards will wait until it is free")
            self._busy = True
            return False
        if self._busy:
            self._messages.append(f"{self._path} is free again")
        self._busy = False
        return True

    def _open(self) -> Writer:
        database.create(self._path)
        writer = Writer(self._path, self._patience, self._take_over)
        self._schedules = [Schedule(writer, rule) for rule in self._rules]
        self._checkpointed = time.monotonic()
        self._assembler.use(self._table)
        self._writer = writer
        return writer

    def _take_over(self, db: sqlite3.Connection) -> None:
        self._db, self._table = db, BootTable(db, self._path)
        db.execute("UPDATE writer SET turn = turn + 1")
        self._turn = self._current_turn()
        self._table.import_version_1()

    def _current_turn(self) -> object:
        return self._db.execute("SELECT turn FROM writer").fetchall()

    def _commit(self, writer: Writer, steps: list[Step]) -> None:
        # A frame in the middle of a window changes nothing but its boot.
        boundaries = [step for step in steps if step.windows or step.activated or not step.frame]
        with writer.transaction():
            if self._current_turn() != self._turn:
                raise FileError(f"another listener has taken over {self._path}: give each its own")
            for step in steps:
                self._store(step)
            for boot in dict.fromkeys(step.boot for step in steps):
                self._table.save_boot(boot)
            for boot in dict.fromkeys(step.boot for step in boundaries):
                self._table.free_slots(boot)
            for board in dict.fromkeys(step.boot.board for step in boundaries):
                self._table.save_board(board)
        for step in steps:
            step.boot.board.unstored -= 1

    def _store(self, step: Step) -> None:
        if step.disproved:
            rows.withdraw_times(self._db, step.boot.board.name, step.boot.id, step.disproved)
        for window in step.windows:
            rows.append(self._db, window)
        if step.frame is not None and step.open_frames:
            self._table.save_frame(step.frame, step.time, step.open_frames - 1)
        for notice in step.notices:
            if notice.endswith(LASTING):
                row = step.boot.board.name, step.time, notice
                self._db.execute("INSERT INTO notices VALUES (?, ?, ?)", row)

    def newest(self, board: str, most: int) -> Iterator[Window]:
        """A board's last windows, oldest first, without those that are rolled up."""
        if self._writer is None:
            return
        query = (
            f"SELECT {rows.FIELDS} FROM windows WHERE board = ? AND parts IS NULL "
            "ORDER BY number DESC LIMIT ?"
        )
        with database.errors(self._path, "read"):
            table = rows.Table(self._db, self._path)
            for row in reversed(list(table.rows(query, board, most))):
                with contextlib.suppress(rows.Changed):  # it has just been rolled up
                    yield table.window(row)

    def tidy(self) -> list[Notice]:
        """Do a short step of any checkpoint or roll-up that is due, and return any notices."""
        if self._writer is not None and not self._busy:
            if time.monotonic() - self._checkpointed > _CHECKPOINT_SECONDS:
                self.checkpoint()
            if due := next((each for each in self._schedules if each.due), None):
                self._messages += due.step()
        messages, self._messages = self._messages, []
        return [Notice(message) for message in messages]

    def checkpoint(self) -> None:
        self._checkpointed = time.monotonic()
        if self._writer is not None:
            self._writer.checkpoint()

    def close(self) -> None:
        writer, self._writer = self._writer, None
        if writer is not None:
            writer.close()
