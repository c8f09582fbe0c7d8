"""Rolling up changes no total, whatever else is happening."""

import contextlib
import os
import random
import shutil
import subprocess
import sys
import time
from datetime import datetime, timedelta

import pytest

from chainsketch import FileError, InputError, Plan, Recording
from chainsketch.link.frames import Flag
from chainsketch.store import rollups
from chainsketch.store.rollups import rollup
from helpers import wire
from helpers.storing import Host, frame, record, stored, total
from helpers.support import cli, sketch_of

PLAN = Plan(16, 8)
START = datetime(2024, 3, 4)


def minutes(numbers, **fields):
    """Window n ends n minutes after START, and holds the key n."""
    return [(START + timedelta(minutes=n), frame(sketch_of(PLAN, n), n, **fields)) for n in numbers]


@pytest.fixture
def small_steps(monkeypatch):
    monkeypatch.setattr(rollups, "_STEP_WORK", 2**14)
    monkeypatch.setattr(rollups, "_PAGE", 7)
    monkeypatch.setattr(rollups, "_MOST_MEMBERS", 5)


def test_the_command_rolls_up_old_windows_and_gives_the_space_back():
    record("run.db", [*minutes(range(180)), (datetime.now(), frame(sketch_of(PLAN, 999), 180))])
    before, size = total("run.db"), os.path.getsize("run.db")
    said = cli("rollup", "run.db", "--older-than", "2d", "--into", "1h").stderr
    assert "180 windows became 3 sums" in said and os.path.getsize("run.db") < size / 4
    assert [(w.number, w.span) for w in stored("run.db")] == [
        (0, 60),
        (60, 60),
        (120, 60),
        (180, 1),
    ]
    assert total("run.db") == before and os.listdir() == ["run.db"]
    assert "181 windows from 1 board, 180 of them rolled up" in cli("info", "run.db").stdout
    assert rollup("run.db", "2d", "1m").sums == rollup("run.db", "2d", "1h").sums == 0
    assert rollup("run.db", timedelta(2), 86400)[:2] == (3, 1) and total("run.db") == before


@pytest.mark.parametrize("lengths", [("soon", "1h"), ("2d", "0s"), ("2", "1h"), (-1, "1h")])
def test_a_bad_length_is_explained(lengths):
    with pytest.raises(InputError, match="length of time"):
        rollup("run.db", *lengths)


def test_months_are_not_taken_for_minutes():
    assert "or months" in cli("rollup", "run.db", "--older-than", "6M", "--into", "1d", ok=False)


def test_a_missing_recording_is_not_created():
    with pytest.raises(FileError, match=r"run\.db"):
        rollup("run.db", "2d", "1h")
    assert not os.listdir()


def test_incomplete_windows_do_not_spoil_complete_ones():
    record("run.db", minutes(range(0, 20, 2)))
    rollup("run.db", "1d", "1h")
    whole, lost = sorted(stored("run.db"), key=lambda each: each.number)
    assert whole.sketch == sketch_of(PLAN, range(0, 20, 2)) and whole.span == 10
    assert (lost.span, lost.losses) == (9, ("1 window lost",))
    with pytest.warns(UserWarning, match="cuts through"):
        assert stored("run.db", window=4) == [whole] and stored("run.db", window=5) == [lost]


def test_a_selection_that_cuts_through_a_sum_says_so():
    record("run.db", minutes(range(120)))
    rollup("run.db", "1d", "1h")
    hour, cut = START + timedelta(hours=1), START + timedelta(minutes=30)
    with Recording("run.db") as recording:
        assert recording.notes(since=hour) == recording.notes(window="0..59") == []
        for selection in {"since": cut}, {"window": "30.."}, {"until": hour + timedelta(0, 60)}:
            with pytest.warns(UserWarning, match="cuts through the rolled-up windows"):
                recording.sketch(**selection)
        with pytest.raises(InputError, match=r"no such windows.*rolled-up windows 0\.\.59"):
            recording.sketch(until=cut)
    said = cli("decode", "run.db", "--window", 70).stderr
    assert "60 windows from" in said and "cuts through the rolled-up windows 60..119" in said


def untidy(chance):
    """Boots, lost frames and windows, wrapping, two plans, and a clock that is set back."""
    time = START.timestamp()
    for board, plan in (1, PLAN), (2, Plan(16, 4, profile="exact")):
        for boot in range(4):
            for window in range(chance.randrange(10, 30)):
                time += chance.choice([100] * 20 + [-1000])
                sketch = sketch_of(plan, chance.sample(range(2**16), 9))
                fields = {"window": window, "board": board, "boot": boot}
                parts = wire.parts(sketch, chance.choice((8, 40)), **fields)
                if chance.random() < 0.8:
                    wrapped = Flag.WRAPPED * (chance.random() < 0.01)
                    parts = [frame(sketch, flags=Flag.END | wrapped, **fields)]
                if chance.random() < (0.1 if len(parts) == 1 else 0.9):
                    del parts[chance.randrange(min(len(parts), 3))]
                yield time, b"".join(parts)


@pytest.mark.parametrize("seed", range(5))
def test_totals_stay_exactly_the_same(seed, small_steps):
    def totals():
        with Recording("run.db") as recording:
            whole = [w.sketch for w in recording.windows(1) if w.complete and not w.sketch.wrapped]
            return recording.summary(), recording.sketch(1), recording.sketch(2), sum(whole)

    record("run.db", untidy(random.Random(seed)))
    shutil.copy("run.db", "copy.db")
    before = totals()
    for into in ("10m", "1h", "1w"):
        assert rollup("run.db", "1d", into).sums and totals() == before
    with pytest.warns(UserWarning, match="overlap"), Recording("run.db", "copy.db") as both:
        assert [each[:2] for each in both.summary()] == [each[:2] for each in before[0]]


def test_a_listener_rolls_up_in_steps_between_frames(small_steps, monkeypatch):
    monkeypatch.setattr(rollups, "_LEAST_PAUSE", 0)
    with contextlib.closing(Host("run.db", rollups=[("0s", "1h")])) as host:
        host.take(b"".join(data for _, data in minutes(range(50))), START.timestamp())
        assert len(stored("run.db")) == 50 and host.recorder.tidy() == []
        assert 40 < len(stored("run.db")) < 50
        for moment, data in minutes(range(50, 130)):
            host.take(data, moment.timestamp())
            assert host.recorder.tidy() == []
        for _ in range(50):
            host.recorder.tidy()
    assert [each.span for each in stored("run.db")] == [60, 60, 10]
    assert total("run.db") == sketch_of(PLAN, range(130))


def test_a_listener_continues_when_a_rollup_fails():
    record("run.db", minutes(range(3)))
    with contextlib.closing(Host("run.db", rollups=[("1d", "1h")])) as host:
        host.recorder._db.execute("UPDATE windows SET sketch = x'00' WHERE number = 1")
        (notice,) = host.recorder.tidy()
        assert "postponed" in notice.message and "damaged" in notice.message
        assert host.recorder.tidy() == []
        assert host.take(frame(sketch_of(PLAN, 3), 3)) == [True]


def test_two_rollups_a_listener_and_a_reader_can_run_at_once(small_steps):
    record("run.db", minutes(range(100)))
    more = minutes(range(100, 200))

    def interfere(*_):
        moment, data = more.pop(0)
        host.take(data, moment.timestamp())
        host.recorder.tidy()

    with contextlib.closing(Host("run.db", rollups=[("1d", "20m")])) as host:
        windows = Recording("run.db").windows()
        rollup("run.db", "1d", "1h", progress=interfere)
        assert [each.number for each in windows] == list(range(100))
    assert len(more) < 99 and len(stored("run.db")) < 30
    assert total("run.db") == sketch_of(PLAN, range(200 - len(more)))


KILLED = """
import os, signal, sys
from chainsketch.store import rollups
write, left = rollups._Group.write, [int(sys.argv[1])]
def dying(*arguments):
    write(*arguments)
    left[0] -= 1
    if not left[0]:
        os.kill(os.getpid(), signal.SIGKILL)
rollups._Group.write, rollups._STEP_WORK = dying, 2**15
rollups.rollup("run.db", "1d", "1h")
"""


def test_a_rollup_that_is_killed_in_a_transaction_loses_nothing():
    record("run.db", minutes(range(100)))
    for writes in (1, 4):
        assert subprocess.run([sys.executable, "-c", KILLED, str(writes)]).returncode == -9
        assert total("run.db") == sketch_of(PLAN, range(100))
    assert 2 < len(stored("run.db")) < 100
    rollup("run.db", "1d", "1h")
    assert len(stored("run.db")) == 2 and total("run.db") == sketch_of(PLAN, range(100))


def test_days_follow_the_local_clock(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "EST5EDT,M3.2.0,M11.1.0")
        time.tzset()
        try:
            midnight = datetime(2024, 11, 3).timestamp()  # of a day with 25 hours
            hours = [midnight + 3600 * n for n in range(-1, 26)]
            days = [rollups.Rule(0, 86400).period(each) for each in hours]
            assert len({rollups.Rule(0, 3600).period(each) for each in hours}) == 27
        finally:
            patch.undo()
            time.tzset()
    assert days.count(days[1]) == 25 and days[0] != days[1] != days[-1]
