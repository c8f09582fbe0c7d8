"""A history as a table, CSV or JSON. Lines are made as they are needed."""

from __future__ import annotations

import itertools
import json
import math
from collections.abc import Iterable, Iterator
from datetime import datetime

from ..analysis import history
from ..analysis.history import ALL_BOARDS, Point
from ..display import labels
from ..display.escape import plain
from . import results
from .results import Names

_CSV_HEADER = f"{results.WINDOW_CSV_HEADER},span,started,ended,duration"
_PAGE = 200  # lines of a table that are aligned together


def _iso(moment: datetime | None) -> str | None:
    return moment.isoformat(timespec="milliseconds") if moment else None


def to_csv(points: Iterable[Point], key_labels: list[str], names: Names) -> Iterator[str]:
    yield _CSV_HEADER if names is None else f"{_CSV_HEADER},name"
    for point in points:
        result = point.result
        board = point.board if point.board == ALL_BOARDS else f"0x{plain(point.board)}"
        where = _iso(point.time), board, point.window, result.status
        duration = None if point.duration is None else round(point.duration, 3)
        extent = point.span, _iso(point.started), _iso(point.ended), duration
        for label, (key, units, error) in zip(key_labels, results.entries(result), strict=True):
            cells = [*where, label, labels.value(result.plan, units), f"{error:.6g}", *extent]
            if names is not None:
                cells.append(results.csv_text(results.shown_name(result, key, names)))
            yield ",".join("" if cell is None else str(cell) for cell in cells)


def to_json_lines(points: Iterable[Point], key_labels: list[str], names: Names) -> Iterator[str]:
    for sample in history.samples(points, key_labels):
        fields = sample._asdict()
        fields |= {name: _iso(fields[name]) for name in ("time", "started", "ended")}
        fields["error"] = sample.error if sample.error < math.inf else None
        yield json.dumps(fields if names is None else fields | {"name": names.get(sample.key)})


def to_json(points: Iterable[Point], key_labels: list[str], names: Names) -> Iterator[str]:
    """One array, with an element on each line."""
    yield "["
    for line, following in itertools.pairwise(
        itertools.chain(to_json_lines(points, key_labels, names), [""])
    ):
        yield f"{line}," if following else line
    yield "]"


def to_table(
    points: Iterable[Point], key_labels: list[str], key_names: list[str], ascii_only: bool
) -> Iterator[str]:
    """A line for each point, and a column for each key. The header is repeated if the columns have
    to widen."""
    titles = [["time", "board", "window", "status", *key_labels]]
    titles += [["", "", "", "", *key_names]] if any(key_names) else []
    sides = "<<><" + ">" * len(key_labels)
    rows = (_table_row(point, ascii_only) for point in points)
    widths = [0] * len(sides)
    while page := list(itertools.islice(rows, _PAGE)):
        ruler = [" " * width for width in widths]
        needed = [max(map(len, column)) for column in zip(ruler, *titles, *page, strict=True)]
        yield from results.aligned([ruler, *(titles if needed != widths else []), *page], sides)[1:]
        widths = needed


def _table_row(point: Point, ascii_only: bool) -> list[str]:
    result, cells = point.result, []
    for _, units, error in results.entries(result):
        spread = (" +-" if ascii_only else " ±") + labels.error(error) if error else ""
        cells.append(labels.value(result.plan, units, ",") + spread if error < math.inf else "?")
    numbers = "" if point.window is None else str(point.window)
    if point.span > 1:
        numbers = f"{numbers} ({point.span:,} summed)".lstrip()
    return [labels.time(point.time), plain(point.board), numbers, result.status, *cells]
