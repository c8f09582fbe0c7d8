"""Sorting frames into runs, so that each frame is added once. A run is one boot of one board.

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
from .frames import Flag, Frame
from .memory import Budget
from .runs import Board, Mark, Refusals, Run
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
_SUSPECT = 4  # refusals in a streak: more than a link's stray repeats
_UNHEEDED = 16  # by then, a board that understands a refusal has changed its boot id

_CROWDED = "the host had too many windows open"
_REUSED = "two boots used one id"
_OWN_IDS = "give each board its own id with Encoder(board=...)"
_LATE = (
    "cannot send a window within a period, so its windows are longer, though nothing is lost: "
    "use a faster link or --baud, a longer period_ms or a smaller plan, or call poll more often"
)
_DELAYED = (
    "sent frames that were delayed on the way, or replayed, so it is not known when some of its "
    "windows were measured"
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
"""The ends of the notices that bear on the data, and that a recording keeps."""


class Step(NamedTuple):
    """What a frame did to a run. The run took it only if `frame` is set."""

    run: Run
    frame: Frame | None
    windows: list[Window]
    time: float
    notices: tuple[str, ...]
    """What to tell the user."""
    afresh: bool
    """The frame starts its run, or starts it again."""
    open_frames: int
    """The frames that the run's open window now has."""
    disproved: range
    """Earlier windows of the run whose `started` and `ended` must be withdrawn."""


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
        """Go on from a recording's table, to which a recorder will store every step."""
        self._table, self._recorded = table, True

    def accept(self, frame: Frame, time: float | Receipt, source: object = None) -> list[Step]:
        """Take a frame from a source, such as a port. It is new if a step has it as its `frame`.
        May raise NoRoom."""
        receipt = time if isinstance(time, Receipt) else Receipt(time, time)
        board = self._board(frame.board) or Board(frame.board, frame.window)
        self._forget_boots(board)
        run, steps = self._run(board, frame.boot), []
        if not board.reserved or run is None or run.retired:
            steps += self._reserve(board, _cost(board, run, frame, source), receipt)
        board.heard, self._boards[board.id] = receipt.read, board
        self._boards.move_to_end(board.id)
        steps += _sort(board, run, frame, receipt, source)
        for step in steps:
            step.run.board.unstored += self._recorded
        return steps

    def answer(self, frame: Frame) -> bytes:
        """What to send back for a frame that `accept` has had, once its steps are stored."""
        return frame.acknowledgement if self.has_just(frame) else frame.refusal

    def has_just(self, frame: Frame) -> bool:
        """Whether this is the newest frame of its run: the only one that may be acknowledged."""
        board = self._board(frame.board)
        run = None if board is None else self._run(board, frame.boot)
        return run is not None and run.last == Mark.of(frame)

    def detach(self, source: object) -> None:
        """The source has gone, and its boards may come back on any other."""
        for board in self._boards.values():
            for run in board.runs.values():
                if run.source == source:
                    run.source = None
                if run.refusals and run.refusals.barred == source:
                    run.refusals.barred = None

    def finish(self) -> list[Window]:
        """End as incomplete every window of which a part has come."""
        return [
            window
            for board in self._boards.values()
            for run in board.live
            if run.open and not run.open.blank
            for window in run.cut_short("its end never came")
        ]

    def _board(self, id: int) -> Board | None:
        return self._boards.get(id) or self._table.board(id)

    def _run(self, board: Board, boot: int) -> Run | None:
        run = board.runs.get(boot)
        if run is None and (run := self._table.run(board, boot)):
            board.runs[boot] = run
        return run

    def _forget_boots(self, board: Board) -> None:
        if len(board.runs) <= MAX_RETIRED or board.unstored:
            return
        for run in [run for run in board.runs.values() if run.retired][:-MAX_RETIRED]:
            if not self._recorded:
                self._table.save_run(run)
            del board.runs[run.boot]

    def _reserve(self, board: Board, cost: int, receipt: Receipt) -> list[Step]:
        """Set memory aside for a board, taking it from idle boards if need be."""
        limit = self._memory * (1 - _KEPT_FOR_KNOWN * (board.speaker is None))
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
            steps = [_step(run, time, run.cut_short(_CROWDED)) for run in board.live if run.open]
            self._table.save_board(board)
            for run in board.runs.values():
                self._table.save_run(run)
        self._reserved -= self._boards.pop(board.id).reserved
        return steps


def _cost(board: Board, run: Run | None, frame: Frame, source: object) -> int:
    """The most memory that a board can need once it has taken a frame."""
    if run is None:  # a new boot replaces those on its link
        live = [frame.plan, *(each.plan for each in board.live if not each.is_on(source))]
    else:
        live = [each.plan for each in {run, *board.live}]
    plans = {*live, *(each.plan for each in board.runs.values())}
    sizes = [*map(sketch_bytes, live), *map(table_bytes, plans)]
    return _BOARD_BYTES + sum(
        size * (_WORKING_COPIES if size > _LARGE_BYTES else 1) for size in sizes
    )


def _sort(
    board: Board, run: Run | None, frame: Frame, receipt: Receipt, source: object
) -> list[Step]:
    """A frame starts a boot, goes on with one, repeats its newest frame, or does not fit."""
    time = receipt.time
    if run is None:
        return _start(board, frame, receipt, source)
    barred = source is not None and run.refusals is not None and run.refusals.barred == source
    if run.last == Mark.of(frame):
        if not barred:
            run.source = source
        if run.retired:
            return _tell(run, time, [], _OLD_BOOT)
        run.timeline.repeat(frame.window, frame.age, receipt)
        step = _step(run, time, [])
        return [step] if step.disproved else []
    if barred or frame.plan != run.plan or not run.is_new(frame):
        return _refuse(run, frame, time, source)
    notices = _once(board, time, _SHARED_ID) if board.speaker != run.boot else ()
    return [_add(run, frame, receipt, source, notices)]


def _start(board: Board, frame: Frame, receipt: Receipt, source: object) -> list[Step]:
    time = receipt.time
    steps: list[Step] = []
    notices: tuple[str, ...] = ()
    if board.speaker is None and frame.window:
        notices += (f"board {board.name} had ended {counted(frame.window, 'window')} before this",)
    if board.live and all(run.plan != frame.plan for run in board.live):
        notices += (f"board {board.name} {_NEW_PLAN}",)
    for run in board.live:
        if run.is_on(source):
            steps.append(_step(run, time, run.retire(time, bool(frame.flags & Flag.WOKE))))
        else:  # it may be another board with this id, rather than a past boot
            notices += _once(board, time, _TWO_LINKS)
    run = board.runs[frame.boot] = Run(board, frame.boot, frame.plan)
    return [*steps, _add(run, frame, receipt, source, notices)]


def _add(
    run: Run, frame: Frame, receipt: Receipt, source: object, notices: tuple[str, ...]
) -> Step:
    time, board, afresh = receipt.time, run.board, run.last is None or run.retired
    if frame.flags & Flag.LATE:
        notices += _once(board, time, _LATE)
    windows = run.add(frame, receipt, frame.window if board.speaker is None else 0)
    board.speaker, run.source = run.boot, source
    return _step(run, time, windows, notices, frame, afresh)


def _refuse(run: Run, frame: Frame, time: float, source: object) -> list[Step]:
    """Work out whether the frame is a stray repeat, or comes from another boot with this id."""
    assert run.last is not None
    refusals = run.refusals = run.refusals or Refusals()
    if refusals.after != run.last and refusals.checksum != frame.checksum:
        refusals.streak, refusals.rival = 0, False
    refusals.streak += 1
    refusals.after, refusals.checksum = run.last, frame.checksum
    windows = []
    if run.contradicts(frame):
        refusals.rival = True
        if not run.is_on(source):
            refusals.barred = source
        else:  # nothing could tell the two boots' next frames apart
            windows += run.cut_short(_REUSED)
    if not refusals.rival:
        return _tell(run, time, [], _OLD_FRAMES) if refusals.streak >= _SUSPECT else []
    if refusals.streak == _UNHEEDED:
        windows.append(run.lose(_REUSED, time))
    return _tell(run, time, windows, _RIVAL)


def _tell(run: Run, time: float, windows: list[Window], text: str) -> list[Step]:
    notices = _once(run.board, time, text)
    return [_step(run, time, windows, notices)] if windows or notices else []


def _once(board: Board, time: float, text: str) -> tuple[str, ...]:
    if text in board.said and abs(time - board.said[text]) < _QUIET_SECONDS:
        return ()
    board.said[text] = time
    return (f"board {board.name} {text}",)


def _step(
    run: Run,
    time: float,
    windows: list[Window],
    notices: tuple[str, ...] = (),
    frame: Frame | None = None,
    afresh: bool = False,
) -> Step:
    if disproved := run.timeline.take_disproved():
        notices += _once(run.board, time, _DELAYED)
    held = run.open.frames if run.open else 0
    return Step(run, frame, windows, time, notices, afresh, held, disproved)
