"""Writes a plan as a header for the C library, with the exact size of the memory that it needs.

The sizes repeat the arithmetic of device/c/src/encoder/plan.c and sender.c.
"""

from __future__ import annotations

import re
import textwrap
from pathlib import Path
from typing import NamedTuple

from ..base import files
from ..errors import PlanError
from ..plan import Plan

MODES = ("window", "stream")
COUNTER_BITS = (8, 16, 32)
_USUAL_FRAME_BYTES = 250  # one ESP-NOW packet
_MOST_FRAME_BYTES = 8192
_MOST_LINK_WORDS = 2**22
_MOST_INDEPENDENCE = 2**16 - 1
_WORD_BYTES = 5  # the most that a word takes in a frame
_START_BYTES = 3 + 2 * _WORD_BYTES  # the zero, the mark, the version, the board and the boot
_ENDING_BYTES = 38  # apart from the two row numbers
_TRIAL_WORDS = 7  # in a trial's table, apart from its coefficients
_GROUP = 4  # the kernel keeps the rows that a key touches in whole groups
_EXACT_WORDS, _POWERSUM_WORDS = 6, 3


class Header(NamedTuple):
    """How a board that runs the C library holds a plan. `Header.of` makes one."""

    plan: Plan
    mode: str
    counter_bits: int
    frame_bytes: int

    @classmethod
    def of(
        cls,
        plan: Plan,
        mode: str = "window",
        counter_bits: int = 32,
        frame_bytes: int | None = None,
    ) -> Header:
        """Raises PlanError if the C library cannot run the plan with these settings.

        `mode` is "window" or "stream". `counter_bits` is 8, 16 or 32. `frame_bytes` is the size of
        the largest frame: by default 250, or more if one update needs it.
        """
        _check(plan, mode, counter_bits)
        header = cls(plan, mode, counter_bits, _USUAL_FRAME_BYTES)
        least = header.least_frame_bytes
        if least > _MOST_FRAME_BYTES:
            raise PlanError(
                f"one update takes a frame of {least:,} bytes, and the limit is "
                f"{_MOST_FRAME_BYTES:,}: use the window mode or a smaller plan"
            )
        if frame_bytes is None:
            frame_bytes = max(least, _USUAL_FRAME_BYTES)
        if not least <= frame_bytes <= _MOST_FRAME_BYTES:
            raise PlanError(
                f"a frame of this plan must have from {least:,} to {_MOST_FRAME_BYTES:,} bytes, "
                f"not {frame_bytes:,}"
            )
        return header._replace(frame_bytes=frame_bytes)

    @property
    def mode_name(self) -> str:
        """The name of the library's `chainsketch_mode`."""
        if self.plan.modulus:
            return f"chainsketch_{self.mode}_{self.plan.profile}"
        size = self.counter_bits if self.mode == "window" else ""
        return f"chainsketch_{self.mode}_compact{size}"

    @property
    def counter_bytes(self) -> int:
        """The memory for counters. A stream mode may keep one update's words there."""
        if self.mode == "stream":
            return 4 * self._update_words if self.plan.modulus else 0
        return self.plan.rows * self.plan.row_words * self.counter_bits // 8

    @property
    def memory_bytes(self) -> int:
        """All the memory that `chainsketch_init` needs: tables, counters and one frame."""
        return 4 * self._table_words + self.counter_bytes + self.frame_bytes

    @property
    def least_frame_bytes(self) -> int:
        plan = self.plan
        start = _START_BYTES + sum(map(_word_bytes, (len(plan.words), *plan.words)))
        if self.mode == "stream":
            records = _WORD_BYTES * self._update_words
        else:
            records = plan.row_words - 1 + _WORD_BYTES
        numbers = 1 if self.mode == "window" and plan.modulus else plan.trials
        records += numbers * _word_bytes(2 * plan.rows - 1)
        return start + records + _ENDING_BYTES + 2 * _word_bytes(plan.rows)

    @property
    def _update_words(self) -> int:
        return self.plan.row_words * (self.plan.rows if self.plan.profile == "powersum" else 1)

    @property
    def _table_words(self) -> int:
        plan = self.plan
        if plan.profile == "powersum":
            return _POWERSUM_WORDS
        words = sum(each.trials * (_TRIAL_WORDS + each.independence) for each in plan.passes)
        words += _GROUP * _divide_up(plan.trials, _GROUP)
        if plan.profile == "exact":
            return words + _EXACT_WORDS
        spare_row = plan.row_words * self.counter_bits if self.mode == "window" else 0
        return words + _divide_up(spare_row, 32)

    def text(self, name: str = "plan") -> str:
        """The header's source. It defines `name`, and macros that start with it in capitals."""
        plan, macro = self.plan, name.upper()
        words = ", ".join(f"{word}{'u' * (word >= 2**31)}" for word in plan.words)
        listing = textwrap.indent(textwrap.fill(words, 92), "    ")
        counters = f", with {self.counter_bits}-bit counters" * (self.mode == "window")
        return f"""\
/* Written by `chainsketch plan`: the {plan.profile} profile, for keys of {plan.bits} bits and \
{plan.spikes} spikes.
 * It runs in the {self.mode} mode{counters}. */
#ifndef CHAINSKETCH_HEADER_{macro}
#define CHAINSKETCH_HEADER_{macro}

#include <chainsketch.h>

#define {macro}_LAST_KEY {2**plan.bits - 1:#x}u

/* The memory to supply: static uint32_t memory[{macro}_MEMORY_WORDS]; */
#define {macro}_MEMORY_BYTES {self.memory_bytes}
#define {macro}_MEMORY_WORDS {_divide_up(self.memory_bytes, 4)}

static const uint32_t {name}_words[] = {{
{listing},
}};

static const chainsketch_plan {name} = {{
    {name}_words, {len(plan.words)}, &{self.mode_name}, {self.frame_bytes},
}};

#endif
"""

    def save(self, path: files.PathLike) -> None:
        """Write the header. The plan is named after the file: plan.h defines `plan`."""
        name = re.sub(r"\W", "_", Path(path).stem, flags=re.ASCII)
        if not name.startswith("plan") and not name.endswith("_plan"):
            name += "_plan"  # so that no name is a keyword, or one of the library's
        if name[0].isdigit():
            name = f"plan_{name}"
        files.write_atomically(path, [self.text(name).encode()])


def _check(plan: Plan, mode: str, counter_bits: int) -> None:
    if mode not in MODES:
        raise PlanError(f"the C library's modes are window and stream, not {mode!r}")
    if counter_bits not in COUNTER_BITS:
        raise PlanError(f"counters have 8, 16 or 32 bits, not {counter_bits}")
    if plan.profile == "uniform":
        raise PlanError("the C library does not support the uniform profile: use MicroPython")
    if plan.basis != "identity":
        raise PlanError(f"the C library does not support the {plan.basis} basis: use MicroPython")
    if counter_bits != 32 and plan.modulus:
        raise PlanError(f"the {plan.profile} profile needs 32-bit counters")
    if counter_bits != 32 and mode == "stream":
        raise PlanError("the stream mode has no counters, so their size cannot be chosen")
    if plan.rows * plan.row_words > _MOST_LINK_WORDS:
        raise PlanError(
            f"the plan has {plan.rows * plan.row_words:,} words of counters, and a link takes at "
            f"most {_MOST_LINK_WORDS:,}: use fewer spikes or rows"
        )
    if any(each.independence > _MOST_INDEPENDENCE for each in plan.passes):
        raise PlanError(f"the C library takes at most {_MOST_INDEPENDENCE:,} terms in a hash")


def _word_bytes(word: int) -> int:
    """The size of an unsigned word in a frame (shared/frames.md)."""
    zigzag = 2 * word if word < 2**31 else 2 * (2**32 - word) - 1
    size = 1
    while zigzag >= 127:
        zigzag, size = zigzag >> 7, size + 1
    return size


def _divide_up(dividend: int, divisor: int) -> int:
    return -(-dividend // divisor)
