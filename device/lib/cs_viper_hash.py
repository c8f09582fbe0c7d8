"""The hash (shared/hash.md) in viper, a batch at a time, with no table but the seed.

Viper's integers have the machine's width, so nothing here may depend on the bits above 31, nor on
the sign of a word. Words pass between functions in arrays, since boards allocate to box them.
"""

from array import array

import micropython
from cs_viper_pack import Packer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from viper_types import ptr32, uint


def zeros(count: int) -> Any:
    words = array("i", range(count))  # sized in one allocation
    clear(words, count)
    return words


@micropython.viper
def clear(words: ptr32, count: int):
    while count:
        count -= 1
        words[count] = 0


@micropython.viper
def _expand(out: ptr32, seed: ptr32, stream: int, index: int, shift: int):
    mask = uint(0x7FFF) << 17 | 0x1FFFF
    x = uint(seed[0])
    for step in range(3):
        if step:
            x = x + (stream if step == 1 else 0x1E3779B9 * (index + 1)) & mask
        x = (x ^ x >> 15) * 0x2C1B3C6D & mask
        x = (x ^ x >> 12) * 0x297A2D39 & mask
        x ^= x >> 15
    out[0] = x >> shift


@micropython.viper
def _multiply_add(
    i: int, stop: int, out: ptr32, a: ptr32, a_mask: int, b: ptr32, c: ptr32, c_mask: int
):
    """out = a * b + c modulo p, where p may stand for 0. A mask of 0 repeats the first word."""
    p = uint(0x7FFF) << 16 | 0xFFFF
    half = uint(0xFFFF)
    while i < stop:
        x = uint(a[i & a_mask])
        y = uint(b[i])
        x0 = x & half
        y0 = y & half
        x >>= 16
        y >>= 16
        middle = x0 * y + x * y0
        x = (x * y << 1) + (middle >> 15) + (middle << 16 & p)
        y = x0 * y0
        x = (x & p) + (x >> 31) + (y & p) + (y >> 31)
        x = (x & p) + (x >> 31) + c[i & c_mask]
        out[i] = (x & p) + (x >> 31)
        i += 1


@micropython.viper
def _cut(i: int, stop: int, out: ptr32, low: ptr32, high: ptr32, piece: int):
    """Bits 30 * piece and up of each key, 30 of them."""
    while i < stop:
        x = uint(low[i])
        if piece:
            top = uint(0 if int(high) == int(low) else high[i])
            x = x >> 30 | top << 2 if piece == 1 else top >> 28
        out[i] = x & 0x3FFFFFFF
        i += 1


class Hasher(Packer):
    def __init__(self, words: tuple[int, ...], capacity: int) -> None:
        super().__init__(words)
        self.low = zeros(capacity)
        self.high = zeros(capacity) if self.bits > 32 else self.low
        self._points = zeros(capacity) if self.bits > 30 else self.low
        self._seed, self._a, self._b = array("I", [words[4]]), zeros(1), zeros(1)
        self._permutation = zeros(3)
        for i in range(3):
            _expand(self._a, self._seed, 0, i, 0)
            self._permutation[i] = self._a[0] | (i > 0)

    @micropython.viper
    def scramble(self, count: int):
        low = ptr32(self.low)
        high = ptr32(self.high)
        factors = ptr32(self._permutation)
        spare = 64 - int(self.bits)
        wide = int(spare < 32)
        bits = 32 if wide else 64 - spare
        mask = (uint(2) << bits - 1) - 1
        shift = bits + 1 >> 1
        for i in range(count):
            x = uint(low[i])
            top = uint(high[i] if wide else 0)
            for _ in range(1 + wide):
                x = (x ^ top ^ factors[0]) * factors[1] & mask
                x = (x ^ x >> shift) * factors[2] & mask
                x ^= x >> shift
                if wide:
                    top ^= x >> spare
            high[i] = top
            low[i] = x

    def evaluate(self, out: Any, stream: int, independence: int, start: int, stop: int) -> None:
        """Horner's rule, with each coefficient made once for the whole batch."""
        a, b, seed, points = self._a, self._b, self._seed, self._points
        if self.bits > 30:
            _cut(start, stop, points, self.low, self.high, 0)
            for i in range((self.bits - 1) // 30):
                _cut(start, stop, out, self.low, self.high, i + 1)
                _expand(a, seed, stream, i, 1)
                _multiply_add(start, stop, points, a, 0, out, points, -1)
        _expand(a, seed, stream, 2, 1)
        for i in range(1, independence):
            _expand(b, seed, stream, 2 + i, 1)
            _multiply_add(start, stop, out, out if i > 1 else a, -(i > 1), points, b, 0)

    def locate(self, out: Any, trial: int, count: int) -> None:
        """The rows of the scrambled keys in a trial, which has been selected."""
        stream = 16 * (trial + 1)
        self.evaluate(out, stream, self.independence, 0, count)
        at = self._to_rows(out, 0, count, False)
        while at < count:
            for attempt in range(1, 16):
                self.evaluate(out, stream + attempt, self.independence, at, at + 1)
                if self._to_rows(out, at, at + 1, attempt == 15) > at:
                    break
            at = self._to_rows(out, at + 1, count, False)

    @micropython.viper
    def _to_rows(self, out: ptr32, i: int, stop: int, last: int) -> int:
        """Turn evaluations into rows, up to the first that is rejected. Returns its place."""
        p = 0x7FFF
        p = p << 16 | 0xFFFF
        buckets = int(self.buckets)
        first = int(self.first_row)
        taper = int(self.taper)
        limit = p if last or taper else p - p % buckets
        while i < stop:
            g = out[i]
            if g >= limit:
                if g != p:
                    break
                g = 0
            if taper:
                bar = p >> taper
                bucket = 0
                while g < bar and bucket + 1 < buckets:
                    bucket += 1
                    bar >>= 1
                g = bucket
            out[i] = first + (g % buckets if buckets & buckets - 1 else g & buckets - 1)
            i += 1
        return i
