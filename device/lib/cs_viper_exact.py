"""The viper kernel for the exact profile: rows of moments modulo q = 2^61 - 1."""

import cs_viper
import micropython
from cs_viper_hash import zeros

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr32, uint


class Kernel(cs_viper.Kernel):
    def __init__(self, words: tuple[int, ...], rows: int | None) -> None:
        super().__init__(words, rows)
        self._checks = zeros(self.capacity)

    def _prepare(self) -> int:
        count = cs_viper.Kernel._prepare(self)
        self.evaluate(self._checks, 1, 4, 0, count)
        return count

    @micropython.viper
    def add_rows(self, count: int):
        base = int(ptr32(self.counters))
        checks = ptr32(self._checks)
        values = ptr32(self.values)
        low = ptr32(self.low)
        high = ptr32(self.high)
        found = self.found
        moments = int(self.width) >> 1
        p = uint(0x7FFF) << 16 | 0xFFFF
        m20 = 0xFFFFF
        m21 = 0x1FFFFF
        m30 = uint(0x3FFFFFFF)
        for i in range(count):
            # Products are in limbs of 21, 20 and 20 bits, and take a byte of the factor at a time.
            check = uint(checks[i])
            check = uint(1) if check == p else check + 1
            a0 = int(check) & m21
            a1 = int(check >> 21)
            a2 = 0
            negative = values[i] >> 31 & 1
            for moment in range(moments):
                if moment:
                    factor = low[i] if moment == 1 else high[i]
                else:
                    factor = 0 - values[i] if negative else values[i]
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
                for trial in range(4):
                    counter = ptr32(base + ptr32(found[trial])[i] + (moment << 3))
                    lower = add_low + counter[0]
                    upper = add_high + counter[1] + (lower >> 31)
                    lower = (lower & p) + (upper >> 30)  # 2^61 is 1
                    upper = (upper & m30) + (lower >> 31)
                    lower &= p
                    if lower == p and upper == m30:
                        lower = upper = uint(0)
                    counter[0] = lower
                    counter[1] = upper
