"""The window mode: hold the counters, and sweep the rows that are not zero into frames.

A window ends with a sweep that no update interrupts, so it is the sketch of whole updates. An
interrupted sweep loses nothing: what it sent has left the counters, and the next sends the rest.
"""

import cs_encoder

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Encoder(cs_encoder.Encoder):
    def __init__(self, kernel: Any, link: Any, overflow: str = "send", **options: Any) -> None:
        if overflow not in ("send", "wrap"):
            raise ValueError("overflow must be send or wrap")
        super().__init__(kernel, link, **options)
        self.spills, self.append = overflow == "send", kernel.append

    def add(self, keys: Any, values: Any, start: int, stop: int) -> bool:
        kernel, link = self.kernel, self.link
        if self.row >= 0 and not self.finish(link.retry_ms):
            self.row = -1
        stuck = 0
        while True:
            reached = kernel.add(keys, values, start, stop)
            if reached == stop:
                return True
            stuck = stuck + 1 if reached == start else 1
            start = reached
            # A counter might overflow. Look; then empty them; failing that, let them wrap.
            if stuck == 1 or (stuck == 2 and self.spills and self.sweep(link.timeout_ms, 0)):
                kernel.measure()
            else:
                self.row = -1
                link.flags |= 4
                kernel.allow_wrapping()

    def finish(self, patience_ms: int) -> bool:
        if not self.sweep(patience_ms, 3 if self.last else 1):
            return False
        self.kernel.restart(0)
        self.reopen()
        return True

    def sweep(self, patience_ms: int, final_flags: int) -> bool:
        """Go on with the sweep, or start one. With no patience, send one frame at most."""
        kernel, link = self.kernel, self.link
        while link.wait(patience_ms):
            if self.row < 0:
                kernel.settle()
                self.row = kernel.first
            first = self.row
            row = kernel.next_row(first)
            while row < kernel.end and not link.full():
                link.put(2 * row)
                link.move(kernel.counters, (row - kernel.first) * kernel.width, kernel.width)
                row = kernel.next_row(row + 1)
            done = row == kernel.end
            self.row = -1 if done else row
            link.send(first, row, final_flags if done else 0)
            if done or not patience_ms:
                return done
        return False
