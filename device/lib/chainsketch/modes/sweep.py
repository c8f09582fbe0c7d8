"""Moving the rows of a bank of counters that are not zero into frames, in order."""

from .frame import END, LAST, SPLIT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from .kernel import Kernel
    from .sender import Sender


class Sweep:
    """It zeroes what it sends, so one that is given up loses nothing: the next sends the rest."""

    def __init__(self, kernel: "Kernel", sender: "Sender", counters: "array[int]") -> None:
        self._kernel = kernel
        self._sender = sender
        self.counters = counters
        self.active = False
        self.first = self.row = self.end = 0  # the bank's rows, and where the next frame starts
        self.split = False  # the last frame had part of `row`
        self.flags = self.dropped = 0  # the window's

    def begin(self, first: int, end: int, flags: int, dropped: int) -> None:
        self.first = self.row = first
        self.end = end
        self.flags, self.dropped = flags, dropped
        self.split = False
        self.active = True

    def next_frame(self) -> None:
        """Fill the frame, which must be free, and send it."""
        frame, counters = self._sender.frame, self.counters
        width = frame.plan.width
        stop = (self.end - self.first) * width
        first, resumed, whole = self.row, self.split, True
        row = first
        while whole:
            at = self._kernel.find(counters, (row - self.first) * width, stop)
            row = self.first + at // width
            if row == self.end or frame.limit - frame.at < frame.least_bytes:
                break
            whole = frame.move_row(row, counters, (row - self.first) * width)
            row += 1
        self.row = row if whole else row - 1
        self.split = not whole
        self.active = self.row < self.end
        flags = self.flags & ~(END | LAST) if self.active else self.flags
        if resumed or self.split:
            flags |= SPLIT
        self._sender.send(first, row, flags, self.dropped, not resumed)

    def finish(self) -> bool:
        """Send the rest, waiting for the host. False if it is absent."""
        while self.active and self._sender.wait():
            self.next_frame()
        return not self.active
