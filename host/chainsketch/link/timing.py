"""Placing a board's windows on the host's clock (shared/frames.md, "Measured time")."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from typing import NamedTuple

DRIFT = 0.1
"""The share by which a board's ticks may run faster or slower than the host's clock. It is
wide because the oscillator that counts a deep sleep can be off by 5%."""
TOLERANCE_SECONDS = 1.0
"""A time that proves to be wrong by more than this is withdrawn."""

_MARGIN = 0.01  # added to a length that stands in for a delayed frame, since that may be short too
_TICK_SECONDS = 0.001
_CALM_SECONDS = 0.25  # of windows at their own pace, which show that a backlog is over
_SLOW_WINDOWS = 3  # so many in a row, each further behind, show a slow board and not a queue
_LONGEST_DELAY_SECONDS = 30  # a frame that seems later than this may come from a stopped clock


def steady() -> float:
    """Seconds on a clock that is never set, and that runs on while the host is suspended."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    if sys.platform == "darwin":
        return time.clock_gettime(time.CLOCK_MONOTONIC)
    return time.monotonic()


class Clock(NamedTuple):
    """The host's two clocks, in seconds. Tests replace them."""

    wall: Callable[[], float] = lambda: time.time()
    steady: Callable[[], float] = steady


class Receipt(NamedTuple):
    """When a frame reached the host."""

    time: float
    """When the listener took it, in seconds since 1970."""
    read: float
    """When it was read from its port, on the steady clock."""
    offset: float = 0.0
    """The wall clock minus the steady clock, at `time`."""
    stale: bool = False
    """Whether the host was behind with that port, so that the frame may have waited there."""


class Timeline:
    """What is known of when the newest window of one boot ended, on the steady clock.

    A frame can only arrive after it was made, so each gives an upper bound on its window's end.
    The previous window's bound plus this window's length is another, used if it is clearly lower.
    """

    def __init__(self) -> None:
        self._window: int | None = None
        self._bound = 0.0
        self._trusted = False
        self._lag = 0.0  # by which the newest frame seemed to be delayed
        self._slow = 0  # windows in a row whose lag has grown
        self._gained = 0.0  # seconds by which the windows since `_paced` have outrun the clock
        self._paced = 0  # the newest window that came no faster than it was measured
        self._calm = 0.0  # seconds of windows that have kept pace, while it is not trusted
        self._disproved = range(0)

    def take_disproved(self) -> range:
        """Earlier windows whose times have proved wrong since the last call."""
        windows, self._disproved = self._disproved, range(0)
        return windows

    def end(
        self, window: int, length: float | None, age: float | None, receipt: Receipt
    ) -> float | None:
        """When a window ended, in seconds since 1970, or None if that cannot be known."""
        if age is None:
            return None
        own = receipt.read - age
        if length is None or self._window != window - 1:
            self._restart(window, own, trusted=not receipt.stale)
        elif age > length and abs(self._bound + length - own) < DRIFT * age:
            # The board's clock has had longer to drift in the age than in the length.
            self._bound += length
        elif own < self._bound + length / 2:
            self._outrun(window, own, length)
        else:
            self._follow(window, own, length, receipt.stale)
        self._window = window
        return self._bound + receipt.offset if self._trusted else None

    def repeat(self, window: int, age: float | None, receipt: Receipt) -> None:
        """Another copy of a window's last frame may have waited less than the first."""
        if age is None or window != self._window:
            return
        own = receipt.read - age
        if self._trusted and self._bound - own > TOLERANCE_SECONDS + DRIFT * age:
            self._disproved, self._trusted = range(window, window + 1), False
        self._bound = min(self._bound, own)

    def _restart(self, window: int, own: float, trusted: bool) -> None:
        self._bound, self._trusted, self._paced = own, trusted, window
        self._lag = self._gained = self._calm = self._slow = 0

    def _outrun(self, window: int, own: float, length: float) -> None:
        """Windows come faster than they were measured: a backlog, or a capture being replayed.
        Nothing says how much of it is still to come."""
        self._gained += self._bound + length - own
        self._bound = own
        self._lag = self._calm = self._slow = 0
        if self._trusted and self._gained > TOLERANCE_SECONDS:
            self._disproved, self._trusted = range(self._paced, window), False

    def _follow(self, window: int, own: float, length: float, stale: bool) -> None:
        lag = own - self._bound - length
        delayed = lag > DRIFT * length + _TICK_SECONDS
        self._slow = self._slow + 1 if delayed and lag > self._lag and not stale else 0
        if self._slow == _SLOW_WINDOWS and self._lag > TOLERANCE_SECONDS:
            self._disproved = range(window - _SLOW_WINDOWS + 1, window)
        if not delayed or self._slow >= _SLOW_WINDOWS:
            self._bound, self._lag = own, 0
        elif stale or lag < _LONGEST_DELAY_SECONDS:
            self._bound += length * (1 + _MARGIN) + _TICK_SECONDS
            self._lag = lag
        else:  # only the next windows can show whether this is a backlog
            self._bound, self._lag, self._trusted, self._calm = own, 0, False, 0
            return
        if not self._trusted:  # short windows can keep pace by chance, so their lengths add up
            self._calm = 0 if stale else self._calm + length
            self._trusted = self._calm >= _CALM_SECONDS
        if self._trusted:
            self._paced, self._gained, self._calm = window, 0, 0
