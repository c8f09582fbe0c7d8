"""Bringing a recording of version 1 up to date. Its windows stay as they are."""

from __future__ import annotations

import itertools
import operator
import sqlite3

from ..base.files import PathLike
from ..link.ledger import Ledger
from ..link.runs import Board, Mark, Run
from . import rows, schema


def to_version_2(db: sqlite3.Connection, name: PathLike) -> None:
    """Call it within a transaction."""
    if schema.version(db) != 1:
        return  # another writer came first
    old = rows.Table(db, name)
    changes = [(board, *change) for board in old.boards() for change in old.changes(board)]
    schema.extend(db)
    db.execute("UPDATE writer SET turn = turn + 1")  # a listener of an earlier release stops
    for owner, number, plan in changes:
        db.execute(rows.ADD_CHANGE, (owner, number, schema.plan_id(db, plan)))
    ledger = Ledger(db, name)
    runs = db.execute("SELECT board, boot, base, retired, open FROM runs ORDER BY board, time")
    for id, boots in itertools.groupby(runs.fetchall(), operator.itemgetter(0)):
        board = Board(id, 0)
        query = "SELECT max(number + span) FROM windows WHERE board = ?"
        (ended,) = db.execute(query, [board.name]).fetchone()
        for _, boot, base, retired, is_open in boots:
            run = _take_up(db, ledger, board, boot, is_open)
            assert run.last is not None
            run.retired = bool(retired)
            if not retired:
                board.runs[boot], board.speaker = run, boot
            board.next_number = base + run.last.window if ended is None else ended
        ledger.save_board(board)


def _take_up(db: sqlite3.Connection, ledger: Ledger, board: Board, boot: int, is_open: bool) -> Run:
    """Version 1 kept the frames of a boot's open window, and the last of the window before."""
    where = "FROM frames WHERE board = ? AND boot = ?"
    stored = db.execute(f"SELECT content, time {where} ORDER BY id", (board.id, boot)).fetchall()
    if not stored:
        raise ValueError("a boot has no frame")
    db.execute(f"DELETE {where}", (board.id, boot))
    frames = [(ledger.parse(content), time) for content, time in stored]
    newest = frames[-1][0]
    run = Run(board, boot, newest.plan)
    run.last = Mark.of(newest)
    held = [each for each in frames if is_open and each[0].window == newest.window]
    for slot, (frame, time) in enumerate(held):
        if frame.plan != run.plan:
            raise ValueError("a stored frame has another plan")
        run.hold(frame, time)
        ledger.save_frame(frame, time, slot)
    ledger.save_run(run)
    return run
