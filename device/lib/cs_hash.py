"""The hash (shared/hash.md) in plain Python."""

P = 0x7FFFFFFF
MASK = 0xFFFFFFFF


def mix(x: int) -> int:
    x &= MASK
    x = (x ^ x >> 15) * 0x2C1B3C6D & MASK
    x = (x ^ x >> 12) * 0x297A2D39 & MASK
    return x ^ x >> 15


def word(seed: int, stream: int, index: int) -> int:
    return mix(mix(mix(seed) + stream) + 0x1E3779B9 * (index + 1))
