"""What serial ports and brokers share: a thread that keeps the connection open, whatever happens
to it, and passes on what comes."""

from __future__ import annotations

import abc
import contextlib
import queue
import threading
from collections.abc import Iterable
from typing import NamedTuple

from ...errors import BoardError
from ..frames import Damage, Frame, Line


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


class Answer(NamedTuple):
    board: int
    line: bytes


Delivery = tuple["Source", Arrival | Change]
Inbox = queue.Queue[Delivery]


class Source(abc.ABC):
    retry_seconds = 0.25

    def __init__(self, name: str, inbox: Inbox) -> None:
        self.name = name
        self._inbox = inbox
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    @abc.abstractmethod
    def open(self) -> None:
        """Connect, unless it is connected. Raises BoardError if it cannot."""

    @abc.abstractmethod
    def parse(self, arrival: Arrival) -> Iterable[Frame | Line | Damage]:
        """Called on the listener's thread, with each arrival in turn."""

    @abc.abstractmethod
    def interrupt(self) -> None:
        """What arrives next does not go on from what came before."""

    @abc.abstractmethod
    def answer(self, answers: Iterable[Answer]) -> None:
        """Never waits for a board, which will ask again."""

    @abc.abstractmethod
    def _read(self) -> None:
        """Pass on what comes until told to stop. Raises OSError if the connection is lost."""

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

    def _run(self) -> None:
        complaint = None
        while not self._stopping.is_set():
            try:
                self.open()
            except (BoardError, OSError) as error:
                if str(error) != complaint:
                    complaint = str(error)
                    self._post(Change(False, f"{complaint}; still trying"))
            else:
                complaint = None
                self._post(Change(True, f"listening on {self.name}"))
                try:
                    self._read()
                except OSError:
                    self._close()
                    self._post(Change(False, f"lost {self.name}"))
            self._stopping.wait(self.retry_seconds)
        self._close()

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
