"""The kernel in plain Python, for any firmware. `kernel.pyi` says what each method does.

It must compile on a board with a 17 KB heap. So its functions are short, and share their names:
MicroPython keeps every distinct name for good.
"""

from struct import pack_into

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable, Iterator

    from ..layout import Layout
    from .kernel import Kernel, Poll, Update

_EXACT = const(2)  # profiles
_POWERSUM = const(3)
_UNIFORM = const(4)

P = 0x7FFFFFFF
WORD = 0xFFFFFFFF
_INTEGERS = (int, bool)  # in MicroPython, a bool is not an int
_BYTES = (bytes, bytearray, memoryview)


def create(layout: "Layout", counter_bits: int) -> "Kernel":
    if layout.profile == _EXACT:
        from .portable_exact import ExactKernel

        return ExactKernel(layout, counter_bits)
    if layout.profile == _POWERSUM:
        from .portable_powersum import PowerSumKernel

        return PowerSumKernel(layout, counter_bits)
    if layout.profile == _UNIFORM:
        from .portable_uniform import UniformKernel

        return UniformKernel(layout, counter_bits)
    return PortableKernel(layout, counter_bits)


def mix(x: int) -> int:
    x &= WORD
    x = (x ^ x >> 15) * 0x2C1B3C6D & WORD
    x = (x ^ x >> 12) * 0x297A2D39 & WORD
    return x ^ x >> 15


def _wrap(value: int, limit: int) -> int:
    """The value as a signed counter holds it, if that counter's largest value is `limit`."""
    return (value + limit + 1 & 2 * limit + 1) - limit - 1


class PortableKernel:
    """For rows of bit tests. Other profiles override `bucket`, or `amounts` and `apply`."""

    name = "portable"

    def __init__(self, layout: "Layout", counter_bits: int) -> None:
        self.words = layout.words
        self.bits = layout.bits
        self.width = layout.width
        self.seed = mix(layout.seed)
        self.mask = (1 << layout.bits) - 1
        self.limit = (1 << counter_bits - 1) - 1
        self.digest = 0

    def hold(self, bank: "array[int]", first: int, end: int, wraps: bool) -> None:
        self.bank, self.first, self.end, self.wraps = bank, first, end, wraps

    def store_key(self, keys: "array[int]", at: int, key: object) -> bool:
        if isinstance(key, _INTEGERS) and 0 <= key <= self.mask:
            keys[at] = key
            return True
        if not (isinstance(key, _BYTES) and 0 < len(key) <= 8):
            return False
        keys[at] = 0
        at *= 8 if self.bits > 32 else 4
        for i in range(len(key)):
            if key[~i] >> max(0, min(self.bits - 8 * i, 8)):
                return False
            if key[~i]:
                pack_into("B", keys, at + i, key[~i])
        return True

    def accepts(self, keys: object, values: object, start: int, stop: int) -> bool:
        return False  # a batch is no faster here

    def add(self, keys: "array[int]", values: "array[int] | None", start: int, stop: int) -> int:
        for at in range(start, stop):
            x, value = self.scramble(keys[at]), values[at] if values else 1
            if not self.apply(x, value):
                return at
            self.digest = self.digest + value * (x | 1) & 0x3FFFFFFF
        return stop

    def settle(self) -> int:
        return self.digest

    def column(
        self,
        keys: "array[int]",
        values: "array[int] | None",
        at: int,
        words: "array[int]",
        rows: "array[int]",
    ) -> None:
        x, value = self.scramble(keys[at]), values[at] if values else 1
        self.digest = self.digest + value * (x | 1) & 0x3FFFFFFF
        for i, word in enumerate(self.amounts(x, value)):
            words[i] = word
        for i, row in enumerate(self.locate(x, 0, P)):
            rows[i] = row

    def find(self, bank: "array[int]", start: int, stop: int) -> int:
        while start < stop and not bank[start]:
            start += 1
        return start

    def put(self, frame: bytearray, at: int, word: int) -> int:
        if word >> 30 not in (0, -1):
            word = _wrap(word, P)
        word = word << 1 ^ -(word < 0)
        while word >= 127:
            frame[at] = word & 127 | 128
            word >>= 7
            at += 1
        frame[at] = word + 1
        return at + 1

    def pack(
        self, frame: bytearray, at: int, limit: int, bank: "array[int]", start: int, count: int
    ) -> int:
        limit -= count  # a word's last byte may be here, and leave a byte for each later word
        for i in range(start, start + count):
            word = bank[i]
            if (word << 1 ^ -(word < 0)) >> 7 * min(limit - at, 4) >= 127:
                word = 0
            bank[i] -= word
            at = self.put(frame, at, word)
            limit += 1
        return at

    def seal(self, frame: bytearray, at: int) -> None:
        low = high = 0xFFFF  # the CRC in halves, which stay small integers
        for i in range(1, at):
            low ^= frame[i]
            for _ in range(8):
                mask = -(low & 1)
                low = (low >> 1 | (high & 1) << 15) ^ 0x8320 & mask
                high = high >> 1 ^ 0xEDB8 & mask
        for i in range(5):
            frame[at + i] = ((high << 16 | low) ^ WORD) >> 7 * i & 127 | 128
        frame[at + 5] = 0

    def fast_paths(
        self, gate: "array[int]", update: "Update", poll: "Poll", ticks_ms: "Callable[[], int]"
    ) -> "tuple[Update, Poll]":
        return update, poll

    # shared/hash.md

    def expand(self, stream: int, count: int) -> list[int]:
        """The first words of one of the seed's streams."""
        x = mix(self.seed + stream)
        return [mix(x + 0x1E3779B9 * (i + 1)) for i in range(count)]

    def scramble(self, key: int) -> int:
        words, bits = self.expand(0, 3), min(self.bits, 32)
        low, high = key & WORD, key >> 32
        for _ in range(0, self.bits, 32):  # twice for a wide key
            low ^= high ^ words[0]
            for i in (1, 2):
                low = low * (words[i] | 1) & (1 << bits) - 1
                low ^= low >> (bits + 1) // 2
            high ^= low >> 64 - self.bits
        return high << 32 | low

    def polynomial(self, stream: int, count: int, x: int) -> int:
        words = self.expand(stream, count + 2)
        x = (x & P >> 1) + (words[0] >> 1) * (x >> 30 & P >> 1) + (words[1] >> 1) * (x >> 60)
        value = 0
        for word in words[2:]:
            value = (value * x + (word >> 1)) % P
        return value

    def bucket(self, stream: int, at: int, count: int, x: int) -> int:
        """Which of `count` buckets x has, in a trial of the pass that starts at `words[at]`."""
        taper = self.words[at + 4]
        for i in range(16):
            value = self.polynomial(stream + i, self.words[at + 2], x)
            if taper:
                return sum(value < P >> taper + i for i in range(min(count - 1, 31)))
            if value < P - P % count:
                break
        return value % count

    # shared/sketch.md

    def locate(self, x: int, first: int, end: int) -> "Iterator[int]":
        """Those of a scrambled key's rows that are from `first` up to `end`, minus `first`."""
        stream, start = 0, -first
        for at in range(8, len(self.words), 5):
            for i in range(self.words[at]):
                count = (self.words[at + 1] + i) // self.words[at]
                stream += 16
                if -count < start < end - first:
                    row = start + self.bucket(stream, at, count, x)
                    if 0 <= row < end - first:
                        yield row
                start += count

    def amounts(self, x: int, value: int) -> list[int]:
        """The words that an update adds to each of its rows."""
        return [value] + [value if x >> i & 1 else 0 for i in range(self.bits)]

    def apply(self, x: int, value: int) -> bool:
        """Add an update to the bank, unless a counter would overflow."""
        rows = list(self.locate(x, self.first, self.end))
        words, bank, limit = self.amounts(x, value), self.bank, self.limit
        low, high = ~limit - value, limit - value
        for row in () if self.wraps else rows:
            for i in range(self.width):
                if words[i] and not low <= bank[row * self.width + i] <= high:
                    return False
        for row in rows:
            for i, word in enumerate(words, row * self.width):
                bank[i] = _wrap(bank[i] + word, limit) if self.wraps else bank[i] + word
        return True
