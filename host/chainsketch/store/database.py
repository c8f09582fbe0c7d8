"""Creating and opening a recording's file, and explaining its errors.

Only SQLite may open the file. On POSIX, closing any other handle to it would drop the locks of
every connection in this process.
"""

from __future__ import annotations

import contextlib
import os
import sqlite3
import stat
import struct
import zlib
from collections.abc import Iterator
from datetime import datetime, timezone
from pathlib import Path

from ..base import files
from ..errors import FileError, InputError, reason
from . import paths, schema

MAGIC = b"SQLite format 3\0"
PATIENCE = 30.0
"""Seconds to wait for another program's lock."""

# On macOS a plain fsync leaves the data in the drive's cache. Other systems ignore `fullfsync`.
_DURABLE = "PRAGMA fullfsync = ON; PRAGMA checkpoint_fullfsync = ON; PRAGMA synchronous = FULL"
_BAD_VALUES = ValueError, TypeError, KeyError, OverflowError, RecursionError, struct.error


class Busy(FileError):
    """Another program holds the recording. Nothing was changed, and the call can be made again."""


@contextlib.contextmanager
def errors(path: files.PathLike, doing: str) -> Iterator[None]:
    """Turn whatever SQLite or a damaged row raises into a FileError."""
    try:
        yield
    except InputError:
        raise
    except (sqlite3.OperationalError, OSError) as error:
        if "database is locked" in str(error):
            cause = "another program has a query or a transaction open on it"
            raise Busy(f"cannot {doing} {path} while {cause}") from None
        raise FileError(f"cannot {doing} {path}: {reason(error)}") from None
    except (sqlite3.Error, zlib.error, *_BAD_VALUES) as error:
        if "file is not a database" in str(error):
            raise _foreign(path) from None
        raise damaged(path, str(error)) from None


def damaged(path: files.PathLike, why: str) -> FileError:
    return FileError(f"{path} is damaged ({why}): restore it from a copy")


def _foreign(path: files.PathLike) -> FileError:
    return FileError(f"{path} is not a recording: make one with `chainsketch listen -o run.db`")


def moment(timestamp: float) -> datetime:
    try:
        return datetime.fromtimestamp(timestamp, timezone.utc)
    except (ValueError, OverflowError, OSError, TypeError):
        raise ValueError("a time is not valid") from None


def resolve(path: files.PathLike) -> Path:
    return Path(os.path.realpath(path))


def beside(place: Path, kind: str) -> Path:
    """The path of one of SQLite's side files: the write-ahead log "wal", its index "shm", or on a
    network share the "journal". They exist while a listener runs, and after one is killed."""
    return place.with_name(f"{place.name}-{kind}")


def create(path: files.PathLike) -> None:
    """Create an empty recording atomically, unless the file exists."""
    target = resolve(path)
    with errors(path, "write"):
        if target.exists() and (target.stat().st_size or not target.is_file()):
            return
        for kind in ("wal", "shm", "journal"):  # SQLite would apply a deleted recording's log
            beside(target, kind).unlink(missing_ok=True)
        with (
            files.replacing(target) as temporary,
            contextlib.closing(sqlite3.connect(temporary, isolation_level=None)) as db,
        ):
            db.executescript(_DURABLE)
            schema.create(db)


def connect(place: Path, name: files.PathLike, alone: bool = False) -> sqlite3.Connection:
    """Open a recording. `alone` reads it and its log with no locks and no shared memory."""
    mode = place.stat().st_mode
    if stat.S_ISDIR(mode):
        raise FileError(f"cannot read {name}: it is a folder")
    if not stat.S_ISREG(mode):
        raise _foreign(name)
    # Even a reader asks to write, so that it can roll back what a killed listener left.
    options = f"mode=ro&vfs={'win32' if os.name == 'nt' else 'unix'}-none" if alone else "mode=rw"
    if alone and not beside(place, "wal").exists():
        options = "immutable=1"
    address = f"{paths.address(place)}?{options}"
    db = sqlite3.connect(
        address, timeout=PATIENCE, uri=True, isolation_level=None, check_same_thread=False
    )
    try:
        if alone:
            db.execute("PRAGMA locking_mode = EXCLUSIVE")
        if db.execute("PRAGMA application_id").fetchone()[0] != schema.APPLICATION:
            raise _foreign(name)
        if not 1 <= (version := schema.version(db)) <= schema.VERSION:
            files.check_version(version, schema.VERSION, str(name))
        db.executescript(_DURABLE)  # a reader too, since the last to close copies the log
    except BaseException:
        db.close()
        raise
    return db


@contextlib.contextmanager
def snapshot(place: Path, name: files.PathLike, remote: bool) -> Iterator[sqlite3.Connection]:
    """A connection that sees the recording as it is now, whatever is written meanwhile.

    A log's index is shared memory, which cannot be had on a share, on read-only media or on a full
    disk. There the file is read alone, which is safe as long as it does not change.
    """
    with errors(name, "read"):
        before, alone = place.stat().st_mtime_ns, remote and beside(place, "wal").exists()
        try:
            db = connect(place, name, alone)
        except sqlite3.OperationalError as error:
            journal = beside(place, "journal")
            if alone or "locked" in str(error) or (journal.exists() and journal.stat().st_size):
                raise
            db, alone = connect(place, name, True), True
    with contextlib.closing(db):
        with errors(name, "read"):
            db.execute("BEGIN")
        try:
            yield db
        finally:
            with errors(name, "read"):
                if alone and place.stat().st_mtime_ns != before:
                    raise FileError(
                        f"{name} changed while it was being read: try again, or read it on the "
                        "listener's machine"
                    )
