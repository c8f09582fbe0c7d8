"""What the modes share: checking updates, keeping callbacks out, and ending windows."""

from array import array
from time import ticks_add, ticks_diff, ticks_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Encoder:
    """A mode adds `add(keys, values, start, stop)` and `finish(patience_ms)`."""

    if TYPE_CHECKING:
        add: Any
        finish: Any
    row = -1  # where a sweep that is under way has got to
    append: Any = None  # a kernel's short cut for one update, in modes that can use it

    def __init__(self, kernel: Any, link: Any, period_ms: int = 0, queue: int = 0) -> None:
        self.kernel, self.link, self.period_ms = kernel, link, period_ms
        self.opened = ticks_ms()
        self.busy = self.quick = self.due = self.ended = self.last = False
        self.last_key = (1 << kernel.bits) - 1
        self.basis = kernel.words[5] and __import__("cs_basis").spread
        self.least = -0x7FFFFFFF - (not self.basis)  # a basis negates values
        self.keys, self.values = array("Q" if kernel.bits > 32 else "I", [0]), array("i", [0])
        self.queue = queue and __import__("cs_queue").Queue(self, queue)

    def check(self, key: int, value: int) -> None:
        if not (isinstance(key, int) and 0 <= key <= self.last_key):
            raise ValueError("key out of range")
        if not (isinstance(value, int) and self.least <= value <= 0x7FFFFFFF):
            raise ValueError("value is not a 32-bit integer")

    def update(self, key: int, value: int = 1) -> bool:
        """Add `value` to `key`. False means that it was dropped, which the host is told."""
        if (
            self.quick
            and type(key) is int is type(value)
            and 0 <= key <= self.last_key
            and -0x3FFFFFFF <= value <= 0x3FFFFFFF
            and self.append(self.kernel.work, key, value)
        ):
            return True
        self.check(key, value)
        return self.guarded(1, key, value, -1)

    def update_many(
        self, keys: Any, values: Any = None, start: int = 0, stop: int | None = None
    ) -> bool:
        """Add a batch, or if any of it is invalid, nothing. Arrays "I" and "i" are fastest."""
        stop = len(keys) if stop is None else stop
        if not 0 <= start <= stop <= len(keys) or (values is not None and len(values) != len(keys)):
            raise ValueError("lengths differ")
        if not self.basis and self.kernel.takes(keys, values, start, stop):
            return self.guarded(stop - start, keys, values, start)
        for i in range(start, stop):
            self.check(keys[i], 1 if values is None else values[i])
        kept = True
        for i in range(start, stop):
            kept = self.guarded(1, keys[i], 1 if values is None else values[i], -1) and kept
        return kept

    def guarded(self, count: int, keys: Any, values: Any, start: int) -> bool:
        """Add `count` updates from `start`, or with a `start` of -1 a single key and value."""
        if self.last:
            raise ValueError("the last window has ended")
        if self.busy:  # this is a callback, and it has interrupted another call
            self.link.dropped += count
            return False
        self.quick = False
        self.busy = True
        try:
            if start >= 0:
                return self.add(keys, values, start, start + count)
            return self.basis(self, keys, values) if self.basis else self.add_one(keys, values)
        except BaseException:
            self.spoil()
            raise
        finally:
            self.busy = self.ended = False
            self.quick = self.append and not self.basis

    def add_one(self, key: int, value: int) -> Any:
        self.keys[0], self.values[0] = key, value
        return self.add(self.keys, self.values, 0, 1)

    def spoil(self) -> None:
        """Ctrl-C has cut a call short. Whatever follows, the window must not pass as whole."""
        link, self.row = self.link, -1
        link.dropped += 1
        if link.at != link.start:
            link.at = link.start
            link.flags |= 16

    def flush(self, wait: bool = True, last: bool = False) -> bool:
        """End the window. True once the host has it all; until then, call this or `poll` again."""
        if self.queue and not self.busy:
            self.queue.drain()
        if not self.last and (last or not (self.ended and self.link.held)):
            self.due, self.last = True, last
        return self.advance(self.link.timeout_ms if wait else 0)

    def poll(self) -> bool:
        """Do what is due without waiting for the host. True if nothing is left to send."""
        if self.queue and not self.busy and (self.row < 0 or self.queue.crowded()):
            self.queue.drain()
        if 0 < self.period_ms <= ticks_diff(ticks_ms(), self.opened) and not self.last:
            self.due = True
        return not (self.due or self.link.held) or self.advance(0)

    def advance(self, patience_ms: int) -> bool:
        if self.busy:
            return False
        self.quick = False  # until the next update has seen to any sweep that this leaves
        self.busy = True
        try:
            if not self.link.wait(patience_ms, True):
                return False
            return (not self.due or self.finish(patience_ms)) and self.link.wait(patience_ms)
        except BaseException:
            self.spoil()
            raise
        finally:
            self.busy = False

    def reopen(self) -> None:
        """Start the next window. Its clock keeps to the period's grid unless it is far behind."""
        now = ticks_ms()
        late = ticks_diff(now, self.opened) - self.period_ms
        self.opened = ticks_add(now, -late) if 0 <= late < self.period_ms else now
        self.due, self.ended = False, True
