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
from ..timing import steady
from .base import Answer, Arrival, Inbox, Pace, Source

_ROUND_SECONDS = 0.05
_READ_BYTES = 4096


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
        self._lock = threading.Lock()  # so that the port is not closed during a write

    def open(self) -> None:
        if self._port is not None:
            return
        if self._identity is not None:
            self.name = self._find_again()
        if self._was_open and ports.is_terminal(self.name):  # a closed pty's name is reused
            raise BoardError(f"{self.name} is now a terminal, so it was not opened")
        port = ports.open_port(self.name, self._baud, timeout=0.1)
        ports.limit_writes(port, 0.001)
        ports.keep_alive(port)
        self._port, self._was_open = port, True
        if self._follow and self._identity is None:
            self._identity = self._unique_identity()

    def _unique_identity(self) -> tuple[object, ...] | None:
        """Cheap USB bridges can share one serial number, which then identifies nothing."""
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
            self._poller.serve(port.fileno(), self._offer, self._stopping)
        pace = Pace()
        while not self._stopping.is_set():
            moment = steady()
            if not port.in_waiting:
                pace.emptied(moment)
            if data := port.read(1):
                self._post(pace.stamp(data + self._more(port)))

    def _more(self, port: serial.Serial) -> bytes:
        """Read whatever else is waiting. If the port fails now, the next read reports it."""
        data = b""
        with contextlib.suppress(OSError):
            # A socket reports 1 byte waiting, however many there are.
            while len(data) < _READ_BYTES and (waiting := port.in_waiting):
                data += port.read(waiting)
        return data

    def _close(self) -> None:
        with self._lock:
            port, self._port = self._port, None
        if port is not None:
            ports.close_port(port)


@dataclass(eq=False)
class _Port:
    descriptor: int
    offer: Callable[[Arrival], bool]
    stopping: threading.Event
    held: Arrival | None = None
    error: BaseException | None = None
    pace: Pace = field(default_factory=Pace)
    released: threading.Event = field(default_factory=threading.Event)

    def fileno(self) -> int:
        return self.descriptor

    def read(self) -> None:
        try:
            if data := os.read(self.descriptor, _READ_BYTES):
                self.held = self.pace.stamp(data)
            else:  # an unplugged port is always ready, with nothing to read
                self.error = OSError("the port has gone")
        except BlockingIOError:
            pass
        except OSError as error:
            self.error = error


class PortPoller:
    """One thread that reads every POSIX port, and runs while there is one to read. With a thread
    for each port, many boards would spend their time waiting for the interpreter's lock."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._ports: list[_Port] = []

    def serve(
        self, descriptor: int, offer: Callable[[Arrival], bool], stopping: threading.Event
    ) -> None:
        """Call `offer` with each arrival until it accepts it. Returns once `stopping` is set, and
        raises if the port or the thread fails. In both cases the descriptor can then be closed."""
        port = _Port(descriptor, offer, stopping)
        try:
            select.select([port], [], [], 0)
        except ValueError as error:  # the descriptor is too high for select; spare the others
            raise OSError(error) from None
        with self._lock:
            if not self._ports:
                threading.Thread(target=self._run, name="ports", daemon=True).start()
            self._ports.append(port)
        port.released.wait()
        if port.error is not None:
            raise port.error

    def _run(self) -> None:
        while ports := self._still_served():
            try:
                self._round(ports)
            except BaseException as error:  # each port's own thread reports it, and reconnects
                for port in ports:
                    port.error = error

    def _round(self, ports: list[_Port]) -> None:
        for port in ports:
            if port.held and port.offer(port.held):
                port.held = None
        free, moment = [port for port in ports if not port.held], steady()
        wait = 0 if any(port.pace.in_doubt for port in free) else _ROUND_SECONDS
        ready = set(select.select(free, [], [], wait)[0])
        for port in free:
            if port in ready:
                port.read()
            else:
                port.pace.emptied(moment)

    def _still_served(self) -> list[_Port]:
        with self._lock:
            ports, self._ports = self._ports, []
            for port in ports:
                if port.error is not None or port.stopping.is_set():
                    port.released.set()
                else:
                    self._ports.append(port)
            return list(self._ports)
