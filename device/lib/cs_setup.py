"""Putting an encoder together from the parts that this board and plan need."""

import gc
import sys
from array import array

from cs_plan import Plan

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def load(name: str, keep: bool = True) -> Any:
    gc.collect()  # the compiler needs the heap in one piece
    module = __import__("cs_" + name)
    if not keep:
        del sys.modules["cs_" + name]
    return module


def make_kernel(plan: Plan, counters: Any, name: str | None, mode: str) -> Any:
    if name != "portable":
        made = load("native", False).make_kernel(plan, counters, name, load)
        if made:
            return made
    return load("portable" if mode == "stream" else "counters").Kernel(plan.words, counters)


def build(
    words: tuple[int, ...],
    stream: Any,
    mode: str = "window",
    ack: bool = True,
    timeout_ms: int = 2000,
    retry_ms: int = 200,
    kernel: str | None = None,
    board: int | None = None,
    **options: Any,
) -> Any:
    del sys.modules["cs_setup"]  # its heap is wanted back
    plan = Plan(words)
    rows = {"window": plan.rows, "stream": 1, "scan": options.pop("rows", 32)}.get(mode, 0)
    if min(rows, timeout_ms, retry_ms) < 1:
        raise ValueError("bad mode, rows or time")
    # First, before compiling breaks up the heap; with a spare row; from a range, which is sized.
    gc.collect()
    counters = array("i", range((min(rows, plan.rows) + 1) * plan.width))
    made = make_kernel(plan, counters, kernel, mode)
    reader, writer, board, boot = load("board", False).describe(stream, board)
    load("encoder")
    load("link")
    encoder, link = load(mode).Encoder, load("ack" if ack else "link").Link
    gc.collect()
    return encoder(made, link(made, reader, writer, board, boot, timeout_ms, retry_ms), **options)
