"""The link over the board's console, which it shares with `print` and the REPL."""

import os
import sys
from time import ticks_diff, ticks_ms

from micropython import const

from .stream import StreamLink, is_ready, watch

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .protocol import Stream

_PACKET = const(64)
_BRIEF_WAIT_MS = const(10)  # for room in the middle of a frame
_STALL_MS = const(400)  # no working USB console takes this long over a packet
_FIRST_REST_MS = const(2000)
_LONGEST_REST_MS = const(32000)


class ConsoleLink(StreamLink):
    """Writes a frame in one call, so that nothing printed lands inside it, unless the host stalls.

    TinyUSB waits 500 ms for room when a port is open but unread, and polls writable if it has room
    for one byte. Given only whole packets, it has room for a packet or for nothing. An ESP32 always
    polls writable, so only a write can show the stall. After one, the link rests for a time that
    doubles, or until the host sends something.
    """

    def __init__(self, writer: "Stream", reader: "Stream | None", is_usb: bool) -> None:
        StreamLink.__init__(self, writer, reader)
        self._padding = bytearray(_PACKET if is_usb else 0)
        self._room = watch(writer, True)
        self._reports_room = False  # some consoles never poll writable
        self._stalled_at, self._rest_ms = ticks_ms(), 0

    def send(self, frame: bytearray, size: int) -> bool:
        if 0 <= ticks_diff(ticks_ms(), self._stalled_at) < self._rest_ms:
            return False
        # WebREPL is detached meanwhile, since a browser takes only text and would hang up.
        terminal = os.dupterm(None) if "webrepl" in sys.modules else None
        try:
            wait_ms = 0
            while self.bytes_committed < size:
                if self._room and is_ready(self._room, wait_ms if self._reports_room else 0):
                    self._reports_room = True
                elif self._reports_room:
                    return False
                count = min(size - self.bytes_committed, len(self._padding) or size)
                if not self._write_in_time(frame, self.bytes_committed, count):
                    self.bytes_committed = 0  # the packet was cut, so the frame starts again
                    return False
                self.bytes_committed += count
                wait_ms = _BRIEF_WAIT_MS
            self.bytes_committed = 0
            if not self._padding or self._write_in_time(self._padding, 0, -size % _PACKET):
                self._rest_ms = 0
            return True
        finally:
            if terminal is not None:
                os.dupterm(terminal)

    def receive(self) -> int:
        byte = StreamLink.receive(self)
        if byte >= 0:
            self._rest_ms = min(self._rest_ms, _FIRST_REST_MS)
        return byte

    def _write_in_time(self, data: bytearray, start: int, count: int) -> bool:
        began = ticks_ms()
        self.write(data, start, count)
        if not self._padding or ticks_diff(ticks_ms(), began) < _STALL_MS:
            return True
        self._reports_room = self._room is not None
        self._stalled_at = ticks_ms()
        self._rest_ms = min(2 * self._rest_ms or _FIRST_REST_MS, _LONGEST_REST_MS)
        return False
