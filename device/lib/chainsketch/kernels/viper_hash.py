"""The hash (shared/hash.md) in viper. `viper.py` describes `state`, and the rules for such code.

A product of 31-bit numbers x and y is worked out from their 16-bit halves, as its low 31 bits plus
the rest shifted down. That is the same modulo p, since 2^31 is 1.
"""

import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr32, uint

_LOW = const(0)
_HIGH = const(1)
_VALUE = const(2)
_CHECK = const(3)
_COUNT = const(4)
_DIGEST = const(5)
_FIRST = const(6)
_HELD = const(7)
_BITS = const(11)
_SEED = const(12)
_MASK = const(13)
_SHIFT = const(15)
_SCRAMBLE = const(16)
_P = const(22)
_ROWS = const(23)
_TRIALS = const(58)
_STREAM = const(0)
_FIRST_ROW = const(1)
_BUCKETS = const(2)
_TAPER = const(3)
_LIMIT = const(4)
_BLOCK = const(5)
_BLOCK_END = const(6)
_TRIAL = const(7)


@micropython.viper
def locate(x: uint, t: uint, state: ptr32, entry: int):
    """Move the entry at this byte of `state` to the update being added, and list its held rows."""
    base = int(state)
    p = uint(state[_P])
    entry += base
    x = uint(ptr32(entry)[_LOW])
    high = uint(ptr32(entry)[_HIGH])
    left = state[_BITS]
    while left > 0:  # the scramble, twice for a wide key
        x = (x ^ high ^ state[_SCRAMBLE]) * state[_SCRAMBLE + 1] & state[_MASK]
        x = (x >> state[_SHIFT] ^ x) * state[_SCRAMBLE + 2] & state[_MASK]
        x = x >> state[_SHIFT] ^ x
        left -= 32
        if state[_BITS] > 32:
            high = x >> 64 - state[_BITS] ^ high
    state[_LOW] = x
    ptr32(base + 4 * _HIGH)[0] = high
    t = uint(ptr32(entry)[_VALUE])
    ptr32(entry + 4 * _VALUE)[0] = 0
    ptr32(base + 4 * _VALUE)[0] = t
    ptr32(base + 4 * _DIGEST)[0] = (x | 1) * t + state[_DIGEST] & 0x3FFFFFFF
    low = x & 0x3FFFFFFF  # the key in parts of 30, 30 and 4 bits
    middle = (x >> 30 | high << 2) & 0x3FFFFFFF
    high >>= 28

    count = 0
    trial = ptr32(base + 4 * _TRIALS)
    end = state[_ROWS] + base
    stream = trial[_STREAM]
    while int(trial) - end:
        buckets = trial[_BUCKETS]
        row = trial[_FIRST_ROW] - state[_FIRST]
        if not buckets or uint(row + buckets) < uint(state[_HELD] + buckets):
            at = trial[_BLOCK] + base
            last = trial[_BLOCK_END] + base
            if ptr32(at)[0] - stream:  # expand the seed: the block has another stream's words
                ptr32(at)[0] = stream
                seed = uint(state[_SEED] + stream)
                word = at
                while word - last:
                    x = seed & (p << 1 | 1)
                    x = (x >> 15 ^ x) * 0x2C1B3C6D & (p << 1 | 1)
                    x = (x >> 12 ^ x) * 0x297A2D39 & (p << 1 | 1)
                    x = x >> 15 ^ x
                    if word - at:
                        ptr32(word)[0] = x >> 1
                    else:
                        seed = x
                    seed += 0x1E3779B9
                    word += 4

            x = low
            if middle | high:  # fold the key into the field
                x = uint(ptr32(at)[1])
                y0 = middle & 0xFFFF
                y1 = middle >> 16
                t = x & 0xFFFF
                t = (t * y0 >> 16) + t * y1 + (x >> 16) * y0 >> 15
                x = (x * middle & p) + t + ((x >> 16) * y1 << 1)
                x = (x >> 31) + (x & p) + low
                t = high
                while True:  # at most 15 times, so adding will do for multiplying
                    x = (x >> 31) + (x & p)
                    if not t:
                        break
                    x += ptr32(at)[2]
                    t -= 1

            y = x
            y0 = x & 0xFFFF
            y1 = x >> 16
            x = uint(ptr32(at)[3])
            at += 16
            while at - last:  # Horner's rule
                t = x & 0xFFFF
                t = (t * y0 >> 16) + t * y1 + (x >> 16) * y0 >> 15
                t = ((x >> 16) * y1 << 1) + t
                x = (x * y & p) + t
                t = (x >> 31) + ptr32(at)[0]
                x = (x & p) + t
                t = x >> 31
                x = (x & p) + t
                at += 4

            if x >= uint(trial[_LIMIT]):
                if x == p:
                    x = uint(0)
                elif stream + 1 & 15:  # rejected, and this is not the last attempt
                    stream += 1
                    continue
            if not buckets:
                ptr32(base + 4 * _CHECK)[0] = x
                break
            t = uint(trial[_TAPER])
            if t:
                t = p >> t
                last = row + buckets - 1
                while x < t and row - last:
                    row += 1
                    t >>= 1
            elif buckets - 1 & buckets:
                row = int(x) % buckets + row
            else:
                row = int(x & buckets - 1) + row
            if uint(row) < uint(state[_HELD]):
                ptr32((count << 2) + end)[0] = row
                count += 1
        trial = ptr32(int(trial) + 4 * _TRIAL)
        stream = trial[_STREAM]
    ptr32(base + 4 * _COUNT)[0] = count
