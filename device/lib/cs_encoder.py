"""What the modes share: checking updates, keeping callbacks out, and ending windows."""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# MicroPython 1.9.2 stores -5 in an array as 65531 if it came from arithmetic on long integers.
_SHORT = range(-65536, 0)


class Encoder:
    """A mode adds `add(keys, values, start, stop)` and `finish(patience_ms)`."""

    if TYPE_CHECKING:
        add: Any
        finish: Any
        update_many: Any  # from cs_extras
        poll: Any
    queue: Any = None

    def __init__(self, kernel: Any, link: Any) -> None:
        self.kernel, self.link = kernel, link
        self.row = -1  # where a sweep that is under way has got to
        self.busy = self.quick = self.due = self.ended = self.last = False
        self.last_key = (1 << kernel.bits) - 1
        self.basis = kernel.words[5] and __import__("cs_basis").spread
        terms = range(kernel.bits + 1 if self.basis else 1)
        self.keys, self.values = array("Q" if kernel.bits > 32 else "I", terms), array("i", terms)

    def check(self, key: int, value: int) -> None:
        if not (isinstance(key, int) and 0 <= key <= self.last_key):
            raise ValueError("key out of range")
        # A basis negates values, and -2^31 has no negative.
        if not (isinstance(value, int) and -0x7FFFFFFF - (not self.basis) <= value <= 0x7FFFFFFF):
            raise ValueError("value out of range")

    def update(self, key: int, value: int = 1) -> bool:
        """Add `value` to `key`. False means that it was dropped, which the host is told."""
        self.check(key, value)
        return self.guard(key, value, -1, 0)

    def guard(self, keys: Any, values: Any, start: int, stop: int) -> bool:
        """Add a batch; or with a `start` of -1, one key and value; or with no keys, send what is
        due, with `values` for patience. One call at a time, and none may end unnoticed."""
        link = self.link
        if self.last and keys is not None:
            raise ValueError("after the last window")
        if self.busy:  # this is a callback, and it has interrupted another call
            link.dropped += stop - start
            return False
        self.quick, self.busy = False, True
        try:
            if keys is None:
                if link.wait(values, True) and self.due and self.finish(values):
                    self.due, self.ended = False, True
                return not self.due and link.wait(values)
            if start < 0:
                self.keys[0] = keys
                self.values[0] = _SHORT[values] if -65536 < values < 0 else values
                keys, values = self.keys, self.values
                start, stop = 0, self.basis(self) if self.basis else 1
            self.ended = False
            return self.add(keys, values, start, stop)
        except BaseException:  # Ctrl-C: whatever follows, the window must not pass as whole
            link.dropped += 1
            link.flags |= 16 * (link.at != link.start)
            link.at, self.row = link.start, -1
            raise
        finally:
            self.busy = False

    def flush(self, wait: bool = True, last: bool = False) -> bool:
        """End the window. True once the host has it all; until then, call this or `poll` again."""
        if self.queue:
            self.queue.drain(True)
        if not self.last and (last or not (self.ended and self.link.held)):
            self.due, self.last = True, last
        return self.guard(None, self.link.timeout_ms if wait else 0, 0, 0)
