"""The scan mode: read a signal once for each slice of rows, holding only that slice."""

import cs_window

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_MIXED = 16  # the flag for rows that do not all sketch the same signal


class Encoder(cs_window.Encoder):
    def __init__(self, kernel: Any, link: Any, overflow: str = "send") -> None:
        super().__init__(kernel, link, overflow)
        self.first = self.checksum = 0
        self.reading = self.loaded = self.closed = False

    def guard(self, keys: Any, values: Any, start: int, stop: int) -> bool:
        if keys is not None and not self.reading:
            raise ValueError("in scan mode, update only from the function given to scan")
        return cs_window.Encoder.guard(self, keys, values, start, stop)

    def flush(self, wait: bool = True, last: bool = False) -> bool:
        raise ValueError("in scan mode, each scan is a window: there is nothing to flush")

    def scan(self, read: Callable[[Any], object], last: bool = False) -> bool:
        """Send one window. `read(encoder)` must make the same updates each time it is called.

        False means that the host is away, and the next call goes on from here; or that the signal
        changed, and the next call starts again.
        """
        link = self.link
        unacknowledged = self.ended and link.held
        if not link.wait(link.timeout_ms, True):
            return False
        if unacknowledged:
            return True
        if self.closed:
            raise ValueError("the last window has ended")
        try:
            return self._send_slices(read, last) and link.wait(link.timeout_ms)
        except BaseException:
            link.flags |= _MIXED
            link.at, self.row = link.start, -1
            raise

    def _send_slices(self, read: Callable[[Any], object], last: bool) -> bool:
        kernel, link = self.kernel, self.link
        self.ended = False
        if link.flags & _MIXED:
            self._give_up()
        while self.loaded or self._read_slice(read):
            final = kernel.end == kernel.rows
            if not self.sweep(link.timeout_ms, (3 if last else 1) if final else 0):
                return False
            self.first, self.loaded = 0 if final else kernel.end, False
            if final:
                self.ended, self.closed = True, last
                return True
        if link.wait(link.timeout_ms):
            self._give_up()
        return False

    def _read_slice(self, read: Callable[[Any], object]) -> bool:
        kernel, link = self.kernel, self.link
        kernel.restart(self.first)
        link.flags |= _MIXED  # for any frame that makes room in the counters
        self.reading = True
        try:
            read(self)
        finally:
            self.reading = self.quick = False
        kernel.settle()
        if self.first and kernel.checksum() != self.checksum:
            return False
        link.flags &= ~_MIXED
        self.checksum, self.loaded = kernel.checksum(), True
        return True

    def _give_up(self) -> None:
        self.link.send(0, 0, 1)
        self.first, self.loaded = 0, False
