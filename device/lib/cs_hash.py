"""The generator (shared/hash.md) in plain Python."""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def expand(seed: int, stream: int, count: int) -> Any:
    """The first words of a stream."""
    words = array("I", range(count))
    for index in range(-2, count):  # two steps to mix in the seed and the stream
        x = seed + (0, stream, 0x1E3779B9 * (index + 1))[min(index + 2, 2)] & 0xFFFFFFFF
        x = (x ^ x >> 15) * 0x2C1B3C6D & 0xFFFFFFFF
        x = (x ^ x >> 12) * 0x297A2D39 & 0xFFFFFFFF
        if index < 0:
            seed = x ^ x >> 15
        else:
            words[index] = x ^ x >> 15
    return words
