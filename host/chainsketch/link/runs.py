"""One boot of one board: adding its frames into windows, and working out what was lost."""

from __future__ import annotations

from datetime import datetime, timezone

import numpy as np

from .. import core
from ..core import Integers
from ..plan import Plan
from ..result import Caveats
from ..sketch import Sketch
from ..window import Window, board_name
from .frames import Flag, Frame

_END, _LAST, _WRAPPED, _STREAM, _MIXED = map(int, Flag)


class _Open:
    """The frames of a window so far."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.sums = np.zeros((plan.rows, plan.row_words), np.int64)
        self.missing = np.zeros(plan.rows, bool)
        self.sequence = self.sweep = self.end = 0  # where the next frame should take up
        self.lost = self.flags = 0

    def add(self, frame: Frame) -> None:
        if frame.sequence != self.sequence:
            self.lost += frame.sequence - self.sequence
            if not frame.flags & _STREAM:
                self._mark_gap(frame)
        core.add_records(frame.records, self.plan.row_words, frame.first, frame.end, self.sums)
        self.sequence, self.sweep, self.end = frame.sequence + 1, frame.sweep, frame.end
        self.flags = frame.flags | self.flags & _WRAPPED
        if self.plan.modulus and not self.sequence % 2**16:
            counters = _moments(self.plan, self.sums)  # long before the sums could overflow
            self.sums[:, ::2], self.sums[:, 1::2] = counters & 2**31 - 1, counters >> 31

    def _mark_gap(self, frame: Frame) -> None:
        """A sweep sends rows in order, so the lost frames held those between their neighbours'."""
        if frame.sweep == self.sweep and frame.first >= self.end:
            self.missing[self.end : frame.first] = True
        elif frame.sweep == self.sweep + 1:
            self.missing[self.end :] = self.missing[: frame.first] = True
        else:
            self.missing[:] = True

    def close(self, losses: list[str]) -> Sketch:
        """The sketch. Adds what it knows to the `losses`."""
        if self.lost:
            losses.insert(0, f"{_count(self.lost, 'frame')} lost")
        if not self.flags & _STREAM:
            self.missing[0 if self.flags & _MIXED else self.end :] = True
        if self.flags & _END and (self.flags & _MIXED or self.end < self.plan.rows):
            losses.append("the board gave it up: it was interrupted, or a scanned signal changed")
        counters = _moments(self.plan, self.sums) if self.plan.modulus else self.sums
        wrapped = bool(self.flags & _WRAPPED) and not self.plan.modulus
        return Sketch._of(self.plan, counters, self.missing, Caveats(bool(losses), wrapped))


class Run:
    """`base` is added to the board's window numbers, which start again at each boot."""

    def __init__(self, frame: Frame, base: int) -> None:
        self.board, self.boot, self.plan, self.base = frame.board, frame.boot, frame.plan, base
        self.last: Frame | None = None
        self.time = 0.0
        self.source: object = None
        self.retired = False
        self._open: _Open | None = None

    @property
    def open_words(self) -> int:
        return 0 if self._open is None else self._open.sums.size

    @property
    def next_number(self) -> int:
        """The first number that a later boot may use."""
        if self.last is None:
            return self.base
        return self.base + self.last.window + (2 if self.last.flags & (_END | _LAST) == _END else 1)

    def is_new(self, frame: Frame) -> bool:
        last = self.last
        return last is None or (frame.window, frame.sequence) > (
            (last.window, 2**32) if last.flags & _END else (last.window, last.sequence)
        )

    def add(self, frame: Frame, time: float) -> list[Window]:
        """Take a new frame. Returns the windows that it ends."""
        windows = []
        if self.last is not None and frame.window > self.last.window:
            if self._open is not None:
                windows.append(self._close(self.last, ["its last frame was lost"]))
            first = self.last.window + 1 + (self.retired and bool(self.last.flags & _END))
            if frame.window > first:
                span = frame.window - first
                windows.append(self._lost(first, span, f"{_count(span, 'window')} lost", time))
        elif self.last is None and self.base and frame.window:  # a known board, in a new boot
            why = f"{_count(frame.window, 'window')} lost"
            windows.append(self._lost(0, frame.window, why, time))
        self._open = self._open or _Open(self.plan)
        self._open.add(frame)
        self.last, self.time, self.retired = frame, time, False
        if frame.flags & _END:
            windows.append(self._close(frame, []))
        return windows

    def cut_short(self, why: str) -> list[Window]:
        """End the open window, if there is one, without its last frame."""
        return [] if self._open is None or self.last is None else [self._close(self.last, [why])]

    def retire(self, time: float) -> list[Window]:
        """The board has booted again, and lost whatever it had not sent."""
        why, last, done = "the board was reset", self.last, self.retired
        self.retired = True
        if done or last is None or last.flags & _LAST:
            return []
        if last.flags & _END:
            return [self._lost(last.window + 1, 1, why, time)]
        return self.cut_short(why)

    def _close(self, last: Frame, losses: list[str]) -> Window:
        assert self._open is not None
        if last.dropped:
            losses.append(f"the board dropped {_count(last.dropped, 'update')}")
        sketch, self._open = self._open.close(losses), None
        return self._window(last.window, self.time, sketch, losses, 1)

    def _lost(self, first: int, span: int, why: str, time: float) -> Window:
        return self._window(first, time, _Open(self.plan).close([why]), [why], span)

    def _window(
        self, number: int, time: float, sketch: Sketch, losses: list[str], span: int
    ) -> Window:
        moment = datetime.fromtimestamp(time, timezone.utc)
        return Window(
            board_name(self.board), self.base + number, moment, sketch, tuple(losses), span
        )


def _moments(plan: Plan, sums: Integers) -> Integers:
    """Counters from sums of their low 31 bits and of their high 30, given that 2^61 is 1."""
    assert plan.modulus
    low, high = sums[:, ::2] % plan.modulus, sums[:, 1::2] % plan.modulus
    counters: Integers = (low + ((high & 2**30 - 1) << 31) + (high >> 30)) % plan.modulus
    return counters


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
