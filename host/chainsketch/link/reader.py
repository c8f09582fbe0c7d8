"""A thread that keeps one port open, whatever happens to its cable, and passes on its bytes."""

from __future__ import annotations

import contextlib
import os
import queue
import threading
from typing import NamedTuple

import serial

from ..errors import BoardError
from . import ports
from .frames import Parser
from .pump import Pump

_RETRY_SECONDS = 0.25


class Change(NamedTuple):
    """The port was opened or lost, or still cannot be opened."""

    connected: bool
    message: str


class Reader:
    def __init__(
        self,
        device: str,
        baud: int,
        inbox: queue.Queue[tuple[Reader, bytes | Change]],
        pump: Pump,
        follow: bool,
    ) -> None:
        """With `follow`, a board that comes back under another name is found again."""
        self.device, self.parser = device, Parser()
        self._baud, self._inbox, self._pump, self._follow = baud, inbox, pump, follow
        self._identity: tuple[object, ...] | None = None
        self._port: serial.Serial | None = None
        self._lock = threading.Lock()  # keeps a write from meeting a close
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name=device, daemon=True)

    def open(self) -> None:
        if self._identity is not None:
            self.device = self._find_again()
        port = ports.open_port(self.device, self._baud, timeout=0.1)
        port.write_timeout = 0.001
        self._port = port
        if self._follow and self._identity is None:
            self._identity = self._unique_identity()

    def _unique_identity(self) -> tuple[object, ...] | None:
        """Cheap bridges all have one serial number, and then it identifies nothing."""
        usb = ports.describe(self.device)
        if usb is None or [port.identity for port in ports.usb_ports()].count(usb.identity) > 1:
            return None
        return usb.identity

    def _find_again(self) -> str:
        for port in ports.usb_ports():
            if port.identity == self._identity:
                return port.device
        raise BoardError(f"the board that was on {self.device} is unplugged")

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()

    def join(self) -> None:
        self.stop()
        if self._thread.is_alive():
            self._thread.join()
        self._close()

    def write(self, data: bytes) -> None:
        """Never waits for a board that is not reading. The board will ask again."""
        with self._lock, contextlib.suppress(OSError):
            if self._port is not None:
                self._port.write(data)

    def _run(self) -> None:
        complaint = None
        while not self._stopping.is_set():
            try:
                if self._port is None:
                    self.open()
            except (BoardError, OSError) as error:
                if str(error) != complaint:
                    complaint = str(error)
                    self._post(Change(False, f"{complaint}; still trying"))
            else:
                complaint = None
                self._post(Change(True, f"listening on {self.device}"))
                self._read()
            self._stopping.wait(_RETRY_SECONDS)

    def _read(self) -> None:
        port = self._port
        assert port is not None
        try:
            if os.name == "posix" and type(port) is serial.Serial:
                self._pump.serve(port.fileno(), self._offer, self._stopping)
            while not self._stopping.is_set():
                if data := port.read(1):
                    self._post(data + self._more(port))
        except OSError:
            self._close()
            self._post(Change(False, f"lost {self.device}"))

    def _more(self, port: serial.Serial) -> bytes:
        """What has come since. If the port fails now, the next read will say so."""
        data = b""
        with contextlib.suppress(OSError):
            while len(data) < 4096 and (waiting := port.in_waiting):  # sockets say 1, however many
                data += port.read(waiting)
        return data

    def _offer(self, data: bytes) -> bool:
        try:
            self._inbox.put_nowait((self, data))
        except queue.Full:
            return False
        return True

    def _post(self, item: bytes | Change) -> None:
        while not self._stopping.is_set():
            with contextlib.suppress(queue.Full):
                return self._inbox.put((self, item), timeout=0.1)

    def _close(self) -> None:
        with self._lock:
            port, self._port = self._port, None
        if port is not None:
            ports.close_port(port)
