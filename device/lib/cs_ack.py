"""A link that holds each frame, and sends it again, until the host acknowledges it."""

from time import sleep_ms, ticks_add, ticks_diff, ticks_ms

import cs_link

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Link(cs_link.Link):
    def __init__(self, kernel: Any, reader: Any, *others: Any) -> None:
        super().__init__(kernel, reader, *others)
        self.reader, self.byte, self.held = reader, bytearray(1), False
        self.since = self.written = self.matched = 0
        self.poller: Any = None
        if not hasattr(reader, "any"):
            self.poller = __import__("select").poll()
            self.poller.register(reader, 1)

    def deliver(self) -> None:
        self.held, self.matched = True, 11
        self._write()
        self.since = self.written

    def _write(self) -> None:
        cs_link.Link.deliver(self)
        self.written = ticks_ms()

    def wait(self, patience_ms: int, probe: bool = False) -> bool:
        """Wait until the frame is acknowledged or `patience_ms` old, so that an absent host costs
        one wait and not one a call. A `probe` gives it one more try, however old it is."""
        spent = patience_ms - self.retry_ms
        if probe and patience_ms and not 0 <= ticks_diff(ticks_ms(), self.since) < spent:
            self.since = ticks_add(ticks_ms(), -max(spent, 0))
        while True:
            age = ticks_diff(ticks_ms(), self.since)
            waiting = self.held and 0 <= age < patience_ms
            self._listen(waiting)  # even with nothing held: a full input would keep Ctrl-C out
            pause = self.retry_ms * (1 if 0 <= age < self.timeout_ms else 5)
            if self.held and not 0 <= ticks_diff(ticks_ms(), self.written) < pause:
                self._write()
            if not (waiting and self.held):
                return not self.held

    def _listen(self, waiting: bool) -> None:
        """Look for "#" and then the frame's CRC in hex."""
        try:
            for _ in range(256):
                if not (self._readable(waiting) and self.reader.readinto(self.byte)):
                    return
                waiting = False
                digit = self.frame[self.size - 6 + self.matched // 2 % 5]
                digit = b"0123456789abcdef"[digit & 15 if self.matched & 1 else digit >> 4]
                if self.byte[0] == 35:
                    self.matched = 0
                elif self.matched < 10:
                    self.matched = self.matched + 1 if self.byte[0] == digit else 11
                    self.held = self.held and self.matched != 10
        except OSError:
            pass

    def _readable(self, waiting: bool) -> bool:
        if self.poller:
            for _ in self.poller.ipoll(1 if waiting else 0):
                return True
            return False
        if waiting and not self.reader.any():
            sleep_ms(1)
        return self.reader.any()
