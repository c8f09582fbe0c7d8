"""The window mode: add updates to a bank of counters, and send its rows when the window ends.

A sweep moves the rows that are not zero into frames, in order. It zeroes what it sends, so a sweep
that is given up loses nothing: the next one sends the rest.

With two banks, one takes updates while the other is swept. With one, updates wait for the sweep;
if the host is absent, the sweep is given up and the window continues.
"""

from ..clock import later
from ..encoder import Encoder
from ..frame import END, LAST, LATE, MIXED, SPLIT, WRAPPED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from ..layout import Layout
    from ..options import Options
    from ..sender import Sender
    from .narrow import Overflow


class WindowEncoder(Encoder):
    def __init__(
        self, sender: "Sender", layout: "Layout", options: "Options", banks: "list[array[int]]"
    ) -> None:
        Encoder.__init__(self, sender, layout, options)
        self._spills = options.overflow == "send"  # counters are sent early, and not left to wrap
        self.overflow_16: Overflow | None = None  # what is done instead with 16-bit counters
        self.bank, self.swept = banks[0], banks[-1]  # one takes updates, and one is sent
        self.first, self.end = 0, len(self.bank) // layout.width  # the rows that they hold
        self.sweep_row = 0  # where the next frame starts
        self.sweep_split = False  # the last frame had part of that row
        self.sweep_flags = self.sweep_dropped = 0  # of the window that is being swept
        self.hold()

    def add(self, keys: "array[int]", values: "array[int] | None", start: int, stop: int) -> bool:
        if self.would_wait():
            self.finish_sweep()
            self.give_up_sweep()
            self.keep_period(True)
        dropped = self.dropped
        while True:
            start = self.kernel.add(keys, values, start, stop)
            if start == stop:
                return self.dropped == dropped
            if self.overflow_16:
                start = self.overflow_16(self, keys, values, start)
            elif not (self._spills and self.spill()):
                self.flags |= WRAPPED
                self.hold()

    def would_wait(self) -> bool:
        return self.sweeping and self.swept is self.bank

    def end_window(self) -> None:
        """While the last window is still being swept, this one grows longer."""
        if not (self.sweeping or (self.swept is self.bank and self.sender.held)):
            dropped = self.dropped
            self.begin_sweep(self.close_window(), dropped)

    def announce(self) -> None:
        self.sender.send(0, 0, 0, 0, False)

    def spoil(self) -> None:
        Encoder.spoil(self)
        if self.sweeping and not self.sender.held:
            self.sweep_flags |= MIXED
            self.flags |= MIXED

    def hold(self) -> None:
        """Bring the kernel's bank up to date, and give it `bank`."""
        self.kernel.settle()
        self.kernel.hold(self.bank, self.first, self.end, self.flags & WRAPPED != 0)

    def spill(self) -> bool:
        """Empty the bank without ending the window. False if the host is absent."""
        if not self.finish_sweep():
            return False
        self.begin_sweep(self.flags | (MIXED if self.mode == "scan" else 0), self.dropped)
        emptied = self.swept is not self.bank or self.finish_sweep()
        if self.swept is self.bank:
            self.give_up_sweep()
        return emptied

    def begin_sweep(self, flags: int, dropped: int) -> None:
        self.bank, self.swept = self.swept, self.bank
        self.hold()
        self.sweep_row, self.sweep_split = self.first, False
        self.sweep_flags, self.sweep_dropped = flags, dropped
        self.sweeping, self.ending = True, flags & END != 0

    def next_frame(self) -> bool:
        if not self.sweeping:
            return False
        frame, kernel = self.sender.frame, self.kernel
        swept, base = self.swept, self.first
        data, at, width = frame.data, frame.at, frame.width
        start, stop, moved = (self.sweep_row - base) * width, (self.end - base) * width, -1
        while True:
            # The search includes the last row, since words that did not fit the frame stay there.
            row = base + kernel.find(swept, start, stop) // width
            start = (row - base) * width
            if start == stop or row == moved or at > frame.full:
                break
            at = kernel.pack(data, kernel.put(data, at, 2 * row), frame.limit, swept, start, width)
            moved = row
        frame.at = at
        first, resumed, flags = self.sweep_row, self.sweep_split, self.sweep_flags
        self.sweep_row, self.sweep_split = row, row == moved
        if row < self.end:
            flags &= ~(END | LAST)
        else:
            self.sweeping = self.ending = False
        if resumed or self.sweep_split:
            flags |= SPLIT
        self.sender.send(first, row + self.sweep_split, flags, self.sweep_dropped, not resumed)
        return True

    def finish_sweep(self) -> bool:
        """Send the rest of the sweep, waiting for the host. False if it is absent."""
        while self.sweeping and self.sender.wait():
            self.next_frame()
        return not self.sweeping

    def give_up_sweep(self) -> None:
        """What the sweep has not sent is in `bank`, and its window joins the open one."""
        if self.ending:
            clock = self.sender.clock
            clock.open_ms = later(clock.open_ms, clock.ended_ms)
            self.flags |= self.sweep_flags & ~(END | LAST | LATE)
            self.dropped += self.sweep_dropped
            self.updated = self.due = True
        self.sweeping = self.ending = False
        self.hold()
