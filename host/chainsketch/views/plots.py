"""Pictures of a result, and of its largest keys over a recording's windows."""

from __future__ import annotations

import io
import math
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ..base import files
from ..display import labels
from ..display.escape import plain
from ..errors import InputError, import_extra
from ..result import Result
from ..window import Window
from . import results
from .results import Names

_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")
_BARS = 32
_LINES = 6
_BOARDS = 4
_SAMPLES = 4096
_NAME_WIDTH = 32
_POSITIVE, _NEGATIVE = "#2b6cb0", "#c05621"


def check(path: files.PathLike) -> str:
    """The picture's format. Call it before any long work."""
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in _FORMATS:
        raise InputError(f"cannot draw {path}: end its name in .png, .svg, .pdf or .jpg")
    import_extra("matplotlib", "plot", "--plot")
    return kind


def draw(
    path: files.PathLike,
    title: str,
    result: Result,
    windows: Iterable[Window] = (),
    names: Names = None,
) -> None:
    kind = check(path)
    from matplotlib.figure import Figure

    history = _history(result, windows)
    heights = [1.2 + 0.2 * max(min(len(result.keys), _BARS), 4), *[2.8] * len(history)]
    signal = result.plan.basis != "identity"
    heights += [2.8] * signal
    figure = Figure((9, sum(heights)), layout="constrained")
    axes = figure.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    figure.suptitle(plain(title), fontweight="bold", parse_math=False)
    keys = [_label(result, key, names) for key in result.keys[:_BARS].tolist()]
    _bars(axes[0], result, keys)
    for panel, (board, points) in zip(axes[1:], history.items(), strict=False):
        _lines(panel, keys, board, points)
    if signal:
        _signal(axes[-1], result)
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name's letter that the font lacks is a box
        figure.savefig(picture, format=kind, dpi=110)
    files.write_atomically(path, [picture.getvalue()])


def _label(result: Result, key: int, names: Names) -> str:
    name = results.shown_name(result, key, names)
    if len(name) > _NAME_WIDTH:
        name = name[: _NAME_WIDTH - 1] + "…"
    # Between dollar signs, matplotlib would read a formula.
    return f"{labels.key(result.plan, key)} {name}".rstrip().replace("$", r"\$")


def _bars(panel: Any, result: Result, keys: list[str]) -> None:
    values, places = result.values[:_BARS], np.arange(len(result.keys[:_BARS]))
    errors = None if result.exact else result.errors[:_BARS]
    colours = [_NEGATIVE if value < 0 else _POSITIVE for value in values]
    panel.barh(places, values, xerr=errors, color=colours, error_kw={"lw": 1, "capsize": 2})
    panel.set_yticks(places, keys, family="monospace", size=8)
    panel.set_ylim(max(len(places), 4) - 0.4, -0.6)
    panel.axvline(0, color="black", lw=0.8)
    panel.set_xlabel("value" + f" (the {_BARS} largest)" * (len(result.keys) > _BARS))
    panel.set_title("\n".join(results.verdict(result)), size=9)


def _history(result: Result, windows: Iterable[Window]) -> dict[str, list[tuple[Any, list[float]]]]:
    """For each board, each window's time and its values of the largest keys. Unknown is NaN."""
    history: dict[str, list[tuple[Any, list[float]]]] = {}
    for window in windows:
        if window.board in history or len(history) < _BOARDS:
            found = window.sketch.decode()
            if (
                found.found > len(found.keys)
                and not np.isin(result.keys[:_LINES], found.keys).all()
            ):
                found = window.sketch.decode(prune=False)
            known = found.to_dict()
            absent = 0 if found.exact else math.nan
            values = [
                known.get(key, absent) / window.span if window.complete else math.nan
                for key in result.keys[:_LINES].tolist()
            ]
            moment = window.time.astimezone().replace(tzinfo=None)
            history.setdefault(window.board, []).append((moment, values))
    return history if len(result.keys) else {}


def _lines(panel: Any, keys: list[str], board: str, points: list[tuple[Any, list[float]]]) -> None:
    dates = import_extra("matplotlib.dates", "plot", "--plot")
    times, values = zip(*points, strict=True)
    for key, line in zip(keys, np.array(values, float).T, strict=False):
        panel.plot(times, line, ".-", lw=1, ms=4, label=key)
    panel.xaxis.set_major_formatter(dates.ConciseDateFormatter(panel.xaxis.get_major_locator()))
    panel.legend(
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
        prop={"family": "monospace", "size": 8},
    )
    panel.set_title(
        f"board {plain(board)}; a gap is a value that is not known", size=9, parse_math=False
    )
    panel.set_ylabel("value in each window")


def _signal(panel: Any, result: Result) -> None:
    keys = np.arange(0, 2**result.plan.bits, max(2**result.plan.bits // _SAMPLES, 1))
    panel.step(keys, result.signal(keys), where="post", color=_POSITIVE)
    panel.set(xlabel="key", ylabel="recovered signal")
