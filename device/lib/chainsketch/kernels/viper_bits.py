"""Rows of bit tests in viper. `viper.py` describes `state`, and the rules for such code."""

import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr16, ptr32, uint

_HIGH = const(1)
_VALUE = const(2)
_COUNT = const(4)
_WIDTH = const(10)
_ROWS = const(23)
_SIZE = const(26)


@micropython.viper
def apply(at: int, x: uint, state: ptr32, bank: ptr32):
    """Add the update to its listed rows. Up to four rows share each walk through the key's bits."""
    value = state[_VALUE]
    size = state[_SIZE]
    short = size & 2
    step = state[_WIDTH] * size
    rows = ptr32(state[_ROWS] + int(state))
    count = state[_COUNT]
    while count > 0:
        first = rows[0] * step + int(bank)
        second = (rows[1] - rows[0]) * step if count > 1 else 0  # each from the row before
        third = (rows[2] - rows[1]) * step if count > 2 else 0
        fourth = (rows[3] - rows[2]) * step if count > 3 else 0
        back = second + third + fourth
        at = first
        x = uint(1)  # the total, and then each word of the key
        first += size
        word = int(state)
        while True:
            while x:
                if x & 1:
                    if short:
                        ptr16(at)[0] = ptr16(at)[0] + value
                        if second:
                            at += second
                            ptr16(at)[0] = ptr16(at)[0] + value
                            if third:
                                at += third
                                ptr16(at)[0] = ptr16(at)[0] + value
                                if fourth:
                                    at += fourth
                                    ptr16(at)[0] = ptr16(at)[0] + value
                    else:
                        ptr32(at)[0] = ptr32(at)[0] + value
                        if second:
                            at += second
                            ptr32(at)[0] = ptr32(at)[0] + value
                            if third:
                                at += third
                                ptr32(at)[0] = ptr32(at)[0] + value
                                if fourth:
                                    at += fourth
                                    ptr32(at)[0] = ptr32(at)[0] + value
                    at -= back
                at += size
                x >>= 1
            if word - int(state) > 4 * _HIGH:
                break
            x = uint(ptr32(word)[0])
            word += 4
            at = first
            first += size << 5
        rows = ptr32(int(rows) + 16)
        count -= 4
