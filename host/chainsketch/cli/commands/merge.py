"""chainsketch merge"""

from __future__ import annotations

from typing import Any

import click

from .. import options
from ..output import check_target, say


@click.command(short_help="Add sketches, or a recording's windows, into one.")
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@options.selecting()
@options.output("Where to save the sum.", required=True)
def merge(files: tuple[str, ...], output: str, **selection: Any) -> None:
    """Add sketches of one plan, and windows selected from recordings, into one sketch.
    A window that is in several of the recordings counts once.

    \b
    Example:
      chainsketch merge a.sketch b.sketch -o all.sketch
      chainsketch merge run.db --since yesterday --until today -o yesterday.sketch
    """
    from ..loading import check_selection, load_sketch

    check_selection(selection, *files)
    check_target(output)
    total = load_sketch(files, selection)
    total.save(output)
    say(
        f"{output}: {len(files)} file{'s' * (len(files) > 1)} added"
        + ", incomplete" * total.incomplete
    )
