"""Turning an update to a sample into updates to its coefficients (shared/sketch.md)."""

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable

    Spread = Callable[[array[int], array[int]], int]

_DIFFERENCE = const(1)  # the other is Haar


def spreader(basis: int, bits: int) -> "Spread":
    """A function that replaces the update at the start of two arrays by its terms in the basis,
    and returns how many there are."""

    def difference(keys: "array[int]", values: "array[int]") -> int:
        if keys[0] + 1 >> bits:  # the last key
            return 1
        keys[1], values[1] = keys[0] + 1, -values[0]
        return 2

    def haar(keys: "array[int]", values: "array[int]") -> int:
        key, value = keys[0], values[0]
        keys[0] = 0
        for level in range(1, bits + 1):
            keys[level] = 1 << bits - level | key >> 1
            values[level] = -value if key & 1 else value
            key >>= 1
        return bits + 1

    return difference if basis == _DIFFERENCE else haar
