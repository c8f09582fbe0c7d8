"""A link that holds each frame, and sends it again, until the host acknowledges it."""

from time import sleep_ms, ticks_diff, ticks_ms

import cs_link

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Link(cs_link.Link):
    if TYPE_CHECKING:
        since: Any
        written: Any

    def __init__(self, ready: Any, reader: Any, times: tuple[int, int], *arguments: Any) -> None:
        """`ready()` says whether the `reader` has a byte."""
        cs_link.Link.__init__(self, *arguments)
        self.any, self.reader, self.byte = ready, reader, bytearray(1)
        self.timeout_ms, self.retry_ms = times
        self.write, self.output = self.output, self.hold
        self.held = False  # whether the frame awaits its acknowledgement
        self.matched = self.since = self.written = 11

    def hold(self, frame: bytearray, size: int) -> None:
        self.held, self.matched = True, 11
        self.write(frame, size)
        self.since = self.written = ticks_ms()

    def wait(self, patience_ms: int, probe: bool = False) -> bool:
        """Wait until the frame is acknowledged or `patience_ms` old, so that an absent host costs
        one wait and not one a call. A `probe` gives it one more try, however old it is."""
        start, extra = ticks_ms(), self.retry_ms if probe and patience_ms else 0
        while True:
            self.read()
            if not self.held:
                return True
            now = ticks_ms()
            age = ticks_diff(now, self.since)
            pause = self.retry_ms * (1 if extra or 0 <= age < self.timeout_ms else 5)
            if not 0 <= ticks_diff(now, self.written) < pause:
                self.write(self.frame, self.size)
                self.written = ticks_ms()
            if not (0 <= age < patience_ms or ticks_diff(now, start) < extra):
                return False
            sleep_ms(1)

    def read(self) -> None:
        """Look for "#" and then the frame's CRC in hex."""
        try:
            for _ in range(256):
                if not (self.any() and self.reader.readinto(self.byte)):
                    return
                at = self.matched
                digit = self.frame[self.size - 6 + at // 2 % 5] >> (~at & 1) * 4 & 15
                if self.byte[0] == 35:
                    self.matched = 0
                elif at < 10:
                    self.matched = at + 1 if self.byte[0] == b"0123456789abcdef"[digit] else 11
                    self.held = self.held and self.matched != 10
        except OSError:
            pass
