"""A key for a string, the same on board and host (shared/text.md)."""

from __future__ import annotations

import numbers

from ..errors import InputError

_WORD_BITS = 22
_WORD_MASK = 2**_WORD_BITS - 1
_ROUNDS = 8


def key(text: str | bytes, bits: int) -> int:
    """A key of `bits` bits, from 1 to 64. A string stands for its UTF-8 bytes."""
    if isinstance(bits, bool) or not isinstance(bits, numbers.Integral) or not 1 <= bits <= 64:
        raise InputError(f"bits must be a whole number from 1 to 64, not {bits!r}")
    a = b = c = 1
    for byte in _to_bytes(text):
        a = (a * 257 + byte) % 4177969
        b = (b * 263 + byte) % 4082651
        c = (c * 269 + byte) % 3991579
    for _ in range(_ROUNDS):
        product = (b >> 7) * (c & 0x7FFF)
        a, b, c = b, c, ((a + c + (product >> 8)) ^ product) & _WORD_MASK
    return (a | b << _WORD_BITS | c << 2 * _WORD_BITS) & ((1 << int(bits)) - 1)


def _to_bytes(text: object) -> bytes:
    if isinstance(text, bytes | bytearray | memoryview):
        return bytes(text)
    if not isinstance(text, str):
        raise InputError(f"a text key is made from one string or from bytes, not from {text!r:.40}")
    try:
        return text.encode()
    except UnicodeError:
        raise InputError(f"{text!r:.40} is not valid Unicode: pass its bytes") from None
