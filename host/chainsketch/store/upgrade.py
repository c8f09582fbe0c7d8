"""Bringing a recording of an earlier version up to date. Its windows stay as they are."""

from __future__ import annotations

import sqlite3

from ..base.files import PathLike
from . import rows, schema


def upgrade(db: sqlite3.Connection, name: PathLike) -> None:
    """Call it within a transaction. The next listener converts version 1's open windows."""
    if (version := schema.version(db)) == schema.VERSION:
        return
    old = rows.Table(db, name)
    boards = old.boards() if version == 1 else []  # it had no table of plans
    changes = [(board, *change) for board in boards for change in old.changes(board)]
    schema.extend(db, version)
    db.execute("UPDATE writer SET turn = turn + 1")  # a listener of an earlier release stops
    for owner, number, plan in changes:
        db.execute(rows.ADD_CHANGE, (owner, number, schema.plan_id(db, plan)))
