"""Keys written as addresses: MAC and IPv4 strings, and bytes."""

from __future__ import annotations

import ipaddress
import operator
import re
from typing import Any

from ..errors import InputError

MAX_BYTES = 8
FORMAT_BITS = {"mac": 48, "ipv4": 32}
ADDRESS_TYPES = (str, bytes, bytearray, memoryview, ipaddress.IPv4Address)

_MAC = re.compile(r"H{2}([:-])H{2}(?:\1H{2}){4}|H{4}\.H{4}\.H{4}".replace("H", "[0-9a-fA-F]"))
_IPV4 = re.compile(r"[0-9]{1,3}(?:\.[0-9]{1,3}){3}")
_SEPARATORS = str.maketrans("", "", ":-.")
_DECIMAL = re.compile(r"\s*[+-]?[0-9]+\s*")
_HEX = re.compile(r"\s*(?:0[xX])?[0-9a-fA-F]+\s*")
_LIKE_AN_ADDRESS = re.compile(r"\s*[0-9a-fA-F]*(?:[-:./_ ][0-9a-fA-F]*){2,}\s*")


def to_int(key: Any) -> int:
    """The number that an integer, a MAC or IPv4 address, or 1 to 8 bytes stands for.

    Addresses and bytes are big-endian, so `"00:00:00:00:01:02"`, `"0.0.1.2"` and `b"\\1\\2"` are
    all 258. Nothing is hashed.
    """
    if isinstance(key, str):
        return _parse(str(key))
    if isinstance(key, bytes | bytearray | memoryview):
        data = bytes(key)
        if not 1 <= len(data) <= MAX_BYTES:
            raise InputError(f"a key in bytes has 1 to {MAX_BYTES} of them, not {len(data):,}")
        return int.from_bytes(data, "big")
    if isinstance(key, ipaddress.IPv4Address):
        return int(key)
    try:
        return operator.index(key)
    except TypeError:
        raise InputError(
            f"a key is an integer, a MAC or IPv4 address, or bytes, not {key!r:.40}"
        ) from None


def format_of(key: object) -> str | None:
    """The `key_format` that shows this key the way it is written, if it is an address."""
    if isinstance(key, ipaddress.IPv4Address):
        return "ipv4"
    if isinstance(key, str):
        return "mac" if _MAC.fullmatch(key) else "ipv4" if _IPV4.fullmatch(key) else None
    return None


def _parse(text: str) -> int:
    if _MAC.fullmatch(text):
        return int(text.translate(_SEPARATORS), 16)
    try:
        return int(ipaddress.IPv4Address(text))
    except ValueError:
        raise InputError(
            f"keys must be numbers or addresses, not other strings: {text!r:.40} is not a MAC "
            f"or IPv4 address; {_advice(text)}"
        ) from None


def _advice(text: str) -> str:
    """Hashing a number or a mistyped address would silently select some other key, so it is
    suggested only for other text, and with its condition."""
    if _DECIMAL.fullmatch(text):
        return "convert it with int(text), or with int(text, 16) if it is hex"
    if _HEX.fullmatch(text):
        return "if it is a hex number, convert it with int(text, 16)"
    if _LIKE_AN_ADDRESS.fullmatch(text):
        return "write it like 02:00:5e:10:00:01 or 192.0.2.1, or pass its bytes"
    return (
        "if this sketch is made from text keys (by chainsketch.key, or with --text), "
        "pass chainsketch.key(text, bits); otherwise pass the number that the board uses"
    )
