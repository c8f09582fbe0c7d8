"""The one outgoing frame (shared/frames.md), on a link with no way back. cs_ack adds one."""

from array import array
from time import ticks_diff, ticks_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Link:
    def __init__(self, kernel: Any, ends: Any, size: int, timeout_ms: int, retry_ms: int) -> None:
        """`ends` has the board id; a boot id that is new each time; a function that says if there
        is a byte to read, unless there is no way back; the stream to read it from; and a function
        that writes a range of bytes."""
        self.any, self.reader, self.output = ends[2:]
        self.kernel, self.timeout_ms, self.retry_ms = kernel, timeout_ms, retry_ms
        reserve = 5 * (kernel.width + kernel.trials) + 41  # one more update, and the ending
        self.frame = bytearray(max(5 * len(kernel.words) + 22 + reserve, size))
        self.limit = len(self.frame) - reserve  # beyond this, the frame is full
        self.words, self.frame[1], self.at = array("i", range(7)), 255, 2
        for word in (1, ends[0], ends[1], len(kernel.words)) + kernel.words:
            self.put(word - (word >> 31 << 32))
        # Every attribute is made here, since adding one later would allocate.
        self.start = self.size = self.matched = self.since = self.written = self.at
        self.window = self.sequence = self.sweep = self.end = self.flags = self.dropped = 0
        self.held = False  # whether the frame awaits its acknowledgement

    def put(self, word: int) -> None:
        self.words[0] = word
        self.at = self.kernel.move(self.frame, self.at, self.words, 0, 1)

    def send(self, first: int, end: int, flags: int) -> None:
        """Send the records put so far, which cover rows `first` to `end`.

        The flags are 1 end of window, 2 last window, 4 wrapped, 8 stream and 16 mixed.
        """
        words, dropped = self.words, min(self.dropped, 0x3FFFFFFF)
        self.sweep += first < self.end
        words[0], words[1] = self.window, self.sequence
        words[2], words[3] = self.sweep, first
        words[4], words[5] = end, dropped
        words[6] = flags | self.flags
        self.size = self.kernel.seal(self.frame, self.kernel.move(self.frame, self.at, words, 0, 7))
        self.at, self.end = self.start, end
        self.sequence += 1
        if flags & 1:
            self.window += 1
            self.dropped -= dropped
            self.sequence = self.sweep = self.end = self.flags = 0
        self.held, self.matched = bool(self.any), 11
        self.write()
        self.since = self.written

    def write(self) -> None:
        """What a full or broken stream does not take is lost, as on a wire."""
        sent, self.written = 0, ticks_ms()
        try:
            while sent < self.size and ticks_diff(ticks_ms(), self.written) < 50:
                count = self.output(self.frame, sent, self.size - sent)
                if count:
                    sent, self.written = sent + count, ticks_ms()
        except OSError:
            pass

    def wait(self, patience_ms: int, probe: bool = False) -> bool:
        """Whether the frame is free for new records. Without acknowledgements it always is."""
        return True
