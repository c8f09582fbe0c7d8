"""One window through a simulated board and its serial port, and back as a sketch."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from datetime import datetime, timezone

import numpy as np

from ..encoding.updates import Batch
from ..sketch import Sketch
from ..window import Window
from .session import Session
from .simulator import Simulator


def round_trip(
    board: Simulator, batches: Iterable[Batch], on_poll: Callable[[], object] = lambda: None
) -> Window:
    """The board's one and last window. Faults that lose part of it leave it incomplete."""
    windows: list[Window] = []
    with Session(board) as session:
        board.send_batches(batches, last=True)
        while not (windows or session.ended):
            windows = session.poll()
            on_poll()
    # After a reset, a window that looks whole can be the new boot's: the old one was never heard.
    if windows and not (
        board.resets and windows[0].complete and windows[0].sketch == Sketch(board.plan)
    ):
        return windows[0]
    nothing = Sketch.from_counters(
        board.plan, Sketch(board.plan).counters, np.arange(board.plan.rows)
    )
    return Window("", 0, datetime.now(timezone.utc), nothing, ("every frame was lost",))
