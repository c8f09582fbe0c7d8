"""The outputs of `listen`: lines for another program, or the live view. Neither ever blocks."""

from __future__ import annotations

import abc
import json
import math
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ...link.events import Notice, Text
from ...link.listener import Listener
from ...views import report as reports
from ...views.report import Report
from ..output import safe
from .keyboard import Keyboard
from .queued_stream import QueuedStream

if TYPE_CHECKING:
    from rich.console import RenderableType

MOST_BACKLOG = 2**22
"""The bytes that may wait for a stalled reader, before windows or messages are left out."""
_HOLDING_BACKLOG = 2**16
_REDRAW_SECONDS = 0.25

Item = Report | Text | Notice


class Sink(abc.ABC):
    finished = False
    """Whether the user has asked to stop."""

    @property
    def full(self) -> bool:
        """Whether the listener should stop receiving for now."""
        return False

    @abc.abstractmethod
    def take(self, items: Sequence[Item]) -> None: ...

    @abc.abstractmethod
    def close(self) -> None: ...


class Lines(Sink):
    """Only windows go to stdout, so nothing that a board prints can reach a spreadsheet.

    If the reader stalls, windows that are `recorded` are left out. Others exist nowhere else, so
    the listener is asked to wait, and the boards keep them.
    """

    def __init__(
        self,
        out: QueuedStream,
        errors: QueuedStream,
        *,
        csv: bool,
        changes: bool,
        named: bool,
        recorded: bool,
    ) -> None:
        self._out, self._errors = out, errors
        self._csv, self._changes, self._recorded = csv, changes, recorded
        self._skipped = 0
        if csv:
            out.write(reports.csv_header(changes, named) + "\n")

    @property
    def full(self) -> bool:
        return not self._recorded and self._out.backlog > _HOLDING_BACKLOG

    def take(self, items: Sequence[Item]) -> None:
        if self._skipped and not self._out.backlog:
            self._say_skipped()
        for item in items:
            if isinstance(item, Notice):
                self._say(item.message)
            elif isinstance(item, Text):
                self._say(f"{item.port}: {item.text}")
            else:
                try:
                    self._show(item)
                except MemoryError:  # one board's plan must not stop the listener for all
                    where = f"window {item.window.number} of board {item.window.board}"
                    self._say(f"{where} is left out of the output: there is no memory to decode it")

    def _show(self, report: Report) -> None:
        if self._skipped or (self._recorded and self._out.backlog > MOST_BACKLOG):
            if not self._skipped:
                self._say("the output is not being read: windows go only to the recording for now")
            self._skipped += 1
        elif self._csv:
            self._out.write("\n".join(reports.to_csv(report, self._changes)) + "\n")
        else:
            self._out.write(json.dumps(reports.to_json(report, self._changes)) + "\n")
        if report.loss:
            self._say(report.loss)

    def _say(self, message: str) -> None:
        if self._errors.backlog <= MOST_BACKLOG:
            self._errors.write(safe(message) + "\n")

    def _say_skipped(self) -> None:
        self._say(f"{self._skipped:,} windows are in the recording but not in the output")
        self._skipped = 0

    def close(self) -> None:
        if self._skipped:
            self._say_skipped()


class Screen(Sink):
    """The live view, which is redrawn only once the terminal has taken the previous picture.
    A pause freezes only the picture: windows are still received and recorded."""

    def __init__(self, out: QueuedStream, listener: Listener, changes: bool, memory: int) -> None:
        from rich.console import Console
        from rich.live import Live

        from ...views.live import View

        self._out, self._listener, self._view = out, listener, View(changes, memory)
        self._keyboard, self._paused, self._drawn = Keyboard(), False, -math.inf
        self._body = self._view.render((), 0, 0)
        self._console = Console(highlight=False)
        if not self._console.legacy_windows:  # that console is driven by API calls, not by text
            self._console = Console(highlight=False, file=out)  # type: ignore[arg-type]
        self._live = Live(console=self._console, auto_refresh=False, vertical_overflow="crop")
        self._live.start()

    def take(self, items: Sequence[Item]) -> None:
        for item in items:
            self._view.add(item)
        for key in self._keyboard.pressed().lower():
            if key == "q":
                self.finished = True
            elif key == " ":
                self._paused, self._drawn = not self._paused, -math.inf
        if time.monotonic() - self._drawn > _REDRAW_SECONDS and not self._out.backlog:
            self._update()
            self._live.refresh()
            self._drawn = time.monotonic()

    def _update(self) -> None:
        from ...views.live import with_footer

        if not self._paused:
            self._body = self._render()
        self._live.update(with_footer(self._body, self._keyboard.present, self._paused))

    def _render(self) -> RenderableType:
        return self._view.render(self._listener.health, *self._console.size, self._listener.boards)

    def close(self) -> None:
        self._keyboard.close()
        self._live.update(self._render())
        self._live.stop()
