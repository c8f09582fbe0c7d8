"""Pictures of results and histories, drawn by matplotlib."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterable, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.comparison import Column
from ..analysis.history import ALL_BOARDS, Sample
from ..base import files
from ..display import charts, labels
from ..display.escape import plain
from ..encoding import keys as addresses
from ..errors import InputError, import_extra
from ..result import Result
from . import results
from .results import Names
from .traces import Traces

_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")
_BOARDS = 4
_BOARD_STYLES = ("-", "--", ":", "-.")
_DOTS = 2000
_MARKED_DOTS = 200  # more would hide the line
_SAMPLES = 4096
_PANEL_HEIGHT = 3.2  # inches


def check(path: files.PathLike) -> str:
    """Returns the picture's format. Call it before any long work."""
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in _FORMATS:
        raise InputError(f"cannot draw {path}: end its name in .png, .svg, .pdf or .jpg")
    import_extra("matplotlib", "plot", "--plot")
    return kind


def to_traces(samples: Iterable[Sample], every: float | None = None) -> Traces:
    return Traces(samples, every, _DOTS, _BOARDS)


def draw(
    path: files.PathLike,
    title: str,
    result: Result,
    traces: Traces | None = None,
    names: Names = None,
    rates: tuple[Column, str] | None = None,
) -> None:
    """A result, and under it any history. `rates` replaces its values, and names their unit."""
    boards = traces.boards if traces else []
    signal = result.plan.basis != "identity"
    heights = [charts.bars_height(len(result.keys)), *[_PANEL_HEIGHT] * (len(boards) + signal)]
    figure, axes = _figure(title, heights)
    captions = [
        charts.caption(labels.key(result.plan, key), results.name_of(result, key, names))
        for key in result.keys[: charts.MAX_BARS].tolist()
    ]
    shown, quantity = rates or (Column(result, None), "value")
    charts.bars(axes[0], captions, shown.values, shown.errors, results.verdict(result), quantity)
    for panel, board in zip(axes[1:], boards, strict=False):
        assert traces is not None
        _lines(panel, traces, [board], names)
    if signal:
        _signal(axes[-1], result)
    _save(figure, path)


def draw_history(path: files.PathLike, title: str, traces: Traces, names: Names) -> None:
    figure, axes = _figure(title, [_PANEL_HEIGHT] * max(len(traces.boards), 1))
    for panel, board in zip(axes, traces.boards, strict=False):
        _lines(panel, traces, [board], names)
    _save(figure, path)


def plot_history(history: Any, ax: Any = None, *, names: Mapping[Any, str] | None = None) -> Any:
    """Draw a line for each key of a history, with a band for its error bars.

    If the windows' measured lengths differ, it draws rates per second. A cross marks a window that
    lost data. It draws up to four boards, and needs the `plot` extra.

    Args:
        history: The DataFrame that `Recording.history` returned, or some of its rows.
        ax: The matplotlib axes to draw on. Default: a new figure.
        names: A name to show beside each key, such as `Names.for_plan` returns.

    Returns:
        The axes.
    """
    if not set(Sample._fields) <= set(getattr(history, "columns", ())):
        raise InputError("plot_history needs a DataFrame with the columns of Recording.history")
    rows = history.sort_values("time", kind="stable")[list(Sample._fields)]
    traces = to_traces(map(Sample._make, rows.itertuples(index=False)), history.attrs.get("every"))
    ax = charts.axes_or_new(ax, _PANEL_HEIGHT)
    named = {addresses.to_int(key): name for key, name in (names or {}).items()}
    _lines(ax, traces, traces.boards, named)
    return ax


def _figure(title: str, heights: list[float]) -> tuple[Any, Any]:
    from matplotlib.figure import Figure

    figure = Figure((9, sum(heights)), layout="constrained")
    figure.suptitle(plain(title), fontweight="bold", parse_math=False)
    return figure, figure.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0]


def _save(figure: Any, path: files.PathLike) -> None:
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a letter that the font lacks is drawn as a box
        figure.savefig(picture, format=check(path), dpi=110)
    files.write_atomically(path, [picture.getvalue()])


def _lines(panel: Any, traces: Traces, boards: list[str], names: Names) -> None:
    dates = import_extra("matplotlib.dates", "plot", "plotting")
    losses = False
    for number, (key, label) in enumerate(traces.labels.items()):
        for board, style in zip(boards, _BOARD_STYLES, strict=False):
            caption = charts.caption(label, (names or {}).get(key))
            caption += f" on {charts.caption(board, None)}" if len(boards) > 1 else ""
            losses |= _line(panel, traces, board, key, f"C{number % 10}", style, caption)
    panel.xaxis.set_major_formatter(dates.ConciseDateFormatter(panel.xaxis.get_major_locator()))
    if traces.labels:
        font = {"family": "monospace", "size": 8}
        panel.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, prop=font)
    notes = ["all boards" if each == ALL_BOARDS else f"board {plain(each)}" for each in boards]
    notes += [f"only {_BOARDS} of the boards are drawn"] if traces.boards_left_out else []
    notes += ["a cross or a gap is a window that lost data"] if losses else []
    panel.set_title("; ".join(notes), size=9, parse_math=False)
    panel.set_ylabel(traces.quantity)
    panel.spines[["top", "right"]].set_visible(False)


def _line(
    panel: Any, traces: Traces, board: str, key: int, color: str, style: str, caption: str
) -> bool:
    """Returns whether any of its windows lost data."""
    dots = traces.dots(board, key)
    if not dots:
        return False
    times = np.array([datetime.fromtimestamp(dot.time) for dot in dots])
    _, values, lows, highs, flags = np.array(dots, float).T
    complete = flags.astype(bool)
    marker = "." if len(dots) <= _MARKED_DOTS else ""
    whole = np.where(complete, values, np.nan)
    panel.plot(times, whole, style, marker=marker, color=color, lw=1, ms=4, label=caption)
    panel.fill_between(times, lows, highs, complete, color=color, alpha=0.2, lw=0)
    if not complete.all():
        panel.plot(times[~complete], values[~complete], "x", color=color, ms=5)
    return not complete.all()


def _signal(panel: Any, result: Result) -> None:
    keys = np.arange(0, 2**result.plan.bits, max(2**result.plan.bits // _SAMPLES, 1))
    panel.step(keys, result.signal(keys), where="post", color=charts.POSITIVE)
    panel.set(xlabel="key", ylabel="recovered signal")
    panel.spines[["top", "right"]].set_visible(False)
