"""Sketch a stream of (key, value) updates on a MicroPython board, for a host to decode.

The library is shaped by the smallest board that it runs on, which has 9 KB of heap and room for
five nested calls. Modules are flat, load only when used, and call each other as little as they can.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def Encoder(plan: tuple[int, ...] | None = None, stream: Any = None, **options: Any) -> Any:
    """An encoder for `plan` (default: the flashed one) that writes to `stream` (default: USB).

    docs/boards.md lists the options, and the encoder's methods.
    """
    if plan is None:
        try:
            import chainsketch_plan as flashed
        except ImportError:
            raise ValueError("no plan: run chainsketch flash")
        plan, options = flashed.PLAN, dict(flashed.OPTIONS, **options)
    return __import__("cs_setup").build(tuple(plan), stream, **options)
