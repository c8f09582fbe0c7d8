"""The listener: ports in, windows out. A frame is acknowledged only once it is safe."""

from __future__ import annotations

import contextlib
import os
import queue
import time
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ..errors import BoardError
from ..files import PathLike
from ..window import Window, board_name
from . import ports as serial_ports
from .assembler import MAX_RUNS, Assembler, Step
from .frames import Damage, Frame, Line, Parser
from .pump import Pump
from .reader import Change, Reader
from .recorder import Recorder

_INBOX = 1024  # reads; when it is full the ports are left to fill up
_BATCH_WINDOWS = 64
_SEARCH_SECONDS = 1


class Text(NamedTuple):
    """A line that a board printed. It may hold anything: escape it before showing it."""

    port: str
    text: str


class Notice(NamedTuple):
    """Something that happened to a port or a board."""

    message: str


Event = Window | Text | Notice


@dataclass
class Health:
    """How a port is doing, counted since the listener started."""

    port: str
    connected: bool = False
    board: str | None = None
    """The board that was last heard on it."""
    heard: float | None = None
    """When that was, by `time.time()`."""
    received: int = 0
    """Bytes."""
    frames: int = 0
    repeats: int = 0
    damaged: int = 0
    windows: int = 0
    incomplete: int = 0


class Listener:
    """Receives windows from boards on the ports given, or with none on every USB board.

    With a `recording`, frames are stored before they are acknowledged, and a later listener takes
    up where this one stopped. Frames are handled only while `poll` or `windows` is running.
    """

    def __init__(
        self,
        ports: PathLike | Iterable[PathLike] = (),
        recording: PathLike | None = None,
        *,
        baud: int = serial_ports.BAUD,
    ) -> None:
        given = [ports] if isinstance(ports, str | os.PathLike) else ports
        names = list(dict.fromkeys(os.fspath(each) for each in given))
        self._baud, self._searching, self._searched = baud, not names, -float("inf")
        self._inbox: queue.Queue[tuple[Reader, bytes | Change]] = queue.Queue(_INBOX)
        self._pump = Pump()
        self._health: dict[Reader, Health] = {}
        self._assembler = Assembler()
        self._recorder: Recorder | None = None
        self._ready: deque[Window] = deque()
        self._said: dict[str, None] = {}
        self._closed = False
        try:
            self._open(names)
            if recording is not None:
                self._recorder = Recorder(recording, self._assembler)
        except BaseException:
            self.close()
            raise
        for reader in self._health:
            reader.start()

    def _open(self, names: list[str]) -> None:
        failures = []
        for name in names:
            try:
                self._add(name).open()
            except BoardError as error:
                failures.append(error)
        if names and len(failures) == len(names):
            raise failures[0]

    def _add(self, device: str) -> Reader:
        reader = Reader(device, self._baud, self._inbox, self._pump, follow=not self._searching)
        self._health[reader] = Health(device)
        return reader

    @property
    def health(self) -> list[Health]:
        return list(self._health.values())

    def poll(self, timeout: float = 0.1) -> list[Event]:
        """Handle what has arrived, waiting up to `timeout` seconds for something to."""
        if self._closed:
            raise BoardError("the listener is closed: make a new one")
        events: list[Event] = list(self._ready)
        self._ready.clear()
        steps: list[Step] = []
        answers: dict[tuple[Reader, int], bytes] = {}
        item = None
        try:
            self._search(events)
            with contextlib.suppress(queue.Empty):
                for _ in range(_INBOX):
                    reader, item = self._inbox.get(timeout=0 if events or answers else timeout)
                    timeout = 0
                    if reader in self._health:
                        self._handle(reader, item, events, steps, answers)
                    if len(events) >= _BATCH_WINDOWS:
                        break
            if self._recorder is not None and steps:
                self._recorder.store(steps)
        except BaseException:
            if item is not None:  # frames may be added but not safe, and a repeat would be acked
                self.close()
            raise
        for (reader, _), answer in answers.items():
            reader.write(answer)
        return events

    def windows(self, timeout: float | None = None) -> Iterator[Window]:
        """Windows as they end. Stops once `timeout` seconds pass without one."""
        since = time.monotonic()
        while self._ready or timeout is None or time.monotonic() - since <= timeout:
            if self._ready:
                yield self._ready.popleft()
                since = time.monotonic()
            else:
                self._ready.extend([each for each in self.poll() if isinstance(each, Window)])

    def _handle(
        self,
        reader: Reader,
        item: bytes | Change,
        events: list[Event],
        steps: list[Step],
        answers: dict[tuple[Reader, int], bytes],
    ) -> None:
        health = self._health[reader]
        if isinstance(item, Change):
            health.port, health.connected, reader.parser = reader.device, item.connected, Parser()
            self._assembler.detach(reader)
            events.append(Notice(item.message))
            return
        health.received += len(item)
        for part in reader.parser.feed(item):
            if isinstance(part, Line):
                events.append(Text(health.port, part.text))
            elif isinstance(part, Damage):
                health.damaged += 1
                if part.cause:
                    self._say_once(f"{health.port}: {part.cause}", events)
            else:
                steps += self._take(reader, part, events)
                if self._assembler.has_just(part):
                    answers[reader, part.board] = part.acknowledgement

    def _take(self, reader: Reader, frame: Frame, events: list[Event]) -> list[Step]:
        health = self._health[reader]
        health.board, health.heard = board_name(frame.board), time.time()
        steps = self._assembler.accept(frame, health.heard, reader)
        health.frames += bool(steps)
        health.repeats += not steps
        for step in steps:
            if step.afresh and frame.window and not step.run.base:
                events.append(
                    Notice(f"board {health.board} had ended {frame.window:,} windows before this")
                )
            events += step.windows
            health.windows += len(step.windows)
            health.incomplete += sum(not window.complete for window in step.windows)
        return steps

    def _say_once(self, message: str, events: list[Event]) -> None:
        if message not in self._said and len(self._said) < MAX_RUNS:
            self._said[message] = None
            events.append(Notice(message))

    def _search(self, events: list[Event]) -> None:
        if not self._searching or time.monotonic() - self._searched < _SEARCH_SECONDS:
            return
        self._searched = time.monotonic()
        devices = {port.device for port in serial_ports.find_boards()}
        for reader in [each for each in self._health if each.device not in devices]:
            reader.join()
            self._assembler.detach(reader)
            if self._health.pop(reader).connected:
                events.append(Notice(f"lost {reader.device}"))
        for device in sorted(devices - {reader.device for reader in self._health}):
            self._add(device).start()
        if not devices:
            self._say_once("no board found yet: plug one in, or name its port", events)

    def close(self) -> list[Window]:
        """Returns the windows not yet handed over. Open ones are among them, as incomplete,
        unless a recording keeps them for the next listener."""
        if self._closed:
            return []
        self._closed = True
        for reader in self._health:
            reader.stop()
        for reader in self._health:
            reader.join()
        if self._recorder is None:
            return [*self._ready, *self._assembler.finish()]
        self._recorder.close()
        return list(self._ready)

    def __enter__(self) -> Listener:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
