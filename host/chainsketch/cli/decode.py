"""chainsketch decode"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from . import options
from .output import ascii_only, check_target, say, show

if TYPE_CHECKING:
    from ..result import Result

_MOST_PLOTTED = 2000  # windows; from more, every second or third is drawn


@click.command(short_help="Recover the largest entries, or what changed.")
@click.argument("file")
@click.option("--minus", metavar="FILE", help="Decode FILE less this sketch or recording.")
@options.selecting()
@click.option("--minus-board", metavar="ID", help="Subtract this board, over the same time.")
@click.option("--minus-window", metavar="N", help="Subtract these windows of the same boards.")
@click.option(
    "--minus-since", metavar="TIME", help="Subtract from this time, by default to --since."
)
@click.option("--minus-until", metavar="TIME", help="Subtract up to this time.")
@options.choice("--method", "default chaining", "Chaining is the paper's Figure 2 alone.")
@click.option(
    "--all", "unpruned", is_flag=True, help="Every entry found, even beyond the plan's spikes."
)
@options.choice("--format form", "table csv json", "How to print the entries.")
@click.option("--plot", metavar="FILE", help="Also draw them, as .png, .svg or .pdf.")
def decode(
    file: str,
    minus: str | None,
    method: str,
    unpruned: bool,
    form: str,
    plot: str | None,
    **given: Any,
) -> None:
    """Recover the largest entries of FILE: a sketch, or the sum of a recording's windows.

    \b
    Example:
      chainsketch decode a.sketch --minus b.sketch --format json
      chainsketch decode run.db --since today --minus-since yesterday
      chainsketch decode run.db --board 3fa2 --minus-board 91c0
    """
    from .loading import check_selection, load_sketch

    selection = {name: given[name] for name in options.SELECTORS}
    subtracted = {name: given[f"minus_{name}"] for name in options.SELECTORS}
    check_selection(selection, file)
    check_selection({f"minus-{name}": each for name, each in subtracted.items()}, minus or file)
    if plot:
        from ..views import plots

        plots.check(plot)
        check_target(plot, file, minus)
    sketch = load_sketch(file, selection)
    differing = bool(minus) or any(each is not None for each in subtracted.values())
    if differing:
        sketch -= load_sketch(minus or file, _completed(subtracted, selection))
    result = sketch.decode(method, prune=not unpruned)
    if plot:
        title = f"{file} less {minus or 'part of itself'}" if differing else file
        _plot(plot, title, result, file, selection)
    _print(result, form)


def _completed(subtracted: dict[str, Any], selection: dict[str, Any]) -> dict[str, Any]:
    """What is not said of the subtracted side is as on the first: its board, and its time."""
    from ..store.selection import to_timestamp

    if all(subtracted[name] is None for name in ("window", "since", "until")):
        return selection | {"board": subtracted["board"] or selection["board"]}
    filled = subtracted | {"board": subtracted["board"] or selection["board"]}
    earlier = to_timestamp(filled["since"], float("inf")) < to_timestamp(selection["since"], 0)
    return filled | {"until": filled["until"] or selection["since"]} if earlier else filled


def _plot(path: str, title: str, result: Result, file: str, selection: dict[str, Any]) -> None:
    from ..store.recording import Recording
    from ..views import plots
    from .loading import kind_of

    if kind_of(file) != "recording":
        plots.draw(path, title, result)
        return
    with Recording(file) as recording:
        plots.draw(path, title, result, recording.windows(**selection, most=_MOST_PLOTTED))


def _print(result: Result, form: str) -> None:
    import json
    import sys

    from ..views import results

    if form == "table":
        show(
            [*results.to_table(result, sys.stdout.isatty(), ascii_only()), *results.verdict(result)]
        )
        return
    show(
        [json.dumps(results.to_json(result))]
        if form == "json"
        else [results.CSV_HEADER, *results.to_csv(result)]
    )
    if form == "csv" or result.status in ("overloaded", "incomplete") or result.wrapped:
        say(*results.verdict(result))
