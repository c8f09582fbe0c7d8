"""The hash (shared/hash.md) in viper, for a list of keys. cs_batch describes `work`."""

import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any as object

    from viper_types import ptr32, uint

_BITS = const(5)
_SEED = const(6)
_P = const(12)
_MIX = const(13)
_GOLDEN = const(15)
_STREAM = const(19)
_INDEPENDENCE = const(20)
_BUCKETS = const(21)
_TAPER = const(22)
_REJECTED = const(23)
_FIRST_ROW = const(24)
_FIRST = const(25)
_HELD = const(26)
_ROW_BYTES = const(27)


@micropython.viper
def _evaluate(work: ptr32, start: int, stop: int, attempt: int):
    """Horner's rule, with each coefficient made once for the whole list. p may stand for 0."""
    p = uint(work[_P])
    stop += int(work)
    for index in range(work[_INDEPENDENCE] + 2):
        if index < 2 and work[_BITS] <= 30 * index + 30:
            continue
        x = uint(work[_SEED])
        for step in range(3):
            if step:
                x += work[_STREAM] + attempt if step == 1 else work[_GOLDEN] * (index + 1)
            x &= p + p + 1
            x = (x ^ x >> 15) * work[_MIX] & p + p + 1
            x = (x ^ x >> 12) * work[_MIX + 1] & p + p + 1
            x ^= x >> 15
        coefficient = x >> 1
        at = int(work) + start - 36
        while at + 36 != stop:
            at += 36
            entry = ptr32(at)
            if index > 2:
                x = uint(entry[4])
                y = uint(entry[3])
                addend = coefficient
            elif index == 2:
                entry[4] = coefficient
                continue
            else:  # fold in the next 30 bits of the key
                x = coefficient
                y = uint(entry[1]) >> 28
                addend = uint(entry[3])
                if index == 0:
                    y = (uint(entry[0]) >> 30 | entry[1] << 2) & p >> 1
                    addend = uint(entry[0]) & p >> 1
            x0 = x & p >> 15
            y0 = y & p >> 15
            x >>= 16
            y >>= 16
            middle = x0 * y + x * y0
            x = (x * y << 1) + (middle >> 15) + (middle << 16 & p)
            y = x0 * y0
            x = (x & p) + (x >> 31) + (y & p) + (y >> 31)
            x = (x & p) + (x >> 31) + addend
            x = (x & p) + (x >> 31)
            if index > 2:
                entry[4] = x
            else:
                entry[3] = x


@micropython.viper
def locate(array: object, stop: int, field: int) -> int:
    """Put the offset of each entry's row in one trial into a field, and move on to the next trial.

    Returns the next field, or this one if the trial is outside the slice. With a field of 0 it
    only evaluates the polynomial.
    """
    work = ptr32(array)
    buckets = work[_BUCKETS]
    first = work[_FIRST_ROW] - work[_FIRST]
    if field == 0 or (first <= work[_HELD] and first + buckets > 0):
        _evaluate(array, 384, stop, 0)
        if field == 0:
            return 0
        limit = work[_P] - work[_REJECTED]
        at = int(work) + 384
        attempt = 0
        while at - int(work) != stop:
            g = ptr32(at)[4]
            if g >= limit:
                if g == work[_P]:
                    g = 0
                elif attempt < 15:
                    attempt += 1
                    _evaluate(array, at - int(work), at - int(work) + 36, attempt)
                    continue
            attempt = 0
            if work[_TAPER]:
                bar = work[_P] >> work[_TAPER]
                bucket = 0
                while g < bar and bucket + 1 < buckets:
                    bucket += 1
                    bar >>= 1
                g = bucket
            g = first + (g % buckets if buckets & buckets - 1 else g & buckets - 1)
            if uint(g) > uint(work[_HELD]):
                g = work[_HELD]
            ptr32(at + field)[0] = g * work[_ROW_BYTES]
            at += 36
        field += 4
    work[_STREAM] += 16
    work[_FIRST_ROW] += buckets
    return field
