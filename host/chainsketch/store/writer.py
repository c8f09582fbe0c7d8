"""Writing to a recording, beside its readers and perhaps another writer."""

from __future__ import annotations

import contextlib
import os
import sqlite3
from collections.abc import Callable, Iterator
from typing import Any

from ..base.files import PathLike
from ..errors import FileError
from . import database, paths, schema, upgrade

_LOG_BYTES = 2**20  # a longer log is copied into the file, and then cut back to this
_SMALL_BYTES = 2**26  # a file of this size can be rewritten in about a second
_FREED_PAGES = 4096  # at a step


class Writer:
    """On a local disk it uses a write-ahead log, so that readers do not block it. On closing it
    leaves one plain file, which can be read from anywhere."""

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
            self.db.executescript("PRAGMA secure_delete = OFF; PRAGMA wal_autocheckpoint = 0")
            if start or schema.version(self.db) < schema.VERSION:
                with self.transaction():
                    upgrade.upgrade(self.db, self.path)
                    if start:
                        start(self.db)
            if self.size - self.free < _SMALL_BYTES:
                self.repack()
            mode = "TRUNCATE" if paths.is_remote(self._place) else "WAL"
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
        self._limit_log()

    def _in_place(self) -> bool:
        """Whether the file and its log still exist. SQLite would keep writing to deleted ones."""
        return self._pragma("journal_mode") != "wal" or (
            self._place.exists()
            and os.path.samestat(self._place.stat(), self._identity)
            and database.beside(self._place, "wal").exists()
        )

    def shrink(self, slack: int) -> bool:
        """Return some free pages to the file system. True if over `slack` bytes are still free."""
        with self._waiting():
            if not self._pragma("auto_vacuum") or self.free <= slack:
                return False
            self.db.executescript(f"PRAGMA incremental_vacuum({_FREED_PAGES})")
            self._limit_log()
            return self.free > slack

    def repack(self) -> None:
        """Rewrite a file that has version 1's large pages, and cannot shrink in steps, if there is
        room. The pages keep their size while another program has the log open."""
        if self._pragma("page_size") != schema.PAGE_BYTES and (
            self._leave_log() or not self._pragma("auto_vacuum")
        ):
            with contextlib.suppress(sqlite3.OperationalError):
                self.db.executescript(f"{schema.LAYOUT} VACUUM")

    def _limit_log(self) -> None:
        with contextlib.suppress(OSError):
            if database.beside(self._place, "wal").stat().st_size > _LOG_BYTES:
                self.checkpoint()

    def checkpoint(self) -> None:
        """Copy the log into the file, as far as readers and the disk allow.

        SQLite 3.7.0 to 3.51.2 can lose commits if one connection restarts the log while another
        begins a checkpoint (the WAL-reset bug). So automatic checkpoints are off, and this one is
        made by a second connection while ours holds the write lock. SQLite's own blocking
        checkpoints would not do: they carry on without that lock if they cannot get it.
        """
        with contextlib.suppress(FileError), self._waiting():
            if self._pragma("journal_mode") != "wal" or not self._in_place():
                return
            with contextlib.closing(database.connect(self._place, self.path)) as other:
                self.db.execute("BEGIN IMMEDIATE")
                try:
                    other.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()
                finally:
                    self.db.rollback()

    def _leave_log(self) -> bool:
        with contextlib.suppress(sqlite3.Error):
            return bool(self._pragma("journal_mode = DELETE") == "delete")
        return False

    def close(self) -> None:
        """While another program has the file open, the file keeps its log."""
        with contextlib.suppress(FileError), database.errors(self.path, "write"):
            self._pragma("busy_timeout = 100")
            # If the file is not in place, the log of that name is another file's.
            if self._in_place() and not self._leave_log():
                self.checkpoint()
        self.db.close()
