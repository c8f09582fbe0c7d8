"""Reading recordings: selecting windows, and adding them up."""

from __future__ import annotations

import contextlib
import os
import warnings
from collections.abc import Callable, Iterable, Iterator

from ..base.files import PathLike
from ..errors import FileError, InputError
from ..sketch import Sketch
from ..window import Window
from . import database, excerpt, places
from .excerpt import BoardSummary, Excerpt
from .rows import Table
from .selection import Moment, Numbers

_CLOSED = "the recording is closed: open it again"


class Recording:
    """The windows that `listen -o` stored, in one file or in several taken as one. It can be read
    while a listener writes it, and each call sees it as it then is.

    Methods select windows by the same arguments. `board` is an id or the start of one. `window` is
    a number, or a range as `"3..7"`, `(3, 7)` or `range(3, 8)`; -1 is each board's last within the
    times. `since` and `until` are datetimes or text such as `"2h"`, `"yesterday"` and
    `"2026-12-20 08:00"`, and take the windows that ended from `since` up to but not at `until`.
    They warn if the selection cuts through a rolled-up sum, or a window is in two of the files.
    """

    def __init__(self, path: PathLike | Iterable[PathLike], *more: PathLike) -> None:
        names = [path, *more] if isinstance(path, str | os.PathLike) else [*path, *more]
        if not names:
            raise InputError("name at least one recording")
        resolved = map(database.resolve, names)
        self._files = [
            (place, name, places.is_remote(place))
            for place, name in zip(resolved, names, strict=True)
        ]
        self._open: set[contextlib.ExitStack] = set()
        self._closed = False
        with self._tables():
            pass  # a file that cannot be read is refused at once

    @contextlib.contextmanager
    def _tables(self) -> Iterator[list[Table]]:
        """Nothing stays open between calls, so that a listener can leave a plain file behind."""
        if self._closed:
            raise FileError(_CLOSED)
        with contextlib.ExitStack() as stack:
            self._open.add(stack)
            stack.callback(self._open.discard, stack)
            tables: list[Table] = []
            for place, name, remote in self._files:
                db = stack.enter_context(database.snapshot(place, name, remote))
                with database.errors(name, "read"):
                    tables.append(Table(db, name, len(tables)))
            yield tables

    @contextlib.contextmanager
    def _select(
        self,
        board: str | int | None = None,
        window: Numbers = None,
        since: Moment = None,
        until: Moment = None,
    ) -> Iterator[Excerpt]:
        with self._tables() as tables:
            yield Excerpt(tables, board, window, since, until)

    @property
    def boards(self) -> list[str]:
        with self._tables() as tables:
            return list(excerpt.boards_in(tables))

    @property
    def unfinished(self) -> list[str]:
        """Boards with a window stored in part. A listener on this file will go on with it."""
        with self._tables() as tables:
            return excerpt.unfinished(tables)

    def summary(
        self,
        board: str | int | None = None,
        window: Numbers = None,
        since: Moment = None,
        until: Moment = None,
    ) -> list[BoardSummary]:
        with self._select(board, window, since, until) as selected:
            _warn(selected)
            return selected.summary

    def notes(
        self,
        board: str | int | None = None,
        window: Numbers = None,
        since: Moment = None,
        until: Moment = None,
    ) -> list[str]:
        """The selection's warnings, and what the listener found wrong with its boards' ids."""
        with self._select(board, window, since, until) as selected:
            return selected.caveats() + selected.notices()

    def windows(
        self,
        board: str | int | None = None,
        window: Numbers = None,
        since: Moment = None,
        until: Moment = None,
        *,
        most: int | None = None,
    ) -> Iterator[Window]:
        """The selected windows, in the order they were stored, one in memory at a time.
        If there are more than `most`, only that many, spread evenly."""

        def load() -> Iterator[Window | None]:
            with self._select(board, window, since, until) as selected:
                _warn(selected, 4)
                windows = selected.windows(most)
                selected.let_writers_by()
                yield None
                while not self._closed:
                    if (each := next(windows, None)) is None:
                        return
                    yield each
                raise FileError(_CLOSED)

        iterator = load()
        next(iterator)  # selects now, and not at the first window
        return filter(None, iterator)

    def sketch(
        self,
        board: str | int | None = None,
        window: Numbers = None,
        since: Moment = None,
        until: Moment = None,
        *,
        progress: Callable[[int, int], object] = lambda *_: None,
    ) -> Sketch:
        """The sum of the selected windows. It is incomplete if any of them is.

        A row that one window lacks is missing from the whole sum, so a window is left out if it
        would cost a larger share of the rows than it is of the windows.
        """
        with self._select(board, window, since, until) as selected:
            sketch = selected.sketch(progress)
            _warn(selected)
            return sketch

    def close(self) -> None:
        self._closed = True
        for stack in list(self._open):  # those of windows that are still being read
            stack.close()

    def __enter__(self) -> Recording:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _warn(selected: Excerpt, level: int = 3) -> None:
    for caveat in selected.caveats():
        warnings.warn(caveat, stacklevel=level)
