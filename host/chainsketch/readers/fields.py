"""Reading one key or value, exactly. A ValueError's text names the cause and the mend."""

from __future__ import annotations

import ipaddress
import re
from decimal import Decimal
from fractions import Fraction

_HEX = re.compile(r"(0[xX])?[0-9a-fA-F]{1,40}")
_MAC = re.compile(
    r"(?:HH:){5}HH|(?:HH-){5}HH|(?:HH:){7}HH|(?:HH-){7}HH|HHHH\.HHHH\.HHHH".replace(
        "H", "[0-9a-fA-F]"
    )
)
_NUMBER = re.compile(r"[+-]?(?=[.,]?\d)\d{0,60}(?:([.,])\d{0,60})?([eE][+-]?\d{1,3})?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:[.,'\u2019 \xa0\u202f]\d{3})+(?:[.,]\d+)?", re.ASCII)


def shown(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:37] + "...")


def read_key(text: str, hex_keys: bool) -> tuple[int, str]:
    """The key, and the way it is written."""
    if found := _HEX.fullmatch(text):
        if found[1] or hex_keys:
            return int(text, 16), "hex"
        if text.isdigit():
            return int(text), "decimal"
        raise ValueError(f"key {shown(text)} is not a number: if keys are hex, pass --hex")
    if _MAC.fullmatch(text):
        return int(re.sub("[-:.]", "", text), 16), "mac"
    if text.count(".") == 3:
        try:
            return int(ipaddress.IPv4Address(text)), "ipv4"
        except ValueError as error:
            raise ValueError(f"key {shown(text)} is not an IPv4 address ({error})") from None
    if _GROUPED.fullmatch(text):
        raise ValueError(f"key {shown(text)} may have a thousands separator: write it without")
    if hex_keys or not (found := _NUMBER.fullmatch(text)):
        problem = (
            f"key {shown(text)} is not decimal, hex, IPv4 or MAC" if text else "the key is empty"
        )
        raise ValueError(f"{problem}: correct it, or choose another column with --key")
    number = Decimal(text.replace(",", "."))
    if number != number.to_integral_value():
        raise ValueError(f"key {shown(text)} is not a whole number")
    if found[2] and int(number.as_tuple().exponent) > 0:
        raise ValueError(f"key {shown(text)} has lost digits to a spreadsheet: export it as text")
    return int(number), "decimal"


def is_number(text: str) -> bool:
    """Whether it looks like data, even of a kind that is then refused."""
    text = text.replace("\u2212", "-")
    if _NUMBER.fullmatch(text) or _GROUPED.fullmatch(text) or _MAC.fullmatch(text):
        return True
    hex_or_address = _HEX.fullmatch(text) or re.fullmatch(r"(\d+\.){3}\d+", text)
    return bool(hex_or_address) and any(map(str.isdigit, text))


def decimal_mark(text: str) -> str | None:
    """The mark in a number, unless it could as well separate thousands."""
    found = _NUMBER.fullmatch(text)
    return found[1] if found and not _GROUPED.fullmatch(text) else None


def read_value(text: str, scale: int, mark: str | None) -> int:
    """The value times the scale. `mark` is the file's decimal mark, if that is known."""
    text = text.replace("\u2212", "-")
    if re.fullmatch(r"[+-]?0[xX][0-9a-fA-F]{1,40}", text):
        return int(text, 16) * scale
    found, grouped = _NUMBER.fullmatch(text), _GROUPED.fullmatch(text)
    if found and found[1] and not mark and grouped:
        raise ValueError(
            f"in value {shown(text)}, '{found[1]}' may mark decimals or thousands: "
            f"pass --decimal '{found[1]}', or write it without a separator"
        )
    if not found or (found[1] and mark and found[1] != mark):
        if grouped:
            raise ValueError(f"value {shown(text)} has a thousands separator: write it without")
        if found:
            raise ValueError(f"value {shown(text)} does not have the file's decimal mark, '{mark}'")
        problem = f"value {shown(text)} is not a number" if text else "the value is empty"
        raise ValueError(f"{problem}: correct it, or choose another column with --value")
    number = Decimal(text.replace(",", "."))
    units = Fraction(number) * scale
    if units.denominator != 1:
        places = -int(number.normalize().as_tuple().exponent)
        mend = f"make the plan with --scale {10**places}" if places <= 9 else "round the values"
        raise ValueError(f"value {shown(text)} would be rounded at scale {scale}: {mend}")
    return units.numerator
