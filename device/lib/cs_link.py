"""The one outgoing frame (shared/frames.md), on a link with no way back. cs_ack adds one."""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Link:
    held = False  # see cs_ack
    timeout_ms = retry_ms = 1  # with no patience, a sweep would stop after one frame

    def __init__(self, kernel: Any, board: int, boot: int, output: Any, size: int) -> None:
        """`boot` is new each time, and `output(frame, count)` writes bytes."""
        self.kernel, self.output = kernel, output
        reserve = 5 * (kernel.width + kernel.trials) + 41  # one more update, and the ending
        self.frame = bytearray(max(5 * len(kernel.words) + 22 + reserve, size))
        self.limit = len(self.frame) - reserve  # beyond this, the frame is full
        self.words, self.frame[1], self.at = array("i", range(7)), 255, 2
        unsigned = array("I", (1, board, boot, len(kernel.words)) + kernel.words)
        for word in array("i", bytearray(unsigned)):
            self.put(word)
        # Every attribute is made here, since adding one later would allocate.
        self.start = self.size = self.at
        self.window = self.sequence = self.sweep = self.end = self.flags = self.dropped = 0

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
        self.output(self.frame, self.size)

    def wait(self, patience_ms: int, probe: bool = False) -> bool:
        """Whether the frame is free for new records. Without acknowledgements it always is."""
        return True
