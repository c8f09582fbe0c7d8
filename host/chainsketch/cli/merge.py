"""chainsketch merge"""

from __future__ import annotations

from typing import Any

import click

from ..errors import PlanError
from . import options
from .output import check_target, say


@click.command(short_help="Add sketches, or a recording's windows, into one.")
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@options.selecting()
@options.output("Where to save the sum.", required=True)
def merge(files: tuple[str, ...], output: str, **selection: Any) -> None:
    """Add sketches of one plan, and windows selected from recordings, into one sketch.

    \b
    Example:
      chainsketch merge a.sketch b.sketch -o all.sketch
      chainsketch merge run.db --since yesterday --until today -o yesterday.sketch
    """
    from .loading import check_selection, load_sketch

    check_selection(selection, *files)
    check_target(output)
    total = load_sketch(files[0], selection)
    for file in files[1:]:
        try:
            total += load_sketch(file, selection)
        except PlanError as error:
            raise PlanError(f"{files[0]} and {file}: {error}") from None
    total.save(output)
    say(
        f"{output}: {len(files)} file{'s' * (len(files) > 1)} added"
        + ", incomplete" * total.incomplete
    )
