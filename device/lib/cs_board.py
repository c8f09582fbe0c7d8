"""What differs from board to board: its console, its id and its source of chance."""

import os
import sys
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def _digest(data: bytes) -> int:
    result = 0
    for byte in data:
        result = (result * 0x1000193 + byte) % 0xFFFFFFFB
    return result


def describe(stream: Any, board: int | None, ack: bool) -> tuple[Any, ...]:
    """What a link needs: `ready`, `reader`, `board`, `boot` and `output`."""
    try:
        board = _digest(__import__("machine").unique_id()) if board is None else board
    except (ImportError, AttributeError):
        board = 0
    if board >> 32:
        raise ValueError("a board's id has 32 bits")
    boot = (
        _digest(os.urandom(4)) if hasattr(os, "urandom") else __import__("random").getrandbits(30)
    )
    reader = writer = stream
    if stream is None and hasattr(sys, "stdout"):  # the text streams would turn 0x0A into 0D 0A
        reader, writer = sys.stdin.buffer, sys.stdout.buffer
    elif stream is None:
        reader = writer = __import__("microbit").uart
    streams = __import__("cs_streams")
    now: Any = time.ticks_us()
    ready = ack and (getattr(reader, "any", None) or streams.readable(reader))
    return ready, reader, board, boot ^ now & 0x3FFFFFFF, streams.writer(writer)
