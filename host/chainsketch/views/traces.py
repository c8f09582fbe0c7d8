"""A history as lines to draw, in bounded memory however long it is."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

from ..analysis.history import Sample
from ..display import labels

_EVEN = 1.25  # windows count as equally long if the longest is within this factor of the shortest


class Dot(NamedTuple):
    """One sample, or the mean of several neighbors."""

    time: float
    value: float
    low: float
    """The lowest end of any of their error bars, so that a brief peak or dip stays visible."""
    high: float
    complete: bool
    """If False, data was lost. The value is NaN if nothing is known."""


class _Level(NamedTuple):
    """A total, what to divide it by, and the range of the quotients that went into it."""

    total: float
    length: float
    low: float
    high: float

    @classmethod
    def of(cls, sample: Sample, length: float | None) -> _Level:
        if not length or not length > 0 or math.isinf(sample.error):
            return cls(0, 0, math.inf, -math.inf)
        low, high = (sample.value - sample.error) / length, (sample.value + sample.error) / length
        return cls(sample.value, length, low, high)

    def joined(self, other: _Level) -> _Level:
        total, length = self.total + other.total, self.length + other.length
        return _Level(total, length, min(self.low, other.low), max(self.high, other.high))


class _Bucket(NamedTuple):
    time: float
    complete: bool
    per_point: _Level
    per_second: _Level

    def joined(self, later: _Bucket) -> _Bucket:
        if self.complete != later.complete:
            return self if self.complete else later
        levels = self.per_point.joined(later.per_point), self.per_second.joined(later.per_second)
        return _Bucket(later.time, self.complete, *levels)


class _Line:
    """When it is full, each pair of neighbors is merged."""

    def __init__(self, most: int) -> None:
        self.buckets: list[_Bucket] = []
        self._most, self._stride, self._added = most, 1, 0

    def add(self, bucket: _Bucket) -> None:
        if self._added % self._stride:
            self.buckets[-1] = self.buckets[-1].joined(bucket)
        else:
            if len(self.buckets) == self._most:
                pairs = zip(self.buckets[::2], self.buckets[1::2], strict=True)
                self.buckets = [first.joined(second) for first, second in pairs]
                self._stride *= 2
            self.buckets.append(bucket)
        self._added += 1


class Traces:
    """A line of at most `most` dots, an even number, for each board and key.

    If the samples' measured lengths differ, values are rates per second. Otherwise a long window
    after an outage would look like a peak.
    """

    def __init__(
        self, samples: Iterable[Sample], every: float | None, most: int, most_boards: int
    ) -> None:
        self.labels: dict[int, str] = {}
        self.boards_left_out = False
        self._lines: dict[str, dict[int, _Line]] = {}
        self._every = every
        shortest, longest, measured = math.inf, 0.0, True
        for sample in samples:
            if sample.board not in self._lines and len(self._lines) == most_boards:
                self.boards_left_out = True
                continue
            lines = self._lines.setdefault(sample.board, {})
            if sample.key not in lines:
                lines[sample.key], self.labels[sample.key] = _Line(most), sample.label
            complete = sample.status != "incomplete"
            per_point = _Level.of(sample, 1 if every else sample.span)
            per_second = _Level.of(sample, sample.duration)
            lines[sample.key].add(_Bucket(sample.time.timestamp(), complete, per_point, per_second))
            if sample.duration is None or math.isnan(sample.duration):
                measured = measured and not complete
            elif sample.duration > 0:
                length = sample.duration / (1 if every else sample.span)
                shortest, longest = min(shortest, length), max(longest, length)
        self._rates = measured and longest > _EVEN * shortest

    @property
    def boards(self) -> list[str]:
        return sorted(self._lines)

    @property
    def quantity(self) -> str:
        """What the values are, for an axis."""
        if self._rates:
            return "value per second"
        return f"value per {labels.period(self._every) if self._every else 'window'}"

    def dots(self, board: str, key: int) -> list[Dot]:
        line, dots = self._lines[board].get(key), []
        for bucket in line.buckets if line else ():
            total, length, low, high = bucket.per_second if self._rates else bucket.per_point
            numbers = (total / length, low, high) if length else (math.nan, math.nan, math.nan)
            dots.append(Dot(bucket.time, *numbers, bucket.complete))
        return dots
