"""The list of waiting updates, in viper. cs_batch describes `work`.

Viper's integers have the machine's width, so nothing here may depend on the bits above 31, nor on
the sign of a word.
"""

import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr8, ptr32, uint

_COUNT = const(0)
_USED = const(1)
_CHECKSUM = const(2)
_GUARDED = const(3)
_CAPACITY = const(4)
_BITS = const(5)
_SCRAMBLE = const(7)
_MASK = const(10)
_SHIFT = const(11)
_P = const(12)
_GOLDEN = const(15)
_STOP = const(17)
_VALUE_BYTES = const(18)


@micropython.viper
def enlist(work: ptr32, keys: ptr32, values: ptr32, i: int) -> int:
    """Put updates on the list until it is full, or one might overflow a counter."""
    slots = ptr8(int(work) + 128)
    wide = int(work[_BITS] > 32)
    step = work[_VALUE_BYTES] >> 2
    most = uint(work[_P])
    count = work[_COUNT]
    while i < work[_STOP] and count < work[_CAPACITY]:
        value = values[i * step]
        if work[_GUARDED]:
            size = uint(value)
            if size > most:  # negative; -2^31 counts as one less, and fits empty counters
                size = (size ^ most) & most
                size += int(size != most)
            size += work[_USED]
            if size > most:
                break
            work[_USED] = size
        low = keys[i << wide]
        high = keys[i + i + 1] if wide else 0
        slot = (low + high + high) * work[_GOLDEN] >> 24 & 255
        i += 1
        if slots[slot] < count:
            entry = ptr32(int(work) + 384 + 36 * slots[slot])
            total = entry[2] + value
            overflow = ((total ^ value) & (total ^ entry[2])) >> 31 & 1
            if entry[0] == low and entry[1] == high and overflow == 0:
                entry[2] = total
                continue
        slots[slot] = count
        entry = ptr32(int(work) + 384 + 36 * count)
        entry[0] = low
        entry[1] = high
        entry[2] = value
        count += 1
    work[_COUNT] = count
    return i


@micropython.viper
def append(work: ptr32, key: int, value: int) -> int:
    """Put one update, of less than 2^30, on the list if that needs nothing else doing."""
    used = uint(work[_USED]) + (value if value > 0 else 0 - value) * work[_GUARDED]
    if work[_COUNT] == work[_CAPACITY] or used > uint(work[_P]):
        return 0
    entry = ptr32(int(work) + 384 + 36 * work[_COUNT])
    entry[0] = key
    entry[1] = 0
    entry[2] = value
    work[_COUNT] += 1
    work[_USED] = used
    return 1


@micropython.viper
def scramble(work: ptr32, stop: int):
    """Scramble each key, and add its update to the checksum."""
    at = int(work) + 384
    stop += int(work)
    mask = work[_MASK]
    shift = work[_SHIFT]
    while at != stop:
        entry = ptr32(at)
        x = uint(entry[0])
        left = work[_BITS]
        while left > 0:
            x = (x ^ entry[1] ^ work[_SCRAMBLE]) * work[_SCRAMBLE + 1] & mask
            x = (x ^ x >> shift) * work[_SCRAMBLE + 2] & mask
            x ^= x >> shift
            if work[_BITS] > 32:
                entry[1] = x >> 64 - work[_BITS] ^ entry[1]
            left -= 32
        entry[0] = x
        entry[3] = x
        work[_CHECKSUM] += int(x | 1) * entry[2]
        at += 36
