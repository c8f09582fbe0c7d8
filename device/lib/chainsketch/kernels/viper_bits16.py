"""Rows of 16-bit bit tests in viper. This is apart from `viper_bits.py`, which explains the table,
so that a board with 32-bit counters does not hold its code."""

import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr8, ptr16, ptr32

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
def apply(at: int, x: int, state: ptr32, bank: ptr32):
    """Add each job to its rows."""
    de_bruijn = _DE_BRUIJN
    table = int(state) + 4 * _BIT_TABLE
    job = state[_JOBS] + int(state)
    while state[_JOBS_END] + int(state) - job:
        value = ptr32(job)[_VALUE]
        count = ptr32(job)[_COUNT]
        while count:
            count -= 1
            first = ptr32((count << 2) + job)[_ROWS] + int(bank)
            x = ptr32(job)[_LOW]
            high = ptr32(job)[_HIGH]
            at = first  # the total
            while True:
                ptr16(at)[0] = ptr16(at)[0] + value
                if not x:
                    if not high:
                        break
                    x = high
                    high = 0
                    first += 2 * 32
                at = 0 - x & x  # the lowest set bit
                x ^= at
                at = (ptr8((at * de_bruijn >> 27 & 31) + table)[0] >> 1) + first
        job += state[_JOB_BYTES]
