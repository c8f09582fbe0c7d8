"""Keeping a listener's windows and state in a recording, so that another can take up from it."""

from __future__ import annotations

import time
from collections.abc import Iterable

from ..base.files import PathLike
from ..errors import FileError
from ..store import database, rows
from ..store.rollups import Rule, Schedule
from ..store.selection import Duration
from ..store.writer import Writer
from ..window import Window
from .assembler import LASTING, Assembler, Step
from .ledger import Ledger

_CHECKPOINT_SECONDS = 60


class Recorder:
    """Making one, and `store`, raise `database.Busy` and change nothing if another program holds
    the file for `patience` seconds. Each of the `rollups` is an age and the length of a sum."""

    def __init__(
        self,
        path: PathLike,
        assembler: Assembler,
        rollups: Iterable[tuple[Duration, Duration]] = (),
        patience: float = database.PATIENCE,
    ) -> None:
        rules = [Rule.parse(*each) for each in rollups]
        database.create(path)
        self._path, self._writer = path, Writer(path, patience)
        self._db = self._writer.db
        try:
            with self._writer.transaction():
                self._db.execute("UPDATE writer SET turn = turn + 1")
                self._turn = self._current_turn()
        except BaseException:
            self.close()
            raise
        self._ledger = Ledger(self._db, path)
        self._schedules = [Schedule(self._writer, rule) for rule in rules]
        self._checkpointed = time.monotonic()
        assembler.use(self._ledger)

    def _current_turn(self) -> object:
        return self._db.execute("SELECT turn FROM writer").fetchall()

    def store(self, steps: Iterable[Step]) -> None:
        """All of the steps are on the disk when this returns, or none if it raises."""
        steps = list(steps)
        # A frame in the middle of a window changes nothing but its run.
        turns = [step for step in steps if step.windows or step.afresh or not step.frame]
        with self._writer.transaction():
            if self._current_turn() != self._turn:
                raise FileError(f"another listener has taken over {self._path}: give each its own")
            for step in steps:
                self._store(step)
            for run in dict.fromkeys(step.run for step in steps):
                self._ledger.save_run(run)
            for run in dict.fromkeys(step.run for step in turns):
                self._ledger.free_slots(run)
            for board in dict.fromkeys(step.run.board for step in turns):
                self._ledger.save_board(board)
        for step in steps:
            step.run.board.unstored -= 1

    def _store(self, step: Step) -> None:
        for window in step.windows:
            rows.append(self._db, window)
        if step.frame is not None and step.open_frames:
            self._ledger.save_frame(step.frame, step.time, step.open_frames - 1)
        for notice in step.notices:
            if notice.endswith(LASTING):
                row = step.run.board.name, step.time, notice
                self._db.execute("INSERT INTO notices VALUES (?, ?, ?)", row)

    def newest(self, board: str, most: int) -> list[Window]:
        """A board's last windows, oldest first, without those that are rolled up."""
        query = (
            f"SELECT {rows.FIELDS} FROM windows WHERE board = ? AND parts IS NULL "
            "ORDER BY number DESC LIMIT ?"
        )
        table = rows.Table(self._db, self._path)
        with database.errors(self._path, "read"):
            return [table.window(row) for row in table.rows(query, board, most)][::-1]

    def tidy(self) -> list[str]:
        """Do a short step of whatever is due between frames. Returns what to tell the user."""
        if time.monotonic() - self._checkpointed > _CHECKPOINT_SECONDS:
            self._checkpointed = time.monotonic()
            self._writer.checkpoint()
        for schedule in self._schedules:
            if schedule.due:
                return schedule.step()
        return []

    def close(self) -> None:
        self._writer.close()
