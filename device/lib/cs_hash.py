"""The generator and the hash (shared/hash.md) in plain Python."""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

P = 0x7FFFFFFF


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


def evaluate(x: int, words: Any) -> int:
    g = 0
    point = (x & P >> 1) + (words[0] >> 1) * (x >> 30 & P >> 1) + (words[1] >> 1) * (x >> 60)
    for i in range(2, len(words)):
        g = (g * point + (words[i] >> 1)) % P
    return g


def row(kernel: Any, trial: int) -> int:
    """The row of the kernel's scrambled key."""
    first, left = 0, trial
    for count, buckets, independence, taper, rejected in kernel.runs:  # noqa: B007
        first += min(left, count) * buckets
        left -= count
        if left < 0:
            break
    for stream in range(16 * trial + 16, 16 * trial + 32):
        g = evaluate(kernel.x, kernel.expand(kernel.words[4], stream, independence + 2))
        if g < P - rejected:
            break
    bucket = 0 if taper else g % buckets
    while taper and bucket < buckets - 1 and g < P >> taper + bucket:
        bucket += 1
    return first + bucket
