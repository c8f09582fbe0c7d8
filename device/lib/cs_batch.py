"""The fast kernels. They match cs_counters, which says what each method does, and never allocate.

Updates wait in a short list, where those of one key are summed. The list is hashed a trial at a
time, and added to the rows of four trials at once, which share the work of finding a key's bits.

The loops are in cs_viper_* and, for ARM, in cs_thumb_*. Boards allocate to pass a full word between
functions, so they share one array, `work`. It starts with the words named below, has a table from
a key's hash to its place in the list at byte 128, and the list at byte 384. An entry is nine
words: low and high half of the key, value, folded key, evaluation, and the byte offsets of 4 rows.
"""

from array import array

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_COUNT = const(0)
_USED = const(1)  # an upper bound on any counter, once the list is added
_CHECKSUM = const(2)
_GUARDED = const(3)
_CAPACITY = const(4)
# 5 bits, 6 seed, 7 to 9 the scramble's words, 10 its mask, 11 its shift,
# 12 p, 13 to 15 the generator's multipliers, 16 the CRC's polynomial
_STOP = const(17)
_VALUE_BYTES = const(18)
_STREAM = const(19)
_INDEPENDENCE = const(20)
_BUCKETS = const(21)
_TAPER = const(22)
_REJECTED = const(23)  # how many evaluations, counting down from p
_FIRST_ROW = const(24)
_FIRST = const(25)
_HELD = const(26)
_ROW_BYTES = const(27)
_LIST = const(384)
_ENTRY = const(36)
_ROWS = const(20)  # in an entry


class Kernel:
    def __init__(self, shape: tuple[Any, ...], *parts: Any) -> None:
        self.words, self.exact, self.bits, self.width, self.trials, self.rows, self.runs = shape
        self.name, self.counters, self.work, self.lists, self.hashes, self.arrays, self.adder = (
            parts
        )
        self.append = self.bits <= 32 and self.lists.append
        self.like_keys, self.one = array("q" if self.bits > 32 else "i"), array("i", [1])
        self.restart(0)

    def restart(self, first: int) -> None:
        work = self.work
        self.arrays.clear(self.counters, len(self.counters))
        self.arrays.clear(work, 3)
        held = len(self.counters) // self.width - 1  # the spare row takes what is outside the slice
        self.first, self.end = first, min(first + held, self.rows)
        work[_GUARDED], work[_ROW_BYTES] = not self.exact, 4 * self.width
        work[_FIRST], work[_HELD] = first, self.end - first

    def allow_wrapping(self) -> None:
        self.work[_GUARDED] = 0

    def checksum(self) -> int:
        return self.work[_CHECKSUM]

    def takes(self, keys: Any, values: Any, start: int, stop: int) -> bool:
        find, wide = self.arrays.find, self.bits > 32
        try:
            # Arrays of different item sizes refuse to be compared, and signed ones to be ordered.
            if type(keys) is not array or not self.like_keys <= keys:
                return False
            if values is not None:
                if type(values) is not array:
                    return False
                _ = values == self.one
                at = find(values, start, stop, 31)
                if at < stop and values[at] > 0:
                    return False
        except (NotImplementedError, MemoryError):
            return False
        stop <<= wide
        return not self.bits & 31 or find(keys, (start << wide) + wide, stop, self.bits) >= stop

    def add(self, keys: Any, values: Any, start: int, stop: int) -> int:
        work = self.work
        work[_STOP], work[_VALUE_BYTES] = stop, 4 if values else 0
        while True:
            start = self.lists.enlist(work, keys, values or self.one, start)
            if start == stop or work[_COUNT] < work[_CAPACITY]:
                return start
            self.settle()

    def settle(self) -> None:
        work, locate = self.work, self.hashes.locate
        stop = _LIST + _ENTRY * work[_COUNT]
        if stop == _LIST:
            return
        work[_COUNT] = work[_FIRST_ROW] = 0
        work[_STREAM], field = 16, _ROWS
        self.lists.scramble(work, stop)
        for count, work[_BUCKETS], work[_INDEPENDENCE], work[_TAPER], work[_REJECTED] in self.runs:
            for _ in range(count):
                field = locate(work, stop, field)
                if field == _ENTRY:
                    self.add_rows(stop, field)
                    field = _ROWS
        if field > _ROWS:
            self.add_rows(stop, field)

    def add_rows(self, stop: int, field: int) -> None:
        """Add each entry to its four rows. Those from `field` on become the spare one."""
        work = self.work
        while field < _ENTRY:
            work[_FIRST_ROW], work[_BUCKETS] = self.end, 1
            work[_INDEPENDENCE] = work[_REJECTED] = 0
            field = self.hashes.locate(work, stop, field)
        if self.exact:
            stream, independence = work[_STREAM], work[_INDEPENDENCE]
            work[_STREAM], work[_INDEPENDENCE] = 1, 4
            self.hashes.locate(work, stop, 0)
            work[_STREAM], work[_INDEPENDENCE] = stream, independence
        self.adder.add_rows(work, self.counters, stop)

    def measure(self) -> None:
        self.settle()
        self.arrays.peak(self.work, self.counters, (self.end - self.first) * self.width)

    def next_row(self, row: int) -> int:
        first, width = self.first, self.width
        at = self.arrays.find(self.counters, (row - first) * width, (self.end - first) * width, 0)
        return first + at // width

    def move(self, frame: bytearray, at: int, words: Any, start: int, count: int) -> int:
        return self.arrays.move(frame, at, words, start << 7 | count)

    def seal(self, frame: bytearray, at: int) -> int:
        self.arrays.seal(self.work, frame, at)
        return at + 6
