"""Reads the tables that script a simulated board's inputs. `hardware` checks what they hold."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator, Mapping
from datetime import datetime, timezone
from typing import Any

from ..base.files import PathLike
from ..errors import InputError
from ..readers import lines, sources

_TIME = ("time", "timestamp", "seconds")
_READING = {"reading": ("reading", "adc", "value", "key")}
_LEVEL = {"time": _TIME, "level": ("level", "value")}
_ADVERTISEMENT = {
    "address": ("address", "addr", "mac", "key"),
    "time": _TIME,
    **{name: (name,) for name in ("rssi", "data", "addr_type", "adv_type")},
}
_DATA_CELL = re.compile(r"[-+.\d].*|[0-9a-f]{2}([:-]?[0-9a-f]{2}){5}", re.IGNORECASE)
_EARLIEST_DATE = 10**9  # a larger number of seconds is a Unix time


def readings(path: PathLike) -> Iterator[tuple[str, Any]]:
    for place, row in _rows(path, _READING, ("reading",)):
        yield place, _number(row["reading"])


def levels(path: PathLike) -> Iterator[tuple[str, Any]]:
    for place, row in _rows(path, _LEVEL, ("time", "level")):
        yield place, (row["time"], _number(row["level"]))


def advertisements(path: PathLike) -> Iterator[tuple[str, Any]]:
    for place, row in _rows(path, _ADVERTISEMENT, ("address",)):
        numbers = ("rssi", "addr_type", "adv_type")
        yield place, row | {name: _number(row[name]) for name in numbers if name in row}


def _rows(
    path: PathLike, names: Mapping[str, tuple[str, ...]], needed: tuple[str, ...]
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each row's place, and its cells that are not empty. `names` has the titles that each field's
    column may have. A table with no header has just the `needed` fields, in that order."""
    columns: dict[str, int] = {}
    times = _Times()
    with sources.opened(path) as source:
        text = lines.of_source(source)
        for line in text.significant():
            place = f"{path}, line {text.number}"
            if not columns:
                delimiter = next((each for each in ";\t," if each in line), ",")
                cells = lines.trimmed(lines.split(line, delimiter))
                is_header = not any(map(_DATA_CELL.fullmatch, cells))
                columns = _columns(place, cells if is_header else None, len(cells), names, needed)
                width = len(cells)
                if is_header:
                    continue
            cells = lines.trimmed(lines.split(line, delimiter))
            row: dict[str, Any] = {n: cells[i] for n, i in columns.items() if any(cells[i : i + 1])}
            if len(cells) > width:
                raise InputError(f"{place}: {len(cells)} columns, but the first row has {width}")
            if missing := [name for name in needed if name not in row]:
                raise InputError(f"{place}: the {missing[0]} is missing")
            if "time" in row:
                row["time"] = times.seconds(row["time"])
            yield place, row


def _columns(
    place: str,
    header: list[str] | None,
    width: int,
    names: Mapping[str, tuple[str, ...]],
    needed: tuple[str, ...],
) -> dict[str, int]:
    titles = [title.lower() for title in header or ()]
    if {"key", "value"} <= set(titles):
        raise InputError(f"{place}: this is a table of updates, but a script has a row per event")
    columns = {}
    for field, accepted in names.items():
        if found := [titles.index(title) for title in accepted if title in titles]:
            columns[field] = found[0]
    if all(field in columns for field in needed):
        return columns
    if width == len(needed) and not columns:
        return {field: index for index, field in enumerate(needed)}
    raise InputError(f"{place}: the table needs a header that names {' and '.join(needed)}")


class _Times:
    """Seconds stay as they are. Dates and Unix times are counted from the first row's."""

    def __init__(self) -> None:
        self._origin: float | None = None

    def seconds(self, cell: str) -> Any:
        time = _number(cell.replace(",", "."))
        if isinstance(time, str):
            try:
                date = datetime.fromisoformat(time.replace("Z", "+00:00"))
            except ValueError:
                return cell
            time = date.replace(tzinfo=date.tzinfo or timezone.utc).timestamp()
        if self._origin is None:
            self._origin = time if time >= _EARLIEST_DATE else 0
        return time - self._origin


def _number(cell: str) -> Any:
    """A cell that is no number is returned as it is, to be refused with its place."""
    with contextlib.suppress(ValueError):
        return int(cell, 16 if cell.lower().startswith("0x") else 10)
    with contextlib.suppress(ValueError):
        return float(cell)
    return cell
