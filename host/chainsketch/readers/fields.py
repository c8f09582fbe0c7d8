"""Parsing one key or value, without rounding."""

from __future__ import annotations

import ipaddress
import re
import struct
from decimal import Decimal
from fractions import Fraction

from ..encoding.updates import ARITHMETIC_ERROR
from .job import NotARow, Unusable, shown

_HEX = re.compile(r"(0[xX])?[0-9a-fA-F]{1,40}")
_HEX_VALUE = re.compile(r"[+-]?0[xX][0-9a-fA-F]{1,40}")
_HEX_GROUPS = re.compile(
    r"G(?P<by>[-:. _]) *G(?:(?P=by) *G){0,30}".replace("G", "(?:0x)?H{1,8}").replace(
        "H", "[0-9a-f]"
    ),
    re.I,
)
_IPV4 = re.compile(r"\d{1,3}(?:\.\d{1,3}){3}", re.ASCII)
_WITH_PORT = re.compile(_IPV4.pattern + r"(:[\d.]+|\.\d{1,5}:?)", re.ASCII)  # tcpdump uses a dot
_IPV6 = re.compile(r"\[?(?=.*::|(?:.*:){7})[0-9a-f:.]{2,45}(?:%\w+)?\]?", re.I)
_NUMBER = re.compile(r"[+-]?(?=[.,]?\d)\d{0,60}(?:([.,])\d{0,60})?([eE][+-]?\d{1,3})?", re.ASCII)
# Digits in groups of three, or in Indian grouping, perhaps followed by a different decimal mark
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<by>[.,'\u2019_ \xa0\u2009\u202f])"
    r"(?:(?:\d{3}(?P=by)){0,20}|(?:\d\d,){1,20})\d{3}(?:(?!(?P=by))(?P<mark>[.,])\d{1,60})?",
    re.ASCII,
)
_MISSING = re.compile(r"[-+]?(nan|inf\w*|ovf)|n/?a|null|none|err(or)?|#.*|[-?]*", re.I)
_ID_BYTES = (4, 6, 7)  # of tags and MAC addresses
_OTHER_MARK = {".": ",", ",": "."}
_FLOAT_DIGITS = 15  # a number with this many digits was printed from a float, not typed


def is_number(text: str) -> bool:
    text = text.replace("\u2212", "-")
    return any(pattern.fullmatch(text) for pattern in (_NUMBER, _GROUPED, _HEX_VALUE))


def is_missing(text: str) -> bool:
    """Whether it is one of the usual ways to write that there is no value."""
    return bool(_MISSING.fullmatch(text))


def has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))


def is_rare(count: int, total: int) -> bool:
    """Whether so few of a sample's rows are more likely damaged than a feature of the table."""
    return count <= min((total + 1) / 4, 4 + total / 100)


def is_key(text: str, hex_keys: bool = False) -> bool:
    """Whether it looks like a key, even of a kind that is then refused."""
    if _HEX.fullmatch(text):
        return hex_keys or not text.isalpha()
    return bool(
        is_number(text)
        or _IPV4.fullmatch(text)
        or _WITH_PORT.fullmatch(text)
        or hex_bytes(text, hex_keys)
        or _IPV6.fullmatch(text)
    )


def is_ipv6(text: str) -> bool:
    return bool(_IPV6.fullmatch(text)) and not hex_bytes(text, False)


def read_key(text: str, hex_keys: bool, mark: str | None = None) -> tuple[int, str]:
    """The key, and the way it is written. `mark` is a decimal mark that the user gave."""
    if found := _HEX.fullmatch(text):
        if found[1] or hex_keys:
            return int(text, 16), "hex"
        if text.isdigit():
            return int(text), "decimal"
        raise Unusable(f"key {shown(text)} is not a number: if keys are hex, pass --hex")
    if _IPV4.fullmatch(text):
        try:
            return int(ipaddress.IPv4Address(text)), "ipv4"
        except ValueError:
            rule = "its parts go from 0 to 255, with no leading zeros"
            raise Unusable(f"key {shown(text)} is not an IPv4 address: {rule}") from None
    if digits := hex_bytes(text, hex_keys):
        return int(digits, 16), "mac" if len(digits) == 12 else "hex"
    if is_hex_value(text):  # with a sign
        return int(text, 16), "hex"
    if not hex_keys and is_number(text):
        return _whole_key(text, mark), "decimal"
    if not text:
        raise Unusable("the key is empty")
    if is_ipv6(text):
        raise Unusable(
            f"key {shown(text)} is an IPv6 address, and its 128 bits do not fit in a key: "
            "pass --text to count addresses as strings"
        )
    if _WITH_PORT.fullmatch(text):
        raise NotARow(f"key {shown(text)} has a port: pass --text to count it as a string")
    if hex_bytes(text, True):
        raise Unusable(f"key {shown(text)} is not a number: if keys are hex, pass --hex")
    raise NotARow(
        f"key {shown(text)} is not decimal, hex, IPv4 or MAC: pass --text if keys are strings"
    )


def hex_bytes(text: str, hex_keys: bool) -> str | None:
    """The digits of grouped hex such as 04:A1:B2:C3, unless it may be a time, date or number."""
    if not (found := _HEX_GROUPS.fullmatch(text)) or _WITH_PORT.fullmatch(text):
        return None
    groups = [group.strip().lower().removeprefix("0x") for group in text.split(found["by"])]
    groups = [group for group in groups if group]
    sizes = {len(group) for group in groups}
    lettered = any(map(str.isalpha, text)) and not _NUMBER.fullmatch(text)
    if sizes <= {1, 2}:  # bytes, perhaps without their leading zeros
        padded = sizes == {2} or "x" in text.lower()
        if found["by"] == " " and not (padded or (hex_keys and len(groups) in _ID_BYTES)):
            return None  # more likely columns
        sure = (len(groups) == 6 and (padded or found["by"] == ":")) or (padded and len(groups) > 3)
        groups = [group.zfill(2) for group in groups]
    elif len(sizes) == 1 and min(sizes) % 2 == 0:
        digits = len(groups) * min(sizes)
        sure = digits in (12, 16) and (lettered or len(groups) > 2 or found["by"] == "-")
    else:
        return None
    sure = sure or "x" in text.lower() or (hex_keys and (lettered or found["by"] != "."))
    like_ipv6 = len(groups) == 8 and sizes != {2} and found["by"] == ":" and not hex_keys
    return "".join(groups) if sure and not like_ipv6 and not _IPV4.fullmatch(text) else None


def _whole_key(text: str, mark: str | None) -> int:
    grouped = _GROUPED.fullmatch(text)
    # Unlike a value, a key with dots or spaces may be an address cut short, or two columns.
    if grouped and not mark and (is_ambiguous(text) or grouped["by"] in ". "):
        raise Unusable(
            f"key {shown(text)} may have a thousands separator: "
            "write it without, or name the decimal mark with --decimal"
        )
    number = _decimal(text, mark, "key")
    if number != number.to_integral_value():
        raise Unusable(f"key {shown(text)} is not a whole number")
    if "e" in text.lower() and (int(number.as_tuple().exponent) > 0 or number > 2**53):
        raise Unusable(
            f"key {shown(text)} has lost digits to a spreadsheet or a float: export it in full"
        )
    return int(number)


def is_ambiguous(text: str) -> bool:
    """Whether its only mark could be a decimal mark or a thousands separator, as in 1,234."""
    return bool(_NUMBER.fullmatch(text) and _GROUPED.fullmatch(text))


def has_thousands(text: str) -> bool:
    """Whether it has a thousands separator that cannot be a decimal mark."""
    return bool(_GROUPED.fullmatch(text) and not _NUMBER.fullmatch(text))


def decimal_mark(text: str) -> str | None:
    """The decimal mark that a number implies, if it is unambiguous."""
    plain, grouped = _NUMBER.fullmatch(text), _GROUPED.fullmatch(text)
    if grouped:
        return None if plain else grouped["mark"] or _OTHER_MARK.get(grouped["by"])
    return plain[1] if plain else None


def _decimal(text: str, mark: str | None, what: str) -> Decimal:
    """Parse text that passes `is_number`. Without a `mark`, it must not be ambiguous."""
    text = text.replace("\u2212", "-")
    if mark and decimal_mark(text) not in (None, mark):
        raise Unusable(f"{what} {shown(text)} does not have the file's decimal mark, '{mark}'")
    if (grouped := _GROUPED.fullmatch(text)) and grouped["by"] != mark:
        text = text.replace(grouped["by"], "")
    return Decimal(text.replace(",", "."))


def is_hex_value(text: str) -> bool:
    return bool(_HEX_VALUE.fullmatch(text))


def read_value(text: str, scale: int, mark: str | None) -> int:
    """The value times the scale. `mark` is the file's decimal mark, if that is known."""
    if is_hex_value(text):
        return int(text, 16) * scale
    if not text:
        raise Unusable("the value is empty")
    if not is_number(text) or _IPV4.fullmatch(text):
        raise NotARow(f"value {shown(text)} is not a number")
    number = _decimal(text, mark, "value")
    units = Fraction(number) * scale
    if units.denominator != 1 and not _is_binary_rounding(number, scale):
        places = -int(number.normalize().as_tuple().exponent)
        advice = f"make the plan with --scale {10**places}" if places <= 9 else "round the values"
        raise Unusable(f"value {shown(text)} would be rounded at scale {scale}: {advice}")
    return round(units)


def _is_binary_rounding(number: Decimal, scale: int) -> bool:
    """Whether it is a float that stands for a whole number of units."""
    units = Fraction(number) * scale
    whole, error = round(units), abs(units - round(units))
    if len(number.normalize().as_tuple().digits) < _FLOAT_DIGITS or abs(whole) >= 2**48:
        return False
    if not whole:  # the last bits of a difference, and not a small measurement
        return error < ARITHMETIC_ERROR and abs(float(number).as_integer_ratio()[0]) < 2**10
    (single,) = struct.unpack("f", struct.pack("f", whole / scale))
    return (
        error < ARITHMETIC_ERROR
        or error <= abs(units) / 2**52
        or (float(number) == single and abs(whole) < 2**23)
    )
