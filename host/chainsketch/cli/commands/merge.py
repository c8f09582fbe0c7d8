"""chainsketch merge"""

from __future__ import annotations

from typing import Any

import click

from ...errors import counted
from .. import options
from ..output import say


@click.command(short_help="Add sketches, or a recording's windows, into one.")
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@options.selecting()
@options.output("File to save the sum to, or - for standard output.", required=True)
def merge(files: tuple[str, ...], output: str, **selection: Any) -> None:
    """Add sketches, or windows selected from recordings, into one sketch. All need the same plan.
    A window that is in several of the recordings counts once.

    \b
    Example:
      chainsketch merge a.sketch b.sketch -o all.sketch
      chainsketch merge run.db --since yesterday --until today -o yesterday.sketch
    """
    from ..loading import check_selection, load_sketch

    check_selection(selection, *files)
    target = options.sketch_target(output)
    total = load_sketch(files, selection)
    total.save(target)
    name = "standard output" if output == "-" else output
    say(f"{name}: {counted(len(files), 'file')} added{', incomplete' * total.incomplete}")
