"""Turning an update to a sample into updates to its coefficients (shared/sketch.md)."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_DIFFERENCE = 1


def spread(encoder: Any, key: int, value: int) -> bool:
    if encoder.kernel.words[5] == _DIFFERENCE:
        kept: bool = encoder.add_one(key, value)
        return kept and (key == encoder.last_key or encoder.add_one(key + 1, -value))
    kept = encoder.add_one(0, value)
    level = 1 << encoder.kernel.bits - 1  # the number of the first Haar node at this depth
    while kept and level:
        kept = encoder.add_one(level | key >> 1, -value if key & 1 else value)
        key >>= 1
        level >>= 1
    return kept
