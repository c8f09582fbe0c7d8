"""A listener's hold on its recording, which another program may keep busy for any time."""

from __future__ import annotations

from collections.abc import Iterable

from ..base.files import PathLike
from ..store.database import Busy
from ..store.selection import Duration
from ..window import Window
from .assembler import Assembler, Step
from .events import Notice
from .recorder import Recorder

_PATIENCE_SECONDS = 0.2


class Keeper:
    def __init__(
        self, path: PathLike, assembler: Assembler, rollups: Iterable[tuple[Duration, Duration]]
    ) -> None:
        self._path, self._assembler, self._rollups = path, assembler, list(rollups)
        self._recorder: Recorder | None = None
        self._busy = False
        self._said: list[str] = []
        self.store([])

    def store(self, steps: list[Step]) -> bool:
        """Returns False, after a moment, if the file is busy. Then no frame may be accepted or
        answered until the same call has succeeded."""
        try:
            if self._recorder is None:
                self._recorder = Recorder(
                    self._path, self._assembler, self._rollups, _PATIENCE_SECONDS
                )
            if steps:
                self._recorder.store(steps)
        except Busy as error:
            if not self._busy:
                self._said.append(f"{error}; the boards wait meanwhile")
            self._busy = True
            return False
        if self._busy:
            self._said.append(f"{self._path} is free again")
        self._busy = False
        return True

    def tidy(self) -> list[Notice]:
        """Do a short step of whatever is due. Returns all that there is to say."""
        if self._recorder is not None and not self._busy:
            self._said += self._recorder.tidy()
        said, self._said = self._said, []
        return [Notice(message) for message in said]

    def newest(self, board: str, most: int) -> list[Window]:
        return [] if self._recorder is None else self._recorder.newest(board, most)

    def close(self) -> None:
        recorder, self._recorder = self._recorder, None
        if recorder is not None:
            recorder.close()
