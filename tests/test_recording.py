"""Recordings: what survives a killed listener or a full disk, and selecting from one."""

import contextlib
import json
import random
import resource
import subprocess
import time
from datetime import datetime, timedelta

import pytest

import wire
from chainsketch import FileError, InputError, Listener, Plan, Recording, Simulator, Sketch
from chainsketch.link.assembler import Assembler
from chainsketch.link.frames import Parser
from chainsketch.link.recorder import Recorder
from support import CLI, cli, found, sketch_of, sparse, wait_until

PLAN = Plan(32, 32)
SIGNALS = [sparse(seed, 32, 200) for seed in range(30)]
NOW = datetime.now()


def record(path, timed_frames):
    assembler = Assembler()
    with contextlib.closing(Recorder(path, assembler)) as recorder:
        for moment, data in timed_frames:
            for frame in Parser().feed(data):
                recorder.store(assembler.accept(frame, moment.timestamp()))


def finish_and_check(board):
    with Listener(board.port, "run.db") as listener:
        wait_until(lambda: (listener.poll(), not board.running)[1])
    with Recording("run.db") as recording:
        stored = [(window.number, window.sketch) for window in recording.windows()]
    assert stored == [(n, sketch_of(PLAN, *signal)) for n, signal in enumerate(SIGNALS)]


@pytest.fixture
def board():
    with Simulator(PLAN, baud=1_000_000) as each:
        for signal in SIGNALS:
            each.send(*signal, last=signal is SIGNALS[-1])
        yield each


def test_a_killed_listener_loses_and_repeats_nothing(board):
    chance = random.Random(1)
    for _ in range(6):
        command = [*CLI, "listen", board.port, "-o", "run.db"]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as listener:
            assert listener.stdout.readline()
            time.sleep(chance.random() / 5)
            listener.kill()
        with Recording("run.db") as recording:
            assert recording.sketch().counters.any()
    finish_and_check(board)


def test_a_full_disk_stops_the_listener_and_loses_nothing(board):
    def fill():
        resource.setrlimit(resource.RLIMIT_FSIZE, (150_000, 150_000))

    done = subprocess.run(
        [*CLI, "listen", board.port, "-o", "run.db"],
        capture_output=True,
        preexec_fn=fill,
        timeout=60,
    )
    assert done.returncode == 1 and b"error: cannot write run.db" in done.stderr
    with Recording("run.db") as recording:
        assert 0 < recording.summary()[0].windows < len(SIGNALS)
    finish_and_check(board)


def test_a_second_listener_takes_over_and_the_first_stops():
    first = Recorder("run.db", Assembler())
    record("run.db", [])
    with contextlib.closing(first), pytest.raises(FileError, match="another listener"):
        first.store([])


@pytest.fixture
def days():
    """Each window holds its own number plus 100 times its board's, and key 9."""
    ages = timedelta(hours=50), timedelta(hours=30), timedelta(hours=1)
    record(
        "run.db",
        [
            (NOW - age, wire.frame(sketch_of(PLAN, [100 * board + n, 9]), n, board << 28))
            for n, age in enumerate(ages)
            for board in (1, 2)
        ],
    )
    with Recording("run.db") as recording:
        yield recording


@pytest.mark.parametrize(
    ("selection", "keys"),
    [
        ({}, {100, 101, 102, 200, 201, 202}),
        ({"board": "2"}, {200, 201, 202}),
        ({"board": "1", "window": "1..2"}, {101, 102}),
        ({"window": -1}, {102, 202}),
        ({"since": "2d", "until": NOW - timedelta(hours=2)}, {101, 201}),
    ],
)
def test_selecting_from_python(days, selection, keys):
    assert found(days.sketch(**selection).decode()) == dict.fromkeys(keys, 1) | {9: len(keys)}


@pytest.mark.parametrize(
    ("selection", "cause"),
    [({"board": "3"}, "not in"), ({"window": 7}, "no such"), ({"since": "soon"}, "as a time")],
)
def test_a_bad_selection_is_explained(days, selection, cause):
    with pytest.raises(InputError, match=cause):
        days.sketch(**selection)


def test_selecting_from_the_command_line(days):
    def decode(options):
        result = json.loads(cli("decode", "run.db", "--format", "json", *options.split()).stdout)
        return {spike["key"]: spike["value"] for spike in result["spikes"]}

    assert decode("--since 1d --minus-since 2d") == {102: 1, 202: 1, 101: -1, 201: -1}
    assert decode("--board 1 --window 0 --minus-board 2") == {100: 1, 200: -1}
    cli("merge", "run.db", "--board", "2", "-o", "two.sketch")
    assert Sketch.load("two.sketch") == days.sketch("2")
    assert "2 windows from 2 boards" in cli("info", "run.db", "--since", "2h").stdout
    assert "would be lost" in cli("merge", "two.sketch", "-o", "run.db", ok=False)
    cli("decode", "run.db", "--plot", "run.svg")
    with open("run.svg") as picture:
        assert "board 20000000" in picture.read()


def test_a_sum_with_a_lost_window_is_incomplete():
    record("run.db", [(NOW, wire.frame(sketch_of(PLAN, 5), n)) for n in (0, 2)])
    with Recording("run.db") as recording:
        result = recording.sketch().decode()
    assert (result.status, found(result)) == ("incomplete", {5: 2})
