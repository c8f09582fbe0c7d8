"""How each window differs from what the earlier windows of its board predict."""

from __future__ import annotations

import zlib
from collections import OrderedDict, deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..plan import Plan
from ..result import Result
from ..sketch import Sketch
from ..window import Window
from .footprint import held_bytes

_GONE_ROUNDS = 4  # a board has gone once the others have sent this many windows each
_ENTRY_BYTES = 160  # the objects around a compressed window
_SAME_LENGTH = 0.01  # lengths within this share of each other are one period, with jitter
_JITTER = 0.1  # a board has a period if its windows' lengths are within this share of their mean
_LEAST_PERIOD_MS = 250  # shorter windows are as long as the link and the host make them
_PRECISION = 0.001  # of the ratio of two lengths
_MAX_DIVISOR = 2**20
_SAFE_RESIDUE = 2**24


@dataclass(frozen=True)
class Change:
    """A window minus the baseline: the mean of earlier windows, scaled to this window's length."""

    windows: int
    """How many windows the baseline has."""
    sketch: Sketch
    """The sketch of the change times `divisor`, which keeps its values whole."""
    divisor: int
    scale: float = 1
    """The factor by which the mean was scaled."""

    @cached_property
    def result(self) -> Result:
        result, modulus = self.sketch.decode(), self.sketch.plan.modulus
        narrow = modulus is not None and modulus < 2**32 and self.divisor > 1
        if narrow and (np.abs(result.units) >= _SAFE_RESIDUE).any():
            # A multiple that has passed the modulus comes out as an arbitrary large number.
            result.exact, result.guaranteed, result.wrapped = False, False, True
        return result


class _Entry(NamedTuple):
    counters: bytes
    """Compressed."""
    wrapped: bool
    milliseconds: int | None


class _Baseline:
    """A board's newest complete windows, and their sum."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.turn = 0
        """How many windows had come, from all boards, when this board was last heard."""
        self._entries: deque[_Entry] = deque()
        self._sum = Sketch(plan)
        self._wrapped = self._untimed = self._milliseconds = 0
        self.bytes = held_bytes(plan)

    def trim(self, length: int) -> None:
        while len(self._entries) > length:
            entry = self._entries.popleft()
            counters = np.frombuffer(zlib.decompress(entry.counters), np.int64)
            self._sum -= Sketch.from_counters(self.plan, counters.reshape(self.plan.rows, -1))
            self._count(entry, -1)

    def add(self, window: Window, length: int) -> None:
        self.trim(length - 1)
        sketch = window.sketch
        # Without its caveat, which would stay on the sum when the window has left it.
        self._sum += Sketch.from_counters(self.plan, sketch.counters)
        packed = zlib.compress(sketch.counters.tobytes(), 1)
        self._entries.append(_Entry(packed, sketch.wrapped, _milliseconds(window)))
        self._count(self._entries[-1], 1)

    def _count(self, entry: _Entry, sign: int) -> None:
        self._wrapped += sign * entry.wrapped
        self._untimed += sign * (entry.milliseconds is None)
        self._milliseconds += sign * (entry.milliseconds or 0)
        self.bytes += sign * (len(entry.counters) + _ENTRY_BYTES)

    def compare(self, window: Window, rates: bool | None) -> Change | None:
        if not self._entries:
            return None
        sketch, milliseconds = window.sketch, _milliseconds(window)
        mean = self._share(None)
        share = mean if rates is False else self._share(milliseconds)
        change = self._change(sketch, share)
        if rates or share == mean:
            return change
        # Snapshots and batches do not grow with their length, and only the data can show that.
        unscaled = self._change(sketch, mean)
        if self.plan.modulus:  # the sizes of its counters mean nothing
            if change.result.wrapped or change.result.out_of_range:
                return change
            return min(change, unscaled, key=_decoded_size)
        if self._breaks_period(milliseconds or 0):
            return change
        return min(change, unscaled, key=lambda each: self._mismatch(each, sketch))

    def _breaks_period(self, milliseconds: int) -> bool:
        """Whether the baseline's windows have a steady period, and this length is not that."""
        period = self._milliseconds / len(self._entries)
        if len(self._entries) < 2 or period < _LEAST_PERIOD_MS:
            return False
        spread = max(abs((each.milliseconds or 0) - period) for each in self._entries)
        return spread <= _JITTER * period < abs(milliseconds - period)

    def _mismatch(self, change: Change, window: Sketch) -> float:
        """The size of a change, as a share of the window and what was expected of it together."""
        both = _size(window) + change.scale * _size(self._sum) / change.windows
        return _size(change.sketch) / change.divisor / both if both else 0

    def _change(self, sketch: Sketch, share: Fraction) -> Change:
        count = len(self._entries)
        change = share.denominator * sketch - share.numerator * self._sum
        if self._wrapped or sketch.wrapped:
            # Wrapping cancels in one difference, but a multiple of that may itself pass 2^31.
            change = Sketch.from_counters(
                change.plan,
                change.counters,
                change.missing,
                incomplete=change.incomplete,
                wrapped=True,
                difference=count == share == 1,
            )
        return Change(count, change, share.denominator, float(share * count))

    def _share(self, milliseconds: int | None) -> Fraction:
        """The part of the sum that is expected in a window of this length. Equal periods get
        exactly the mean, since any other factor would make every steady key show a change."""
        mean = Fraction(1, len(self._entries))
        if milliseconds is None or self._untimed or not self._milliseconds:
            return mean
        exact = Fraction(milliseconds, self._milliseconds)
        if abs(exact - mean) <= _SAME_LENGTH * mean:
            return mean
        divisor = 1  # the smallest that will do, so that the counters stay small
        while divisor < _MAX_DIVISOR:
            if abs(exact.limit_denominator(divisor) - exact) <= _PRECISION * exact:
                break
            divisor *= 4
        return exact.limit_denominator(divisor)


def _size(sketch: Sketch) -> float:
    return float(np.abs(sketch.counters).sum(dtype=float))


def _decoded_size(change: Change) -> float:
    size = float(np.abs(change.result.values).sum(dtype=float)) / change.divisor
    return size if change.result.exact else np.inf


def _milliseconds(window: Window) -> int | None:
    return None if window.duration is None else round(1000 * window.duration)


class Changes:
    """Compares each window with up to `length` complete ones before it, of the same board and plan.

    `earlier(board, count)` gives a board's newest stored windows, oldest first, to start from. The
    baselines take at most `memory` bytes. `rates` says whether to scale a baseline to the window's
    length, where all lengths are known. By default it is scaled unless it fits better as it is.
    """

    def __init__(
        self,
        length: int,
        earlier: Callable[[str, int], Iterable[Window]] = lambda *_: (),
        *,
        rates: bool | None = None,
        memory: int = 2**28,
    ) -> None:
        self.length = length
        """The most windows in a baseline. It is lowered if the baselines outgrow their memory."""
        self.short_of_memory = False
        """Whether a baseline has been shortened or dropped for lack of memory."""
        self._rates, self._memory = rates, memory
        self._earlier = earlier
        self._baselines: OrderedDict[str, _Baseline] = OrderedDict()
        self._bytes = self._turn = 0

    def add(self, window: Window) -> Change | None:
        """Return the window's change, or None if it has no baseline. Then add it to that."""
        baseline = self._baselines.pop(window.board, None)
        self._bytes -= baseline.bytes if baseline else 0
        if held_bytes(window.sketch.plan) > self._memory / 2:  # it would push out the others
            self.short_of_memory = True
            return None
        try:
            if baseline is None or baseline.plan != window.sketch.plan:
                baseline = self._start(window)
            change = baseline.compare(window, self._rates)
            if window.complete:
                baseline.add(window, self.length)
        except InputError:  # counters near 2^62 must not stop a listener
            return None
        self._turn = baseline.turn = self._turn + 1
        self._baselines[window.board] = baseline
        self._bytes += baseline.bytes
        while self._bytes > self._memory:
            self._make_room()
        return change

    def _make_room(self) -> None:
        """Boards take turns, so the one silent longest is likely the next to speak. Forgetting it
        would mean loading a baseline again for every window."""
        baselines = self._baselines.values()
        gone = self._turn - next(iter(baselines)).turn > _GONE_ROUNDS * len(baselines)
        self.short_of_memory |= not gone
        if gone or self.length == 1:
            self._bytes -= self._baselines.popitem(last=False)[1].bytes
            return
        self.length -= 1
        for baseline in baselines:
            baseline.trim(self.length)
        self._bytes = sum(baseline.bytes for baseline in baselines)

    def _start(self, window: Window) -> _Baseline:
        baseline = _Baseline(window.sketch.plan)
        for each in self._earlier(window.board, self.length + 1):  # it may be stored already
            if each.complete and each.number < window.number and each.sketch.plan == baseline.plan:
                baseline.add(each, self.length)
        return baseline
