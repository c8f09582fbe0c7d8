"""Turning an update to a sample into updates to its coefficients (shared/sketch.md)."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def spread(encoder: Any) -> int:
    """Replace the update at the start of the encoder's arrays. Returns how many there are now."""
    keys, values, bits = encoder.keys, encoder.values, encoder.kernel.bits
    key, value = keys[0], values[0]
    if encoder.kernel.words[5] == 1:  # first differences
        if key == encoder.last_key:
            return 1
        keys[1], values[1] = key + 1, -value
        return 2
    keys[0] = 0
    for level in range(1, bits + 1):  # Haar
        keys[level], values[level] = 1 << bits - level | key >> 1, -value if key & 1 else value
        key >>= 1
    return bits + 1
