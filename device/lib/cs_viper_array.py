"""Searching, packing and sealing arrays of words, in viper. cs_pack says what the last two do."""

import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from viper_types import ptr8, ptr32, uint

_USED = const(1)
_P = const(12)
_POLYNOMIAL = const(16)


@micropython.viper
def clear(words: ptr32, count: int):
    while count:
        count -= 1
        words[count] = 0


@micropython.viper
def find(words: ptr32, i: int, stop: int, bits: int) -> int:
    """The first word that needs more than `bits` bits. From 32 on, of each second word."""
    while i < stop and uint(words[i]) >> (bits & 31) == uint(0):
        i += 1 + (bits >> 5)
    return i


@micropython.viper
def peak(work: ptr32, counters: ptr32, count: int):
    most = uint(work[_P])
    work[_USED] = 0
    for i in range(count):
        size = uint(counters[i])
        if size > most:
            size = (size ^ most) & most
            size += int(size != most)
        if size > uint(work[_USED]):
            work[_USED] = size


@micropython.viper
def move(frame: ptr8, at: int, words: ptr32, span: int) -> int:
    """`span` is 128 times the first word's index, plus the count."""
    mask = uint(0x7FFF) << 17 | 0x1FFFF
    for i in range(span >> 7, (span >> 7) + (span & 127)):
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
def seal(work: ptr32, frame: ptr8, at: int):
    polynomial = work[_POLYNOMIAL]
    crc = mask = uint(work[_P]) << 1 | 1
    for i in range(1, at):
        crc ^= frame[i]
        for _ in range(4):
            crc = crc >> 1 ^ (crc & 1) * polynomial
            crc = crc >> 1 ^ (crc & 1) * polynomial
    crc ^= mask
    for i in range(at, at + 5):
        frame[i] = crc | 128
        crc >>= 7
    frame[at + 5] = 0
