"""The bytes of a frame (shared/frames.md) in viper. See cs_pack for what each method does."""

import micropython
from cs_plan import Plan

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr8, ptr32, uint


class Packer(Plan):
    @micropython.viper
    def move(self, frame: ptr8, at: int, words: ptr32, start: int, count: int) -> int:
        mask = uint(0x7FFF) << 17 | 0x1FFFF
        for i in range(start, start + count):
            z = uint(words[i])
            words[i] = 0
            z = (z << 1 ^ 0 - (z >> 31)) & mask
            while z >= uint(127):
                frame[at] = z | 128
                z >>= 7
                at += 1
            frame[at] = z + 1
            at += 1
        return at

    @micropython.viper
    def seal(self, frame: ptr8, at: int):
        polynomial = uint(0xEDB8)
        polynomial = polynomial << 16 | 0x8320
        crc = mask = uint(0x7FFF) << 17 | 0x1FFFF
        for i in range(1, at):
            crc ^= frame[i]
            for _ in range(8):
                crc = crc >> 1 ^ (crc & 1) * polynomial
        crc ^= mask
        for i in range(at, at + 5):
            frame[i] = crc | 128
            crc >>= 7
        frame[at + 5] = 0
