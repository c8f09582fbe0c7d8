"""Putting an encoder together from the parts that this board and plan need."""

import gc
import sys
from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def load(name: str, keep: bool = True) -> Any:
    """A module that is not kept gives its heap back once it has done its job."""
    gc.collect()  # the compiler needs the heap in one piece
    module = __import__("cs_" + name)
    if not keep:
        del sys.modules["cs_" + name]
    return module


def build(
    words: tuple[int, ...],
    stream: Any,
    mode: str = "window",
    kernel: str | None = None,
    rows: int = 32,
    ack: bool = True,
    board: int | None = None,
    timeout_ms: int = 2000,
    retry_ms: int = 200,
    period_ms: int = 0,
    queue: int = 0,
    **options: Any,
) -> Any:
    del sys.modules["cs_setup"]
    if mode not in ("window", "stream", "scan") or (mode == "scan" and (period_ms or queue)):
        raise ValueError("mode must be window, stream, or scan with no period or queue")
    if min(rows, timeout_ms, retry_ms, period_ms + 1, queue + 1) < 1:
        raise ValueError("sizes and times must be positive")
    shape = load("plan", False).read(words)
    rows = shape[5] if mode == "window" else min(rows, shape[5]) if mode == "scan" else 1
    # Before compiling breaks up the heap; with a spare row; from a range, which knows its length.
    gc.collect()
    counters = array("i", range((rows + 1) * shape[3]))
    made = kernel != "portable" and load("native", False).build(shape, counters, kernel, mode, load)
    load("encoder")
    extras = load("extras")
    made = made or load("portable" if mode == "stream" else "counters").Kernel(shape, counters)
    link = load("link")
    link = load("ack") if ack else link
    ready, reader, *ends = load("board", False).describe(stream, board, ack)
    ends = [made] + ends + [min(1024, gc.mem_free() // 16)]
    link = link.Link(ready, reader, (timeout_ms, retry_ms), *ends) if ack else link.Link(*ends)
    return extras.start(load(mode).Encoder(made, link, **options), period_ms, queue)
