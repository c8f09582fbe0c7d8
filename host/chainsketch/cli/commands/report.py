"""chainsketch report"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from .. import options
from ..output import check_target, say

if TYPE_CHECKING:
    from ...names import Names


@click.command(short_help="Summarize a recording as one HTML page.")
@click.argument("files", metavar="RECORDING...", nargs=-1, required=True)
@options.output("The HTML file to write.", required=True)
@options.selecting()
@options.names()
def report(files: tuple[str, ...], output: str, names: Names | None, **selection: Any) -> None:
    """Write one HTML page with a recording's largest keys, their history, the largest changes,
    and each board's losses. The page has no scripts, and works offline.

    \b
    Example:
      chainsketch report run.db -o report.html
      chainsketch report run.db --since 7d --names devices.csv -o week.html
    """
    from ...base.files import write_atomically
    from ...store.overview import survey
    from ...views.page import render
    from ...views.progress import Bar
    from ..loading import open_selection

    check_target(output, *files)
    with open_selection(files, selection) as selected, Bar("reading windows") as bar:
        overview = survey(selected, bar)
        known = names.for_plan(overview.largest.plan) if names else None
        page = render(", ".join(files), overview, known)
    say(*overview.notes, *(() if known is None else known.notes))
    write_atomically(output, [page.encode()])
    say(f"wrote {output}")
