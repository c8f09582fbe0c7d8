"""The recording's file: its schema, and opening it."""

from __future__ import annotations

import contextlib
import io
import os
import sqlite3
import zlib
from collections.abc import Iterator
from pathlib import Path

from .. import files, sketchfile
from ..errors import FileError, reason
from ..sketch import Sketch

MAGIC = b"SQLite format 3\0"
APPLICATION = 0x4348534B  # "CHSK"
VERSION = 1
MAX_SKETCH_BYTES = 2**25 + 2**21

_SCHEMA = f"""
PRAGMA application_id = {APPLICATION};
PRAGMA user_version = {VERSION};
CREATE TABLE windows (
    id INTEGER PRIMARY KEY, board TEXT NOT NULL, number INTEGER NOT NULL, span INTEGER NOT NULL,
    time REAL NOT NULL, losses TEXT NOT NULL, sketch BLOB NOT NULL
);
CREATE INDEX selection ON windows (board, number, span, time, losses);
CREATE TABLE runs (
    board INTEGER NOT NULL, boot INTEGER NOT NULL, base INTEGER NOT NULL, retired INTEGER NOT NULL,
    time REAL NOT NULL, open INTEGER NOT NULL, PRIMARY KEY (board, boot)
) WITHOUT ROWID;
CREATE TABLE frames (
    id INTEGER PRIMARY KEY, board INTEGER NOT NULL, boot INTEGER NOT NULL, time REAL NOT NULL,
    content BLOB NOT NULL
);
CREATE INDEX run ON frames (board, boot);
CREATE TABLE writer (turn INTEGER NOT NULL);
INSERT INTO writer VALUES (0);
"""


@contextlib.contextmanager
def errors(path: files.PathLike, doing: str) -> Iterator[None]:
    """Turn whatever SQLite or a damaged row raises into a FileError."""
    try:
        yield
    except (sqlite3.OperationalError, OSError) as error:
        raise FileError(f"cannot {doing} {path}: {reason(error)}") from None
    except (sqlite3.Error, zlib.error, UnicodeError, TypeError, OverflowError) as error:
        raise damaged(path, str(error)) from None


def damaged(path: files.PathLike, why: str) -> FileError:
    return FileError(f"{path} is damaged ({why}): restore it from a copy")


def create(path: files.PathLike) -> None:
    """Make the file whole or not at all, unless there is one."""
    target = Path(os.path.realpath(path))
    if target.exists() and (target.stat().st_size or not target.is_file()):
        return
    with (
        errors(path, "write"),
        files.replacing(target) as temporary,
        contextlib.closing(sqlite3.connect(temporary)) as connection,
    ):
        connection.executescript(f"BEGIN; {_SCHEMA} COMMIT;")


def connect(path: files.PathLike) -> sqlite3.Connection:
    foreign = FileError(f"{path} is not a recording: make one with `chainsketch listen -o`")
    with files.reading(path) as file:
        if file.read(len(MAGIC)) != MAGIC:
            raise foreign
    with errors(path, "open"):
        # Even a reader asks to write, so that it can roll back what a killed listener left.
        address = Path(path).absolute().as_uri() + "?mode=rw"
        connection = sqlite3.connect(
            address, 30, uri=True, isolation_level=None, check_same_thread=False
        )
        try:
            if connection.execute("PRAGMA application_id").fetchone()[0] != APPLICATION:
                raise foreign
            (version,) = connection.execute("PRAGMA user_version").fetchone()
            files.check_version(version, VERSION, str(path))
        except BaseException:
            connection.close()
            raise
    return connection


def pack(sketch: Sketch) -> bytes:
    return zlib.compress(sketchfile.to_bytes(sketch._parts()), 1)


def unpack(blob: bytes, name: str) -> Sketch:
    data = zlib.decompressobj().decompress(blob, MAX_SKETCH_BYTES)
    return Sketch._of(*sketchfile.read_from(io.BytesIO(data), name))
