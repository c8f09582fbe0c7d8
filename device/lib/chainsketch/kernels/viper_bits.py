"""Rows of 32-bit bit tests in viper. `viper.py` describes `state`, and the rules for such code.

Each power of two times a de Bruijn number has top five bits of its own. They index a table of where
that bit's counter is in a row, so the loop visits only the bits that are set.
"""

import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr8, ptr32

_LOW = const(0)
_HIGH = const(1)
_VALUE = const(2)
_COUNT = const(4)
_ROWS = const(5)
_JOBS = const(23)
_JOB_BYTES = const(24)
_JOBS_END = const(25)
_BIT_TABLE = const(44)
_DE_BRUIJN = const(0x077CB531)


@micropython.viper
def apply(at: int, value: int, state: ptr32, bank: ptr32):
    """Add each job to its rows. Up to four rows share one walk through the key's bits."""
    de_bruijn = _DE_BRUIJN
    table = int(state) + 4 * _BIT_TABLE
    job = state[_JOBS] + int(state)
    while state[_JOBS_END] + int(state) - job:
        value = ptr32(job)[_VALUE]
        count = ptr32(job)[_COUNT]
        rows = job + 4 * _ROWS
        while count > 0:
            at = rows
            first = ptr32(at)[0] + int(bank)
            # Each further row's distance from the one before, or 0 if there is no such row.
            second = ptr32(at)[1] - ptr32(at)[0] & 1 - count >> 31
            third = ptr32(at)[2] - ptr32(at)[1] & 2 - count >> 31
            fourth = ptr32(at)[3] - ptr32(at)[2] & 3 - count >> 31
            x = ptr32(job)[_LOW]
            high = ptr32(job)[_HIGH]
            at = first  # the total
            while True:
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
                if not x:
                    if not high:
                        break
                    x = high
                    high = 0
                    first += 4 * 32
                at = x
                at &= 0 - at  # the lowest set bit
                x = at ^ x
                at = ptr8((at * de_bruijn >> 27 & 31) + table)[0] + first
            rows += 16
            count -= 4
        job += state[_JOB_BYTES]
