"""The report: one self-contained HTML page about a recording."""

from __future__ import annotations

import html
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..analysis import history
from ..analysis.comparison import Column
from ..display import labels
from ..display.escape import plain
from ..errors import counted
from ..result import Result
from ..store.overview import DRAWN_BOARDS, MOST_POINTS, Overview
from . import comparisons, results, svg
from .page_style import CSS
from .results import Names
from .traces import Traces

_OPEN_ROWS = 16  # the rest of a table is folded away
_REASONS = 3  # for each board
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


class _Cells(NamedTuple):
    """One column of a table. Its cells are HTML."""

    title: str
    style: str
    cells: Sequence[str]


def render(title: str, overview: Overview, names: Names) -> str:
    since = min(each.since for each in overview.boards)
    until = max(each.until for each in overview.boards)
    plan = overview.largest.plan
    about = (
        f"{labels.time(since)} to {labels.time(until)} {until.astimezone():%Z} · "
        f"{plan.profile} profile, {plan.bits}-bit keys, {counted(plan.spikes, 'spike')}"
    )
    notes = "".join(f'<p class="verdict">{_text(note)}</p>' for note in overview.notes)
    return "\n".join(
        [
            '<!doctype html><html lang="en"><head><meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{_text(title)}: chainsketch report</title><style>{CSS}</style></head><body>",
            f"<h1>{_text(title)}</h1><p>{_text(about)}</p>",
            _tiles(overview),
            f"<section><h2>Notes</h2>{notes}</section>" if notes else "",
            _largest(overview.largest, names),
            _history(overview, names),
            _changes(overview, names),
            _boards(overview),
            "</body></html>\n",
        ]
    )


def _text(text: str) -> str:
    """Everything that comes from a file or a board passes through here."""
    return html.escape(plain(text))


def _section(title: str, about: str, body: str = "") -> str:
    return f"<section><h2>{title}</h2><p>{_text(about)}</p>{body}</section>"


def _tiles(overview: Overview) -> str:
    status, incomplete = overview.largest.status, sum(each.incomplete for each in overview.boards)
    tiles = [
        ("Boards", "", f"{len(overview.boards):,}"),
        ("Windows", "", f"{sum(each.windows for each in overview.boards):,}"),
        ("Incomplete windows", "bad" if incomplete else "good", f"{incomplete:,}"),
        ("Result", status, status),
    ]
    if overview.total is not None:
        tiles.insert(2, ("Sum of all values", "", f"{overview.total:,}"))
    cells = (
        f'<div><dt>{name}</dt><dd class="{kind}">{text}</dd></div>' for name, kind, text in tiles
    )
    return f'<dl class="tiles">{"".join(cells)}</dl>'


def _largest(result: Result, names: Names) -> str:
    values = Column(result, None)
    columns = [*_key_columns(result, names), *_value_columns("Value", values), _bars(values)]
    about = "Totals over all boards and windows."
    about += " Error bars are 95% confidence intervals." if result.errors.any() else ""
    return _section("Largest keys", about, _table(columns) + _verdict(results.verdict(result)))


def _history(overview: Overview, names: Names) -> str:
    result = overview.largest
    if not len(overview.followed):
        return _section("History", "There is no key to follow.")
    texts = [labels.key(result.plan, key) for key in overview.followed.tolist()]
    samples = history.samples(overview.points, texts)
    traces = Traces(samples, overview.every, 2 * MOST_POINTS, DRAWN_BOARDS)
    figures = "".join(
        f'<figure><figcaption><span class="key">{label}</span> {_name(result, key, names)}'
        f"</figcaption>{svg.line_chart([traces.dots(board, key) for board in traces.boards])}"
        "</figure>"
        for key, label in traces.labels.items()
    )
    about = f"The {traces.quantity} of the largest keys"
    about += ", summed over all boards." if traces.boards == [history.ALL_BOARDS] else "."
    about += " The shaded band is the error bar."
    if 'class="loss"' in figures:
        about += " A red tick marks a window that lost data or could not be read."
    legend = "".join(
        f'<span class="key line{n}">━ {_text(board)}</span>'
        for n, board in enumerate(traces.boards)
    )
    legend = f'<p class="legend">{legend}</p>' if len(traces.boards) > 1 else ""
    return _section("History", about, f'{legend}<div class="charts">{figures}</div>')


def _changes(overview: Overview, names: Names) -> str:
    if isinstance(overview.change, str):
        return _section("Largest changes", overview.change)
    comparison, per, split = overview.change
    result = comparison.change.result
    columns = [
        *_key_columns(result, names),
        *_value_columns("Before", comparison.before),
        *_value_columns("After", comparison.after),
        *_value_columns("Change", comparison.change, "+,"),
        _Cells("", "", [mark or "" for mark in comparison.marks]),
        _bars(comparison.change),
    ]
    about = f"Values per {per.unit}: the windows from {labels.time(split)} on, minus those before."
    unchanged = result.exact and not len(result.keys)
    lines = ["exact: nothing changed"] if unchanged else results.verdict(result)
    body = _table(columns) + _verdict(lines + per.notes + comparisons.legend(comparison))
    return _section("Largest changes", about, body)


def _boards(overview: Overview) -> str:
    boards = sorted(overview.boards, key=lambda each: -each.incomplete / each.windows)
    causes = []
    for each in boards:
        reasons = overview.losses[each.board].most_common() if each.board in overview.losses else []
        lines = [f"{_text(reason)} ({counted(n, 'window')})" for reason, n in reasons[:_REASONS]]
        lines += [f"and {len(reasons) - _REASONS:,} more"] if reasons[_REASONS:] else []
        causes.append("<br>".join(lines) or '<span class="good">none</span>')
    incomplete = [
        f'<span class="bad">{each.incomplete:,} ({each.incomplete / each.windows:.1%})</span>'
        if each.incomplete
        else "0"
        for each in boards
    ]
    columns = [
        _Cells("Board", "key", [_text(each.board) for each in boards]),
        _Cells("First window", "", [labels.time(each.since) for each in boards]),
        _Cells("Last window", "", [labels.time(each.until) for each in boards]),
        _Cells("Windows", "number", [f"{each.windows:,}" for each in boards]),
        _Cells("Incomplete", "number", incomplete),
        _Cells("Losses", "words", causes),
    ]
    about = "An incomplete window lost some or all of its updates. Error bars do not cover those."
    return _section("Losses by board", about, _table(columns))


def _name(result: Result, key: int, names: Names) -> str:
    name = results.name_of(result, key, names)
    return f"<bdi>{_text(name)}</bdi>" if name else ""


def _key_columns(result: Result, names: Names) -> list[_Cells]:
    named = [_name(result, key, names) for key in result.keys.tolist()]
    return [_Cells("Key", "key", result.labels), _Cells("Name", "words", named)]


def _value_columns(title: str, column: Column, style: str = ",") -> list[_Cells]:
    errors = ["±" + labels.error(each) if each else "" for each in column.errors.tolist()]
    values = comparisons.value_texts(column, style)
    return [_Cells(title, "number", values), _Cells("", "error", errors)]


def _bars(column: Column) -> _Cells:
    """Bars from a shared zero, each with a whisker for its error."""
    pairs = list(zip(column.values.tolist(), column.errors.tolist(), strict=True))
    ends = [value + sign * error for value, error in pairs for sign in (-1, 1) if error < math.inf]
    low, high = min([0, *ends]), max([0, *ends])

    def place(start: float, end: float) -> str:
        left, width = (100 * each / (high - low or 1) for each in (start - low, end - start))
        return f'style="left:{left:.2f}%;width:{width:.2f}%"'

    cells = []
    for value, error in pairs:
        kind = "negative" if value < 0 else "positive"
        bar = f'<b class="{kind}" {place(min(value, 0), max(value, 0))}></b>'
        whisker = f"<i {place(value - error, value + error)}></i>" if error else ""
        cells.append(f'<div class="bar">{bar}{whisker}</div>' if error < math.inf else "")
    return _Cells("", "picture", cells)


def _table(columns: list[_Cells]) -> str:
    """Columns with nothing in them are left out."""
    columns = [each for each in columns if any(each.cells)]
    if not columns:
        return ""
    head = "".join(
        f'<th class="{c.style if c.style == "number" else ""}">{c.title}</th>' for c in columns
    )
    rows = [
        "<tr>" + "".join(f'<td class="{c.style}">{c.cells[at]}</td>' for c in columns) + "</tr>"
        for at in range(len(columns[0].cells))
    ]

    def table(part: list[str]) -> str:
        return f"<table><thead><tr>{head}</tr></thead><tbody>{''.join(part)}</tbody></table>"

    if not (rest := rows[_OPEN_ROWS:]):
        return table(rows)
    folded = f"<details><summary>{len(rest):,} more</summary>{table(rest)}</details>"
    return table(rows[:_OPEN_ROWS]) + folded


def _verdict(lines: Iterable[str]) -> str:
    return f'<p class="verdict">{"<br>".join(map(_text, lines))}</p>'
