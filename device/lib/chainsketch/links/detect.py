"""Finds out what this board's console can do, and makes its link. Used only during set-up."""

import os
import sys

from micropython import const

from .stream import StreamLink, is_ready, watch

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .protocol import Stream

_TINY_USB = ("rp2", "samd", "mimxrt", "esp32", "nrf", "alif", "renesas-ra")
_CONSOLE_FRAME = const(512)  # small, since a console's round trips are short and its writes block


def console_link(ack: bool, lean: bool) -> StreamLink:
    """With `lean`, the console is treated as any other stream."""
    if not hasattr(getattr(sys, "stdout", None), "buffer"):  # text would turn 0A into 0D 0A
        return _microbit_link(ack)
    fault = ack and _polling_fault()
    if fault:
        raise ValueError("this console %s: pass stream=machine.UART(...), or ack=False" % fault)
    writer: Stream = sys.stdout.buffer
    reader: Stream | None = sys.stdin.buffer if ack else None
    if lean:
        link = StreamLink(writer, reader)
    else:
        from .console import ConsoleLink

        link = ConsoleLink(writer, reader, sys.platform in _TINY_USB)
    link.usual_frame = _CONSOLE_FRAME
    return link


def _microbit_link(ack: bool) -> StreamLink:
    try:
        from microbit import uart  # type: ignore[import-not-found]
    except ImportError:
        raise ValueError("this console takes only text: pass stream=machine.UART(...)")
    return StreamLink(uart, uart if ack else None)


def _polling_fault() -> str:
    if sys.platform == "renesas-ra":  # a UART console never polls readable; one board has USB
        return "" if "PORTENTA" in os.uname().machine.upper() else "cannot be polled"
    if sys.platform == "zephyr":  # with CONFIG_CONSOLE_SUBSYS it always does, and the read blocks
        poller = watch(sys.stdin.buffer)
        if not poller or is_ready(poller):
            return "cannot be polled, or has unread input"
    return ""
