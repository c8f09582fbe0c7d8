"""A table for a notebook."""

from __future__ import annotations

import html
from collections.abc import Iterable, Sequence

MAX_ROWS = 64


def table(
    header: Sequence[str], rows: Sequence[Sequence[str]], total: int, notes: Iterable[str]
) -> str:
    """HTML for the first `rows` of `total`, with `notes` under it. Cells and notes are text."""
    if total > len(rows):
        rows = [*rows, [f"{total - len(rows):,} more", *[""] * (len(header) - 1)]]
    body = "".join(_row("td", cells) for cells in rows)
    text = "<br>".join(map(html.escape, notes))
    return f"<table><thead>{_row('th', header)}</thead><tbody>{body}</tbody></table><p>{text}</p>"


def _row(tag: str, cells: Sequence[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"
