"""Noticing a window that covers several of its board's periods, as after an outage."""

from __future__ import annotations

import math
from collections import OrderedDict

from ..window import Window

_MAX_BOARDS = 2**15
_JITTER = 0.1  # two windows whose lengths differ by less than this share show a period
_LONG_PERIODS = 1.9
_LEAST_EXCESS_SECONDS = 1


class Periods:
    """Remembers the lengths of each board's last two windows."""

    def __init__(self) -> None:
        self._lengths: OrderedDict[str, tuple[float, ...]] = OrderedDict()

    def overrun(self, window: Window) -> float | None:
        """The board's period in seconds, if it had one and this window is much longer."""
        if window.duration is None:
            return None
        earlier = self._lengths.pop(window.board, ())
        self._lengths[window.board] = *earlier[-1:], window.duration
        if len(self._lengths) > _MAX_BOARDS:
            self._lengths.popitem(last=False)
        if len(earlier) < 2 or not math.isclose(*earlier, rel_tol=_JITTER):
            return None
        period = earlier[-1]
        limit = max(_LONG_PERIODS * period, period + _LEAST_EXCESS_SECONDS)
        return period if window.duration >= limit else None
