"""Putting an encoder together from the parts that this board and plan need."""

import gc
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def load(name: str) -> Any:
    gc.collect()  # the compiler needs the heap in one piece
    return __import__("cs_" + name)


def make_kernel(plan: tuple[int, ...], name: str | None, rows: int | None) -> Any:
    """A kernel that holds `rows` rows: None for all, 0 for the stream mode."""
    if name not in (None, "viper", "portable"):
        raise ValueError("kernel must be viper or portable")
    if name != "portable":
        try:
            return load("viper_exact" if plan[1] == 2 else "viper").Kernel(plan, rows)
        except (ImportError, SyntaxError):
            if name:
                raise
    return load("portable" if rows == 0 else "counters").Kernel(plan, rows)


def build(
    plan: tuple[int, ...],
    stream: Any,
    mode: str = "window",
    ack: bool = True,
    timeout_ms: int = 2000,
    retry_ms: int = 200,
    kernel: str | None = None,
    board: int | None = None,
    **options: Any,
) -> Any:
    if timeout_ms < 1 or retry_ms < 1:
        raise ValueError("times must be positive")
    if mode not in ("window", "stream", "scan"):
        raise ValueError("mode must be window, stream or scan")
    reader, writer, board, boot = load("board").describe(stream, board)
    del sys.modules["cs_board"], sys.modules["cs_setup"]  # their heap is wanted back
    encoder, link = load(mode).Encoder, load("ack" if ack else "link").Link
    rows = None if mode == "window" else 0 if mode == "stream" else options.pop("rows", 32)
    built = make_kernel(plan, kernel, rows)
    return encoder(built, link(built, reader, writer, board, boot, timeout_ms, retry_ms), **options)
