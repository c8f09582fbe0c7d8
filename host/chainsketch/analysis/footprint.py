"""How much of the host's memory a plan costs, for the parts that must bound what they hold."""

from __future__ import annotations

from ..plan import Plan

_OBJECT_BYTES = 2048  # the Python objects around a sketch: its window, report and result
_TRIAL_BYTES = 128


def sketch_bytes(plan: Plan) -> int:
    """One sketch or one open window, with its flags for missing rows."""
    return plan.rows * (8 * plan.row_words + 1) + _OBJECT_BYTES


def table_bytes(plan: Plan) -> int:
    """The hash tables that stay with a plan once it has been used to decode."""
    return sum(each.trials * (4 * each.independence + _TRIAL_BYTES) for each in plan.passes)


def held_bytes(plan: Plan, sketches: int = 1) -> int:
    """Some sketches, and the plan that they keep alive."""
    return sketches * sketch_bytes(plan) + table_bytes(plan)
