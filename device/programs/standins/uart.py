"""`machine.UART`. A script feeds it, and the host is told what is written to it.

A UART that has no script, and to which the program writes a frame, becomes the simulator's port.
"""

import io
import select
import sys

from . import clock, ending, host, script
from .system import POLL_REQUEST

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_FRAME_START = b"\0\xff"
_EINVAL = 22
_console: "Any" = sys.stdin.buffer


class UART(io.IOBase):
    RTS, CTS = 1, 2
    INV_TX, INV_RX, INV_RTS, INV_CTS = 1, 2, 4, 8
    IRQ_RX, IRQ_RXIDLE, IRQ_TXIDLE, IRQ_BREAK = 1, 2, 4, 8

    def __init__(self, _id: int, *arguments: "Any", **settings: "Any") -> None:
        self._id = _id
        self._received = b""
        self._is_port = False
        self._handler: Callable[[UART], object] | None = None
        self._room, self._timeout_ms = 256, 0
        self.init(*arguments, **settings)
        self._events: script.Events | None = script.inputs.get("uart-%s" % _id)
        if self._events:
            self._events.take = self._receive
            script.unread.append(lambda: self._received)

    def init(
        self,
        baudrate: int = 115200,
        bits: int = 8,
        parity: int | None = None,
        stop: int = 1,
        *,
        tx: object = None,
        rx: object = None,
        rts: object = None,
        cts: object = None,
        txbuf: int = -1,
        rxbuf: int = -1,
        timeout: int = -1,
        timeout_char: int = -1,
        invert: int = 0,
        flow: int = 0,
    ) -> None:
        if rxbuf > 0:
            self._room = rxbuf
        if timeout >= 0:
            self._timeout_ms = timeout

    def deinit(self) -> None:
        self._handler = None

    def irq(
        self,
        handler: "Callable[[UART], object] | None" = None,
        trigger: int = 0,
        hard: bool = False,
    ) -> None:
        self._handler = handler if trigger & (UART.IRQ_RX | UART.IRQ_RXIDLE) else None
        self._hard = hard
        self.any()

    def _receive(self, data: str) -> bool:
        if self._received and len(self._received) + len(data) // 2 > self._room:
            return False
        self._received += bytes.fromhex(data)
        if self._handler:
            clock.interrupt(self._handler, self, self._hard)
        return True

    def any(self) -> int:
        if self._is_port:
            byte = bytearray(1)
            while len(self._received) < self._room and host.has_input() and _console.readinto(byte):
                self._received += byte
        elif self._events and not clock.heap_is_locked():
            self._events.open()
            clock.read()
        return len(self._received)

    def _take(self, most: int, line: bool = False) -> bytes | None:
        """Up to `most` bytes, waiting for each until the timeout. None if none came."""
        taken = b""
        while len(taken) < most and not (line and taken.endswith(b"\n")):
            end = clock.now() + 1000 * self._timeout_ms
            while not self.any() and clock.now() < end:
                ending.sleep(min(end - clock.now(), 1000), wakes=True)
            if not self._received:
                break
            count = most - len(taken)
            if line and b"\n" in self._received:
                count = min(count, self._received.find(b"\n") + 1)
            taken += self._received[:count]
            self._received = self._received[count:]
        self.any()  # there is room again for what the script holds back
        if not (taken or self._is_port or clock.masked):
            ending.check()
        return taken or None

    def read(self, _count: int = -1) -> bytes | None:
        return self._take(clock.NEVER if _count < 0 else _count) if _count else b""

    def readline(self, _count: int = -1) -> bytes | None:
        return self._take(clock.NEVER if _count < 0 else _count, line=True)

    def readinto(self, _buffer: "Any", _count: int = -1) -> int | None:
        data = self._take(len(_buffer) if _count < 0 else min(_count, len(_buffer)))
        if data:
            _buffer[: len(data)] = data
        return len(data) if data else None

    def write(self, _buffer: "Any", *part: int) -> int:
        """Like every native stream it also takes a count, or a start and a count."""
        data = _buffer.encode() if isinstance(_buffer, str) else bytes(memoryview(_buffer))
        if part:
            data = data[part[0] if len(part) > 1 else 0 :][: part[-1]]
        self._is_port = self._is_port or (not self._events and data.startswith(_FRAME_START))
        if self._is_port:
            sys.stdout.buffer.write(data)
        elif data:
            host.note("uart", str(self._id), data.hex())
        return len(data)

    def flush(self) -> None:
        pass

    def txdone(self) -> bool:
        return True

    def sendbreak(self) -> None:
        pass

    def ioctl(self, request: int, wanted: int) -> int:
        if request != POLL_REQUEST:
            return -_EINVAL
        return wanted & (select.POLLOUT | (select.POLLIN if self.any() else 0))
