"""A window: the updates that one board collected between two flushes."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import datetime

from .sketch import Sketch


@dataclass(frozen=True)
class Window:
    """The updates that one board collected in one period, or between two flushes.

    A `Listener` receives windows, and a `Recording` stores them. Datetimes are aware, in UTC.

    Attributes:
        board: The board's id, as eight hex digits.
        number: The window's number. Each board counts from 0, and continues across its resets.
        time: When the host received the window's last frame. After an outage, this can be long
            after the window was measured.
        sketch: The sketch of the window's updates. Call `sketch.decode()` for the largest.
        losses: Why the sketch is incomplete. Empty if nothing was lost.
        span: How many windows this one stands for. It is more than 1 for a run of lost windows,
            and for a rolled-up sum.
        since: In a rolled-up sum, the `time` of its earliest window. Otherwise None.
        origin: The id of the boot that sent it, and its number in that boot. Only a listener
            sets this.
        started: When the board began to measure the window, on the host's clock.
        ended: When the board stopped measuring it, on the host's clock.
        duration: For how many seconds the board measured. In a rolled-up sum it is the total of
            the parts, which may have gaps between them. Divide by this to get a rate.

    Each of the last three is None if it cannot be known: for example if the board has a release
    before 1.2, or the window's last frame was lost.
    """

    board: str
    number: int
    time: datetime
    sketch: Sketch
    losses: tuple[str, ...] = ()
    span: int = 1
    since: datetime | None = None
    origin: tuple[int, int] | None = field(default=None, repr=False, compare=False)
    started: datetime | None = None
    ended: datetime | None = None
    duration: float | None = None

    @property
    def complete(self) -> bool:
        """Whether the sketch has every update of the window."""
        return not self.sketch.incomplete

    @property
    def when(self) -> datetime:
        """`ended` if it is known, and otherwise `time`. Selections and roll-ups use this."""
        return self.ended or self.time


def board_name(board: int) -> str:
    return f"{board:08x}"
