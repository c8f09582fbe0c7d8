"""Parsing the arguments that select windows: a board, numbers, times and lengths of time."""

from __future__ import annotations

import operator
import re
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta

from ..errors import InputError
from ..window import board_name

Moment = datetime | date | str | None
Duration = timedelta | float | str
Numbers = int | str | tuple[int, int] | range | None

_MOST = 2**62
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400, "w": 604800}
_LENGTH = r"(\d+(?:\.\d+)?) ?([smhdw])"
_LONGEST = 100 * 366 * 86400
_LISTED = 8  # boards in a message


def match_board(wanted: str | int, boards: Sequence[str]) -> str:
    start = wanted.lower().removeprefix("0x") if isinstance(wanted, str) else board_name(wanted)
    matches = [name for name in boards if name == start.zfill(8)]
    matches = matches or [name for name in boards if name.startswith(start)]
    if len(matches) != 1:
        problem = "matches more than one board" if matches else "is not in the recording"
        shown = matches or boards
        names = ", ".join(shown[:_LISTED]) + ", ..." * (len(shown) > _LISTED)
        raise InputError(f"board {wanted} {problem}: it has {names or 'no windows'}")
    return matches[0]


def to_range(window: Numbers) -> tuple[int, int]:
    """The first and last number, both included."""
    ends: Sequence[int] = ()
    if window is None:
        ends = 0, _MOST
    elif isinstance(window, str):
        if found := re.fullmatch(r"(-?\d{1,18})|(-?\d{1,18})?\.\.(-?\d{1,18})?", window.strip()):
            ends = int(found[1] or found[2] or 0), int(found[1] or found[3] or _MOST)
    elif isinstance(window, range):
        ends = (window[0], window[-1]) if window and window.step == 1 else ()
    else:
        ends = window if isinstance(window, tuple) else (window, window)
    if len(ends) != 2 or not all(hasattr(end, "__index__") and abs(end) <= _MOST for end in ends):
        raise InputError(
            f"cannot read {window!r} as windows: write 5, 3..7, 3.. or -1 for the last"
        )
    return operator.index(ends[0]), operator.index(ends[1])


def to_timestamp(moment: Moment, default: float) -> float:
    """Times with no zone are local."""
    if moment is None:
        return default
    try:
        if isinstance(moment, str):
            moment = _parse(moment.strip())
        if not isinstance(moment, datetime):
            moment = datetime.combine(moment, time())
        return moment.timestamp()
    except (ValueError, OverflowError, OSError, TypeError):
        raise InputError(
            f"cannot read {moment!r} as a time: write 2026-12-20, '2026-12-20 08:30', 08:30, "
            "today, yesterday, or an age such as 90m, 2h or 7d"
        ) from None


def to_seconds(length: Duration, least: float) -> float:
    if isinstance(length, str) and length.strip().endswith("M"):  # and a rollup cannot be undone
        raise InputError(f"{length} could be minutes or months: write m for minutes, or use days")
    seconds = length.total_seconds() if isinstance(length, timedelta) else length
    if isinstance(length, str) and (found := re.fullmatch(_LENGTH, length.strip().lower())):
        seconds = float(found[1]) * _SECONDS[found[2]]
    if not isinstance(seconds, int | float) or not least <= seconds <= _LONGEST:
        raise InputError(
            f"cannot use {length!r} as a length of time: write 30s, 5m, 1h, 2d or 1w, "
            f"from {least}s to a hundred years"
        )
    return seconds


def _parse(text: str) -> date:
    now, word = datetime.now(), text.lower()
    named = {"now": now, "today": now.date(), "yesterday": now.date() - timedelta(1)}
    if word in named:
        return named[word]
    if age := re.fullmatch(f"{_LENGTH}(?: ago)?", word):
        return now.astimezone() - timedelta(seconds=float(age[1]) * _SECONDS[age[2]])
    if re.fullmatch(r"\d\d:\d\d(:\d\d)?", text):
        return datetime.combine(now.date(), time.fromisoformat(text))
    return datetime.fromisoformat(re.sub("[Zz]$", "+00:00", text))
