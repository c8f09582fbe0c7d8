"""The window mode: hold the counters, and sweep the rows that are not zero into frames.

A window ends with a sweep that no update interrupts, so it is the sketch of whole updates. An
interrupted sweep loses nothing: what it sent has left the counters, and the next sends the rest.
"""

import cs_encoder

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Encoder(cs_encoder.Encoder):
    def __init__(self, kernel: Any, link: Any, overflow: str = "send") -> None:
        if overflow not in ("send", "wrap"):
            raise ValueError("overflow must be send or wrap")
        super().__init__(kernel, link)
        self.spills = overflow == "send"

    def update(self, key: int, value: int = 1) -> bool:
        """`quick` holds from one update until any other call: nothing else then needs doing."""
        if (
            self.quick
            and type(key) is int is type(value)
            and 0 <= key <= self.last_key
            and -0x3FFFFFFF <= value <= 0x3FFFFFFF
            and self.kernel.append(self.kernel.work, key, value)
        ):
            return True
        self.check(key, value)
        return self.guard(key, value, -1, 0)

    def add(self, keys: Any, values: Any, start: int, stop: int) -> bool:
        kernel, link = self.kernel, self.link
        if self.row >= 0:
            self.due, self.row = not self.finish(link.retry_ms), -1
        stuck = 0
        while True:
            reached = kernel.add(keys, values, start, stop)
            if reached == stop:
                self.quick = kernel.append and not self.basis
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
            while row < kernel.end and link.at <= link.limit:
                link.put(2 * row)
                at = (row - kernel.first) * kernel.width
                link.at = kernel.move(link.frame, link.at, kernel.counters, at, kernel.width)
                row = kernel.next_row(row + 1)
            done = row == kernel.end
            self.row = -1 if done else row
            link.send(first, row, final_flags if done else 0)
            if done or not patience_ms:
                return done
        return False
