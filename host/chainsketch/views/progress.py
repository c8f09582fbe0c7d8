"""A progress bar on stderr, shown only on a terminal and only once a job turns out to be long."""

from __future__ import annotations

import sys
import time
from typing import TYPE_CHECKING

from ..display.escape import plain

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

_DELAY_SECONDS = 0.5


class Bar:
    def __init__(self, title: str) -> None:
        self._title, self._start = title, time.monotonic()
        self._shown: tuple[Progress, TaskID] | None = None
        self._wanted = sys.stderr.isatty()

    def __call__(self, done: int = 0, total: int | None = None, title: str | None = None) -> None:
        if not self._wanted or time.monotonic() - self._start < _DELAY_SECONDS:
            return
        progress, task = self._shown = self._shown or self._show()
        text = plain(title or self._title)
        progress.update(task, completed=done, total=total, description=text)

    def _show(self) -> tuple[Progress, TaskID]:
        from rich import progress as bars
        from rich.console import Console

        progress = bars.Progress(
            bars.TextColumn("{task.description}", markup=False),
            bars.BarColumn(),
            bars.TaskProgressColumn(),
            bars.TimeElapsedColumn(),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        progress.start()
        return progress, progress.add_task("", total=None)

    def __enter__(self) -> Bar:
        return self

    def __exit__(self, *_: object) -> None:
        if self._shown:
            self._shown[0].stop()
