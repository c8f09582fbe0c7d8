"""A simulated board, together with a listener that receives its windows."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable

from ..errors import BoardError, counted
from ..link.listener import Listener, Text
from ..sketch import Sketch
from ..window import Window
from .simulator import Simulator

_QUIET_SECONDS = 1.0  # after which a board that has stopped is taken to have nothing on the way
_NEVER_POLLED = (
    "the program had not called poll() or flush() when the run ended, "
    "so a real board would not have sent this window"
)


class Session:
    """Receives what a simulated board sends. Close it, or use `with`, which leaves the board open.

    Args:
        board: The board.
        on_text: Called with each line that the board prints.
    """

    def __init__(self, board: Simulator, on_text: Callable[[str], object] | None = None) -> None:
        self.board = board
        self.printed: list[str] = []
        """The lines that the program has printed so far, unless they go to `on_text`."""
        self.ended = False
        """Whether the board has stopped, and all its windows have been received."""
        self._on_text = on_text or self.printed.append
        self._listener = Listener(board.port)
        self._windows: list[Window] = []
        self._heard, self._received = time.monotonic(), 0

    def poll(self) -> list[Window]:
        """The windows that arrive within a moment. Raises BoardError if the board has crashed."""
        if self.ended:
            return []
        events = self._listener.poll(0.02)
        for event in events:
            if isinstance(event, Text):
                self._on_text(event.text)
        windows = [event for event in events if isinstance(event, Window)]
        received = self._listener.health[0].received
        if self.board.running or events or received > self._received:
            self._heard, self._received = time.monotonic(), received
        elif received >= self.board.bytes_delivered or self._is_quiet():
            self.ended = True
            windows += self._listener.close()
            if self.board.never_polled:
                warnings.warn(_NEVER_POLLED, RuntimeWarning, stacklevel=3)
        return windows

    def _is_quiet(self) -> bool:
        return time.monotonic() - self._heard > _QUIET_SECONDS

    def windows(self, count: int | None = None, *, timeout: float = 60) -> list[Window]:
        """The board's windows, from its first.

        Args:
            count: How many to wait for. Default: all of them, until the run ends.
            timeout: The longest wait, in real seconds.

        Raises:
            BoardError: The program crashed, the time ran out, or there were too few windows.
        """
        deadline = time.monotonic() + timeout
        while not self.ended and (count is None or len(self._windows) < count):
            self._windows += self.poll()
            if time.monotonic() > deadline:
                advice = "" if count else ": give it a script or a duration, or ask for a count"
                raise self._shortfall(f"was still running after {timeout:g} s", advice)
        if count is not None and len(self._windows) < count:
            raise self._shortfall("ended", f", not {count}")
        return self._windows[:count]

    def sketch(self, count: int | None = None, *, timeout: float = 60) -> Sketch:
        """The sum of the windows that `windows` gives for the same arguments."""
        windows = self.windows(count, timeout=timeout)
        if not windows:
            raise self._shortfall("ended", ": it must call flush, or poll with a period")
        return sum((window.sketch for window in windows[1:]), windows[0].sketch)

    def pin_changes(self, pin: int | str) -> list[tuple[float, int]]:
        """Each time in seconds at which the program has changed an output pin, with the level."""
        return self.board.pin_changes(pin)

    def uart_output(self, number: int) -> bytes:
        """What the program has written to a UART."""
        return self.board.uart_output(number)

    def _shortfall(self, what: str, advice: str) -> BoardError:
        unused = self.board.unused_inputs
        return BoardError(
            f"the program {what}, and had sent {counted(len(self._windows), 'window')}{advice}"
            + (f"; it never used the script for {', '.join(unused)}" if unused else "")
        )

    def close(self) -> None:
        self._listener.close()

    def __enter__(self) -> Session:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
