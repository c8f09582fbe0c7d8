"""A comparison of two sketches as a table, CSV or JSON."""

from __future__ import annotations

import math
from typing import Any

from ..analysis.comparison import FROM_NEAR_ZERO, TO_NEAR_ZERO, Column, Comparison
from ..display import labels
from . import results
from .results import Names

_RATE_DIGITS = 4


def _columns(comparison: Comparison, sides: bool) -> dict[str, Column]:
    before_and_after = {"before": comparison.before, "after": comparison.after} if sides else {}
    return {"change": comparison.change} | before_and_after


def rate_text(rate: float, style: str = "") -> str:
    """Four significant digits, or every digit before the point. `style` is as in a format."""
    places = max(_RATE_DIGITS - 1 - math.floor(math.log10(abs(rate))), 0) if rate else 0
    text = format(rate, f"{style}.{places}f")
    return text.rstrip("0").rstrip(".") if places else text


def value_texts(column: Column, style: str = ",") -> list[str]:
    if column.length is not None:
        return [rate_text(rate, style) for rate in column.values.tolist()]
    return [labels.value(column.result.plan, each, style) for each in column.result.units.tolist()]


def to_table(comparison: Comparison, sides: bool, ascii_only: bool, names: Names) -> list[str]:
    result = comparison.change.result
    if not len(result.keys):
        return []
    table, alignment = [["key", *result.labels]], "<"
    for title, column in _columns(comparison, sides).items():
        table.append([title, *value_texts(column, "+," if title == "change" else ",")])
        alignment += ">"
        if column.errors.any():
            sign = "+-" if ascii_only else "±"
            table.append(["error", *(sign + labels.error(each) for each in column.errors.tolist())])
            alignment += ">"
    if sides:
        table.append(["", *(mark or "" for mark in comparison.marks)])
        alignment += "<"
    if names is not None:
        keys = result.keys.tolist()
        table.append(["name", *(results.shown_name(result, k, names, ascii_only) for k in keys)])
        alignment += "<"
    return results.aligned(list(zip(*table, strict=True)), alignment)


def to_csv(comparison: Comparison, sides: bool, names: Names) -> list[str]:
    """With a header. The columns of a plain result come first, in their usual places."""
    result = comparison.change.result
    table = [["key", *result.labels]]
    for title, column in _columns(comparison, sides).items():
        totals = column.length is None
        values = value_texts(column, "") if totals else [f"{x:.9g}" for x in column.values.tolist()]
        titles = ("value", "error") if title == "change" else (title, f"{title}_error")
        table += [[titles[0], *values], [titles[1], *(f"{x:.6g}" for x in column.errors.tolist())]]
        if title == "change" and names is not None:
            shown = (results.shown_name(result, key, names) for key in result.keys.tolist())
            table.append(["name", *map(results.csv_text, shown)])
    if sides:
        table.append(["mark", *(mark or "" for mark in comparison.marks)])
    return [",".join(row) for row in zip(*table, strict=True)]


def to_json(comparison: Comparison, sides: bool, names: Names) -> dict[str, Any]:
    fields = results.to_json(comparison.change.result, names)
    for title, column in _columns(comparison, sides).items():
        titles = ("value", "error") if title == "change" else (title, f"{title}_error")
        numbers = zip(column.values.tolist(), column.errors.tolist(), strict=True)
        for spike, (value, error) in zip(fields["spikes"], numbers, strict=True):
            spike |= {titles[0]: value, titles[1]: error if error < math.inf else None}
    for spike, mark in zip(fields["spikes"], comparison.marks if sides else (), strict=False):
        spike["mark"] = mark
    return fields


def legend(comparison: Comparison) -> list[str]:
    if {FROM_NEAR_ZERO, TO_NEAR_ZERO}.isdisjoint(comparison.marks):
        return []
    return ["~0 means too small to tell from zero, so the key may or may not have been absent"]
