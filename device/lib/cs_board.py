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


def describe(stream: Any, board: int | None) -> tuple[Any, Any, int, int]:
    """The streams to read and write, the board id, and a boot id that is new each time."""
    if board is None:
        try:
            board = _digest(__import__("machine").unique_id())
        except (ImportError, AttributeError):
            board = 0
    try:
        boot = _digest(os.urandom(4))
    except AttributeError:
        boot = __import__("random").getrandbits(30)
    boot ^= time.ticks_us()
    if stream is not None:
        return stream, stream, board, boot
    if hasattr(sys, "stdout"):  # the text streams would turn 0x0A into 0D 0A
        return sys.stdin.buffer, sys.stdout.buffer, board, boot
    uart = __import__("microbit").uart
    return uart, uart, board, boot
