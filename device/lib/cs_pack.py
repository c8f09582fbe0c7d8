"""The bytes of a frame (shared/frames.md) in plain Python."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def move(frame: bytearray, at: int, words: Any, start: int, count: int) -> int:
    """Append words to the frame and zero them. Returns the frame's new length."""
    for i in range(start, start + count):
        z = words[i] << 1 ^ words[i] >> 31
        words[i] = 0
        while z >= 127:
            frame[at] = z & 127 | 128
            z >>= 7
            at += 1
        frame[at] = z + 1
        at += 1
    return at


def seal(frame: bytearray, at: int) -> int:
    """Append the CRC and the closing zero. Returns the frame's length."""
    low = high = 0xFFFF  # in halves, which stay small integers
    for i in range(1, at):
        low ^= frame[i]
        for _ in range(8):
            odd = -(low & 1)
            low = (low >> 1 | (high & 1) << 15) ^ 0x8320 & odd
            high = high >> 1 ^ 0xEDB8 & odd
    crc = (high << 16 | low) ^ 0xFFFFFFFF
    for i in range(5):
        frame[at + i] = crc >> 7 * i & 127 | 128
    frame[at + 5] = 0
    return at + 6
