"""The lengths by which two spans of windows are divided, so that they compare as rates."""

from __future__ import annotations

import statistics
from collections.abc import Mapping
from typing import NamedTuple

from ..display import labels
from ..errors import counted

_EVEN = 1.05  # boards measured equally long if the longest is within this factor of the shortest


class Span(NamedTuple):
    windows: Mapping[str, int]
    """How many each board has."""
    durations: Mapping[str, float | None]
    """The seconds that each board measured, where known."""


class Rates(NamedTuple):
    lengths: tuple[float, float]
    """Of the later and the earlier span, in `unit`."""
    unit: str
    notes: list[str]
    """What the rates are, and then any caveats."""


def mean_duration(durations: Mapping[str, float | None]) -> float | None:
    """The mean of the boards' measured seconds. Their sum, divided by this, is a rate. None unless
    every window has a measured length."""
    known = [each for each in durations.values() if each is not None]
    return statistics.fmean(known) if known and len(known) == len(durations) else None


def between(after: Span, before: Span, seconds: float) -> Rates:
    """Rates per that many seconds, or per window if a length was not measured."""
    later, earlier = mean_duration(after.durations), mean_duration(before.durations)
    if later and earlier:
        unit = labels.period(seconds)
        spans = f"{labels.duration(later)} and {labels.duration(earlier)}"
        note = f"rates per {unit}; the two sides lasted {spans}"
        sides = [[(each or 0) / seconds for each in s.durations.values()] for s in (after, before)]
    else:
        unit = "window"
        note = "rates per window, assumed to be equally long, because some have no measured length"
        sides = [list(span.windows.values()) for span in (after, before)]
    notes = [note]
    if len(after.windows) != len(before.windows):
        later_boards, earlier_boards = (counted(len(s.windows), "board") for s in (after, before))
        notes.append(f"one side is a sum over {later_boards}, and the other over {earlier_boards}")
    if any(max(side) > _EVEN * min(side) for side in sides):
        notes.append(
            "the boards measured for different lengths of time, so steady keys may seem to change: "
            "choose one with --board"
        )
    return Rates((statistics.fmean(sides[0]), statistics.fmean(sides[1])), unit, notes)
