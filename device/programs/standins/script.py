"""The scripted inputs, each a file that the host wrote. Their positions survive a reset."""

import json
from array import array

from . import clock, host

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_UNOPENED = -1


class Input:
    """A file and a position in it. The position is on the disk too, since a reset can come at any
    moment."""

    def __init__(self, name: str, size: int) -> None:
        self._size = size
        self._file = open(host.FOLDER + name, "rb")
        self._saved = open(host.FOLDER + name + ".position", "r+b")
        self._record = array("q", (0, _UNOPENED, 0))
        self._saved.readinto(self._record)
        # The next byte of the file; when the program opened the input; when the last event came.
        self._position, self._opened, self._latest = self._record
        self._file.seek(self._position)

    def open(self) -> None:
        """The program is using this input. Its times count from the first such call."""
        if self._opened == _UNOPENED:
            self._opened = self._latest = clock.now()
            self._advance(0)

    def is_over(self) -> bool:
        return self._position == self._size

    def _advance(self, count: int) -> None:
        self._position += count
        self._record[0] = self._position
        self._record[1] = self._opened
        self._record[2] = self._latest
        self._saved.seek(0)
        self._saved.write(self._record)
        self._saved.flush()


class Readings(Input):
    """16-bit readings. Taking one allocates nothing."""

    def __init__(self, name: str, size: int) -> None:
        super().__init__(name, size)
        self._reading = array("H", (0,))

    def take(self) -> int:
        self._file.readinto(self._reading)
        self._advance(2)
        return self._reading[0]


class Events(Input, clock.Source):
    """One JSON list a line: `timed`, a time, and the event's fields.

    A timed event comes at that time, and is missed if nothing takes it. Any other comes that long
    after the event before it. If nothing takes it, it waits for the next call of `open`.
    """

    def __init__(self, name: str, size: int) -> None:
        super().__init__(name, size)
        self.take: Callable[..., bool] = lambda *_: False
        """Called with an event's fields. False if the device cannot take it now."""
        self._latest = max(self._latest, clock.booted)
        self._line = self._file.readline()
        if self._opened != _UNOPENED:
            self._plan()

    def open(self) -> None:
        super().open()
        if self._line and self.due == clock.NEVER:
            self._latest = clock.now()
            self._plan()

    def _plan(self) -> None:
        due = clock.NEVER
        if self._line:
            self._event: Any = json.loads(self._line)
            timed, time = self._event[:2]
            due = time + (self._opened if timed else self._latest)
        clock.plan(self, due)

    def fire(self) -> None:
        if not self.take(*self._event[2:]) and not self._event[0]:
            clock.plan(self, clock.NEVER)
            return
        self._latest = self.due
        self._advance(len(self._line))
        self._line = self._file.readline()
        self._plan()


inputs: "dict[str, Any]" = {
    name: (Readings if name.startswith("adc") else Events)(name, size)
    for name, size in host.settings["inputs"].items()
}
unread: "list[Callable[[], object]]" = []
"""For each device with a buffer, a function that says whether it still holds scripted data."""


def is_over() -> bool:
    """Whether there is a script, and the program has had all of it."""
    for each in inputs.values():
        if not each.is_over():
            return False
    return bool(inputs) and not any(holds() for holds in unread)


class Noise:
    """A repeatable sequence of 15-bit numbers for the generated inputs. It allocates nothing."""

    def __init__(self) -> None:
        self._state: int = 1 + host.kept["boots"]

    def next(self) -> int:
        self._state = self._state * 48271 % 0x7FFFFFFF
        return self._state >> 16
