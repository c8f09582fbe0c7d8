"""However many boots and boards there are, no frame counts twice and no number repeats."""

import collections
import contextlib
import random

import pytest

from chainsketch import Plan
from chainsketch.link import assembler
from chainsketch.link.frames import Flag
from helpers import wire
from helpers.storing import Host, frame, outline, record, stored
from helpers.support import cli, sketch_of

PLAN = Plan(16, 2)
LAST = Flag.END | Flag.LAST
REUSED = "two boots used one id"


def one(key, window=0, **fields):
    return frame(sketch_of(PLAN, key), window, **fields)


def told(host, text):
    return sum(text in notice for notice in host.notices)


@pytest.fixture(params=[None, "run.db"])
def host(request):
    with contextlib.closing(Host(request.param)) as each:
        yield each


@pytest.fixture
def small_memory(monkeypatch):
    monkeypatch.setattr(assembler, "MAX_BOARDS", 2)
    monkeypatch.setattr(assembler, "MAX_RETIRED", 1)


def test_nothing_is_forgotten_and_memory_is_bounded(host, small_memory):
    first = one(1, flags=LAST)
    host.take(first)
    for boot in range(2, 30):
        host.take(one(2, flags=LAST, boot=boot))
        host.take(one(3, board=boot))
    boards = host.assembler._boards.values()
    assert len(boards) <= 3 and all(len(board.boots) <= 3 for board in boards)
    before = len(host.windows)
    assert host.take(first + one(3, board=2)) == [True, True] and len(host.windows) == before
    host.take(one(4, 1, board=2) + one(4, boot=99))
    assert outline(host.windows[before:]) == [(1,), (29,)]


def script(chance, board, truth):
    """One board's frames through its boots. Each window has a key of its own."""
    for boot in chance.sample(range(2**32), chance.randrange(1, 8)):
        windows = chance.randrange(1, 4)
        for window in range(windows):
            sketch = truth[boot, window] = sketch_of(PLAN, len(truth))
            count, ids = chance.randrange(1, 4), {"board": board, "boot": boot}
            rows = range(PLAN.rows * (count - 1) // count, PLAN.rows)
            flags = LAST if window == windows - 1 else Flag.END
            yield from wire.parts(sketch, count, window=window, **ids)[:-1]
            yield frame(sketch, window, flags, sequence=count - 1, rows=rows, **ids)


@pytest.mark.parametrize("seed", range(40))
def test_no_repeat_restart_shared_id_or_clock_step_makes_a_window_count_twice(seed, small_memory):
    chance, truth, sent = random.Random(seed), {}, []
    recorded, shared_id = seed % 2, seed % 4 >= 2
    ids = [1, 2, 3, 1 if shared_id else 4]
    scripts = [collections.deque(script(chance, board, truth)) for board in ids]
    with contextlib.closing(Host("run.db" if recorded else None)) as host:
        while scripts := [each for each in scripts if each]:
            sent.append(chance.choice(scripts).popleft())
            repeats = chance.choices(sent, k=chance.randrange(3))
            assert host.take(b"".join([sent[-1], *repeats]), chance.uniform(0, 2e9), "broker")[0]
            if recorded and chance.random() < 0.1:
                host.restart()
    numbers = collections.defaultdict(list)
    for window in host.windows:
        numbers[window.board].append(window.number)
        assert not window.complete or window.sketch == truth[window.origin]
    assert all(each == list(range(len(each))) for each in numbers.values())
    whole = [window.origin for window in host.windows if window.complete]
    assert len(whole) == len(set(whole))
    assert {window.origin for window in host.windows} == set(truth)
    if recorded:
        assert [each.sketch for each in stored("run.db")] == [w.sketch for w in host.windows]
        assert len(whole) == len(truth) or (shared_id and told(host, "two boards have"))
    assert not told(host, "second boot's frames")
    assert shared_id or not told(host, "two boards")


def test_boards_with_one_id_on_two_links_are_told_apart_and_reported(host):
    halves = [wire.parts(sketch_of(PLAN, boot), 2, boot=boot) for boot in (1, 2)]
    for half in zip(*halves, strict=True):
        for source, data in zip("ab", half, strict=True):
            host.take(data, source=source)
    assert outline(host.windows) == [(0,), (1,)]
    assert told(host, "two links") == told(host, "two boards have the same id") == 1


def test_a_recording_keeps_the_notice_of_a_shared_id():
    record("run.db", [(9e8, one(1) + one(2, boot=2) + one(3, 1)), (1e9, one(4, 2))])
    assert "two boards have the same id" in cli("decode", "run.db").stderr
    assert "two boards" not in cli("info", "run.db", "--window", -1).stdout


def test_a_second_boot_with_an_old_id_is_refused_and_reported(host):
    host.take(one(1) + one(2, 1, flags=LAST) + one(3, flags=LAST, boot=2))
    if host.recorder:
        host.restart()
    assert host.take(one(9)) == [False] and told(host, "one boot id twice") == 1
    assert len(host.windows) == 3  # a board that hears the refusal loses nothing
    assert not any(host.take(40 * one(9))) and len(host.notices) == 1
    assert outline(host.windows[3:]) == [(3, REUSED)]


def test_a_second_boot_that_begins_like_the_first_is_reported(host):
    host.take(one(1) + one(2, 1))
    assert host.take(one(1)) == [False] and not host.notices
    host.take(3 * one(1))
    assert told(host, "keeps sending old frames") == 1 and len(host.windows) == 2


@pytest.mark.parametrize("clash", [0, 1])
def test_two_boots_never_make_one_complete_window(host, clash):
    ours, theirs = (wire.parts(sketch_of(PLAN, range(n)), 3, window=5) for n in (50, 60))
    host.take(ours[0] + ours[1] + theirs[clash] + theirs[2])
    assert REUSED in host.windows[0].losses and not any(each.complete for each in host.windows)


def test_a_second_boot_on_another_link_does_not_spoil_the_first(host):
    ours, theirs = (wire.parts(sketch_of(PLAN, range(n)), 2) for n in (50, 60))
    host.take(ours[0], source="a")
    assert host.take(theirs[0] + theirs[1], source="b") == [False, False]
    host.take(ours[1], source="a")
    assert [each.sketch for each in host.windows] == [sketch_of(PLAN, range(50))]


def test_late_windows_are_complete_and_reported_once_a_day(host):
    for number, time in enumerate((0, 60, 90_000)):
        host.take(one(1, number, flags=Flag.END | Flag.LATE), time)
    assert outline(host.windows) == [(0,), (1,), (2,)] and told(host, "period_ms") == 2
