"""Reading recordings: selecting windows, and adding them up."""

from __future__ import annotations

import contextlib
import os
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from ..analysis.history import DEFAULT_TOP
from ..base.files import PathLike
from ..encoding import updates
from ..errors import FileError, InputError
from ..sketch import Sketch
from ..window import Window
from . import database, excerpt, history, paths
from .excerpt import BoardSummary, Excerpt
from .rows import Table
from .selection import Duration, Moment, Numbers

_CLOSED = "the recording is closed: open it again"


class Recording:
    """Reads the windows that `chainsketch listen -o` or a `Listener` has stored.

    A recording can be read while a listener is writing it. Each call sees the file as it is at
    that moment.

        with Recording("run.db") as recording:
            print(recording.sketch(since="2h").decode())

    Args:
        path: A recording, or a list of recordings to treat as one. A window that is in several
            of them counts once.
        more: Further recordings.

    Raises:
        FileError: A file cannot be read, or is not a recording.

    The methods select windows with the same four arguments. By default they select all.

    - `board`: a board's id, or the first digits of one.
    - `window`: a number, or a range such as `"3..7"`, `(3, 7)` or `range(3, 8)`. Negative numbers
      count back from each board's last window within the times, which is -1.
    - `since`, `until`: datetimes, or text such as `"2h"`, `"yesterday"` or `"2026-12-20 08:00"`.
      They select the windows that ended from `since` up to, but not including, `until`. Where
      the measured end is not known, the time of arrival is used.

    They issue a warning if a window or a rolled-up sum spans an edge of the selection, or if the
    files overlap.
    """

    def __init__(self, path: PathLike | Iterable[PathLike], *more: PathLike) -> None:
        names = [path, *more] if isinstance(path, str | os.PathLike) else [*path, *more]
        if not names:
            raise InputError("name at least one recording")
        resolved = map(database.resolve, names)
        self._files = [
            (place, name, paths.is_remote(place))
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
        """The ids of the boards that have windows, in order."""
        with self._tables() as tables:
            return list(excerpt.boards_in(tables))

    @property
    def unfinished(self) -> list[str]:
        """The boards that have a partly received window. The next listener will finish it."""
        with self._tables() as tables:
            return excerpt.unfinished(tables)

    def summary(
        self,
        board: str | int | None = None,
        window: Numbers = None,
        since: Moment = None,
        until: Moment = None,
    ) -> list[BoardSummary]:
        """For each board in the selection: how many windows it has, their numbers and times."""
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
        """The selection's warnings as text, and any clashes of board ids that the listener saw."""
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
        """The selected windows, in the order they were stored. They are loaded one at a time.

        Args:
            most: If more windows are selected, give only this many, evenly spread.
        """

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

        A row that one window lacks is missing from the whole sum. So a window is left out if its
        share of missing rows is larger than its share of the windows.

        Args:
            progress: Called with the number of windows added so far, and the total.

        Raises:
            InputError: No window is selected.
            PlanError: The windows have different plans.
        """
        with self._select(board, window, since, until) as selected:
            sketch = selected.sketch(progress)
            _warn(selected)
            return sketch

    def durations(
        self,
        board: str | int | None = None,
        window: Numbers = None,
        since: Moment = None,
        until: Moment = None,
    ) -> dict[str, float | None]:
        """For how many seconds each board measured the windows that `sketch` would add up.

        Divide that board's values by this to get rates. It is None for a board if the duration
        of any of those windows is unknown.
        """
        with self._select(board, window, since, until) as selected:
            durations = selected.total().durations
            _warn(selected)
            return durations

    def history(
        self,
        keys: updates.Numbers | None = None,
        board: str | int | None = None,
        window: Numbers = None,
        since: Moment = None,
        until: Moment = None,
        *,
        every: Duration | None = None,
        top: int = DEFAULT_TOP,
        sum_boards: bool = False,
    ) -> Any:
        """Each key's value and error in every selected window. It needs the `pandas` extra.

        Windows are read one at a time, so only the result takes memory.

        Args:
            keys: Integers, MAC or IPv4 strings, or bytes. Default: those with the largest totals.
                If the plan has a basis, they number its coefficients.
            every: First sum each board's windows over periods of this length: text such as "1h",
                seconds or a timedelta.
            top: How many keys to follow if `keys` is not given.
            sum_boards: With `every`, sum all boards together too.

        Returns:
            A DataFrame with a row for each window and key, in order of time. Its columns are
            `time`, `board`, `window`, `status`, `key`, `value`, `error`, `span`, `started`,
            `ended`, `duration` and `label`. `time` is the window's `when`, or the start of the
            period. `plot_history` draws it.
        """
        with self._select(board, window, since, until) as selected:
            _warn(selected)
            return history.to_pandas(selected, keys, every, top, sum_boards)

    def close(self) -> None:
        """Release the files, and stop any `windows` iterator that is still open."""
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
