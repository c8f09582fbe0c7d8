"""The stream mode: hold only the seed, and send each update's contribution and rows."""

from ..encoder import Encoder
from ..frame import STREAM

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable


class StreamEncoder(Encoder):
    if TYPE_CHECKING:  # `setup` provides these
        column_words: array[int]  # one update's contribution
        column_rows: array[int]
        update_bytes: int  # the most that its records take

    def add(self, keys: "array[int]", values: "array[int] | None", start: int, stop: int) -> bool:
        frame, words, rows = self.sender.frame, self.column_words, self.column_rows
        for at in range(start, stop):
            if self.sender.held and not self.sender.wait():
                self.dropped += stop - at
                return False
            self.kernel.column(keys, values, at, words, rows)
            for i in range(len(rows)):
                if i * frame.width < len(words):
                    frame.move_row(rows[i], words, i * frame.width)
                else:
                    frame.put(2 * rows[i] + 1)  # the same words again
            if frame.limit - frame.at < self.update_bytes:
                # A window that is due ends here, since `poll` might never find the frame free.
                if not (at == stop - 1 and self.next_frame()):
                    self.announce()
        return True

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
        complete = not self.dropped
        return self.flush(True, last) and self.report(complete)
