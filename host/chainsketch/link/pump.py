"""One thread that reads every POSIX port. With a thread each, many boards spend their time waiting
for the interpreter's lock."""

from __future__ import annotations

import os
import select
import threading
from collections.abc import Callable
from dataclasses import dataclass, field

_ROUND_SECONDS = 0.05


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


class Pump:
    """Its thread runs while there is a port to read."""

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
