"""A result as a table, CSV or JSON, and a verdict on how far to trust it."""

from __future__ import annotations

import contextlib
import html
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from ..errors import PlanError
from ..planning import sizing
from ..result import Result
from ..window import Window
from . import labels
from .escape import plain

CSV_HEADER = "key,value,error"
WINDOW_CSV_HEADER = f"time,board,window,status,{CSV_HEADER}"
_NOTEBOOK_ROWS = 64
_FORMULA_STARTS = ("=", "+", "-", "@")

Names = Mapping[int, str] | None
"""What to call keys. Without it an output has no place for names; with it, a key may have none."""


def name_of(result: Result, key: int, names: Names) -> str | None:
    """Names are of samples, so a coefficient in a basis has none."""
    return names.get(key) if names is not None and result.plan.basis == "identity" else None


def shown_name(result: Result, key: int, names: Names) -> str:
    """The key's name, safe for a terminal, or nothing."""
    return plain(name_of(result, key, names) or "")


def entries(result: Result) -> Iterator[tuple[int, int, float]]:
    return zip(result.keys.tolist(), result.units.tolist(), result.errors.tolist(), strict=True)


def verdict(result: Result) -> list[str]:
    """The first line starts with the status."""
    return [_status(result), *_advice(result), *_caveats(result)]


def _status(result: Result) -> str:
    count = f"{len(result.keys):,} {'entry' if len(result.keys) == 1 else 'entries'}"
    left = f"{result.unexplained:.1%} of the sketch is unexplained"
    if result.exact:
        return f"exact: {count}, which explain the whole sketch"
    if result.incomplete:
        return f"incomplete: rows or updates were lost, so values may be short; {count}, and {left}"
    if result.overloaded and result.plan.modulus:
        return f"overloaded: the list is incomplete, with {count} verified; {left}"
    if result.overloaded:
        return f"overloaded: the signal is not sparse enough for this plan; {count}, and {left}"
    if result.needed_spikes:  # every entry was found, but the plan lists no more
        return f"approximate: the largest {count} of {result.needed_spikes:,}; {left}"
    return f"approximate: {count} with 95% error bars; {left}"


def _advice(result: Result) -> list[str]:
    plan = result.plan
    if result.overloaded:
        return [_larger_plan(result)]
    if result.needed_spikes:
        return [f"the sketch was solved whole: decode --all lists all {result.found:,} entries"]
    if result.found > len(result.keys):
        return ["the sketch holds more entries: decode --all lists as many as can be read"]
    if result.threshold and len(result.keys) < plan.spikes:
        return [f"entries under about {labels.error(result.threshold)} may be lost in the noise"]
    return []


def _larger_plan(result: Result) -> str:
    plan = result.needed_plan
    needed = f"about {result.needed_spikes:,} spikes are needed"
    if result.needed_rows:
        with contextlib.suppress(PlanError):
            plan = result.plan.replace(rows=result.needed_rows, trials=result.plan.trials)
            needed = f"the largest {plan.spikes:,} need about {plan.rows:,} rows"
    if plan is None:
        return f"{needed}, which is more than a plan can have: use a table"
    line = f"{needed}: chainsketch plan {sizing.arguments(plan)} ({labels.size(plan.device_bytes)})"
    if plan.device_bytes >= 4 << plan.bits:
        line += f", though a plain table of every key takes {labels.size(4 << plan.bits)}"
    return line


def _caveats(result: Result) -> list[str]:
    lines = []
    if result.wrapped:
        lines.append("the board's counters wrapped, so values are known only modulo 2^32")
    if result.plan.basis != "identity":
        lines.append(f"keys and values are coefficients in the {result.plan.basis} basis")
    return lines


def estimate_verdict(result: Result) -> list[str]:
    """For a result that lists the keys that were asked for."""
    count = f"{len(result.keys):,} {'key' if len(result.keys) == 1 else 'keys'}"
    if result.exact:
        lines = [f"exact: {count}, from a sketch that was solved whole"]
    elif result.incomplete:
        lines = [f"incomplete: rows or updates were lost, so values may be short; {count}"]
    else:
        lines = [f"approximate: {count} with 95% error bars"]
    if unknown := sum(map(math.isinf, result.errors.tolist())):
        lines.append(f"the sketch cannot tell the value of {unknown:,} of them")
    return lines + _caveats(result)


def to_json(result: Result, names: Names = None) -> dict[str, Any]:
    plan = result.plan
    rows = zip(entries(result), result.values.tolist(), strict=True)
    return {
        "exact": result.exact,
        "status": result.status,
        "unexplained": result.unexplained,
        "overloaded": result.overloaded,
        "needed_spikes": result.needed_spikes,
        "incomplete": result.incomplete,
        "wrapped": result.wrapped,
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
        + ("" if names is None else "," + _csv_text(shown_name(result, key, names)))
        for key, units, error in entries(result)
    ]


def _csv_text(text: str) -> str:
    """Quoted, and behind an apostrophe if a spreadsheet would take it for a formula."""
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
    """A solid part up to the least that the value may be, and a shaded part up to the most."""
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
        name = shown_name(result, key, names)
        if ascii_only:
            name = name.encode("ascii", "backslashreplace").decode()
        value = labels.value(plan, units, ",")
        rows.append((labels.key(plan, key), value, spread, "".join(drawn), name))
    return aligned(rows, "<>><<") if rows[1:] else []


def to_html(result: Result) -> str:
    """For a notebook."""
    plan = result.plan
    rows = [
        (labels.key(plan, key), labels.value(plan, units, ","), "±" + labels.error(error))
        for key, units, error in itertools.islice(entries(result), _NOTEBOOK_ROWS)
    ]
    if len(result.keys) > len(rows):
        rows.append((f"{len(result.keys) - len(rows):,} more", "", ""))
    columns = 2 if result.exact else 3

    def line(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{cell}</{tag}>' for cell in cells[:columns])}</tr>"

    head, body = line("th", CSV_HEADER.split(",")), "".join(line("td", row) for row in rows)
    said = "<br>".join(map(html.escape, verdict(result))).replace(" --all", "(prune=False)")
    return f"<table><thead>{head}</thead><tbody>{body}</tbody></table><p>{said}</p>"


def aligned(rows: Sequence[Iterable[str]], sides: str) -> list[str]:
    """Columns, each flush to the side given as "<" or ">"."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            f"{cell:{side}{width}}"
            for cell, side, width in zip(row, sides, widths, strict=True)
            if width
        ).rstrip()
        for row in rows
    ]
