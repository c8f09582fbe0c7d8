"""The loop of `listen`: from the listener's events to reports, until it is time to stop."""

from __future__ import annotations

import contextlib
import signal
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from ...analysis.changes import Changes
from ...analysis.periods import Periods
from ...link.events import Event, Notice
from ...link.listener import Listener
from ...views.report import Report
from ...window import Window
from .queued_stream import QueuedStream
from .sinks import Item, Sink

if TYPE_CHECKING:
    from ...names import Names
    from ...views.metrics import Metrics

_ROUND_SECONDS = 0.05
_GRACE_SECONDS = 1  # for a reader to take what is left, after a signal
_SHORTENED = "--changes has too little memory, so baselines are shorter or missing: raise --memory"


class Session:
    """The standard streams, and whether SIGINT or SIGTERM has arrived. A signal only sets a flag,
    so that no frame is left half handled."""

    def __init__(self) -> None:
        self.out, self.errors = QueuedStream(sys.stdout), QueuedStream(sys.stderr)
        self._stopping = threading.Event()

    @contextlib.contextmanager
    def running(self, recorded: bool) -> Iterator[None]:
        """On leaving, flush the output. After a signal, wait only briefly for a stalled reader."""
        numbers = signal.SIGINT, signal.SIGTERM
        handlers = [signal.signal(each, lambda *_: self._stopping.set()) for each in numbers]
        with self.out, self.errors:
            try:
                yield
            except BaseException:
                self._stopping.set()  # an error is not kept waiting for a reader
                raise
            finally:
                whole = self._drain(self.out)
                if not whole:
                    rest = "the recording has every window" if recorded else "its end is lost"
                    self.errors.write(f"the output was not being read: {rest}\n")
                self._drain(self.errors)
                for number, handler in zip(numbers, handlers, strict=True):
                    signal.signal(number, handler)
        if self.out.error is not None:
            raise self.out.error
        if not whole and not recorded:
            sys.exit(1)

    def _drain(self, stream: QueuedStream) -> bool:
        while not self._stopping.is_set() and not stream.drain(_ROUND_SECONDS):
            pass
        return stream.drain(_GRACE_SECONDS)

    def watch(
        self, listener: Listener, reporter: Reporter, sink: Sink, count: float, seconds: float
    ) -> None:
        """Pass reports to the sink until `count` windows have ended, or `seconds` have passed."""
        deadline = time.monotonic() + seconds
        with contextlib.closing(sink):
            while not self._over() and time.monotonic() < deadline and reporter.windows < count:
                if sink.finished:
                    break
                if sink.full:
                    self.out.drain(_ROUND_SECONDS)
                else:
                    sink.take(reporter.report(listener.poll()))
            sink.take(reporter.report(listener.close()))

    def _over(self) -> bool:
        return self._stopping.is_set() or self.out.error is not None


class Reporter:
    """Turns each window into a report with its names and its change, and updates the metrics."""

    def __init__(
        self, names: Names | None, changes: Changes | None, metrics: Metrics | None
    ) -> None:
        self._names, self._changes, self._metrics = names, changes, metrics
        self._periods = Periods()
        self._notes: set[str] = set()
        self.windows = 0

    def report(self, events: Iterable[Event]) -> list[Item]:
        items: list[Item] = []
        for event in events:
            items += self._window(event) if isinstance(event, Window) else [event]
        return items

    def _window(self, window: Window) -> list[Item]:
        self.windows += 1
        names = None if self._names is None else self._names.for_plan(window.sketch.plan)
        report = Report(window, self._changes.add(window) if self._changes else None, names)
        notes = [] if names is None else list(names.notes)
        if self._changes and self._changes.short_of_memory:
            notes.append(_SHORTENED)
        notes = [note for note in notes if note not in self._notes]
        self._notes.update(notes)
        if period := self._periods.overrun(window):
            notes.append(
                f"board {window.board}, window {window.number}: it covers {window.duration:,.1f} s "
                f"instead of the usual {period:,.1f} s, so compare it with others as a rate"
            )
        if self._metrics is not None:
            self._metrics.add(report)
        return [*map(Notice, notes), report]
