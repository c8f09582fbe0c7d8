"""chainsketch rollup"""

from __future__ import annotations

import click

from ..output import say


@click.command(short_help="Replace a recording's old windows by their sums.")
@click.argument("file")
@click.option(
    "--older-than",
    metavar="AGE",
    required=True,
    help="Roll up only windows older than this, such as 90m, 2d or 4w.",
)
@click.option(
    "--into",
    metavar="LENGTH",
    required=True,
    help="Period that each sum covers, such as 1m, 1h or 1d.",
)
def rollup(file: str, older_than: str, into: str) -> None:
    """Replace old windows in the recording FILE by their sums, and shrink the file. Totals
    stay the same, but a sum cannot be split again. It is safe to run while a listener is writing.

    \b
    Example:
      chainsketch rollup run.db --older-than 2d --into 1h
    """
    from ...display.labels import size
    from ...errors import counted
    from ...store import rollups
    from ...views.progress import Bar

    with Bar(f"rolling up {file}") as bar:
        done = rollups.rollup(file, older_than, into, progress=bar)
    what = f"{done.replaced:,} windows became {counted(done.sums, 'sum')}"
    sizes = f"{size(done.bytes_before)} before, {size(done.bytes_after)} now"
    say(f"{file}: {what if done.sums else 'nothing to roll up'}; {sizes}")
