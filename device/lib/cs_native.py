"""Choosing and loading a fast kernel. This module is dropped once it has done so."""

import sys
from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def build(shape: Any, counters: Any, wanted: str | None, mode: str, load: Any) -> Any:
    """The kernel that is wanted, or else the fastest that this firmware can compile, or None."""
    if wanted not in (None, "thumb", "viper"):
        raise ValueError("kernel must be thumb, viper or portable")
    cortex = 4 <= getattr(sys.implementation, "_mpy", 0) >> 10 & 15 <= 8
    for name in (wanted,) if wanted else ("thumb", "viper")[not cortex :]:
        try:
            exec("@micropython.viper\ndef f(): pass", {})  # before any heap is spent on it
            batch = load("batch")  # the largest go first
            load("encoder")
            parts = [load(name + part) for part in ("_list", "_hash", "_array")]
            adder = "viper_exact" if shape[1] else "viper_bits" if name == "viper" else None
            parts.append(load(adder) if adder else parts[2])
        except (ImportError, NameError, SyntaxError):
            if wanted:
                raise
            continue
        count = 1 if mode == "stream" else 24 if name == "thumb" else 96
        batch = load("batch_stream") if mode == "stream" else batch
        shared = work(shape, count, load("hash", False).expand)
        return batch.Kernel(shape, name, counters, shared, *parts)
    return None


def work(shape: Any, count: int, expand: Any) -> Any:
    """The array that cs_batch describes, with a list of `count` entries."""
    seed, bits = shape[0][4], min(shape[2], 32)
    words = [count, shape[2], seed]
    words += [word | (i > 0) for i, word in enumerate(expand(seed, 0, 3))]
    words += [(1 << bits) - 1, (bits + 1) // 2]
    words += [0x7FFFFFFF, 0x2C1B3C6D, 0x297A2D39, 0x1E3779B9, 0xEDB88320]
    made = array("I", range(96 + 9 * count))
    for at, word in enumerate(words, 4):
        made[at] = word
    return made
