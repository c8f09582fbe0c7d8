"""What serial ports and brokers share: a thread that passes on what arrives, and reconnects after
any failure."""

from __future__ import annotations

import abc
import contextlib
import queue
import threading
from collections.abc import Iterable
from typing import NamedTuple

from ...errors import BoardError, reason
from ..frames import Damage, Frame, Line
from ..timing import steady

_CHECK_SECONDS = 0.5
_STALE_SECONDS = 2


class Change(NamedTuple):
    """The source was opened or lost, or still cannot be opened."""

    connected: bool
    message: str


class Arrival(NamedTuple):
    data: bytes
    sender: int | None = None
    """The board that it must be from, if the source knows."""
    read: float | None = None
    """When it was read, on the steady clock. None means just now."""
    stale: bool = False
    """Whether it may have waited for long before it was read."""


class Pace:
    """Whether a reader is keeping up with its connection. If it is not, because the listener is
    busy or the process was suspended, what it reads may have waited there for a long time."""

    def __init__(self) -> None:
        self._emptied = steady()

    @property
    def in_doubt(self) -> bool:
        """Whether to check, without waiting, that there is nothing to read."""
        return steady() - self._emptied > _CHECK_SECONDS

    def emptied(self, moment: float) -> None:
        """There was nothing to read at this time on the steady clock."""
        self._emptied = moment

    def stamp(self, data: bytes, sender: int | None = None) -> Arrival:
        now = steady()
        return Arrival(data, sender, now, now - self._emptied > _STALE_SECONDS)


class Answer(NamedTuple):
    board: int
    line: bytes


Delivery = tuple["Source", Arrival | Change]
Inbox = queue.Queue[Delivery]


class Source(abc.ABC):
    retry_seconds = 0.25

    def __init__(self, name: str, inbox: Inbox) -> None:
        self.name = name
        self.down = False
        """Set as soon as the connection fails, while the Change may still wait in the inbox."""
        self._failure: BaseException | None = None
        self._inbox = inbox
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    @abc.abstractmethod
    def open(self) -> None:
        """Connect, unless it is connected. Raises BoardError if it cannot."""

    @abc.abstractmethod
    def parse(self, arrival: Arrival) -> Iterable[Frame | Line | Damage]:
        """Split an arrival into frames and text. Called on the listener's thread, in order."""

    @abc.abstractmethod
    def interrupt(self) -> None:
        """Discard any partial input, because the connection has changed."""

    @abc.abstractmethod
    def answer(self, answers: Iterable[Answer]) -> None:
        """Send the answers without blocking. If one is dropped, its board resends the frame."""

    @abc.abstractmethod
    def _read(self) -> None:
        """Pass on what arrives until told to stop. Raises OSError if the connection is lost."""

    @abc.abstractmethod
    def _close(self) -> None: ...

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()

    def join(self, timeout: float | None = None) -> None:
        """A thread that outlasts the timeout closes its connection when it can."""
        self.stop()
        if self._thread.is_alive():
            self._thread.join(timeout)
        else:
            self._close()

    def check(self) -> None:
        """Raise BoardError if the thread has ended without being told to."""
        if self._failure is not None:
            raise BoardError(f"cannot read {self.name} any more: {_describe(self._failure)}")

    def _run(self) -> None:
        try:
            self._stay_connected()
        except BaseException as error:  # even reconnecting or reporting has failed
            self.down, self._failure = True, error

    def _stay_connected(self) -> None:
        complaint = None
        while not self._stopping.is_set():
            try:
                self.open()
            except Exception as error:
                self.down = True
                cause = _describe(error)
                if not isinstance(error, BoardError):
                    cause = f"cannot open {self.name}: {cause}"
                if cause != complaint:
                    complaint = cause
                    self._post(Change(False, f"{cause}; still trying"))
            else:
                complaint = None
                self._serve()
            self._stopping.wait(self.retry_seconds)
        self._close()

    def _serve(self) -> None:
        self.down = False
        self._post(Change(True, f"listening on {self.name}"))
        try:
            self._read()
        except Exception as error:
            self.down = True
            self._close()
            cause = "" if isinstance(error, OSError) else f" ({_describe(error)}); reconnecting"
            self._post(Change(False, f"lost {self.name}{cause}"))

    def _offer(self, arrival: Arrival) -> bool:
        try:
            self._inbox.put_nowait((self, arrival))
        except queue.Full:
            return False
        return True

    def _post(self, item: Arrival | Change) -> None:
        while not self._stopping.is_set():
            with contextlib.suppress(queue.Full):
                return self._inbox.put((self, item), timeout=0.1)


def _describe(error: BaseException) -> str:
    if isinstance(error, BoardError | OSError):
        return reason(error)
    return f"{type(error).__name__}: {error}".removesuffix(": ")
