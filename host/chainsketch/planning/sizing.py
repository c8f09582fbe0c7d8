"""Fitting a plan to a board, and what a plan costs there."""

from __future__ import annotations

import bisect
import math
from typing import Any

from .. import profiles
from ..errors import PlanError
from ..plan import MAX_COUNTERS, MAX_ROWS, Plan

FRAME_BYTES = 1024
"""A board's frame, if it has 16 KB or more of heap to spare."""
_MIN_ROWS = 16
_WORD_BYTES = 5  # the most that a word takes in a frame


def largest_plan(bits: int, ram: int, **settings: Any) -> Plan:
    """The plan for the most spikes whose counters take at most `ram` bytes on a board.
    `settings` are Plan's other arguments."""
    smallest = Plan(bits, 1, **settings)
    row_bytes = 4 * smallest.row_words
    if smallest.profile == "compact":
        rows = min(ram // row_bytes, MAX_ROWS, MAX_COUNTERS // smallest.width)
        if rows >= _MIN_ROWS:
            spikes = rows // 4 if rows >= 128 else max(rows // 2 - 32, rows // 8)
            return Plan(bits, min(spikes, 2**bits), rows=rows, **settings)
    elif smallest.device_bytes <= ram:

        def too_large(spikes: int) -> bool:
            try:
                return Plan(bits, spikes, **settings).device_bytes > ram
            except PlanError:
                return True

        most = min(ram // row_bytes, 2**bits)
        return Plan(bits, bisect.bisect(range(1, most + 1), False, key=too_large), **settings)
    least = _MIN_ROWS * row_bytes if smallest.profile == "compact" else smallest.device_bytes
    raise PlanError(
        f"no {smallest.profile} plan of {bits} bits fits {ram:,} bytes, since the smallest takes "
        f"{least:,}: allow more, or size it by spikes and use the stream or scan mode"
    )


def shrunk(plan: Plan, ram: int) -> Plan:
    """The largest plan like this one that fits."""
    names = "seed", "profile", "basis", "scale", "key_format"
    settings = {name: getattr(plan, name) for name in names}
    if plan.profile == "compact" and plan.trials < profiles.TRIALS:
        settings["trials"] = plan.trials
    return largest_plan(plan.bits, ram, **settings)


def arguments(plan: Plan) -> str:
    """The options of `chainsketch plan` that give such a plan, but for its seed."""
    words = f"--bits {plan.bits} --spikes {plan.spikes}"
    for name, usual in ("profile", "compact"), ("basis", "identity"), ("scale", 1):
        if getattr(plan, name) != usual:
            words += f" --{name} {getattr(plan, name)}"
    if plan.rows != plan.replace(spikes=plan.spikes).rows:
        words += f" --rows {plan.rows}"
    if plan.profile == "compact" and plan.trials != profiles.TRIALS:
        words += f" --trials {plan.trials}"
    return words


def window_bytes(plan: Plan) -> int:
    """The most that one sweep of the counters puts on the wire."""
    row = _WORD_BYTES * (plan.row_words + 1)
    start = 2 + _WORD_BYTES * (4 + len(plan.words))
    ending = _WORD_BYTES * 7 + 6
    reserve = _WORD_BYTES * (plan.row_words + plan.trials) + ending
    rows_a_frame = max(FRAME_BYTES - start - reserve, 0) // row + 1
    return plan.rows * row + math.ceil(plan.rows / rows_a_frame) * (start + ending)


def table_keys(plan: Plan) -> int:
    """How many keys a packed table of keys and 32-bit values holds in the plan's RAM."""
    return plan.device_bytes // (math.ceil(plan.bits / 8) + 4)
