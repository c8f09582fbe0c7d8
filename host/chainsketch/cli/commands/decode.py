"""chainsketch decode"""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

import click

from ...errors import InputError
from .. import options
from ..output import ascii_only, check_target, say, show

if TYPE_CHECKING:
    from ...base.core import Keys
    from ...names import Names
    from ...plan import Plan
    from ...result import Result
    from ...views import results

_MOST_PLOTTED = 2000  # windows; from more, every second or third is drawn


@click.command(short_help="Recover the largest entries, or what changed.")
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option(
    "--minus", metavar="FILE", multiple=True, help="Subtract this sketch or recording. Repeatable."
)
@options.selecting()
@click.option("--minus-board", metavar="ID", help="Subtract this board, over the same time.")
@click.option("--minus-window", metavar="N", help="Subtract these windows of the same boards.")
@click.option(
    "--minus-since", metavar="TIME", help="Subtract from this time, by default to --since."
)
@click.option("--minus-until", metavar="TIME", help="Subtract up to this time.")
@options.choice("--method", "default chaining", "Chaining is the paper's Figure 2 alone.")
@click.option(
    "--all", "unpruned", is_flag=True, help="Every entry that can be read, beyond the spikes."
)
@click.option(
    "--keys", metavar="FILE|LIST", help="Estimate these keys instead: a file of them, or 5,0x1F."
)
@options.reading()
@options.names()
@options.choice("--format form", "table csv json", "How to print the entries.")
@click.option("--plot", metavar="FILE", help="Also draw them, as .png, .svg or .pdf.")
def decode(
    files: tuple[str, ...],
    minus: tuple[str, ...],
    method: str,
    unpruned: bool,
    keys: str | None,
    names: Names | None,
    form: str,
    plot: str | None,
    **given: Any,
) -> None:
    """Recover the largest entries of the sum of each FILE: a sketch, or a recording's windows.

    \b
    Example:
      chainsketch decode a.sketch --minus b.sketch --format json
      chainsketch decode a.sketch --keys 10.0.0.1,10.0.0.7
      chainsketch decode run.db --since today --minus-since yesterday
      chainsketch decode run.db --board 3fa2 --minus-board 91c0
    """
    from ...views import results
    from ..loading import check_selection, load_sketch

    reading = options.take_reading(given)
    if keys is None and any(reading.values()):
        raise click.UsageError("--key and the like say how to read --keys, which is not given.")
    if keys is not None and (unpruned or plot or method != "default"):
        raise click.UsageError("--keys does not go with --all, --method or --plot.")
    selection = {name: given[name] for name in options.SELECTORS}
    subtracted = {name: given[f"minus_{name}"] for name in options.SELECTORS}
    check_selection(selection, *files)
    check_selection({f"minus-{name}": each for name, each in subtracted.items()}, *minus or files)
    if plot:
        from ...views import plots

        plots.check(plot)
        check_target(plot, *files, *minus)
    sketch, title = load_sketch(files, selection), _listed(files)
    if minus or any(each is not None for each in subtracted.values()):
        sketch -= load_sketch(minus or files, _completed(subtracted, selection))
        title += f" less {_listed(minus) or 'part of itself'}"
    known = names.for_plan(sketch.plan) if names else None
    if known is not None:
        say(*known.notes)
    if keys is None:
        result = sketch.decode(method, prune=not unpruned)
        verdict = results.verdict(result)
    else:
        plan, asked = _read_keys(sketch.plan, keys, reading)
        result = sketch._with_plan(plan)._estimate(asked)
        verdict = results.estimate_verdict(result)
    if known and len(result.keys) and known.keys().isdisjoint(result.keys.tolist()):
        say("--names has none of these keys: it takes a table of key and name, or their strings")
    if plot:
        _plot(plot, title, result, known, files, selection)
    _print(result, known, verdict, form, bars=keys is None)


def _listed(files: tuple[str, ...]) -> str:
    return ", ".join(files) if len(files) <= 2 else f"{len(files)} files"


def _read_keys(plan: Plan, source: str, reading: dict[str, Any]) -> tuple[Plan, Keys]:
    """The plan, showing keys as they were given, and each key once in that order."""
    import numpy as np

    from ...readers import Updates

    if source == "-" or os.path.exists(source):
        updates = Updates(plan, source, keys_only=True, **reading)
        keys = list(dict.fromkeys(key for batch in updates for key in batch.keys.tolist()))
        options.say_notes(updates)
        plan = updates.plan
    else:
        plan, keys = _listed_keys(plan, source, reading)
    if not keys:
        raise InputError(f"--keys {source} holds no keys")
    return plan, np.array(keys, np.uint64)


def _listed_keys(plan: Plan, text: str, reading: dict[str, Any]) -> tuple[Plan, list[int]]:
    from ...readers.columns import KeyColumn
    from ...readers.job import Job, Unusable

    job = Job(plan, "--keys", **reading, unit="place")
    cells = [cell.strip() for cell in text.split(",") if cell.strip()]
    column = KeyColumn(job, cells)
    try:
        keys = [column.read(cell, place) for place, cell in enumerate(cells, 1)]
    except Unusable as cause:
        problem = str(cause).replace("choose another column with --key, or ", "")
        raise InputError(f"--keys {text} is not a file, nor a list of keys: {problem}") from None
    if job.text and len(cells) == 1:
        say(f"there is no file {text}, so that text is taken as the key")
    say(*job.notes)
    return job.showing_plan, list(dict.fromkeys(keys))


def _completed(subtracted: dict[str, Any], selection: dict[str, Any]) -> dict[str, Any]:
    """What is not said of the subtracted side is as on the first: its board, and its time."""
    from ...store.selection import to_timestamp

    if all(subtracted[name] is None for name in ("window", "since", "until")):
        return selection | {"board": subtracted["board"] or selection["board"]}
    filled = subtracted | {"board": subtracted["board"] or selection["board"]}
    earlier = to_timestamp(filled["since"], float("inf")) < to_timestamp(selection["since"], 0)
    return filled | {"until": filled["until"] or selection["since"]} if earlier else filled


def _plot(
    path: str,
    title: str,
    result: Result,
    names: results.Names,
    files: tuple[str, ...],
    selection: dict[str, Any],
) -> None:
    import warnings

    from ...store.recording import Recording
    from ...views import plots
    from ..filekinds import kind_of

    recordings = [file for file in files if kind_of(file) == "recording"]
    if not recordings:
        plots.draw(path, title, result, names=names)
        return
    with Recording(recordings) as recording, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they were said when the windows were added
        plots.draw(path, title, result, recording.windows(**selection, most=_MOST_PLOTTED), names)


def _print(result: Result, names: results.Names, verdict: list[str], form: str, bars: bool) -> None:
    import json
    import sys

    from ...views import results

    if form == "table":
        show(
            [*results.to_table(result, bars and sys.stdout.isatty(), ascii_only(), names), *verdict]
        )
        return
    show(
        [json.dumps(results.to_json(result, names))]
        if form == "json"
        else [results.csv_header(names), *results.to_csv(result, names)]
    )
    if form == "csv" or result.status in ("overloaded", "incomplete") or result.wrapped:
        say(*verdict)
