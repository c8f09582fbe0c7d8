"""Choosing and loading a fast kernel. This module is dropped once it has done so."""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def make_kernel(plan: Any, counters: Any, wanted: str | None, load: Any) -> Any:
    """The kernel that is wanted, or else the fastest that this firmware can compile, or None."""
    if wanted not in (None, "thumb", "viper"):
        raise ValueError("kernel must be thumb, viper or portable")
    cortex = 4 <= getattr(sys.implementation, "_mpy", 0) >> 10 & 15 <= 8
    for name in (wanted,) if wanted else ("thumb", "viper")[not cortex :]:
        try:
            exec("@micropython.viper\ndef f(): pass", {})  # before any heap is spent on it
            batch = load("batch")
            load("encoder")  # the two that need most heap to compile go first
            parts = [load(name + part) for part in ("_list", "_hash", "_array")]
            adder = "viper_exact" if plan.exact else "viper_bits" if name == "viper" else None
            parts += [load(adder) if adder else parts[2], _constants(plan, load("hash", False))]
            return batch.Kernel(plan.words, counters, name, parts)
        except (ImportError, NameError, SyntaxError):
            if wanted:
                raise
    return None


def _constants(plan: Any, generator: Any) -> tuple[int, ...]:
    """Words 5 to 16 of cs_batch's `work`."""
    seed, bits = plan.words[4], min(plan.bits, 32)
    scramble = tuple(generator.word(seed, 0, i) | (i > 0) for i in range(3))
    fixed = 0x7FFFFFFF, 0x2C1B3C6D, 0x297A2D39, 0x1E3779B9, 0xEDB88320
    return (plan.bits, generator.mix(seed)) + scramble + ((1 << bits) - 1, (bits + 1) // 2) + fixed
