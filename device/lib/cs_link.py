"""The one outgoing frame (shared/frames.md), on a link with no way back. cs_ack adds one."""

import gc
from array import array
from time import ticks_diff, ticks_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Link:
    held = False  # whether a frame awaits its acknowledgement

    def __init__(
        self,
        kernel: Any,
        reader: Any,
        writer: Any,
        board: int,
        boot: int,
        timeout_ms: int,
        retry_ms: int,
    ) -> None:
        self.kernel, self.writer = kernel, writer
        self.timeout_ms, self.retry_ms = timeout_ms, retry_ms
        self.window = self.sequence = self.sweep = self.end = self.size = 0
        self.flags = self.dropped = 0
        prefix = (1, board, boot, len(kernel.words)) + kernel.words
        self.reserve = 5 * (kernel.width + kernel.trials) + 41  # one more update, and the ending
        least = 2 + 5 * len(prefix) + self.reserve
        self.frame = bytearray(max(least, min(1024, gc.mem_free() // 16)))
        self.frame[1], self.at, self.word = 255, 2, array("i", [0])
        for word in prefix:
            self.put((word + 0x80000000 & 0xFFFFFFFF) - 0x80000000)
        self.start = self.at
        try:
            self.ranges = writer.write(self.frame, 0, 0) or True  # native streams take a range
        except TypeError:
            self.ranges = False
        except OSError:
            self.ranges = True

    def put(self, word: int) -> None:
        self.word[0] = word
        self.at = self.kernel.move(self.frame, self.at, self.word, 0, 1)

    def move(self, words: Any, start: int, count: int) -> None:
        self.at = self.kernel.move(self.frame, self.at, words, start, count)

    def full(self) -> bool:
        return self.at + self.reserve > len(self.frame)

    def send(self, first: int, end: int, flags: int) -> None:
        """Send the records put so far, which cover rows `first` to `end`.

        The flags are 1 end of window, 2 last window, 4 wrapped, 8 stream and 16 mixed.
        """
        dropped = self.dropped
        self.sweep += first < self.end
        self.put(self.window)
        self.put(self.sequence)
        self.put(self.sweep)
        self.put(first)
        self.put(end)
        self.put(min(dropped, 0x3FFFFFFF))
        self.put(flags | self.flags)
        self.kernel.seal(self.frame, self.at)
        self.size, self.at, self.end = self.at + 6, self.start, end
        self.sequence += 1
        if flags & 1:
            self.window += 1
            self.dropped -= dropped
            self.sequence = self.sweep = self.end = self.flags = 0
        self.deliver()

    def deliver(self) -> None:
        """Write the frame. What a full or broken stream does not take is lost, as on a wire."""
        sent, since = 0, ticks_ms()
        try:
            while sent < self.size and ticks_diff(ticks_ms(), since) < 50:
                if self.ranges:
                    count = self.writer.write(self.frame, sent, self.size - sent)
                else:
                    count = self.writer.write(self.frame[sent : self.size])
                    count = self.size if count is None else count
                if count:
                    sent, since = sent + count, ticks_ms()
        except OSError:
            pass

    def wait(self, patience_ms: int, probe: bool = False) -> bool:
        """Whether the frame is free for new records. Without acknowledgements it always is."""
        return True
