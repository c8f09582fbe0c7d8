"""The host's side of the protocol, with no I/O: received bytes in, events and answers out."""

from __future__ import annotations

from collections import OrderedDict, defaultdict
from dataclasses import dataclass, field

from ..window import board_name
from .assembler import MAX_BOARDS, Assembler, Step
from .events import Event, Health, Notice, Text
from .frames import Damage, Frame, Line
from .sources.base import Answer, Arrival, Change, Source
from .timing import Clock, Receipt

_MOST_SAID = 4096


@dataclass
class Batch:
    """What some arrivals came to. No answer may be sent before the steps are stored."""

    events: list[Event] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)
    answers: defaultdict[Source, dict[tuple[int, int, bool], Answer]] = field(
        default_factory=lambda: defaultdict(dict)
    )
    """For each board and boot, its newest acknowledgement and its newest refusal."""


class Protocol:
    def __init__(self, assembler: Assembler) -> None:
        self._assembler = assembler
        self.sources: dict[Source, Health] = {}
        self.boards: OrderedDict[int, Health] = OrderedDict()  # least recently heard first
        self.clock = Clock()
        self._said: set[str] = set()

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
        for part in source.parse(item):
            if isinstance(part, Line):
                batch.events.append(Text(health.port, part.text))
            elif isinstance(part, Damage):
                health.damaged += 1
                if item.sender is not None and item.sender in self.boards:
                    self.boards[item.sender].damaged += 1
                if part.cause:
                    self.say_once(f"{health.port}: {part.cause}", batch)
            else:
                self._accept(source, part, self._receipt(item), batch)

    def say_once(self, message: str, batch: Batch) -> None:
        if message not in self._said and len(self._said) < _MOST_SAID:
            self._said.add(message)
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
        batch.steps += steps
        line = self._assembler.answer(frame)
        key = frame.board, frame.boot, line == frame.acknowledgement
        batch.answers[source][key] = Answer(frame.board, line)
        for step in steps:
            batch.events += [*map(Notice, step.notices), *step.windows]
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
