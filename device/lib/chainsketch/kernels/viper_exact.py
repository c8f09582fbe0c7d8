"""Rows of the exact profile in viper. `viper.py` describes `state`, and the rules for such code.

A number modulo q = 2^61 - 1 is worked on in limbs of 21, 20 and 20 bits, so that a limb times a
byte fits a word. A counter holds it as its low 31 bits and its high 30.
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
_ROWS = const(5)
_ROW_BYTES = const(9)
_P = const(22)
_JOBS = const(23)
_JOB_BYTES = const(24)
_JOBS_END = const(25)


@micropython.viper
def apply(r0: int, r1: int, state: ptr32, bank: ptr32):
    """Add each job's moments to its rows."""
    p = uint(state[_P])
    mask20 = 0xFFFFF
    mask21 = 0x1FFFFF
    mask30 = p >> 1
    job = ptr32(state[_JOBS] + int(state))
    while state[_JOBS_END] + int(state) - int(job):
        check = uint(job[_CHECK]) + 1
        a0 = int(check) & mask21  # first the check, and then the weight: the check times the value
        a1 = int(check >> 21)
        a2 = 0
        negative = job[_VALUE] >> 31 & 1
        for moment in range(state[_ROW_BYTES] >> 3):
            if moment:
                factor = job[_LOW] if moment == 1 else job[_HIGH]
            else:
                factor = 0 - job[_VALUE] if negative else job[_VALUE]
            r0 = r1 = r2 = 0
            for step in range(6):  # a byte of the factor each; the last two only carry
                shift = 8 if step < 4 else 0
                digit = factor >> 24 & 255 if shift else 0
                factor <<= 8
                r0 = (r0 << shift) + a0 * digit
                r1 = (r1 << shift) + a1 * digit + (r0 >> 21)
                r2 = (r2 << shift) + a2 * digit + (r1 >> 20)
                r0 = (r0 & mask21) + (r2 >> 20)
                r1 &= mask20
                r2 &= mask20
            if not moment:
                if negative:  # q is all ones, so q - r is the complement
                    r0 ^= mask21
                    r1 ^= mask20
                    r2 ^= mask20
                a0 = r0
                a1 = r1
                a2 = r2
            add_low = uint(r0 | r1 << 21) & p
            add_high = uint(r1 >> 10 | r2 << 10)
            for i in range(job[_COUNT]):
                at = ptr32((i << 2) + int(job))[_ROWS] + (moment << 3) + int(bank)
                low = add_low + ptr32(at)[0]
                high = add_high + ptr32(at)[1] + (low >> 31)
                low = (low & p) + (high >> 30)  # 2^61 is 1
                high = (high & mask30) + (low >> 31)
                low &= p
                if low == p and high == mask30:
                    low = high = uint(0)
                ptr32(at)[0] = low
                ptr32(at + 4)[0] = high
        job = ptr32(int(job) + state[_JOB_BYTES])
