"""Sorting frames into runs, so that each is added once. Like the parser, it does no I/O."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from ..window import Window
from .frames import Frame
from .runs import Run

MAX_RUNS = 4096
MAX_OPEN_WORDS = 2**26
"""The most sums that open windows may hold between them: 512 MB."""


class Step(NamedTuple):
    """What a frame did to a run: its own if `frame` is set, else one that it displaced."""

    run: Run
    frame: Frame | None
    windows: list[Window]
    afresh: bool = False
    """The frame starts its run, or starts it again: no earlier one is part of its window."""


class Assembler:
    def __init__(self) -> None:
        self._runs: dict[tuple[int, int], Run] = {}  # least recently heard first
        self._open_words = 0

    def accept(self, frame: Frame, time: float, source: object = None) -> list[Step]:
        """Take a frame from a source, such as a port. A frame seen before gives no steps."""
        key = frame.board, frame.boot
        steps: list[Step] = []
        run = self._runs.get(key)
        if run is None:
            run = self._start(frame, time, source, steps)
        elif frame.plan != run.plan or not run.is_new(frame):
            if self.has_just(frame):
                run.source = source
            return []
        self._runs.pop(key, None)
        self._runs[key], run.source = run, source
        self._open_words -= run.open_words
        afresh = run.last is None or run.retired
        steps.append(Step(run, frame, run.add(frame, time), afresh))
        self._open_words += run.open_words
        if self._open_words > MAX_OPEN_WORDS or len(self._runs) > MAX_RUNS:
            self._make_room(steps)
        return steps

    def has_just(self, frame: Frame) -> bool:
        """Whether this is the newest frame of its run: the only one that may be acknowledged."""
        run = self._runs.get((frame.board, frame.boot))
        return run is not None and run.last is not None and run.last.content == frame.content

    def detach(self, source: object) -> None:
        """The source has gone, and its boards may come back on any other."""
        for run in self._runs.values():
            if run.source == source:
                run.source = None

    def finish(self) -> list[Window]:
        """End every open window as incomplete."""
        self._open_words = 0
        return [w for run in self._runs.values() for w in run.cut_short("its end never came")]

    def restore(self, frames: Iterable[tuple[Frame, float]], base: int, retired: bool) -> None:
        """Take up a run from its newest frames. The windows that they end are already known."""
        run = None
        for frame, time in frames:
            run = run or Run(frame, base)
            run.add(frame, time)
        if run is not None:
            if retired:
                run.retire(run.time)
            self._runs[run.board, run.boot] = run
            self._open_words += run.open_words

    def _start(self, frame: Frame, time: float, source: object, steps: list[Step]) -> Run:
        base = 0
        for run in self._runs.values():
            if run.board == frame.board:
                base = max(base, run.next_number)
                # A board with this id that is live on another source is a twin, not a past boot.
                if not run.retired and run.source in (None, source):
                    self._open_words -= run.open_words
                    steps.append(Step(run, None, run.retire(time)))
        return Run(frame, base)

    def _make_room(self, steps: list[Step]) -> None:
        for run in list(self._runs.values())[:-1]:
            crowded = len(self._runs) > MAX_RUNS
            if crowded or (self._open_words > MAX_OPEN_WORDS and run.open_words):
                self._open_words -= run.open_words
                run.retired = True
                steps.append(Step(run, None, run.cut_short("the host had too many windows open")))
            if crowded:
                del self._runs[run.board, run.boot]
