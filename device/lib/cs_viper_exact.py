"""Adding the list to rows of moments modulo q = 2^61 - 1, in viper. cs_batch describes `work`."""

import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr32, uint

_BITS = const(5)
_P = const(12)


@micropython.viper
def add_rows(work: ptr32, counters: ptr32, stop: int):
    moments = 3 if work[_BITS] > 32 else 2
    p = uint(work[_P])
    m20 = 0xFFFFF
    m21 = 0x1FFFFF
    m30 = p >> 1
    for at in range(384, stop, 36):
        entry = ptr32(int(work) + at)
        # Products are in limbs of 21, 20 and 20 bits, and take a byte of the factor at a time.
        check = uint(entry[4])
        check = uint(1) if check == p else check + 1
        a0 = int(check) & m21
        a1 = int(check >> 21)
        a2 = 0
        negative = entry[2] >> 31 & 1
        for moment in range(moments):
            if moment:
                factor = entry[moment - 1]
            else:
                factor = 0 - entry[2] if negative else entry[2]
            r0 = r1 = r2 = 0
            for step in range(6):  # the last two only carry
                shift = 8 if step < 4 else 0
                digit = factor >> 24 & 255 if shift else 0
                factor <<= 8
                r0 = (r0 << shift) + a0 * digit
                r1 = (r1 << shift) + a1 * digit + (r0 >> 21)
                r2 = (r2 << shift) + a2 * digit + (r1 >> 20)
                r0 = (r0 & m21) + (r2 >> 20)
                r1 &= m20
                r2 &= m20
            if not moment:
                if negative:  # q is all ones, so q - r is the complement
                    r0 ^= m21
                    r1 ^= m20
                    r2 ^= m20
                a0 = r0
                a1 = r1
                a2 = r2
            add_low = uint(r0 | r1 << 21) & p
            add_high = uint(r1 >> 10 | r2 << 10)
            for field in range(5, 9):
                counter = ptr32(int(counters) + entry[field] + (moment << 3))
                lower = add_low + counter[0]
                upper = add_high + counter[1] + (lower >> 31)
                lower = (lower & p) + (upper >> 30)  # 2^61 is 1
                upper = (upper & m30) + (lower >> 31)
                lower &= p
                if lower == p and upper == m30:
                    lower = upper = uint(0)
                counter[0] = lower
                counter[1] = upper
