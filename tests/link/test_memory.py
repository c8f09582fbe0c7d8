"""The listener's memory bound, and who is refused."""

import json
import os
import subprocess
import sys
import tracemalloc
from pathlib import Path

import pytest

from chainsketch import InputError, Notice, Plan, Sketch, Window
from chainsketch.link import assembler, frames, memory
from chainsketch.link.memory import Budget
from helpers import wire
from helpers.listening import Listening, Wired
from helpers.support import sketch_of
from reference import acknowledgement, frame

SMALL = sketch_of(Plan(16, 8), 7)
MEDIUM = Plan(32, 900)  # 1 MB of sums
LARGEST = Plan(32, 31000)


def opening(plan, board, boot=1, window=0, flags=0):
    """A few bytes that make the host hold a whole window of the plan."""
    start = [1, board, boot, len(plan.words), *plan.words]
    return frame([*start, 0, *[1] * plan.row_words, window, 0, 0, 0, plan.rows, 0, flags])


@pytest.fixture(params=[None, "run.db"])
def port(request):
    wired = Wired(request.param, lambda: wired.now, memory="500MB")
    wired.now = 0
    with wired.listener:
        yield wired


def test_the_excess_is_refused_with_a_notice_and_the_other_boards_are_still_served(port):
    first, second = wire.parts(SMALL, 2, board=1000)
    port.deliver(first)
    events = port.deliver(b"".join(opening(MEDIUM, board) for board in range(100)))
    (notice,) = events
    refused = port.listener.health[0].refused
    assert "refused board" in notice.message and "--memory" in notice.message
    assert 30 < refused < 50 and len(port.answers) == 101 - refused
    later = second + wire.frame(SMALL, board=1000, boot=2, flags=3)
    later += wire.frame(Sketch(MEDIUM), board=1000, boot=3)
    whole = [each for each in port.deliver(later) if isinstance(each, Window) and each.complete]
    assert [each.sketch for each in whole] == [SMALL, SMALL, Sketch(MEDIUM)]


def test_a_board_cannot_bypass_the_limit_with_a_new_plan(port):
    port.deliver(wire.frame(SMALL))
    (notice,) = port.deliver(opening(LARGEST, 1, boot=2))
    assert "refused" in notice.message
    (window,) = port.deliver(wire.frame(SMALL, 1))
    assert window.complete and window.number == 1


def test_hash_tables_count_towards_the_limit(port):
    (notice,) = port.deliver(opening(Plan(8, 1, passes=[(1, 4, 2**24, 1)]), 1))
    assert "refused" in notice.message


def test_idle_boards_make_room_and_are_not_forgotten(port):
    port.deliver(done := wire.frame(SMALL, board=1000))
    port.deliver(b"".join(opening(MEDIUM, board) for board in range(100)))
    port.now += assembler.IDLE_SECONDS + 1
    port.deliver(waiting := opening(MEDIUM, 99))
    assert port.answers[-1] == acknowledgement(waiting)
    events = port.deliver(done)
    assert port.answers[-1] == acknowledgement(done)
    assert not any(each.board == "000003e8" for each in events if not isinstance(each, Notice))


def test_one_read_that_ends_many_large_windows_is_handled_a_few_at_a_time():
    port, windows = Wired(), 0
    data = b"".join(opening(MEDIUM, 1, window=number, flags=1) for number in range(50))
    tracemalloc.start()
    with port.listener as listener:
        port.offer(data)
        while events := listener.poll(0):
            windows += len(events)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert windows == 50 and peak < 25e6


def test_the_plans_of_refused_frames_are_not_kept(port):
    before = len(frames._plans)
    port.deliver(b"".join(opening(LARGEST.replace(seed=seed), 1) for seed in range(20)))
    assert len(frames._plans) <= before


@pytest.mark.parametrize(
    ("size", "total"),
    [("2GB", 2 * 10**9), ("1.5 g", 15 * 10**8), ("512MiB", 2**29), (10**9, 10**9)],
)
def test_a_size_is_parsed(size, total):
    assert Budget.parse(size).total == total


@pytest.mark.parametrize("size", ["", "lots", "100MB", "2", -1, 1.5])
def test_a_bad_size_is_refused(size):
    with pytest.raises(InputError, match="at least 500MB"):
        Budget.parse(size)


@pytest.mark.skipif(os.name != "posix", reason="Windows has no ulimit")
def test_the_default_follows_the_limit_of_the_process(monkeypatch):
    monkeypatch.setattr(memory, "cgroup_limits", lambda *_: [])
    for limit, total in (-1, memory.DEFAULT_BYTES), (10**9, 10**9):
        monkeypatch.setattr("resource.getrlimit", lambda _, limit=limit: (limit, -1))
        assert Budget.parse(None).total == total


def test_limits_are_read_from_control_groups_and_their_parents():
    for name, text in (
        ("a/b/memory.max", "max"),
        ("a/memory.max", "7"),
        ("memory/memory.limit_in_bytes", "9"),
    ):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(f"{text}\n")
    assert memory.cgroup_limits(Path(), "0::/a/b\n4:memory:/docker/x\n3:cpu:/a\n") == [7, 9]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces ulimit -v")
def test_under_ulimit_the_command_refuses_large_plans_and_serves_its_boards():
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))

    options = "-o", "run.db", "--changes", 3, "--metrics", 0, "--windows", 3
    with Listening(*options, preexec_fn=limit, stderr=subprocess.PIPE) as listening:
        listening.send(wire.frame(SMALL, board=1000))
        listening.write(b"".join(opening(LARGEST, board, flags=1) for board in range(40)))
        listening.send(wire.frame(SMALL, 1, board=1000))
        out, errors = listening.process.communicate(timeout=60)
    boards = [int(json.loads(line)["board"], 16) for line in out.splitlines()]
    assert boards == [1000, 0, 1000] and b"refused board 00000001" in errors
