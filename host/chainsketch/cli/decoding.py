"""What `decode` does once its options are checked: show entries, a change, or differing words."""

from __future__ import annotations

import json
import sys
import warnings
from typing import Any, NamedTuple

from ..analysis import history, image_diff
from ..analysis.comparison import Column, compare
from ..analysis.rates import Rates, Span, between
from ..base.core import Keys
from ..errors import InputError
from ..names import Names
from ..result import Result
from ..sketch import Sketch
from ..store.selection import to_seconds, to_timestamp
from ..views import comparisons, image_diffs, results
from . import keylists
from .filekinds import kind_of
from .loading import Loaded, load
from .output import ascii_only, say, show

_PLOTTED_KEYS = 6
_PLOTTED_WINDOWS = 2000  # from a longer recording, evenly spaced windows are drawn


class Query(NamedTuple):
    files: tuple[str, ...]
    selection: dict[str, Any]
    keys: str | None
    reading: dict[str, Any]
    method: str
    prune: bool
    names: Names | None
    form: str
    plot: str | None


def show_entries(query: Query) -> None:
    sketch, keys = _with_keys(load(query.files, query.selection).sketch, query)
    if keys is None:
        result = sketch.decode(query.method, prune=query.prune)
    else:
        result = sketch._estimate(keys)
    names = _names_for(result, query)
    if query.plot:
        _plot(query, _listed(query.files), result, names)
    _show_result(query, result, names)


def show_change(
    query: Query,
    minus: tuple[str, ...],
    subtracted: dict[str, Any],
    sides: bool,
    per: str | None,
) -> None:
    """`sides` adds the values before and after, and `per` makes all values rates."""
    seconds = None if per is None else to_seconds(per, 1)
    after = load(query.files, query.selection)
    before = load(minus or query.files, _with_defaults(subtracted, query.selection))
    rates = None if seconds is None else _rates(after, before, seconds)
    after.sketch.plan.check_same(before.sketch.plan)
    sketch = after.sketch
    if sketch.plan.key_format == "auto":
        sketch = sketch._with_plan(before.sketch.plan)
    sketch, keys = _with_keys(sketch, query)
    lengths = rates.lengths if rates else None
    change = compare(
        sketch, before.sketch, keys, lengths=lengths, method=query.method, prune=query.prune
    )
    result = change.change.result
    names = _names_for(result, query)
    if query.plot:
        title = f"{_listed(query.files)} minus {_listed(minus) or 'other windows'}"
        shown = (change.change, f"change per {rates.unit}") if rates else None
        _plot(query, title, result, names, shown)
    if not (sides or rates):
        _show_result(query, result, names)
        return
    if query.form == "table":
        lines = comparisons.to_table(change, sides, ascii_only(), names)
    elif query.form == "csv":
        lines = comparisons.to_csv(change, sides, names)
    else:
        unit = {"per": rates.unit} if rates else {}
        lines = [json.dumps(comparisons.to_json(change, sides, names) | unit)]
    notes = (rates.notes if rates else []) + (comparisons.legend(change) if sides else [])
    _show(query.form, lines, _verdict(query, result) + notes, result)


def show_image_diff(
    path: str, selection: dict[str, Any], against: str, area: dict[str, Any], form: str
) -> None:
    from ..readers import load_image

    if kind_of(path) == "recording" and selection["window"] is None:
        selection = selection | {"window": -1}
    board = load([path], selection)
    if (windows := sum(board.windows.values())) > 1:
        raise InputError(
            f"--against compares one scan with the image, but {windows:,} windows are selected: "
            "choose one with --board and --window"
        )
    image = load_image(board.sketch.plan, against, **area)
    say(*image.notes)
    diff = image_diff.find(board.sketch, image.start, image.words)
    if form == "table":
        lines = image_diffs.to_table(diff)
    elif form == "csv":
        lines = [image_diffs.CSV_HEADER, *image_diffs.to_csv(diff)]
    else:
        lines = [json.dumps(image_diffs.to_json(diff))]
    _show(form, lines, image_diffs.verdict(diff), diff.result)


def _with_keys(sketch: Sketch, query: Query) -> tuple[Sketch, Keys | None]:
    """The keys of --keys, and the sketch set to show keys the way those were written."""
    if query.keys is None:
        return sketch, None
    plan, keys = keylists.read(sketch.plan, query.keys, query.reading)
    return sketch._with_plan(plan), keys


def _with_defaults(subtracted: dict[str, Any], selection: dict[str, Any]) -> dict[str, Any]:
    """A `--minus-` option that is omitted takes the value of its plain counterpart. An earlier span
    ends where the later one starts."""
    board = {"board": subtracted["board"] or selection["board"]}
    if all(subtracted[name] is None for name in ("window", "since", "until")):
        return selection | board
    filled = subtracted | board
    earlier = to_timestamp(filled["since"], float("inf")) < to_timestamp(selection["since"], 0)
    return filled | {"until": filled["until"] or selection["since"]} if earlier else filled


def _rates(after: Loaded, before: Loaded, seconds: float) -> Rates:
    if not (after.windows and before.windows):
        raise InputError("rates need recordings on both sides, because a sketch file has no length")
    return between(
        Span(after.windows, after.durations), Span(before.windows, before.durations), seconds
    )


def _names_for(result: Result, query: Query) -> results.Names:
    if not query.names:
        return None
    known = query.names.for_plan(result.plan)
    say(*known.notes)
    if known and len(result.keys) and known.keys().isdisjoint(result.keys.tolist()):
        say("--names has none of these keys: it takes a table of key and name, or their strings")
    return known


def _listed(files: tuple[str, ...]) -> str:
    return ", ".join(files) if len(files) <= 2 else f"{len(files)} files"


def _plot(
    query: Query,
    title: str,
    result: Result,
    names: results.Names,
    rates: tuple[Column, str] | None = None,
) -> None:
    from ..store.recording import Recording
    from ..views import plots

    assert query.plot is not None
    traces, keys = None, result.keys[:_PLOTTED_KEYS].astype("u8")
    if recordings := [file for file in query.files if kind_of(file) == "recording"]:
        with Recording(recordings) as recording, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they were printed when the windows were added
            windows = recording.windows(**query.selection, most=_PLOTTED_WINDOWS)
            points = (history.of_window(window, keys) for window in windows)
            traces = plots.to_traces(history.samples(points, result.labels[:_PLOTTED_KEYS]))
    plots.draw(query.plot, title, result, traces, names, rates)


def _verdict(query: Query, result: Result) -> list[str]:
    return results.verdict(result) if query.keys is None else results.estimate_verdict(result)


def _show_result(query: Query, result: Result, names: results.Names) -> None:
    if query.form == "table":
        bars = query.keys is None and sys.stdout.isatty()
        lines = results.to_table(result, bars, ascii_only(), names)
    elif query.form == "csv":
        lines = [results.csv_header(names), *results.to_csv(result, names)]
    else:
        lines = [json.dumps(results.to_json(result, names))]
    _show(query.form, lines, _verdict(query, result), result)


def _show(form: str, lines: list[str], verdict: list[str], result: Result) -> None:
    """Only a table has room for the verdict. JSON has its own status, so it needs only warnings."""
    show(lines + verdict if form == "table" else lines)
    doubtful = result.status in ("overloaded", "incomplete") or result.wrapped
    if form == "csv" or (form == "json" and doubtful):
        say(*verdict)
