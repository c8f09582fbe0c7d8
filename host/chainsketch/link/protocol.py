"""The host's side of the protocol, with no I/O: received bytes in, events and answers out."""

from __future__ import annotations

import math
from collections import OrderedDict, defaultdict, deque
from dataclasses import dataclass, field, replace

from ..errors import counted
from ..window import Window, board_name
from .assembler import MAX_BOARDS, Assembler, NoRoom, Step
from .events import Event, Health, Notice, Text
from .frames import Damage, Frame, Line
from .sources.base import Answer, Arrival, Change, Source
from .timing import Clock, Receipt

BATCH_EVENTS = 64
_BATCH_BYTES = 2**23  # of sketches
_MAX_REMEMBERED_NOTICES = 4096
_REMINDER_SECONDS = 60  # between notices that boards are being refused


@dataclass
class Batch:
    """The outcome of some arrivals. No answer may be sent before the steps are stored."""

    events: list[Event] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)
    answers: defaultdict[Source, dict[tuple[int, int, bool], Answer]] = field(
        default_factory=lambda: defaultdict(dict)
    )
    """For each board and boot, its newest acknowledgement and its newest refusal."""
    sketch_bytes: int = 0

    @property
    def full(self) -> bool:
        return len(self.events) >= BATCH_EVENTS or self.sketch_bytes >= _BATCH_BYTES

    def add(self, step: Step) -> None:
        if step.disproved:
            self.events = [_without_times(event, step) for event in self.events]
        self.steps.append(step)
        self.events += [*map(Notice, step.notices), *step.windows]
        self.sketch_bytes += sum(window.sketch.counters.nbytes for window in step.windows)


def _without_times(event: Event, step: Step) -> Event:
    """The event, without its times if it is a window that the step has disproved."""
    if isinstance(event, Window) and event.origin and event.board == step.boot.board.name:
        boot, own = event.origin
        if boot == step.boot.id and own in step.disproved:
            return replace(event, started=None, ended=None)
    return event


class Protocol:
    def __init__(self, assembler: Assembler) -> None:
        self._assembler = assembler
        self.sources: dict[Source, Health] = {}
        self.boards: OrderedDict[int, Health] = OrderedDict()  # least recently heard first
        self.clock = Clock()
        self.pending: deque[tuple[Source, Arrival, Frame | Line | Damage]] = deque()
        """The rest of an arrival that filled a batch. `resume` must take it before any other."""
        self._said: set[str] = set()
        self._reminded = -math.inf

    def add(self, source: Source) -> None:
        self.sources[source] = Health(source.name)

    def remove(self, source: Source, batch: Batch) -> None:
        if self.sources[source].connected:
            self.take(source, Change(False, f"lost {source.name}"), batch)
        del self.sources[source]

    def take(self, source: Source, item: Arrival | Change, batch: Batch) -> None:
        health = self.sources.get(source)
        if health is None:
            return
        if isinstance(item, Change):
            self._change(source, item)
            batch.events.append(Notice(item.message))
            return
        health.received += len(item.data)
        self.pending.extend((source, item, part) for part in source.parse(item))
        self.resume(batch)

    def resume(self, batch: Batch) -> None:
        """A few bytes can end many large windows, so this stops once the batch's memory is used."""
        while self.pending and batch.sketch_bytes < _BATCH_BYTES:
            source, arrival, part = self.pending.popleft()
            health = self.sources[source]
            if isinstance(part, Line):
                batch.events.append(Text(health.port, part.text))
            elif isinstance(part, Damage):
                health.damaged += 1
                if arrival.sender is not None and arrival.sender in self.boards:
                    self.boards[arrival.sender].damaged += 1
                if part.cause:
                    self.say_once(f"{health.port}: {part.cause}", batch)
            else:
                try:
                    self._accept(source, part, self._receipt(arrival), batch)
                except NoRoom as error:
                    health.refused += 1
                    self._say_refused(part, error.needed, batch)

    def say_once(self, message: str, batch: Batch) -> None:
        if message not in self._said and len(self._said) < _MAX_REMEMBERED_NOTICES:
            self._said.add(message)
            batch.events.append(Notice(message))

    def _say_refused(self, frame: Frame, needed: int, batch: Batch) -> None:
        if self.clock.steady() - self._reminded < _REMINDER_SECONDS:
            return
        self._reminded = self.clock.steady()
        frames = counted(sum(each.refused for each in self.sources.values()), "frame")
        message = (
            f"refused board {board_name(frame.board)}: the memory limit leaves no room for the "
            f"{needed / 1e6:,.2f} MB that it needs ({frames} refused so far). The boards already "
            "admitted are still served. Raise --memory, or divide the boards with --share"
        )
        batch.events.append(Notice(message))

    def _change(self, source: Source, change: Change) -> None:
        health = self.sources[source]
        for board in self.boards.values():
            if board.port == health.port:
                board.connected = False
        health.port, health.connected = source.name, change.connected
        source.interrupt()
        self._assembler.detach(source)

    def _receipt(self, arrival: Arrival) -> Receipt:
        steady, wall = self.clock.steady(), self.clock.wall()
        read = steady if arrival.read is None else arrival.read
        return Receipt(wall, read, wall - steady, arrival.stale)

    def _accept(self, source: Source, frame: Frame, receipt: Receipt, batch: Batch) -> None:
        name, now = board_name(frame.board), receipt.time
        steps = self._assembler.accept(frame, receipt, source)
        line = self._assembler.answer(frame)
        key = frame.board, frame.boot, line == frame.acknowledgement
        batch.answers[source][key] = Answer(frame.board, line)
        for step in steps:
            batch.add(step)
        new = any(step.frame for step in steps)
        windows = [window for step in steps for window in step.windows]
        port, board = self.sources[source], self._heard(frame.board)
        board.port, board.connected = port.port, True
        board.received += len(frame.content) + 2
        for health, own in (port, windows), (board, [w for w in windows if w.board == name]):
            health.board, health.heard = name, now
            health.frames += new
            health.repeats += not new
            health.windows += len(own)
            health.incomplete += sum(not window.complete for window in own)

    def _heard(self, board: int) -> Health:
        if board not in self.boards:
            self.boards[board] = Health("", board=board_name(board))
            if len(self.boards) > MAX_BOARDS:
                self.boards.popitem(last=False)
        self.boards.move_to_end(board)
        return self.boards[board]
