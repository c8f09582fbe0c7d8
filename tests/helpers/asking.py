"""Recordings with chosen times, and commands run in this process."""

import contextlib
import csv
import io
import sqlite3
from datetime import datetime, timedelta

from click.testing import CliRunner

from chainsketch import Sketch, Window
from chainsketch.cli import commands
from chainsketch.store import rows
from helpers.storing import Host

START = datetime(2026, 3, 2, 8).astimezone()
DELAY = timedelta(hours=5)  # between measuring a window and receiving it


def timed(sketches, seconds=60, board=1, measured=True):
    """One board's windows, from START. `seconds` is their length, or a list of lengths."""
    started = START
    for number, sketch in enumerate(sketches):
        length = seconds[number] if isinstance(seconds, list) else seconds
        ended = started + timedelta(seconds=length)
        fields = {"losses": ("frames were lost",) if sketch.incomplete else ()}
        if measured and len(sketch.missing) < sketch.plan.rows:
            fields |= {"started": started, "ended": ended, "duration": float(length)}
        yield Window(f"{board:08x}", number, ended + DELAY * measured, sketch, **fields)
        started = ended


def lost(plan):
    return Sketch.from_counters(plan, Sketch(plan).counters, range(plan.rows))


def write(path, *boards):
    Host(path).close()
    with contextlib.closing(sqlite3.connect(path)) as db, db:
        for windows in boards:
            for window in windows:
                rows.append(db, window)


def ask(command):
    """Errors are raised, not printed."""
    return CliRunner().invoke(
        commands, command.split(), catch_exceptions=False, standalone_mode=False
    )


def ask_csv(command):
    return list(csv.DictReader(io.StringIO(ask(f"{command} --format csv").stdout)))
