"""Selecting and rolling up by measured time, and the log's checkpoints."""

import contextlib
import sqlite3
import warnings
from datetime import datetime, timezone

import pytest

from chainsketch import Plan, Recording, rollup
from chainsketch.store import database, writer
from helpers import wire
from helpers.storing import Host, record, stored, total
from helpers.support import found, sketch_of

PLAN = Plan(8, 8)
START = 1_700_000_040  # on a minute


def at(seconds):
    return datetime.fromtimestamp(START + seconds, timezone.utc)


@pytest.fixture
def outage():
    """Six windows of 20 s, which end at 10 s, 30 s and so on, and all arrive at 1,000 s."""
    ages = [1000 * (1000 - 10 - 20 * n) for n in range(6)]
    frames = [wire.timed(sketch_of(PLAN, n), n, 20_000, age) for n, age in enumerate(ages)]
    record("run.db", [(at(1000), each) for each in frames])


def test_windows_are_selected_by_their_ends_and_those_on_an_edge_are_reported(outage):
    with pytest.warns(UserWarning, match="window 1 of board 00000001.* spans an edge .* 1 other"):
        assert found(total("run.db", since=at(20), until=at(60)).decode()) == {1: 1, 2: 1}
    with Recording("run.db") as recording:
        assert not recording.notes(since=at(-10), until=at(111))
        assert not recording.summary(since=at(500))
        (summary,) = recording.summary()
        assert (summary.since, summary.until) == (at(10), at(110))
        assert recording.durations(window="1..3") == {"00000001": 60}


def test_roll_ups_follow_the_measured_time_and_keep_it(outage):
    for _ in range(2):
        rollup("run.db", "1d", "1m")
        sums = [(w.span, w.started, w.ended, w.duration, w.time) for w in stored("run.db")]
        assert sums == [(3, at(-10), at(50), 60, at(1000)), (3, at(50), at(110), 60, at(1000))]
    with pytest.warns(UserWarning, match="cuts through the rolled-up windows 3..5"):
        assert [each.number for each in stored("run.db", since=at(80))] == [3]
    rollup("run.db", "1d", "1w")
    assert [(w.started, w.ended, w.duration) for w in stored("run.db")] == [(at(-10), at(110), 120)]


def test_a_window_is_old_by_its_end_and_not_by_its_arrival():
    now, day = datetime.now(), 86_400_000
    frames = [wire.timed(sketch_of(PLAN, 1), n, 1, 3 * day - n) for n in range(3)]
    record("run.db", [(now, each) for each in frames])
    assert rollup("run.db", "2d", "1w").sums == 1


def test_windows_with_and_without_times_are_summed_apart():
    sketch = sketch_of(PLAN, 1)
    frames = [wire.timed(sketch, n) if n % 2 else wire.frame(sketch, n) for n in range(4)]
    record("run.db", [(at(n + 1), each) for n, each in enumerate(frames)])
    rollup("run.db", "1d", "1m")
    assert [(w.ended, w.duration) for w in stored("run.db")] == [(None, None), (at(4), 2)]
    with Recording("run.db") as recording, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert recording.durations() == {"00000001": None}
        assert recording.durations(window=1) == {"00000001": 2}


def test_a_lost_window_adds_nothing_to_the_duration():
    record("run.db", [(at(n), wire.timed(sketch_of(PLAN, 1), n)) for n in (0, 5)])
    with Recording("run.db") as recording:
        assert recording.durations() == {"00000001": 2}


def test_every_checkpoint_is_made_under_the_write_lock_and_keeps_the_log_short(monkeypatch):
    """This is what keeps clear of SQLite's WAL-reset bug."""
    connect, locked = database.connect, []

    def observe(statement):
        if "wal_checkpoint" in statement:
            with contextlib.closing(sqlite3.connect("run.db", timeout=0)) as rival:
                try:
                    rival.execute("BEGIN IMMEDIATE")
                    locked.append(False)
                except sqlite3.OperationalError:
                    locked.append(True)

    def traced(*arguments):
        db = connect(*arguments)
        db.set_trace_callback(observe)
        return db

    monkeypatch.setattr(database, "connect", traced)
    monkeypatch.setattr(writer, "_LOG_BYTES", 20_000)
    with contextlib.closing(Host("run.db")) as host:
        assert host.recorder._db.execute("PRAGMA wal_autocheckpoint").fetchone() == (0,)
        for number in range(40):
            host.take(wire.frame(sketch_of(PLAN, 1), number))
            assert database.beside(database.resolve("run.db"), "wal").stat().st_size < 40_000
        assert rollup("run.db", "1d", "1h").replaced == 40
    assert len(locked) > 3 and all(locked)


def test_connections_ask_for_syncs_that_are_durable_on_macos(outage):
    with contextlib.closing(writer.Writer("run.db")) as opened:
        for name, value in ("fullfsync", 1), ("checkpoint_fullfsync", 1), ("synchronous", 2):
            assert opened.db.execute(f"PRAGMA {name}").fetchone() == (value,)
