"""Bringing a recording of version 1 up to date. Its windows stay as they are."""

from __future__ import annotations

import sqlite3

from ..base.files import PathLike
from . import rows, schema


def to_version_2(db: sqlite3.Connection, name: PathLike) -> None:
    """Call it within a transaction. The next listener converts the open windows."""
    if schema.version(db) != 1:
        return  # another writer came first
    old = rows.Table(db, name)
    changes = [(board, *change) for board in old.boards() for change in old.changes(board)]
    schema.extend(db)
    db.execute("UPDATE writer SET turn = turn + 1")  # a listener of an earlier release stops
    for owner, number, plan in changes:
        db.execute(rows.ADD_CHANGE, (owner, number, schema.plan_id(db, plan)))
