"""The viper kernel. It matches cs_counters, which says what each method does, and never allocates.

Updates wait in a short list, where those of one key are summed. The list is hashed a trial at a
time, and added to the rows of four trials at once, which share the work of finding a key's bits.
"""

from array import array

import micropython
from cs_viper_hash import Hasher, clear, zeros
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from viper_types import ptr8, ptr32, uint

_CAPACITY = const(96)
_SLOTS = const(512)
_COUNT = const(0)  # places in the state
_USED = const(1)  # an upper bound on any counter, once the list is added
_CHECKSUM = const(2)
# A de Bruijn table: (lowest set bit * 0x077CB531) >> 27 gives the place of that bit's number.
_BIT_NUMBER = bytearray(32)
for _bit in range(32):
    _BIT_NUMBER[0x077CB531 << _bit >> 27 & 31] = _bit
_ONE = array("i", [1])


class Kernel(Hasher):
    name = "viper"

    def __init__(self, words: tuple[int, ...], rows: int | None) -> None:
        self.capacity = capacity = 1 if rows == 0 else _CAPACITY
        super().__init__(words, capacity)
        self.span = self.rows if rows is None else min(max(rows, 1), self.rows)
        # A spare row at the end takes what falls outside the rows held.
        self.amounts = self.counters = zeros((self.span + 1) * self.width)
        self.values = zeros(capacity)
        self.found = [zeros(capacity) for _ in range(4)]
        self._slots = bytearray(1 if rows == 0 else _SLOTS)
        self._state = zeros(3)
        self._like_keys = array("q" if self.bits > 32 else "i")
        self.restart(0)

    def restart(self, first: int) -> None:
        clear(self.counters, len(self.counters))
        clear(self._state, 3)
        self.first = first
        self.end = min(first + self.span, self.rows)
        self._guarded = not self.exact

    def allow_wrapping(self) -> None:
        self._guarded = False

    def checksum(self) -> int:
        return int(self._state[_CHECKSUM])

    def takes(self, keys: Any, values: Any, start: int, stop: int) -> bool:
        """Whether a batch is arrays of the right types, with every key in range."""
        if start == stop or type(keys) is not array:
            return False
        try:
            # Arrays of different item sizes refuse to be compared, and signed ones to be ordered.
            if values is not None:
                if type(values) is not array:
                    return False
                _ = values == _ONE
                if not self._signed(values):
                    return False
            return bool(self._like_keys <= keys and self._in_range(keys, start, stop))
        except (NotImplementedError, MemoryError):
            return False

    @micropython.viper
    def _signed(self, values: object) -> bool:
        words = ptr32(values)
        kept = words[0]
        words[0] = -1
        try:
            signed = bool(values[0] < _ONE[0])
        finally:
            words[0] = kept
        return signed

    @micropython.viper
    def _in_range(self, keys: ptr32, i: int, stop: int) -> bool:
        bits = int(self.bits)
        wide = int(bits > 32)
        seen = 0
        while i < stop:
            seen |= keys[(i << wide) + wide]
            i += 1
        return uint(seen) >> (bits - 1 & 31) >> 1 == uint(0)

    def add(self, keys: Any, values: Any, start: int, stop: int) -> int:
        step = 0 if values is None else -1
        while True:
            start = self._enlist(keys, start, stop, values if step else _ONE, step)
            if start == stop or self._state[_COUNT] < self.capacity:
                return start
            self.settle()

    @micropython.viper
    def _enlist(self, keys: ptr32, i: int, stop: int, values: ptr32, step: int) -> int:
        """Put updates on the list until it is full, or one might overflow a counter."""
        low = ptr32(self.low)
        high = ptr32(self.high)
        sums = ptr32(self.values)
        slots = ptr8(self._slots)
        last_slot = int(len(self._slots)) - 1
        state = ptr32(self._state)
        capacity = int(self.capacity)
        guarded = int(self._guarded)
        wide = int(int(high) != int(low))
        most = uint(0x7FFF) << 16 | 0xFFFF
        count = state[_COUNT]
        used = uint(state[_USED])
        while i < stop and count < capacity:
            value = values[i & step]
            if guarded:
                size = uint(value)
                if size > most:  # negative; -2^31 counts as one less, and fits empty counters
                    size = (size ^ most) & most
                    size += int(size != most)
                if used + size > most:
                    break
                used += size
            key = keys[i << wide]
            top = keys[(i << wide) + wide]
            slot = (key + (top << 1)) * 0x1E3779B9 >> 23 & last_slot
            at = slots[slot]
            i += 1
            if at < count and low[at] == key and high[at] == top:
                total = sums[at] + value
                if guarded or not ((total ^ value) & (total ^ sums[at])) >> 31 & 1:  # no overflow
                    sums[at] = total
                    continue
            slots[slot] = count
            low[count] = key
            high[count] = top
            sums[count] = value
            count += 1
        state[_COUNT] = count
        state[_USED] = used
        return i

    def settle(self) -> None:
        """Add the list to the counters."""
        count = self._prepare()
        filled = 0
        for trial in range(self.trials if count else 0):
            self.select(trial)
            if self.first_row < self.end and self.first_row + self.buckets > self.first:
                self.locate(self.found[filled], trial, count)
                filled += 1
                if filled == 4:
                    self._add_found(filled, count)
                    filled = 0
        if filled:
            self._add_found(filled, count)

    def _prepare(self) -> int:
        count: int = self._state[_COUNT]
        self._state[_COUNT] = 0
        self.scramble(count)
        self._tally(count)
        return count

    @micropython.viper
    def _tally(self, count: int):
        state = ptr32(self._state)
        values = ptr32(self.values)
        low = ptr32(self.low)
        for i in range(count):
            state[_CHECKSUM] += values[i] * (low[i] | 1)

    def _add_found(self, filled: int, count: int) -> None:
        for i in range(4):
            self._to_addresses(self.found[i], count, self.end - self.first if i < filled else 0)
        self.add_rows(count)

    @micropython.viper
    def _to_addresses(self, rows: ptr32, count: int, held: uint):
        """Turn rows into the byte offsets of their counters."""
        first = int(self.first)
        spare = int(self.span)
        size = int(self.width) << 2
        while count:
            count -= 1
            row = rows[count] - first
            rows[count] = (row if uint(row) < held else spare) * size

    @micropython.viper
    def add_rows(self, count: int):
        base = int(ptr32(self.counters))
        found0 = ptr32(self.found[0])
        found1 = ptr32(self.found[1])
        found2 = ptr32(self.found[2])
        found3 = ptr32(self.found[3])
        low = ptr32(self.low)
        high = ptr32(self.high)
        values = ptr32(self.values)
        numbers = ptr8(_BIT_NUMBER)
        magic = 0x077CB531
        for i in range(count):
            value = values[i]
            a = base + found0[i]
            b = base + found1[i]
            c = base + found2[i]
            d = base + found3[i]
            x = low[i]
            top = 0 if int(high) == int(low) else high[i]
            start = 4
            at = 0  # the total, then the test of each set bit
            while True:
                ptr32(a + at)[0] += value
                ptr32(b + at)[0] += value
                ptr32(c + at)[0] += value
                ptr32(d + at)[0] += value
                if not x:
                    if not top:
                        break
                    x = top
                    top = 0
                    start = 132
                at = x & 0 - x
                x ^= at
                at = start + (numbers[at * magic >> 27 & 31] << 2)

    def measure(self) -> None:
        self.settle()
        self._find_peak()

    @micropython.viper
    def _find_peak(self):
        counters = ptr32(self.counters)
        most = uint(0x7FFF) << 16 | 0xFFFF
        peak = uint(0)
        for i in range(int(self.span) * int(self.width)):
            size = uint(counters[i])
            if size > most:
                size = (size ^ most) & most
                size += int(size != most)
            if size > peak:
                peak = size
        ptr32(self._state)[_USED] = peak

    @micropython.viper
    def next_row(self, row: int) -> int:
        counters = ptr32(self.counters)
        first = int(self.first)
        width = int(self.width)
        for i in range((row - first) * width, (int(self.end) - first) * width):
            if counters[i]:
                return first + i // width
        return int(self.end)

    def column(self, keys: Any, values: Any, at: int) -> None:
        self.restart(0)
        self.add(keys, values, at, at + 1)
        self._prepare()
        self.found[0][0] = 0
        self._add_found(1, 1)

    def row(self, trial: int) -> int:
        self.select(trial)
        self.locate(self.found[0], trial, 1)
        row: int = self.found[0][0]
        return row
