"""Adding the list to rows of bit tests, in viper. cs_batch describes `work`."""

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr8, ptr32

# A de Bruijn table: (lowest set bit * 0x077CB531) >> 27 finds the offset of that bit's test.
OFFSETS = bytearray(32)
for bit in range(32):
    OFFSETS[0x077CB531 << bit >> 27 & 31] = 4 * bit + 4


@micropython.viper
def add_rows(entry: ptr32, counters: ptr32, stop: int):
    offsets = ptr8(OFFSETS)
    magic = 0x077CB531
    stop += int(entry)
    entry = ptr32(int(entry) + 384)
    while int(entry) != stop:
        value = entry[2]
        a = int(counters) + entry[5]
        b = int(counters) + entry[6]
        c = int(counters) + entry[7]
        d = int(counters) + entry[8]
        x = entry[0]
        high = entry[1]
        at = 0  # the total, then the test of each set bit
        while True:
            ptr32(a + at)[0] += value
            ptr32(b + at)[0] += value
            ptr32(c + at)[0] += value
            ptr32(d + at)[0] += value
            if not x:
                if not high:
                    break
                x = high
                high = 0
                a += 128
                b += 128
                c += 128
                d += 128
            at = x & 0 - x
            x ^= at
            at = offsets[at * magic >> 27 & 31]
        entry = ptr32(int(entry) + 36)
