"""Sorting frames by board and boot, so that each frame is added exactly once.

Memory holds the boards heard most recently, each with its newest boots. The rest are in a
BootTable, so none is ever forgotten. Each board in memory has room reserved for an open window.
"""

from __future__ import annotations

from collections import OrderedDict
from typing import NamedTuple

from ..analysis.footprint import sketch_bytes, table_bytes
from ..errors import counted
from ..window import Window
from .boot_table import BootTable
from .boots import Board, Boot, Mark, Refusals
from .frames import Flag, Frame
from .memory import Budget
from .timing import Receipt

MAX_BOARDS = 16384
MAX_RETIRED = 4
"""Earlier boots in memory, for each board."""
IDLE_SECONDS = 600
"""A board that has been silent for this long gives up its memory to one that needs it."""

_BOARD_BYTES = 6144  # the objects of a board, its boots and its health
_LARGE_BYTES, _WORKING_COPIES = 2**20, 4  # decoding and storing copy a sketch several times
_KEPT_FOR_KNOWN = 1 / 8  # of the memory, which boards that were never heard before cannot take
_QUIET_SECONDS = 86400  # before a notice about a board is given again
_SUSPICIOUS_REFUSALS = 4  # refusals in a row: more than a link's occasional repeats would cause
_IGNORED_REFUSALS = 16  # a board that understands refusals has a new boot id by then

_CROWDED = "the host had too many windows open"
_REUSED = "two boots used one id"
_OWN_IDS = "give each board its own id with Encoder(board=...)"
_LATE = (
    "cannot send a window within one period, so its windows are longer, but nothing is lost: "
    "use a faster link or --baud, a longer period_ms or a smaller plan, or call poll more often"
)
_DELAYED = (
    "sent frames that were delayed or replayed, or its clock stopped, so it is not known when "
    "some of its windows were measured"
)
_NEW_PLAN = "has a new plan: its new windows cannot be added to its earlier ones"
_TWO_LINKS = f"is on two links: if two boards have this id, {_OWN_IDS}"
_SHARED_ID = (
    "has two boots that are both sending, so two boards have the same id, or one resumed an old "
    f"state: their windows are numbered together; {_OWN_IDS}"
)
_RIVAL = (
    "has used one boot id twice, and the second boot's frames are refused: a board that receives "
    "the refusal starts again under a new id, and any other must be reset"
)
_OLD_FRAMES = (
    "keeps sending old frames, which are not counted: unless the link is repeating them, the "
    "board has used one boot id twice and must be reset"
)
_OLD_BOOT = (
    "resent the last frame of an earlier boot, which was not counted again: unless the link "
    "repeated it, the board has used one boot id twice"
)
LASTING = _SHARED_ID, _RIVAL
"""The endings of the notices that affect how the data is read. A recording stores these."""


class Step(NamedTuple):
    """What a frame did to a boot. `frame` is set only if the boot accepted it as new."""

    boot: Boot
    frame: Frame | None
    windows: list[Window]
    time: float
    notices: tuple[str, ...]
    """What to tell the user."""
    activated: bool
    """Whether the frame started the boot, or made a retired boot live again."""
    open_frames: int
    """How many frames the boot's open window now has."""
    disproved: range
    """Earlier windows of the boot whose `started` and `ended` must be withdrawn."""


class NoRoom(Exception):
    """There is no memory for a frame's board. Nothing was changed, and it must not be answered."""

    def __init__(self, needed: int) -> None:
        self.needed = needed


class Assembler:
    def __init__(self, memory: int = Budget().boards) -> None:
        self._boards: OrderedDict[int, Board] = OrderedDict()  # least recently heard first
        self._memory, self._reserved = memory, 0
        self._table, self._recorded = BootTable(), False

    def use(self, table: BootTable) -> None:
        """Continue from a recording's table. A recorder must then store every step in it."""
        self._table, self._recorded = table, True

    def accept(self, frame: Frame, time: float | Receipt, source: object = None) -> list[Step]:
        """Handle a frame from a source, such as a port. The frame was new if one of the returned
        steps has it as its `frame`. Raises NoRoom if its board does not fit in memory."""
        receipt = time if isinstance(time, Receipt) else Receipt(time, time)
        board = self._board(frame.board) or Board(frame.board, frame.window)
        self._forget_boots(board)
        boot, steps = self._boot(board, frame.boot), []
        if not board.reserved or boot is None or boot.retired:
            steps += self._reserve(board, _cost(board, boot, frame, source), receipt)
        board.heard, self._boards[board.id] = receipt.read, board
        self._boards.move_to_end(board.id)
        steps += _sort(board, boot, frame, receipt, source)
        for step in steps:
            step.boot.board.unstored += self._recorded
        return steps

    def answer(self, frame: Frame) -> bytes:
        """The reply to a frame that `accept` has handled. Send it once the steps are stored."""
        return frame.acknowledgement if self.is_newest(frame) else frame.refusal

    def is_newest(self, frame: Frame) -> bool:
        """Whether this is the newest frame of its boot: the only one that may be acknowledged."""
        board = self._board(frame.board)
        boot = None if board is None else self._boot(board, frame.boot)
        return boot is not None and boot.last == Mark.of(frame)

    def detach(self, source: object) -> None:
        """The source has gone, and its boards may come back on any other."""
        for board in self._boards.values():
            for boot in board.boots.values():
                if boot.source == source:
                    boot.source = None
                if boot.refusals and boot.refusals.barred == source:
                    boot.refusals.barred = None

    def finish(self) -> list[Window]:
        """End every partly received window, as incomplete."""
        return [
            window
            for board in self._boards.values()
            for boot in board.live
            if boot.open and not boot.open.blank
            for window in boot.cut_short("its end never came")
        ]

    def _board(self, id: int) -> Board | None:
        return self._boards.get(id) or self._table.board(id)

    def _boot(self, board: Board, boot_id: int) -> Boot | None:
        boot = board.boots.get(boot_id)
        if boot is None and (boot := self._table.boot(board, boot_id)):
            board.boots[boot_id] = boot
        return boot

    def _forget_boots(self, board: Board) -> None:
        if len(board.boots) <= MAX_RETIRED or board.unstored:
            return
        for boot in [boot for boot in board.boots.values() if boot.retired][:-MAX_RETIRED]:
            if not self._recorded:
                self._table.save_boot(boot)
            del board.boots[boot.id]

    def _reserve(self, board: Board, cost: int, receipt: Receipt) -> list[Step]:
        """Set memory aside for a board, taking it from idle boards if need be."""
        limit = self._memory * (1 - _KEPT_FOR_KNOWN * (board.last_boot is None))
        excess = self._reserved - board.reserved + cost - limit if cost > board.reserved else 0
        surplus = len(self._boards) + (not board.reserved) - MAX_BOARDS
        leaving: list[Board] = []
        for other in self._boards.values():
            idle = receipt.read - other.heard > IDLE_SECONDS
            if other.unstored or not (len(leaving) < surplus or (excess > 0 and idle)):
                break
            if other is not board:
                leaving.append(other)
                excess -= other.reserved
        if excess > 0:
            raise NoRoom(cost)
        self._reserved += cost - board.reserved
        board.reserved = cost
        return [step for other in leaving for step in self._unload(other, receipt.time)]

    def _unload(self, board: Board, time: float) -> list[Step]:
        steps = []
        if not self._recorded:  # only a recording has the frames of open windows
            steps = [
                _step(boot, time, boot.cut_short(_CROWDED)) for boot in board.live if boot.open
            ]
            self._table.save_board(board)
            for boot in board.boots.values():
                self._table.save_boot(boot)
        self._reserved -= self._boards.pop(board.id).reserved
        return steps


def _cost(board: Board, boot: Boot | None, frame: Frame, source: object) -> int:
    """The most memory that a board can need once it has taken a frame."""
    if boot is None:  # a new boot replaces those on its link
        live = [frame.plan, *(each.plan for each in board.live if not each.is_on(source))]
    else:
        live = [each.plan for each in {boot, *board.live}]
    plans = {*live, *(each.plan for each in board.boots.values())}
    sizes = [*map(sketch_bytes, live), *map(table_bytes, plans)]
    return _BOARD_BYTES + sum(
        size * (_WORKING_COPIES if size > _LARGE_BYTES else 1) for size in sizes
    )


def _sort(
    board: Board, boot: Boot | None, frame: Frame, receipt: Receipt, source: object
) -> list[Step]:
    """A frame starts a boot, continues one, repeats its newest frame, or does not fit."""
    time = receipt.time
    if boot is None:
        return _start(board, frame, receipt, source)
    barred = source is not None and boot.refusals is not None and boot.refusals.barred == source
    if boot.last == Mark.of(frame):
        if not barred:
            boot.source = source
        if boot.retired:
            return _notify(boot, time, [], _OLD_BOOT)
        boot.timeline.repeat(frame.window, frame.age, receipt)
        step = _step(boot, time, [])
        return [step] if step.disproved else []
    if barred or frame.plan != boot.plan or not boot.is_new(frame):
        return _refuse(boot, frame, time, source)
    notices = _once(board, time, _SHARED_ID) if board.last_boot != boot.id else ()
    return [_add(boot, frame, receipt, source, notices)]


def _start(board: Board, frame: Frame, receipt: Receipt, source: object) -> list[Step]:
    time = receipt.time
    steps: list[Step] = []
    notices: tuple[str, ...] = ()
    if board.last_boot is None and frame.window:
        notices += (f"board {board.name} had ended {counted(frame.window, 'window')} before this",)
    if board.live and all(boot.plan != frame.plan for boot in board.live):
        notices += (f"board {board.name} {_NEW_PLAN}",)
    for boot in board.live:
        if boot.is_on(source):
            steps.append(_step(boot, time, boot.retire(time, bool(frame.flags & Flag.WOKE))))
        else:  # it may be another board with this id, rather than a past boot
            notices += _once(board, time, _TWO_LINKS)
    boot = board.boots[frame.boot] = Boot(board, frame.boot, frame.plan)
    return [*steps, _add(boot, frame, receipt, source, notices)]


def _add(
    boot: Boot, frame: Frame, receipt: Receipt, source: object, notices: tuple[str, ...]
) -> Step:
    time, board, activated = receipt.time, boot.board, boot.last is None or boot.retired
    if frame.flags & Flag.LATE:
        notices += _once(board, time, _LATE)
    windows = boot.add(frame, receipt, frame.window if board.last_boot is None else 0)
    board.last_boot, boot.source = boot.id, source
    return _step(boot, time, windows, notices, frame, activated)


def _refuse(boot: Boot, frame: Frame, time: float, source: object) -> list[Step]:
    """Work out whether the frame is a stray repeat, or comes from another boot with this id."""
    assert boot.last is not None
    refusals = boot.refusals = boot.refusals or Refusals()
    if refusals.after != boot.last and refusals.checksum != frame.checksum:
        refusals.streak, refusals.rival = 0, False
    refusals.streak += 1
    refusals.after, refusals.checksum = boot.last, frame.checksum
    windows = []
    if boot.contradicts(frame):
        refusals.rival = True
        if not boot.is_on(source):
            refusals.barred = source
        else:  # nothing could tell the two boots' next frames apart
            windows += boot.cut_short(_REUSED)
    if not refusals.rival:
        return (
            _notify(boot, time, [], _OLD_FRAMES) if refusals.streak >= _SUSPICIOUS_REFUSALS else []
        )
    if refusals.streak == _IGNORED_REFUSALS:
        windows.append(boot.lose(_REUSED, time))
    return _notify(boot, time, windows, _RIVAL)


def _notify(boot: Boot, time: float, windows: list[Window], text: str) -> list[Step]:
    notices = _once(boot.board, time, text)
    return [_step(boot, time, windows, notices)] if windows or notices else []


def _once(board: Board, time: float, text: str) -> tuple[str, ...]:
    if text in board.notified and abs(time - board.notified[text]) < _QUIET_SECONDS:
        return ()
    board.notified[text] = time
    return (f"board {board.name} {text}",)


def _step(
    boot: Boot,
    time: float,
    windows: list[Window],
    notices: tuple[str, ...] = (),
    frame: Frame | None = None,
    activated: bool = False,
) -> Step:
    if disproved := boot.timeline.take_disproved():
        notices += _once(boot.board, time, _DELAYED)
    held = boot.open.frames if boot.open else 0
    return Step(boot, frame, windows, time, notices, activated, held, disproved)
