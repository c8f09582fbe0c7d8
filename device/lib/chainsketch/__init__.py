"""Sketch a stream of (key, value) updates on a MicroPython board, for a host to decode.

An update goes from `encoder` to one of the `modes`, and from there to one of the `kernels`, which
adds it to counters. When a window ends, the mode moves the counters into a `frame`, and `sender`
offers that to a `link` until the host acknowledges it. `setup` puts these parts together. A module
that not every program needs is imported where it is first used.
"""

from .link import Link as Link

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from . import encoder
    from .links.protocol import Stream

__version__ = "1.2.0"


def Encoder(
    plan: tuple[int, ...] | None = None, stream: "Stream | None" = None, **options: "Any"
) -> "encoder.Encoder":
    """An encoder for `plan` (default: the flashed one) that writes to `stream` (default: USB).

    The options are the arguments of `options.Options`, and docs/device.md explains them.
    """
    try:
        from .setup import assemble

        return assemble(plan, stream, options)
    except MemoryError:
        raise MemoryError("no room for the encoder: try lean=True, or chainsketch flash")


def key(text: str | bytes, bits: int) -> int:
    """The key of a string, which is the same on the host."""
    from .text import key

    return key(text, bits)
