"""One boot of one board: adding its frames into windows, and working out what was lost."""

from __future__ import annotations

import struct
from dataclasses import dataclass, replace
from datetime import datetime, timedelta, timezone
from typing import NamedTuple

import numpy as np

from ..base.core import Integers
from ..encoding import counters
from ..errors import counted
from ..plan import Plan
from ..result import Caveats
from ..sketch import Sketch
from ..window import Window, board_name
from .frames import Flag, Frame
from .timing import Receipt, Timeline

_END, _LAST, _WRAPPED, _STREAM, _MIXED, _WOKE, _REST, _LATE, _SPLIT = map(int, Flag)
_SEEN = struct.Struct("II5s")  # a frame's window, sequence and checksum
_EPOCH = datetime.fromtimestamp(0, timezone.utc)
_RECENT = 128  # how many of those a boot remembers


class OpenWindow:
    """The sum of a window's frames so far, and what it lacks."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.sums: Integers | None = None  # a board may open a window and then sleep for days
        self.missing = np.zeros(plan.rows, bool)
        self.sequence = self.sweep = self.end = 0  # where the next frame should continue
        self.frames = self.lost = self.dropped = self.flags = 0
        self.time = 0.0

    @property
    def blank(self) -> bool:
        """Whether the board has announced the window but sent nothing of it."""
        return self.sums is None and not (self.end or self.lost or self.dropped)

    def _sums(self) -> Integers:
        if self.sums is None:
            self.sums = np.zeros((self.plan.rows, self.plan.row_words), np.int64)
        return self.sums

    def add(self, frame: Frame, time: float) -> None:
        if frame.sequence != self.sequence:
            self.lost += frame.sequence - self.sequence
            if not frame.flags & _STREAM:
                self._mark_gap(frame)
        if len(frame.records):
            counters.add_records(self.plan, frame.records, frame.first, frame.end, self._sums())
        self.frames, self.dropped, self.time = self.frames + 1, frame.dropped, time
        self.sequence, self.sweep, self.end = frame.sequence + 1, frame.sweep, frame.end
        self.flags = frame.flags | self.flags & _WRAPPED
        if self.plan.modulus and not self.frames % 2**16:  # long before the sums could overflow
            self.sums = counters.to_words(self.plan, counters.from_words(self.plan, self._sums()))

    @property
    def _whole_end(self) -> int:
        """The rows before this one have been received in full."""
        return max(self.end - 1, 0) if self.flags & _SPLIT else self.end

    def _mark_gap(self, frame: Frame) -> None:
        """A sweep sends rows in order, so the lost frames held those between their neighbours'."""
        start, stop = self._whole_end, frame.first + bool(frame.flags & _SPLIT)
        if frame.sweep == self.sweep and frame.first >= start:
            self.missing[start : max(stop, self.end)] = True
        elif frame.sweep == self.sweep + 1:
            self.missing[start:] = self.missing[:stop] = True
        else:
            self.missing[:] = True

    def close(self, losses: list[str]) -> Sketch:
        """Return the window's sketch, and add any losses that its frames show to `losses`."""
        if self.dropped:
            losses.append(f"the board dropped {counted(self.dropped, 'update')}")
        if self.lost:
            losses.insert(0, f"{counted(self.lost, 'frame')} lost")
        swept = self.end == self.plan.rows and self.flags & (_END | _MIXED) == _END
        if not swept and not self.flags & _STREAM:
            self.missing[0 if self.flags & _MIXED else self._whole_end :] = True
        if not swept and self.flags & _END:
            losses.append("the board gave it up: it was interrupted, or a scanned signal changed")
        totals = counters.from_words(self.plan, self._sums())
        wrapped = bool(self.flags & _WRAPPED) and not self.plan.modulus
        return Sketch._of(self.plan, totals, self.missing, Caveats(bool(losses), wrapped))


class Mark(NamedTuple):
    """What is kept of a boot's newest frame: its position, flags and identity."""

    window: int
    sequence: int
    flags: int
    checksum: bytes

    @classmethod
    def of(cls, frame: Frame) -> Mark:
        return cls(frame.window, frame.sequence, frame.flags, frame.checksum)


class Board:
    """What the boots of one board share. A window takes its number as it ends, so none repeats."""

    def __init__(self, id: int, next_number: int) -> None:
        self.id, self.name, self.next_number = id, board_name(id), next_number
        self.boots: dict[int, Boot] = {}
        """By id: every live boot, and a few retired ones."""
        self.last_boot: int | None = None
        """The id of the boot that sent the newest frame."""
        self.notified: dict[str, float] = {}
        """When each notice was last given."""
        self.unstored = 0
        """Steps that a recorder has yet to store."""
        self.heard = 0.0
        """When its newest frame was read, on the steady clock."""
        self.reserved = 0
        """The bytes of memory that are set aside for it."""

    @property
    def live(self) -> list[Boot]:
        return [boot for boot in self.boots.values() if not boot.retired]


class Boot:
    """A board's life from one reset to the next. A resumed state continues its boot."""

    def __init__(self, board: Board, id: int, plan: Plan) -> None:
        self.board, self.id, self.plan = board, id, plan
        self.last: Mark | None = None
        self.opening: bytes | None = None
        """The checksum of the boot's very first frame, if it was received."""
        self.retired = False
        """Whether a later boot has taken its place."""
        self.source: object = None
        self.refusals: Refusals | None = None
        self.open: OpenWindow | None = None
        self.timeline = Timeline()
        self._recent = bytearray()

    def is_on(self, source: object) -> bool:
        """Whether it was last heard on this source, or on one that has since closed."""
        return self.source in (None, source)

    def is_new(self, frame: Frame) -> bool:
        last = self.last
        if last is None:
            return True
        if frame.window == last.window:
            return frame.sequence > last.sequence and not last.flags & _END
        return frame.window > last.window

    def add(self, frame: Frame, receipt: Receipt, expected: int = 0) -> list[Window]:
        """Add a new frame, and return the windows that it ends. For a boot's first frame,
        `expected` is the window that should come first: any from there to the frame's were lost."""
        time, windows = receipt.time, []
        if self.last is not None:
            expected = self.last.window + 1
            if frame.window >= expected:
                windows += self.cut_short("its last frame was lost")
        if (span := frame.window - expected) > 0:
            windows.append(self._lost(expected, span, f"{counted(span, 'window')} lost", time))
        self.hold(frame, time)
        self.retired = False
        if frame.window == frame.sequence == 0:
            self.opening = frame.checksum
        if frame.flags & _END:
            windows += [self._measured(each, frame, receipt) for each in self._close([])]
        return windows

    def _measured(self, window: Window, frame: Frame, receipt: Receipt) -> Window:
        if not frame.times:
            return window
        length = frame.length
        timestamp = self.timeline.end(frame.window, length, frame.age, receipt)
        ended = None if timestamp is None else _EPOCH + timedelta(seconds=timestamp)
        started = None if ended is None or length is None else ended - timedelta(seconds=length)
        return replace(window, started=started, ended=ended, duration=length)

    def hold(self, frame: Frame, time: float) -> None:
        """Add a frame to the open window."""
        self.open = self.open or OpenWindow(self.plan)
        self.open.add(frame, time)
        self.last = Mark.of(frame)
        self._recent += _SEEN.pack(frame.window, frame.sequence, frame.checksum)
        del self._recent[: -_RECENT * _SEEN.size]

    def contradicts(self, frame: Frame) -> bool:
        """Whether the frame is known not to be one that this boot has sent."""
        assert self.last is not None
        known = [*_SEEN.iter_unpack(self._recent), (*self.last[:2], self.last.checksum)]
        known += [(0, 0, self.opening)] if self.opening else []
        return frame.plan != self.plan or any(
            (window, sequence) == (frame.window, frame.sequence) and checksum != frame.checksum
            for window, sequence, checksum in known
        )

    def cut_short(self, why: str) -> list[Window]:
        """End the open window, if there is one, without its last frame."""
        return self._close([why])

    def retire(self, time: float, woke: bool) -> list[Window]:
        """The board has booted again, and lost whatever it had not sent."""
        assert self.last is not None
        why, flags = "the board was reset", self.last.flags
        self.retired, self._recent = True, bytearray()
        if not flags & _END:
            return self.cut_short(why)
        return [] if flags & _LAST or (woke and flags & _REST) else [self.lose(why, time)]

    def lose(self, why: str, time: float) -> Window:
        """Return a window that was lost entirely, numbered after the newest."""
        assert self.last is not None
        return self._lost(self.last.window + 1, 1, why, time)

    def _close(self, losses: list[str]) -> list[Window]:
        ending, self.open = self.open, None
        if ending is None or self.last is None:
            return []
        sketch = ending.close(losses)
        return [self._window(self.last.window, 1, ending.time, sketch, losses)]

    def _lost(self, first: int, span: int, why: str, time: float) -> Window:
        return self._window(first, span, time, OpenWindow(self.plan).close([why]), [why])

    def _window(
        self, first: int, span: int, time: float, sketch: Sketch, losses: list[str]
    ) -> Window:
        board, moment = self.board, datetime.fromtimestamp(time, timezone.utc)
        number, board.next_number = board.next_number, board.next_number + span
        origin = self.id, first
        return Window(board.name, number, moment, sketch, tuple(losses), span, origin=origin)


@dataclass
class Refusals:
    """The frames that have a boot's id but do not fit that boot."""

    checksum: bytes = b""
    """The identity of the latest of them."""
    after: Mark | None = None
    """The boot's newest frame at that time."""
    streak: int = 0
    """How many have arrived with no accepted frame between them, or were copies of one frame."""
    rival: bool = False
    """Whether one of the streak proves that another boot has this id."""
    barred: object = None
    """The source of that other boot, if it is not this boot's source."""
