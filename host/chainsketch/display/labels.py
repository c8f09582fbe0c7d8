"""Formats keys, values, sizes and times as text."""

from __future__ import annotations

import ipaddress
import math
from datetime import datetime
from decimal import Decimal, localcontext

from ..plan import Plan

_PERIODS: dict[float, str] = {1: "second", 60: "minute", 3600: "hour", 86400: "day"}


def key(plan: Plan, number: int) -> str:
    """A key in the plan's `key_format`, which `encode` can read back."""
    if plan.basis != "identity" or plan.key_format in ("auto", "decimal"):
        return str(number)
    if plan.key_format == "ipv4":
        return str(ipaddress.IPv4Address(number))
    if plan.key_format == "mac":
        return number.to_bytes(6, "big").hex(":")
    return f"0x{number:0{math.ceil(plan.bits / 4)}X}"


def value(plan: Plan, units: int, style: str = "") -> str:
    """A value with all the decimals of the plan's scale. `style` may hold "+" and ","."""
    if plan.scale == 1:
        return format(units, style + "d")
    with localcontext() as context:
        context.prec = 40
        exact = Decimal(units) / plan.scale
    return format(
        exact, f"{style}.{min(max(-int(exact.as_tuple().exponent), len(str(plan.scale - 1))), 30)}f"
    )


def error(half_width: float) -> str:
    """An error bar, rounded up to two significant digits."""
    if not 0 < half_width < math.inf:
        return "0" if half_width == 0 else "?"
    place = math.floor(math.log10(half_width)) - 1
    digits = math.ceil(round(half_width / 10**place, 6))  # float noise must not round it up
    text = f"{digits * 10**place:,.{max(-place, 0)}f}"
    return text.removesuffix("0") if half_width < 0.1 else text


def size(count: float) -> str:
    for unit in ("bytes", "KB", "MB", "GB"):
        if count < 1024 or unit == "GB":
            break
        count /= 1024
    return f"{count:,.0f} {unit}" if unit == "bytes" or count >= 100 else f"{count:.1f} {unit}"


def time(moment: datetime) -> str:
    return moment.astimezone().strftime("%Y-%m-%d %H:%M:%S")


def period(seconds: float) -> str:
    """What follows "per", such as "hour" or "5 min"."""
    return _PERIODS.get(seconds) or duration(seconds)


def duration(seconds: float) -> str:
    """Such as "90 s", "5 min" or "1.5 h"."""
    for unit, length in ("d", 86400), ("h", 3600), ("min", 60):
        if seconds >= 2 * length or seconds == length:
            return f"{seconds / length:.4g} {unit}"
    return f"{seconds:.4g} s"
