"""Opening whichever kind of file a command is given."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..errors import FileError, InputError, PlanError, counted
from ..plan import Plan
from ..sketch import Sketch
from ..views.progress import Bar
from .filekinds import kind_of
from .output import say

__all__ = ["check_selection", "kind_of", "load_plan", "load_sketch"]


def load_plan(path: str) -> Plan:
    if (kind := kind_of(path)) in ("sketch", "recording"):
        raise FileError(f"{path} is a {kind}, not a plan: make one with `chainsketch plan`")
    return Plan.load(path)


def check_selection(selection: dict[str, Any], *paths: str) -> None:
    chosen = [name for name, value in selection.items() if value is not None]
    if chosen and not any(kind_of(path) == "recording" for path in paths):
        raise InputError(f"--{chosen[0]} selects from a recording, and {paths[0]} is not one")


def load_sketch(paths: str | Sequence[str], selection: dict[str, Any]) -> Sketch:
    """The sum of sketch files, and of the windows selected from recordings taken as one."""
    paths = [paths] if isinstance(paths, str) else paths
    recordings = [path for path in paths if kind_of(path) == "recording"]
    others = [path for path in paths if path not in recordings]
    first = (recordings or others)[0]
    total = _add_windows(recordings, selection) if recordings else Sketch.load(others.pop(0))
    for path in others:
        try:
            total += Sketch.load(path)
        except PlanError as error:
            raise PlanError(f"{first} and {path}: {error}") from None
    return total


def _add_windows(paths: list[str], selection: dict[str, Any]) -> Sketch:
    from ..store.recording import Recording

    name = paths[0] if len(paths) == 1 else counted(len(paths), "recording")
    with Recording(paths)._select(**selection) as selected, Bar(f"adding {name}") as bar:
        sketch, boards = selected.sketch(bar), selected.summary
        notes = selected.caveats() + selected.notices()
    windows, bad = sum(each.windows for each in boards), sum(each.incomplete for each in boards)
    source = boards[0].board if len(boards) == 1 else counted(len(boards), "board")
    say(f"{name}: {counted(windows, 'window')} from {source}" + f", {bad:,} incomplete" * bool(bad))
    say(*notes)
    return sketch
