"""Opening whichever kind of file a command is given."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from ..errors import FileError, InputError, PlanError, counted
from ..plan import Plan
from ..sketch import Sketch
from ..views.progress import Bar
from .filekinds import kind_of
from .output import say

if TYPE_CHECKING:
    from ..store.excerpt import Excerpt

__all__ = ["check_selection", "kind_of", "load_plan", "load_sketch"]


class Loaded(NamedTuple):
    """The sum of some files. The counts are empty if any of them is a sketch file."""

    sketch: Sketch
    windows: dict[str, int]
    """How many windows were selected from each board."""
    durations: dict[str, float | None]
    """The seconds that each board measured, where known."""


def load_plan(path: str) -> Plan:
    if (kind := kind_of(path)) in ("sketch", "recording"):
        raise FileError(f"{path} is a {kind}, not a plan: make one with `chainsketch plan`")
    return Plan.load(path)


def check_selection(selection: dict[str, Any], *paths: str) -> None:
    chosen = [name for name, value in selection.items() if value is not None]
    if chosen and not any(kind_of(path) == "recording" for path in paths):
        raise InputError(f"--{chosen[0]} selects from a recording, and {paths[0]} is not one")


@contextlib.contextmanager
def open_selection(paths: Sequence[str], selection: dict[str, Any]) -> Iterator[Excerpt]:
    """The selected windows of one or more recordings."""
    from ..store.recording import Recording

    for path in paths:
        if (kind := kind_of(path)) in ("sketch", "plan"):
            raise FileError(
                f"{path} is a {kind}, not a recording: make one with `chainsketch listen -o`"
            )
    with Recording(paths)._select(**selection) as selected:
        yield selected


def load_sketch(paths: str | Sequence[str], selection: dict[str, Any]) -> Sketch:
    return load([paths] if isinstance(paths, str) else paths, selection).sketch


def load(paths: Sequence[str], selection: dict[str, Any]) -> Loaded:
    """Add sketch files, and the windows selected from recordings."""
    recordings = [path for path in paths if kind_of(path) == "recording"]
    others = [path for path in paths if path not in recordings]
    if not others:
        return _add_windows(recordings, selection)
    first = (recordings or others)[0]
    total = _add_windows(recordings, selection).sketch if recordings else Sketch.load(others.pop(0))
    for path in others:
        try:
            total += Sketch.load(path)
        except PlanError as error:
            raise PlanError(f"{first} and {path}: {error}") from None
    return Loaded(total, {}, {})


def _add_windows(paths: list[str], selection: dict[str, Any]) -> Loaded:
    name = paths[0] if len(paths) == 1 else counted(len(paths), "recording")
    with open_selection(paths, selection) as selected, Bar(f"adding {name}") as bar:
        total, boards = selected.total(bar), selected.summary
        notes = selected.caveats() + selected.notices()
    windows, bad = sum(each.windows for each in boards), sum(each.incomplete for each in boards)
    source = boards[0].board if len(boards) == 1 else counted(len(boards), "board")
    say(f"{name}: {counted(windows, 'window')} from {source}" + f", {bad:,} incomplete" * bool(bad))
    say(*notes)
    return Loaded(total.sketch, {each.board: each.windows for each in boards}, total.durations)
