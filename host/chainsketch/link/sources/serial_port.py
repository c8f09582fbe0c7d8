"""A serial port as a source of frames."""

from __future__ import annotations

import contextlib
import os
import select
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import serial

from ...errors import BoardError
from .. import ports
from ..frames import Damage, Frame, Line, Parser
from .base import Answer, Arrival, Inbox, Source

_ROUND_SECONDS = 0.05


class SerialPort(Source):
    def __init__(
        self, device: str, baud: int, inbox: Inbox, poller: PortPoller, follow: bool
    ) -> None:
        """With `follow`, a board that comes back under another name is found again."""
        super().__init__(device, inbox)
        self._baud, self._poller, self._follow = baud, poller, follow
        self._parser = Parser()
        self._identity: tuple[object, ...] | None = None
        self._port: serial.Serial | None = None
        self._was_open = False
        self._lock = threading.Lock()  # keeps a write from meeting a close

    def open(self) -> None:
        if self._port is not None:
            return
        if self._identity is not None:
            self.name = self._find_again()
        if self._was_open and ports.is_terminal(self.name):  # a pty's name goes to the next one
            raise BoardError(f"{self.name} is now a terminal, so it is left alone")
        port = ports.open_port(self.name, self._baud, timeout=0.1)
        ports.limit_writes(port, 0.001)
        self._port, self._was_open = port, True
        if self._follow and self._identity is None:
            self._identity = self._unique_identity()

    def _unique_identity(self) -> tuple[object, ...] | None:
        """Cheap bridges all have one serial number, and then it identifies nothing."""
        usb = ports.describe(self.name)
        if usb is None or [port.identity for port in ports.usb_ports()].count(usb.identity) > 1:
            return None
        return usb.identity

    def _find_again(self) -> str:
        for port in ports.usb_ports():
            if port.identity == self._identity:
                return port.device
        raise BoardError(f"the board that was on {self.name} is unplugged")

    def parse(self, arrival: Arrival) -> Iterable[Frame | Line | Damage]:
        return self._parser.feed(arrival.data)

    def interrupt(self) -> None:
        self._parser = Parser()

    def answer(self, answers: Iterable[Answer]) -> None:
        with self._lock, contextlib.suppress(OSError):
            if self._port is not None:
                self._port.write(b"".join(answer.line for answer in answers))

    def _read(self) -> None:
        port = self._port
        assert port is not None
        if os.name == "posix" and type(port) is serial.Serial:
            self._poller.serve(
                port.fileno(), lambda data: self._offer(Arrival(data)), self._stopping
            )
        while not self._stopping.is_set():
            if data := port.read(1):
                self._post(Arrival(data + self._more(port)))

    def _more(self, port: serial.Serial) -> bytes:
        """What has come since. If the port fails now, the next read will say so."""
        data = b""
        with contextlib.suppress(OSError):
            while len(data) < 4096 and (waiting := port.in_waiting):  # sockets say 1, however many
                data += port.read(waiting)
        return data

    def _close(self) -> None:
        with self._lock:
            port, self._port = self._port, None
        if port is not None:
            ports.close_port(port)


@dataclass
class _Port:
    descriptor: int
    offer: Callable[[bytes], bool]
    stopping: threading.Event
    held: bytes = b""
    lost: bool = False
    released: threading.Event = field(default_factory=threading.Event)

    def fileno(self) -> int:
        return self.descriptor

    def read(self) -> None:
        try:
            self.held = os.read(self.descriptor, 4096)
            self.lost = not self.held  # an unplugged port is always ready, with nothing
        except OSError as error:
            self.lost = not isinstance(error, BlockingIOError)


class PortPoller:
    """One thread that reads every POSIX port, and runs while there is one to read. With a thread
    for each port, many boards would spend their time waiting for the interpreter's lock."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._ports: list[_Port] = []

    def serve(
        self, descriptor: int, offer: Callable[[bytes], bool], stopping: threading.Event
    ) -> None:
        """Offer what comes, again and again until it is taken. Returns once `stopping` is set, and
        raises OSError if the port is lost. Either way the descriptor is then free to close."""
        port = _Port(descriptor, offer, stopping)
        try:
            select.select([port], [], [], 0)
        except ValueError as error:  # too high a number, which must not stop the other ports
            raise OSError(error) from None
        with self._lock:
            if not self._ports:
                threading.Thread(target=self._run, name="ports", daemon=True).start()
            self._ports.append(port)
        port.released.wait()
        if port.lost:
            raise OSError("the port has gone")

    def _run(self) -> None:
        while ports := self._still_served():
            for port in ports:
                if port.held and port.offer(port.held):
                    port.held = b""
            free = [port for port in ports if not port.held]
            for port in select.select(free, [], [], _ROUND_SECONDS)[0]:
                port.read()

    def _still_served(self) -> list[_Port]:
        with self._lock:
            ports, self._ports = self._ports, []
            for port in ports:
                if port.lost or port.stopping.is_set():
                    port.released.set()
                else:
                    self._ports.append(port)
            return list(self._ports)
