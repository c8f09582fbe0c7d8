"""Recordings: what survives a killed listener or a full disk, and selecting from one."""

import contextlib
import json
import os
import random
import resource
import shutil
import sqlite3
import subprocess
import time
from datetime import datetime, timedelta
from pathlib import Path, PurePosixPath, PureWindowsPath

import pytest

from chainsketch import (
    FileError,
    InputError,
    Listener,
    Plan,
    PlanError,
    Recording,
    Simulator,
    Sketch,
)
from chainsketch.link.assembler import Assembler
from chainsketch.link.frames import Flag, parse
from chainsketch.link.recorder import Recorder
from chainsketch.store import paths
from chainsketch.store.rollups import rollup
from helpers import wire
from helpers.storing import Host, frame, record, stored, total
from helpers.support import CLI, cli, found, sketch_of, sparse, wait_until

PLAN = Plan(32, 32)
SIGNALS = [sparse(seed, 32, 200) for seed in range(30)]
NOW = datetime.now()


def finish_and_check(board):
    with Listener(board.port, "run.db") as listener:
        wait_until(lambda: (listener.poll(), not board.running)[1])
    with Recording("run.db") as recording:
        kept = [(window.number, window.sketch) for window in recording.windows()]
    assert kept == [(n, sketch_of(PLAN, *signal)) for n, signal in enumerate(SIGNALS)]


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
    assert 0 < len(stored("run.db")) < len(SIGNALS)
    finish_and_check(board)


def test_a_second_listener_takes_over_and_the_first_stops():
    first = Recorder("run.db", Assembler())
    record("run.db", [])
    with contextlib.closing(first), pytest.raises(FileError, match="another listener"):
        first.store(Assembler().accept(parse(numbered(0)[1:-1]), 0))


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
def test_windows_are_selected_from_python(days, selection, keys):
    assert found(days.sketch(**selection).decode()) == dict.fromkeys(keys, 1) | {9: len(keys)}


@pytest.mark.parametrize(
    ("selection", "cause"),
    [({"board": "3"}, "not in"), ({"window": 7}, "no such"), ({"since": "soon"}, "as a time")],
)
def test_a_bad_selection_is_explained(days, selection, cause):
    with pytest.raises(InputError, match=cause):
        days.sketch(**selection)


def test_windows_are_selected_from_the_command_line(days):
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


def numbered(number, **fields):
    return frame(sketch_of(PLAN, number), number, **fields)


def open_query(path):
    db = sqlite3.connect(path)
    cursor = db.execute("SELECT number FROM windows")
    cursor.fetchone()
    return contextlib.closing(db), cursor


def test_another_programs_open_query_does_not_block_the_listener():
    host = Host("run.db", patience=0)
    host.take(b"".join(map(numbered, range(3))))
    closing, cursor = open_query("run.db")
    with closing:
        host.take(numbered(3))
        host.restart()
        host.take(numbered(4))
        assert len(stored("run.db")) == 5 and cursor.fetchall() == [(1,), (2,)]
    host.close()
    assert os.listdir() == ["run.db"]


def test_on_a_share_there_is_no_log_and_a_store_can_wait_for_a_query(monkeypatch):
    monkeypatch.setattr(paths, "is_remote", lambda _: True)
    host = Host("run.db", patience=0)
    host.take(b"".join(map(numbered, range(3))))
    assert not os.path.exists("run.db-wal")
    steps = host.assembler.accept(parse(numbered(3)[1:-1]), 0)
    closing, cursor = open_query("run.db")
    with closing:
        assert not host.recorder.store(steps)
        assert "another program" in host.recorder.tidy()[0].message
        cursor.close()
    with Recording("run.db") as recording:
        windows = recording.windows()
        next(windows)  # ours is no such query
        host.recorder.store(steps)
    host.close()
    assert [window.number for window in stored("run.db")] == [0, 1, 2, 3]


@pytest.fixture
def crashed():
    """What a killed listener leaves: two windows, which are only in the log."""
    with contextlib.closing(Host("live.db")) as host:
        host.take(numbered(0) + numbered(1))
        for ending in ("", "-wal"):
            subprocess.run(["cp", f"live.db{ending}", f"run.db{ending}"], check=True)


def test_a_log_is_read_on_a_full_disk(crashed):
    def fill():
        resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))

    assert "2 windows" in cli("info", "run.db", preexec_fn=fill).stdout


def test_a_log_is_read_from_a_share_and_left_alone(crashed, monkeypatch):
    monkeypatch.setattr(paths, "is_remote", lambda _: True)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert total("run.db") == sketch_of(PLAN, [0, 1])
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
    with pytest.raises(FileError, match="changed while"), Recording("run.db") as recording:
        recording.sketch(progress=lambda done, _: os.utime("run.db", (done, done)))


def test_a_deleted_recordings_log_does_not_get_into_a_new_one(crashed):
    os.remove("run.db")
    record("run.db", [(0, numbered(7))])
    assert [window.number for window in stored("run.db")] == [7]


@pytest.mark.parametrize("name", ["run.db", "run.db-wal"])
def test_nothing_is_acknowledged_into_a_deleted_file(name):
    with contextlib.closing(Host("run.db")) as host, pytest.raises(FileError, match="deleted"):
        os.remove(name)
        host.take(numbered(0))


@pytest.mark.parametrize(
    ("path", "address"),
    [
        (r"\\nas\share\run.db", "file:////nas/share/run.db"),
        (r"\\?\UNC\nas\share\run.db", "file:////nas/share/run.db"),
        (r"\\?\C:\a b\run.db", "file:///C:/a%20b/run.db"),
    ],
)
def test_a_windows_path_has_no_host_in_its_address(path, address):
    assert paths.address(PureWindowsPath(path)) == address


def test_sqlite_opens_a_share_style_address_with_special_characters():
    name = "a b?#%41é.db"
    record(name, [(0, numbered(0))])
    address = paths.address(PurePosixPath(f"/{os.path.abspath(name)}"))
    with contextlib.closing(sqlite3.connect(f"{address}?mode=ro", uri=True)) as db:
        assert address.startswith("file:////") and db.execute("SELECT 1 FROM windows").fetchall()


def test_a_share_is_recognised_from_the_mount_table():
    mounts = "a / ext4 rw\nb /my\\040nas cifs rw\nc /my\\040nas/usb vfat rw\nd /s fuse.sshfs rw\n"
    names = "/my nas/a.db", "/s/a.db", "/my nas/usb/a.db", "/srv/a.db"
    remote = [paths.mounted_remotely(PurePosixPath(each), mounts) for each in names]
    assert remote == [True, True, False, False]


def test_a_change_of_plan_is_shown_where_it_happens():
    other = Plan(32, 64)
    with contextlib.closing(Host("run.db")) as host:
        host.take(numbered(0) + numbered(1) + frame(sketch_of(other, 5), boot=2))
        assert [each.number for each in host.recorder.newest("00000001", 2)] == [2, 3]
    assert "has a new plan" in host.notices[0]
    with pytest.raises(PlanError, match=r"spikes 32 and 64.* 0\.\.2 .* 3\.\.3 "):
        total("run.db")
    assert found(total("run.db", window="2..").decode()) == {5: 1}  # 2 was lost, with any plan
    shown = cli("info", "run.db").stdout
    assert "windows 0..2 have plan 1" in shown and "windows 3..3 have plan 2" in shown
    (only,) = json.loads(cli("info", "run.db", "--window", 0, "--format", "json").stdout)["plans"]
    assert only["plan"]["spikes"] == 32


def test_several_recordings_are_treated_as_one():
    record("a.db", [(n, numbered(n)) for n in (0, 1, 2)] + [(9, numbered(50, board=2))])
    record("b.db", [(n, numbered(n)) for n in (3, 4)])
    assert total("b.db", "a.db") == sketch_of(PLAN, [0, 1, 2, 3, 4, 50])
    assert [each.number for each in stored("b.db", "a.db")] == [0, 1, 2, 3, 4, 50]
    assert total("a.db", "b.db", board=2) == sketch_of(PLAN, 50)
    assert total("a.db", "b.db", window="-3..-1", board=1) == sketch_of(PLAN, [2, 3, 4])
    assert "6 windows from 2 boards" in cli("info", "a.db", "b.db").stdout


def test_a_window_in_two_recordings_counts_once_and_a_complete_copy_is_preferred():
    record("a.db", [(n, numbered(n)) for n in (0, 1, 3)])
    other_boot = frame(sketch_of(PLAN, 1), 1, flags=Flag.END | Flag.LAST, boot=2)
    record("b.db", [(0, other_boot), (9, numbered(0) + numbered(1) + numbered(2))])
    said = cli("merge", "a.db", "b.db", "-o", "all.sketch").stderr
    assert Sketch.load("all.sketch") == sketch_of(PLAN, [0, 1, 2, 3, 1])
    assert "5 windows from" in said and "overlap: 3 windows" in said


def test_different_windows_with_one_origin_both_count():
    record("a.db", [(0, frame(sketch_of(PLAN, 1)))])
    record("b.db", [(0, frame(sketch_of(PLAN, 2)))])
    assert total("a.db", "b.db") == sketch_of(PLAN, [1, 2])


def test_overlapping_sums_count_once_or_are_refused():
    record("a.db", [(n, numbered(n)) for n in range(4)])
    record("b.db", [(n, numbered(n)) for n in range(2, 6)])
    shutil.copy("a.db", "copy.db")
    rollup("a.db", "1d", "1d")
    with pytest.warns(UserWarning, match="overlap: 6 windows"):
        assert total("copy.db", "b.db", "a.db") == sketch_of(PLAN, range(6))
    rollup("b.db", "1d", "1d")
    with pytest.raises(InputError, match="count twice"):
        total("a.db", "b.db")
