"""The scan mode: read a signal once for each slice of rows, holding only that slice."""

from micropython import const

from ..encoder import CLOSED, QUIET_MS, STATE
from ..frame import END, LAST, MIXED
from .window import WindowEncoder

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..encoder import Encoder

_DIGEST_MASK = const(0x3FFFFFFF)


class ScanEncoder(WindowEncoder):
    _reading = False  # the function given to `scan` is running
    _digest = 0  # of the first slice's updates

    def scan(self, read: "Callable[[Encoder], object]", last: bool = False) -> bool:
        """Send one window. `read(encoder)` must make the same updates each time it is called.

        False means that the host is away, and the next call continues from here; or that the
        signal changed, and the next call starts again.
        """
        sender, self.gate[QUIET_MS] = self.sender, 0
        only_awaited = sender.held and sender.flags & (END | MIXED) == END and not sender.carried
        if not self.report(sender.wait(True)):
            return False
        if only_awaited:
            return True
        if self.last:
            raise ValueError("the last window has ended")
        try:
            return self._send_slices(read, last) and self.report(sender.wait())
        except BaseException:
            self.spoil()
            self.flags |= MIXED
            raise

    def take(self, keys: object, values: object, start: int, stop: int, single: bool) -> bool:
        if not self._reading:
            raise ValueError("in scan mode, update only from the function given to scan")
        return WindowEncoder.take(self, keys, values, start, stop, single)

    def flush(self, wait: bool = True, last: bool = False) -> bool:
        raise ValueError("in scan mode, each scan is a window: there is nothing to flush")

    def poll(self) -> bool:
        """Only `scan` makes frames, so this just sees the last one delivered."""
        if self._reading:
            return not self.sender.held
        self.sender.clock.read()
        if not self.sender.held:
            self.sender.link.tend()
        return self.sender.step()

    def _send_slices(self, read: "Callable[[Encoder], object]", last: bool) -> bool:
        if self.flags & MIXED:
            self._start_again()
        while self.sweeping or self._read_slice(read):
            final = self.end == self.rows
            if final:
                if not self.ending:  # the signal has been read, so the window ends here
                    self.sweep_flags, self.ending = self.close_window(), True
                self.sweep_flags = self.sweep_flags & ~LAST | (LAST if last else 0)
                self.sender.may_rest = True
            if not self.report(self.finish_sweep()):
                return False
            self.first = 0 if final else self.end
            if final:
                self.last = last
                return True
        if self.report(self.sender.wait()):
            self._start_again()
            self.error = "the signal changed during the scan, or updates were dropped"
        return False

    def _read_slice(self, read: "Callable[[Encoder], object]") -> bool:
        """Begins the slice's sweep, unless the signal has changed."""
        self.end = min(self.first + len(self.bank) // self.sender.frame.width, self.rows)
        self.hold()
        before = self.kernel.settle()
        self._reading = True
        try:
            read(self)
        finally:
            self._reading, self.gate[STATE] = False, CLOSED
        digest = self.kernel.settle() - before & _DIGEST_MASK
        if self.dropped or self.flags & MIXED or (self.first and digest != self._digest):
            self.flags |= MIXED
            return False
        self._digest = digest
        self.begin_sweep(self.flags, 0)
        return True

    def _start_again(self) -> None:
        """End the window as mixed, and start the next from nothing."""
        self.kernel.settle()
        for i in range(len(self.bank)):
            self.bank[i] = 0
        self.give_up_sweep()
        self.first, dropped, self.sender.may_rest = 0, self.dropped, False
        self.sender.send(0, 0, self.close_window(), dropped, True)
