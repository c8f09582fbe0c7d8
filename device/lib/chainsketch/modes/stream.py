"""The stream mode: hold only the seed, and send each update's contribution and rows."""

from ..encoder import Encoder
from ..frame import STREAM

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable

    from ..layout import Layout
    from ..options import Options
    from ..sender import Sender


class StreamEncoder(Encoder):
    def __init__(self, sender: "Sender", layout: "Layout", options: "Options") -> None:
        from ..layout import zeros

        Encoder.__init__(self, sender, layout, options)
        # One update's contribution, and the rows that it goes to.
        self._words, self._rows = zeros(layout.column_words), zeros(layout.column_rows)

    def add(self, keys: "array[int]", values: "array[int] | None", start: int, stop: int) -> bool:
        frame, words, rows = self.sender.frame, self._words, self._rows
        kernel, width = self.kernel, frame.width
        for at in range(start, stop):
            if self.sender.held and not self.sender.wait():
                self.dropped += stop - at
                return False
            kernel.column(keys, values, at, words, rows)
            for i in range(len(rows)):
                first = i * width
                repeats = first >= len(words)  # the row gets the same words as the one before
                frame.put(2 * rows[i] + repeats)
                if not repeats:
                    frame.at = kernel.pack(frame.data, frame.at, frame.limit, words, first, width)
            # A window that is due ends with a full frame, since `poll` might never find one free.
            if frame.at > frame.full and not (at == stop - 1 and self.next_frame()):
                self.announce()
        return True

    def would_wait(self) -> bool:
        return self.sender.held

    def end_window(self) -> None:
        """In this mode only a free frame can end a window, so `next_frame` does it."""

    def next_frame(self) -> bool:
        if not self.due:
            return False
        dropped = self.dropped
        self.sender.send(0, self.rows, STREAM | self.close_window(), dropped, True)
        return True

    def announce(self) -> None:
        """Send the updates so far."""
        self.sender.send(0, self.rows, STREAM | self.flags, self.dropped, True)

    def scan(self, read: "Callable[[Encoder], object]", last: bool = False) -> bool:
        """A board that has only this mode reads the signal once, and streams it as a window."""
        if not self.report(self.sender.wait(True)):
            return False
        if self.updated:  # a scan was interrupted, and its part must not join this one
            self.dropped += 1
            if not self.flush():
                return False
        read(self)
        dropped = self.dropped
        if self.flush(True, last) and dropped:
            self.error = "updates were dropped"
        return not self.error
