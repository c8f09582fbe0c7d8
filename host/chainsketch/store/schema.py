"""The recording's tables (shared/files.md)."""

from __future__ import annotations

import functools
import json
import sqlite3

from ..plan import Plan

APPLICATION = 0x4348534B  # "CHSK"
VERSION = 3

PAGE_BYTES = 512
"""A frame costs a whole page of each table that it touches, so pages are small."""
LAYOUT = f"PRAGMA page_size = {PAGE_BYTES}; PRAGMA auto_vacuum = INCREMENTAL;"

_VERSION_1 = (
    """CREATE TABLE windows (
    id INTEGER PRIMARY KEY, board TEXT NOT NULL, number INTEGER NOT NULL, span INTEGER NOT NULL,
    time REAL NOT NULL, losses TEXT NOT NULL, sketch BLOB NOT NULL)""",
    """CREATE TABLE runs (
    board INTEGER NOT NULL, boot INTEGER NOT NULL, base INTEGER NOT NULL, retired INTEGER NOT NULL,
    time REAL NOT NULL, open INTEGER NOT NULL, PRIMARY KEY (board, boot)) WITHOUT ROWID""",
    """CREATE TABLE frames (
    id INTEGER PRIMARY KEY, board INTEGER NOT NULL, boot INTEGER NOT NULL, time REAL NOT NULL,
    content BLOB NOT NULL)""",
    "CREATE TABLE writer (turn INTEGER NOT NULL)",
    "INSERT INTO writer VALUES (0)",
)

NEW_COLUMNS = {
    2: {
        "boot": "INTEGER",
        "own": "INTEGER",
        "parts": "INTEGER",
        "last": "INTEGER",
        "since": "REAL",
        "members": "BLOB",
    },
    3: {"started": "REAL", "ended": "REAL", "duration": "REAL", "first_ended": "REAL"},
}
"""The columns that each version added to `windows`."""

_VERSION_2 = (
    "ALTER TABLE frames ADD COLUMN slot INTEGER",
    "DROP INDEX IF EXISTS run",
    "CREATE UNIQUE INDEX run ON frames (board, boot, slot)",
    "CREATE TABLE plans (id INTEGER PRIMARY KEY, words TEXT NOT NULL UNIQUE)",
    """CREATE TABLE changes (
    board TEXT NOT NULL, number INTEGER NOT NULL, plan INTEGER NOT NULL,
    PRIMARY KEY (board, number)) WITHOUT ROWID""",
    "CREATE TABLE boards (board INTEGER PRIMARY KEY, next INTEGER NOT NULL, live TEXT NOT NULL)",
    """CREATE TABLE boots (
    board INTEGER NOT NULL, boot INTEGER NOT NULL, plan INTEGER NOT NULL, opening BLOB,
    window INTEGER NOT NULL, sequence INTEGER NOT NULL, flags INTEGER NOT NULL,
    checksum BLOB NOT NULL, held INTEGER NOT NULL, partial INTEGER NOT NULL,
    PRIMARY KEY (board, boot)) WITHOUT ROWID""",
    "CREATE TABLE notices (board TEXT NOT NULL, time REAL NOT NULL, message TEXT NOT NULL)",
)

_VERSION_3 = (
    "DROP INDEX IF EXISTS selection",
    """CREATE INDEX selection ON windows (board, number, span, time, losses, parts, last, since,
    started, ended, duration, first_ended)""",
)


def create(db: sqlite3.Connection) -> None:
    db.executescript(f"{LAYOUT} BEGIN; PRAGMA application_id = {APPLICATION}")
    for statement in _VERSION_1:
        db.execute(statement)
    extend(db, 1)
    db.execute("COMMIT")


def extend(db: sqlite3.Connection, current: int) -> None:
    """Add the tables and columns of the versions after the `current` one."""
    for later, statements in (2, _VERSION_2), (3, _VERSION_3):
        if later > current:
            for name, kind in NEW_COLUMNS[later].items():
                db.execute(f"ALTER TABLE windows ADD COLUMN {name} {kind}")
            for statement in statements:
                db.execute(statement)
    db.execute(f"PRAGMA user_version = {VERSION}")


def windows_table(current: int) -> str:
    """What a query selects from, to see an earlier version's windows with today's columns."""
    later = [name for number, names in NEW_COLUMNS.items() if number > current for name in names]
    nulls = ", ".join(f"NULL AS {name}" for name in later)
    return f"(SELECT *, {nulls} FROM windows)" if later else "windows"


def version(db: sqlite3.Connection) -> int:
    return int(db.execute("PRAGMA user_version").fetchone()[0])


def plan_id(db: sqlite3.Connection, plan: Plan) -> int:
    words = [json.dumps(plan.words)]
    found = db.execute("SELECT id FROM plans WHERE words = ?", words).fetchone()
    if found is None:
        found = [db.execute("INSERT INTO plans (words) VALUES (?)", words).lastrowid]
    return int(found[0])


@functools.lru_cache(256)
def plan_from(words: str) -> Plan:
    return Plan.from_words(json.loads(words))
