"""Writing to a recording, beside its readers and perhaps another writer."""

from __future__ import annotations

import contextlib
import os
import sqlite3
from collections.abc import Callable, Iterator
from typing import Any

from ..base.files import PathLike
from ..errors import FileError
from . import database, places, schema, upgrade

_LOG_BYTES = 2**22  # a log that a long query has let grow is cut back to this
_SMALL_BYTES = 2**26  # a file of this size can be rewritten in about a second
_FREED_PAGES = 4096  # at a step


class Writer:
    """On a local disk it writes ahead to a log, so that readers hold up nothing and a frame is
    written once. It leaves a plain file, which can be read from anywhere."""

    def __init__(
        self,
        path: PathLike,
        patience: float = database.PATIENCE,
        start: Callable[[sqlite3.Connection], None] | None = None,
    ) -> None:
        """An old recording is upgraded. `start` is called in the same transaction as that."""
        self.path, self._place, self._patience = path, database.resolve(path), patience
        with database.errors(path, "open"):
            self._identity = self._place.stat()
            self.db = database.connect(self._place, path)
        try:
            self._prepare(start)
        except BaseException:
            self.close()
            raise

    def _prepare(self, start: Callable[[sqlite3.Connection], None] | None) -> None:
        with self._waiting():
            self.db.executescript("PRAGMA synchronous = FULL; PRAGMA secure_delete = OFF")
            if start or schema.version(self.db) < schema.VERSION:
                with self.transaction():
                    upgrade.to_version_2(self.db, self.path)
                    if start:
                        start(self.db)
            if self.size - self.free < _SMALL_BYTES:
                self.repack()
            mode = "TRUNCATE" if places.is_remote(self._place) else "WAL"
            self._pragma(f"journal_mode = {mode}")
            self._pragma(f"journal_size_limit = {_LOG_BYTES}")
            schema.version(self.db)  # the first read opens the log

    def _pragma(self, text: str) -> Any:
        return self.db.execute(f"PRAGMA {text}").fetchall()[0][0]

    @property
    def size(self) -> int:
        return int(self._pragma("page_count") * self._pragma("page_size"))

    @property
    def free(self) -> int:
        return int(self._pragma("freelist_count") * self._pragma("page_size"))

    @contextlib.contextmanager
    def _waiting(self) -> Iterator[None]:
        with database.errors(self.path, "write"):
            before = self._pragma("busy_timeout")
            self._pragma(f"busy_timeout = {int(1000 * self._patience)}")
            try:
                yield
            finally:
                self._pragma(f"busy_timeout = {before}")

    @contextlib.contextmanager
    def transaction(self) -> Iterator[None]:
        with self._waiting():
            self.db.execute("BEGIN IMMEDIATE")
            try:
                yield
                self.db.execute("COMMIT")
            finally:
                self.db.rollback()
            if not self._in_place():
                raise FileError(f"cannot write {self.path}: it, or its log, was moved or deleted")

    def _in_place(self) -> bool:
        """SQLite would go on writing to a log that nobody will find."""
        return self._pragma("journal_mode") != "wal" or (
            self._place.exists()
            and os.path.samestat(self._place.stat(), self._identity)
            and database.beside(self._place, "wal").exists()
        )

    def shrink(self, slack: int) -> bool:
        """Give some free space back. Returns whether there is more than `slack` still to give."""
        with self._waiting():
            if not self._pragma("auto_vacuum") or self.free <= slack:
                return False
            self.db.executescript(f"PRAGMA incremental_vacuum({_FREED_PAGES})")
            return self.free > slack

    def repack(self) -> None:
        """Rewrite a file that has version 1's large pages, and cannot shrink in steps, if there is
        room. The pages keep their size while another program has the log open."""
        if self._pragma("page_size") != schema.PAGE_BYTES and (
            self._leave_log() or not self._pragma("auto_vacuum")
        ):
            with contextlib.suppress(sqlite3.OperationalError):
                self.db.executescript(f"{schema.LAYOUT} VACUUM")

    def checkpoint(self) -> None:
        """Copy the log into the file, as far as readers and the disk allow."""
        with contextlib.suppress(sqlite3.Error):
            self._pragma("wal_checkpoint(PASSIVE)")

    def _leave_log(self) -> bool:
        with contextlib.suppress(sqlite3.Error):
            return bool(self._pragma("journal_mode = DELETE") == "delete")
        return False

    def close(self) -> None:
        """While another program has the file open, it keeps a log, as empty as can be."""
        with contextlib.suppress(FileError), database.errors(self.path, "write"):
            self._pragma("busy_timeout = 100")
            self._pragma("wal_checkpoint(TRUNCATE)")
            if self._in_place():  # or else the log of that name is another file's
                self._leave_log()
        self.db.close()
