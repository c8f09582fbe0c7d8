"""Sketch a stream of (key, value) updates on a MicroPython board, for a host to decode.

Modules are flat and load only when used, so that the smallest boards can run the stream mode.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def Encoder(
    plan: tuple[int, ...] | None = None, stream: Any = None, mode: str | None = None, **options: Any
) -> Any:
    """An encoder for `plan` (default: the flashed one) that writes to `stream` (default: USB).

    `mode` is "window", "stream" or "scan". docs/boards.md lists the options.
    """
    if mode:
        options["mode"] = mode
    if plan is None:
        try:
            import chainsketch_plan as flashed
        except ImportError:
            raise ValueError("no plan: run chainsketch flash")
        plan, options = flashed.PLAN, dict(flashed.OPTIONS, **options)
    return __import__("cs_setup").build(tuple(plan), stream, **options)
