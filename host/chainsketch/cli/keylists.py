"""Reading the argument of --keys: a list of keys, or a file of them."""

from __future__ import annotations

import os
from typing import Any

import click
import numpy as np

from ..base.core import Keys
from ..errors import InputError
from ..plan import Plan
from ..readers import Updates
from ..readers.columns import KeyColumn
from ..readers.job import Job, Unusable
from . import options
from .output import say


def check_options(keys: str | None, reading: dict[str, Any]) -> None:
    if keys is None and any(reading.values()):
        raise click.UsageError(
            "Options such as --key and --hex say how to read --keys: give it too."
        )


def read(plan: Plan, source: str, reading: dict[str, Any]) -> tuple[Plan, Keys]:
    """Returns the plan, set to show keys as they were written, and each key once, in order."""
    if source == "-" or os.path.exists(source):
        updates = Updates(plan, source, keys_only=True, **reading)
        keys = list(dict.fromkeys(key for batch in updates for key in batch.keys.tolist()))
        options.say_notes(updates)
        plan = updates.plan
    else:
        plan, keys = _listed(plan, source, reading)
    if not keys:
        raise InputError(f"--keys {source} holds no keys")
    return plan, np.array(keys, np.uint64)


def _listed(plan: Plan, text: str, reading: dict[str, Any]) -> tuple[Plan, list[int]]:
    job = Job(plan, "--keys", **reading, unit="place")
    cells = [cell.strip() for cell in text.split(",") if cell.strip()]
    column = KeyColumn(job, cells)
    try:
        keys = [column.read(cell, place) for place, cell in enumerate(cells, 1)]
    except Unusable as cause:
        problem = str(cause).replace("choose another column with --key, or ", "")
        problem = problem.replace("if keys are strings", "only if the sketch has text keys")
        raise InputError(f"--keys {text} is not a file, nor a list of keys: {problem}") from None
    if job.text and len(cells) == 1:
        say(f"there is no file named {text}, so that text is used as the key")
    say(*job.notes)
    return job.showing_plan, list(dict.fromkeys(keys))
