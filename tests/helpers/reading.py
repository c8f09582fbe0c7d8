"""What the readers' tests share."""

import collections
import io
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from chainsketch import Error, Plan
from chainsketch.cli import commands
from chainsketch.readers import Updates

P32, P56, CENTS = Plan(32, 8), Plan(56, 8), Plan(32, 8, scale=100)


def totals(content, plan=P32, name="input", **options):
    """Each key's total in the plan's units, and the notes as one string."""
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    updates, sums = Updates(plan, name, **options), collections.Counter()
    for keys, units in updates:
        units = [1] * len(keys) if units is None else units.tolist()
        for key, each in zip(keys.tolist(), units, strict=True):
            sums[key] += each
    return {key: total for key, total in sums.items() if total}, "\n".join(updates.notes)


def check(content, expected, note=None, **options):
    """With no `note`, there must be none."""
    found, notes = totals(content, **options)
    assert found == expected
    assert note in notes if note else not notes, notes


def refusal(content, **options):
    with pytest.raises(Error) as caught:
        totals(content, **options)
    return str(caught.value)


def run(command, *more):
    """Run a command line in this process. It must succeed."""
    done = CliRunner().invoke(commands, [*command.split(), *more], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()
