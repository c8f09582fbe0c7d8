"""Opening whichever kind of file a command is given."""

from __future__ import annotations

import os
from typing import Any

from .. import files, sketchfile
from ..errors import FileError, InputError
from ..plan import Plan
from ..sketch import Sketch
from ..store import database
from ..views.progress import Bar
from .output import say


def kind_of(path: str) -> str | None:
    """One of "sketch", "recording" and "plan". A pipe can be read only once, so it is not told."""
    if os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path)):
        return None
    with files.reading(path) as file:
        head = file.read(256)
    if head.startswith(database.MAGIC):
        return "recording"
    if head and sketchfile.MAGIC.startswith(head[: len(sketchfile.MAGIC)]):
        return "sketch"
    return "plan" if head.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{") else None


def load_plan(path: str) -> Plan:
    if (kind := kind_of(path)) in ("sketch", "recording"):
        raise FileError(f"{path} is a {kind}, not a plan: make one with `chainsketch plan`")
    return Plan.load(path)


def check_selection(selection: dict[str, Any], *paths: str) -> None:
    chosen = [name for name, value in selection.items() if value is not None]
    if chosen and not any(kind_of(path) == "recording" for path in paths):
        raise InputError(f"--{chosen[0]} selects from a recording, and {paths[0]} is not one")


def load_sketch(path: str, selection: dict[str, Any]) -> Sketch:
    """A sketch file, or the sum of the windows selected from a recording."""
    if kind_of(path) != "recording":
        return Sketch.load(path)
    from ..store.recording import Recording

    with Recording(path) as recording, Bar(f"adding {path}") as bar:
        sketch = recording.sketch(**selection, progress=bar)
        boards = recording.summary(**selection)
    count, bad = sum(each.windows for each in boards), sum(each.incomplete for each in boards)
    names = boards[0].board if len(boards) == 1 else f"{len(boards)} boards"
    say(
        f"{path}: {count:,} window{'s' * (count != 1)} from {names}"
        + f", {bad:,} incomplete" * bool(bad)
    )
    return sketch
