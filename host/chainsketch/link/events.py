"""What a listener tells its caller."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ..window import Window


class Text(NamedTuple):
    """A line that a board printed between its frames.

    Attributes:
        port: The port on which it arrived.
        text: The line. It can hold control codes, so escape it before you show it.
    """

    port: str
    text: str


class Notice(NamedTuple):
    """Something that the user should know, such as a lost connection or a refused board.

    Attributes:
        message: One line of English. Its wording may change between releases.
    """

    message: str


Event = Window | Text | Notice


@dataclass
class Health:
    """Statistics for a port, a broker or one board, counted since the listener started.

    Attributes:
        port: The name of the port or broker. For a board, the one on which it was last heard.
        connected: Whether that connection is open.
        board: The id of the board that was last heard on it.
        heard: When that was, in seconds since 1970.
        received: Bytes received.
        frames: New frames.
        repeats: Frames that had been received before.
        damaged: Frames or messages that could not be used.
        windows: Windows that have ended.
        incomplete: How many of those lost rows or updates.
        refused: Frames that were left unanswered, because there was no memory for their board.
            This is counted only for ports and brokers.
    """

    port: str
    connected: bool = False
    board: str | None = None
    heard: float | None = None
    received: int = 0
    frames: int = 0
    repeats: int = 0
    damaged: int = 0
    windows: int = 0
    incomplete: int = 0
    refused: int = 0
