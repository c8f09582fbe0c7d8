"""chainsketch info"""

from __future__ import annotations

from typing import Any

import click

from ...errors import FileError
from .. import options
from ..output import show


@click.command(short_help="Describe a plan, a sketch or a recording.")
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@options.selecting()
@options.baud("Serial speed at which to estimate how long a window takes to send.")
@options.choice("--format form", "table json", "Output format.")
def info(files: tuple[str, ...], baud: int, form: str, **selection: Any) -> None:
    """Describe FILE: a plan, a sketch or a recording. Several recordings are treated as one.

    \b
    Example:
      chainsketch info plan.json
      chainsketch info run.db --since 2h
    """
    import json

    from ...plan import Plan
    from ...sketch import Sketch
    from ...store.recording import Recording
    from ...views import facts, recordings
    from ..filekinds import kind_of
    from ..loading import check_selection

    check_selection(selection, *files)
    file, kind = files[0], kind_of(files[0])
    others = [each for each in files if len(files) > 1 and kind_of(each) != "recording"]
    if others:
        raise FileError(f"{others[0]} is not a recording: describe other files one at a time")
    if kind == "recording":
        with Recording(files)._select(**selection) as selected:
            report = recordings.describe(selected, baud)
    elif kind == "sketch":
        sketch = Sketch.load(file)
        report = facts.of_sketch(sketch) + facts.of_plan(sketch.plan, baud)
    elif kind == "plan":
        report = facts.of_plan(Plan.load(file), baud)
    else:
        raise FileError(
            f"{file} is not a plan, a sketch or a recording: to make a sketch of data, see "
            "`chainsketch encode --help`"
        )
    show(
        [json.dumps({"kind": kind} | facts.to_json(report))]
        if form == "json"
        else facts.to_lines(report)
    )
