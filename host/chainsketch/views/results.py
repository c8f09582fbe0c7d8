"""A result as a table, CSV or JSON, and a verdict on how far to trust it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from ..display import labels
from ..display import verdict as verdicts
from ..display.escape import plain
from ..planning import sizing
from ..result import Result
from ..window import Window

CSV_HEADER = "key,value,error"
WINDOW_CSV_HEADER = f"time,board,window,status,{CSV_HEADER}"
_COMMAND_LINE = verdicts.Wording(
    "decode --all", lambda plan: f"chainsketch plan {sizing.arguments(plan)}"
)
_FORMULA_STARTS = ("=", "+", "-", "@")

Names = Mapping[int, str] | None
"""The names of keys. If it is None, outputs have no name column or field."""


def name_of(result: Result, key: int, names: Names) -> str | None:
    """A coefficient in a basis has no name, because names belong to samples."""
    return names.get(key) if names is not None and result.plan.basis == "identity" else None


def shown_name(result: Result, key: int, names: Names, ascii_only: bool = False) -> str:
    return safe_name(name_of(result, key, names), ascii_only)


def safe_name(name: str | None, ascii_only: bool = False) -> str:
    """The name as text that is safe for a terminal, or an empty string."""
    name = plain(name or "")
    return name.encode("ascii", "backslashreplace").decode() if ascii_only else name


def entries(result: Result) -> Iterator[tuple[int, int, float]]:
    return zip(result.keys.tolist(), result.units.tolist(), result.errors.tolist(), strict=True)


def verdict(result: Result) -> list[str]:
    """The first line starts with the status."""
    return verdicts.of_decoding(result, _COMMAND_LINE)


def estimate_verdict(result: Result) -> list[str]:
    """For a result that lists the keys that were asked for."""
    return verdicts.of_estimate(result)


def to_json(result: Result, names: Names = None) -> dict[str, Any]:
    plan = result.plan
    rows = zip(entries(result), result.values.tolist(), strict=True)
    return {
        "exact": result.exact,
        "status": result.status,
        "unexplained": result.unexplained,
        "overloaded": result.overloaded,
        "needed_spikes": result.needed_spikes,
        "needed_is_lower_bound": result.needed_is_lower_bound,
        "incomplete": result.incomplete,
        "wrapped": result.wrapped,
        "guaranteed": result.guaranteed,
        "out_of_range": result.out_of_range,
        "spikes": [
            {"key": key, "label": labels.key(plan, key), "value": value}
            | {"error": error if error < math.inf else None}
            | ({} if names is None else {"name": name_of(result, key, names)})
            for (key, _, error), value in rows
        ],
    }


def csv_header(names: Names = None) -> str:
    return CSV_HEADER if names is None else f"{CSV_HEADER},name"


def window_csv_header(names: Names = None) -> str:
    return WINDOW_CSV_HEADER if names is None else f"{WINDOW_CSV_HEADER},name"


def to_csv(result: Result, names: Names = None) -> list[str]:
    plan = result.plan
    return [
        f"{labels.key(plan, key)},{labels.value(plan, units)},{error:.6g}"
        + ("" if names is None else "," + csv_text(shown_name(result, key, names)))
        for key, units, error in entries(result)
    ]


def csv_text(text: str) -> str:
    """Quote the text, and prefix an apostrophe if a spreadsheet would read it as a formula."""
    if text.lstrip().startswith(_FORMULA_STARTS):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if text else ""


def window_to_json(window: Window, result: Result, names: Names = None) -> dict[str, Any]:
    return {
        "time": window.time.isoformat(timespec="milliseconds"),
        "board": window.board,
        "window": window.number,
        "span": window.span,
        "losses": list(window.losses),
        **to_json(result, names),
    }


def window_to_csv(window: Window, result: Result, names: Names = None) -> list[str]:
    """A window with no entries still gets a line, so that its status is seen."""
    start = f"{window.time.isoformat(timespec='milliseconds')},0x{window.board},{window.number}"
    blank = "," * csv_header(names).count(",")
    return [f"{start},{result.status},{line}" for line in to_csv(result, names) or [blank]]


def bar(
    size: float, error: float, full: float, width: int, ascii_only: bool = False
) -> tuple[str, str]:
    """A bar's two parts: solid up to the low end of the error bar, and shaded to its high end."""
    solid, shade = "#-" if ascii_only else "█░"
    low, high = (
        round(width * min(max(x, 0) / (full or 1), 1)) for x in (size - error, size + error)
    )
    return solid * (low or int(not high)), shade * (high - low)


def reach(result: Result) -> float:
    """The far end of the longest bar."""
    return float((abs(result.values) + result.errors).max(initial=0))


def to_table(
    result: Result, bars: bool, ascii_only: bool = False, names: Names = None
) -> list[str]:
    plan, full = result.plan, reach(result)
    rows = [("key", "value", "" if result.exact else "error", "", "" if names is None else "name")]
    for key, units, error in entries(result):
        spread = "" if result.exact else ("+-" if ascii_only else "±") + labels.error(error)
        drawn = bar(abs(units) / plan.scale, error, full, 30, ascii_only) if bars else ()
        name = shown_name(result, key, names, ascii_only)
        value = labels.value(plan, units, ",")
        rows.append((labels.key(plan, key), value, spread, "".join(drawn), name))
    return aligned(rows, "<>><<") if rows[1:] else []


def aligned(rows: Sequence[Iterable[str]], sides: str) -> list[str]:
    """Lay out rows as columns. `sides` aligns each column left ("<") or right (">")."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            f"{cell:{side}{width}}"
            for cell, side, width in zip(row, sides, widths, strict=True)
            if width
        ).rstrip()
        for row in rows
    ]
