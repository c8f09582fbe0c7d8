"""The board's end of a simulated cable: a pty where there is one, else a loopback socket."""

from __future__ import annotations

import contextlib
import os
import select
import socket
import sys
import threading
import time
from pathlib import Path

_PATIENCE = 1.0  # seconds; then, as on USB, what the host has not read is dropped


class Cable:
    port: str
    """The name that pyserial opens."""

    def __init__(self) -> None:
        self._lock = threading.Lock()  # held while a descriptor is used or replaced
        self._end: socket.socket | int | None = None

    def host_present(self) -> bool:
        """Whether a host has opened the port since it was plugged in."""
        raise NotImplementedError

    def plug(self) -> None:
        raise NotImplementedError

    def unplug(self) -> None:
        raise NotImplementedError

    def close(self) -> None:
        self.unplug()

    def read(self) -> bytes:
        """What the host has sent, after a short wait for it."""
        if self._ready(writing=False, seconds=0.1):
            with self._lock, contextlib.suppress(OSError):
                if isinstance(self._end, int):
                    return os.read(self._end, 4096)
                if self._end is not None and (data := self._end.recv(4096)):
                    return data
            self._hung_up()
        return b""

    def write(self, data: bytes) -> int:
        """Returns the number of bytes that got through."""
        sent = 0
        while sent < len(data) and self.host_present() and self._ready(True, _PATIENCE):
            with self._lock:
                try:
                    if isinstance(self._end, int):
                        sent += os.write(self._end, data[sent:])
                    elif self._end is not None:
                        sent += self._end.send(data[sent:])
                except BlockingIOError:
                    continue
                except OSError:
                    break
        return sent

    def _hung_up(self) -> None:
        pass

    def _ready(self, writing: bool, seconds: float) -> bool:
        if (end := self._end) is None:
            time.sleep(0.01)
            return False
        with contextlib.suppress(OSError, ValueError):  # unplugged during the wait
            return any(select.select([end] * (not writing), [end] * writing, [], seconds))
        return False


class NoCable(Cable):
    """For a board that has a way of its own to the host."""

    def __init__(self, port: str) -> None:
        super().__init__()
        self.port = port

    def host_present(self) -> bool:
        return False

    def unplug(self) -> None:
        pass


class SocketCable(Cable):
    def __init__(self) -> None:
        super().__init__()
        self._server = socket.create_server(("127.0.0.1", 0))
        self._server.setblocking(False)
        self._plugged = True
        self.port = f"socket://127.0.0.1:{self._server.getsockname()[1]}"

    def host_present(self) -> bool:
        with self._lock, contextlib.suppress(OSError):
            if self._end is None and self._plugged:
                self._end = self._server.accept()[0]
                self._end.setblocking(False)
                self._end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return self._end is not None

    def plug(self) -> None:
        self._plugged = True

    def unplug(self) -> None:
        self._plugged = False
        self._hung_up()

    def _hung_up(self) -> None:
        with self._lock:
            if isinstance(self._end, socket.socket):
                self._end.close()
            self._end = None

    def close(self) -> None:
        super().close()
        self._server.close()


if sys.platform != "win32":
    import termios
    import tty

    class PtyCable(Cable):
        """With a `link`, the port is that path, and keeps its name when plugged in again."""

        def __init__(self, link: Path | None) -> None:
            super().__init__()
            self._link, self._device = link, -1
            self.plug()

        def plug(self) -> None:
            end, self._device = os.openpty()
            tty.setraw(self._device)
            settings = termios.tcgetattr(self._device)
            settings[4:6] = termios.B50, termios.B50  # a host shows itself by changing the speed
            termios.tcsetattr(self._device, termios.TCSANOW, settings)
            os.set_blocking(end, False)
            self._end, self.port = end, str(self._link or os.ttyname(self._device))
            if self._link:
                self._link.symlink_to(os.ttyname(self._device))

        def host_present(self) -> bool:
            with self._lock:
                return self._end is not None and termios.tcgetattr(self._device)[4] != termios.B50

        def unplug(self) -> None:
            with self._lock:
                if isinstance(self._end, int):
                    if self._link:
                        self._link.unlink(missing_ok=True)
                    os.close(self._end)
                    os.close(self._device)
                self._end = None


def make_cable(pty: bool, link: Path | None) -> Cable:
    if sys.platform != "win32" and pty:
        return PtyCable(link)
    return SocketCable()
