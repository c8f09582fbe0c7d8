"""Files of every released format open, and damaged ones are refused. Never remake a fixture."""

import contextlib
import pickle
import random
import re
import shutil
import sqlite3
import tracemalloc
from pathlib import Path

import pytest

from chainsketch import Error, FileError, Plan, PlanError, Recording, Sketch, Window
from chainsketch.link.assembler import Assembler
from chainsketch.link.frames import Parser
from chainsketch.link.recorder import Recorder
from chainsketch.store.rollups import rollup
from helpers import wire
from helpers.listening import Wired
from helpers.storing import Host, outline, record, stored, total
from helpers.support import ROOT, found, sketch_of

V1 = ROOT / "tests" / "fixtures" / "v1"
V2, V3 = V1.with_name("v2"), V1.with_name("v3")
V3_START = 1_700_000_040
SIGNAL = {5: 1.5, 200: -30}


@pytest.mark.parametrize(
    "sample", ["v1/compact", "v1/paper", "v1/exact", "v2/powersum", "v2/uniform"]
)
def test_plans_and_sketches_of_each_version_load(sample):
    path = V1.parent / sample
    plan, sketch = Plan.load(f"{path}.json"), Sketch.load(f"{path}.sketch")
    assert (plan.profile, plan.seed, plan.key_format) == (path.name, 7, "hex")
    assert sketch == sketch_of(plan, list(SIGNAL), list(SIGNAL.values()))
    assert sketch.decode().exact and found(sketch.decode()) == SIGNAL


def test_a_version_1_sketch_keeps_its_losses():
    sketch = Sketch.load(V1 / "incomplete.sketch")
    assert sketch.missing.tolist() == [1, 9] and sketch.wrapped and found(sketch.decode()) == SIGNAL


def test_a_version_1_recording_opens_and_takes_more_version_1_frames():
    shutil.copy(V1 / "run.db", ".")
    assembler, sketch = Assembler(), Sketch.load(V1 / "compact.sketch")
    recorder = Recorder("run.db", assembler)
    (frame,) = Parser().feed((V1 / "rest.frames").read_bytes())
    recorder.store(assembler.accept(frame, 1.8e9))
    recorder.close()
    with Recording("run.db") as recording:
        first, lost, double, finished = recording.windows()
    assert (first.sketch, double.sketch, finished.sketch) == (sketch, sketch + sketch, sketch)
    assert (lost.losses, first.time.isoformat()) == (
        ("1 window lost",),
        "2026-12-20T12:00:00+00:00",
    )


@pytest.mark.parametrize("mode", ["window", "stream", "scan"])
@pytest.mark.parametrize("plan", [Plan(12, 4), Plan(40, 40, profile="exact")], ids=["c", "e"])
def test_a_board_of_release_1_is_heard_and_answered(plan, mode):
    """What its library sent, and the answers that it took. Each frame comes twice."""
    sample, port, events = V1 / "boards" / f"{plan.profile}-{mode}", Wired("run.db"), []
    with port.listener:
        for frame in re.findall(rb"\0[^\0]+\0", sample.with_suffix(".frames").read_bytes()):
            events += port.deliver(frame) + port.deliver(frame)
    answers = sample.with_suffix(".acks").read_bytes().splitlines(keepends=True)
    assert port.answers[::2] == port.answers[1::2] == answers
    assert all(isinstance(event, Window) and event.complete for event in events)
    assert [window.sketch for window in stored("run.db")] == [
        sketch_of(plan, range(0, 40 * 97, 97), range(-20000, 20000, 1000)),
        Sketch(plan),
        sketch_of(plan, [5, 5, 5], 2**31 - 1),
    ]


def keys(windows):
    return [(each.number, *sorted(each.sketch.decode().keys.tolist())) for each in windows]


def test_a_version_1_recording_is_read_without_being_changed():
    shutil.copy(V1 / "boots.db", ".")
    with Recording("boots.db") as recording:
        assert recording.unfinished == ["00000001"]
        assert keys(recording.windows(1)) == [(0, 1), (1, 2), (2,), (3, 4)]
        with pytest.raises(PlanError, match=r"0\.\.2 .* 3\.\.3 "):
            recording.sketch(1)
    assert Path("boots.db").read_bytes() == (V1 / "boots.db").read_bytes()


def test_a_version_1_recording_keeps_its_boots_and_shared_ids_through_the_upgrade():
    shutil.copy(V1 / "boots.db", ".")
    before = stored("boots.db")
    record("boots.db", [(1.8e9, (V1 / "boots.frames").read_bytes())])  # all again, and two more
    *same, finished, other = stored("boots.db")
    assert same == before and keys([finished, other]) == [(4, 5), (3, 24)]
    assert finished.complete and other.complete
    with pytest.raises(PlanError, match=r"0\.\.2 .* 3\.\.4 "):
        total("boots.db", board=1)
    with pytest.warns(UserWarning, match="overlap: 8 windows"):
        assert len(stored("boots.db", V1 / "boots.db")) == len(before) + 2


def test_a_version_1_recording_rolls_up_and_shrinks():
    shutil.copy(V1 / "boots.db", ".")
    done = rollup("boots.db", "1d", "1h")
    assert (done.replaced, done.sums) == (6, 2) and done.bytes_after < done.bytes_before
    assert total("boots.db", board=2) == total(V1 / "boots.db", board=2)


def test_a_failed_upgrade_changes_nothing():
    with contextlib.closing(sqlite3.connect(shutil.copy(V1 / "boots.db", "."))) as db, db:
        db.execute("UPDATE frames SET content = x'ff' WHERE board = 2")
    before = Path("boots.db").read_bytes()
    with pytest.raises(FileError, match="damaged"):
        Host("boots.db")
    assert Path("boots.db").read_bytes() == before


def test_version_2_frames_are_read():
    host = Host()
    assert all(host.take((V2 / "run.frames").read_bytes()))
    assert keys(host.windows) == [(0, 1), (1, 2), (2, 3), (3, 4), (4,), (5, 5), (6, 6), (7, 7)]
    assert [each for each in outline(host.windows) if each[1:]] == [(4, "1 window lost")]


def test_a_version_2_recording_opens_and_is_appended_to():
    shutil.copy(V2 / "run.db", ".")
    record("run.db", [(1.8e9, (V2 / "run.frames").read_bytes())])
    rolled, lost, single, finished = sorted(stored("run.db"), key=lambda each: each.number)
    assert rolled.sketch == sketch_of(Plan(8, 2), [1, 2, 3, 4, 5])
    assert (rolled.span, rolled.since.timestamp(), rolled.time.timestamp()) == (5, 1.7e9, 1.7e9 + 6)
    assert stored("run.db", window=4) == [lost] and not lost.complete
    assert keys([single, finished]) == [(6, 6), (7, 7)] and finished.complete


def times(windows):
    """Each window's start and end, in seconds after the version 3 sample's start, and duration."""
    moments = [(each.started, each.ended) for each in windows]
    seconds = [[each and each.timestamp() - V3_START for each in pair] for pair in moments]
    return [(*pair, window.duration) for pair, window in zip(seconds, windows, strict=True)]


@pytest.mark.parametrize("sample", [V1 / "run.db", V2 / "run.db"], ids=["v1", "v2"])
def test_an_upgraded_recording_keeps_its_windows_without_times_and_takes_timed_ones(sample):
    shutil.copy(sample, "run.db")
    before = stored("run.db")
    assert Path("run.db").read_bytes() == sample.read_bytes()
    record("run.db", [(V3_START + 9, wire.timed(before[0].sketch, age=2000, board=77))])
    *same, new = stored("run.db")
    assert same == before and set(times(same)) == {(None, None, None)}
    assert times([new]) == [(6, 7, 1)] and [each.when for each in same] == [w.time for w in same]
    record("new.db", [])
    assert layout("run.db") == layout("new.db")


def layout(path):
    query = (
        "SELECT m.name, c.name FROM sqlite_master m, pragma_table_info(m.name) c UNION "
        "SELECT m.name, c.name FROM sqlite_master m, pragma_index_info(m.name) c UNION "
        "SELECT 'version', user_version FROM pragma_user_version"
    )
    with contextlib.closing(sqlite3.connect(path)) as db:
        return set(db.execute(query))


def version_3_frames():
    """With their times of arrival. Most end frames come twice, with different ages."""
    frames = re.findall(rb"\0[^\0]+\0", (V3 / "run.frames").read_bytes())
    return enumerate(frames, V3_START + 100)


def test_version_3_frames_are_read_and_answered():
    port, windows = Wired(clock=lambda: port.now), []
    with port.listener:
        for port.now, frame in version_3_frames():
            windows += port.deliver(frame)
    assert port.answers == (V3 / "run.acks").read_bytes().splitlines(keepends=True)
    assert keys(windows) == [(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (0, 6), (0, 7)]
    assert times(windows[:3]) == [(0, 10, 10), (10, 20, 10), (20, 70, 50)]
    assert times(windows[4:]) == [(90, 100, 10), (None, 99, None), (None, None, 3)]


def test_a_version_3_recording_opens_and_is_appended_to():
    shutil.copy(V3 / "run.db", ".")
    record("run.db", version_3_frames())
    windows = stored("run.db", board=1)
    assert keys(windows) == [(0, 1, 2), (2, 3), (3, 4), (4, 5)] and windows[0].span == 2
    assert times(windows) == [(0, 20, 20), (20, 70, 50), (70, 90, 20), (90, 100, 10)]
    for board, profile, key in (2, "powersum", 6), (3, "uniform", 7):
        assert total("run.db", board=board) == sketch_of(Plan(8, 1, profile=profile), key)


def test_the_default_shapes_are_kept():
    """A hand-written plan has no passes, so these are part of the format."""
    sizes = [
        Plan(32, m, profile=p).rows for p in ("compact", "paper", "exact") for m in (1, 64, 999)
    ]
    assert sizes == [66, 256, 3996, 3264, 48160, 702414, 49, 128, 1461]


def test_a_later_version_asks_for_an_upgrade():
    data = bytearray((V1 / "exact.sketch").read_bytes())
    data[8] = 9
    Path("a.sketch").write_bytes(data)
    connection = sqlite3.connect(shutil.copy(V1 / "run.db", "."))
    connection.execute("PRAGMA user_version = 9")
    connection.close()
    for load, name in ((Sketch.load, "a.sketch"), (Recording, "run.db")):
        with pytest.raises(FileError, match=r"version 9.*upgrade"):
            load(name)


def test_every_cut_and_every_changed_byte_of_a_sketch_is_refused():
    data = (V1 / "exact.sketch").read_bytes()
    for at in range(len(data)):
        for spoilt in (data[:at], data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]):
            Path("a.sketch").write_bytes(spoilt)
            with pytest.raises(FileError, match=r"a\.sketch"):
                Sketch.load("a.sketch")


def test_a_saved_file_is_fully_synced_on_macos(monkeypatch):
    fcntl, commands = pytest.importorskip("fcntl"), []
    with monkeypatch.context() as patch:
        patch.setattr("sys.platform", "darwin")
        patch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
        patch.setattr(fcntl, "fcntl", lambda _, command: commands.append(command))
        Plan(8, 2).save("plan.json")
    assert commands == [51]


def test_a_false_size_is_refused_before_allocating():
    data = (V1 / "compact.sketch").read_bytes()
    Path("a.sketch").write_bytes(
        data.replace(b' "rows": 24, "ind', b'"rows":4000000,"ind').replace(
            b'"scale": 10', b'"scale":1'
        )
    )
    tracemalloc.start()
    with pytest.raises(FileError, match="truncated"):
        Sketch.load("a.sketch")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**20


def read_recording(path):
    with Recording(path) as recording:
        assert all(isinstance(board, str) for board in recording.unfinished)
        recording.summary(window=-1)
        for board in recording.boards:
            recording.sketch(board).decode()
        recording.notes(window=2, since="1w")
        list(recording.windows())
    record(path, [(0, (V1 / "rest.frames").read_bytes() + (V2 / "run.frames").read_bytes())])
    rollup(path, "0s", "1w")


@pytest.mark.filterwarnings("ignore:the selection cuts", "ignore:.*spans an edge")
@pytest.mark.parametrize("sample", ["v1/paper.json", "v1/run.db", "v2/run.db", "v3/run.db"])
def test_fuzzed_files_load_or_raise_our_error(sample):
    data, chance, refused = (V1.parent / sample).read_bytes(), random.Random(1), 0
    load = read_recording if sample.endswith(".db") else Plan.load
    used = [at for at, byte in enumerate(data) if byte not in b"\0 "]
    for number in range(200):
        name = str(number)
        spoilt = bytearray(data)
        for at in chance.sample(used, chance.choice((1, 3))):
            spoilt[at] = chance.choice((0, 255, spoilt[at] ^ 1, *b'9-."[e'))
        Path(name).write_bytes(spoilt)
        try:
            load(name)
        except Error:
            refused += 1
    assert 25 < refused < 200


def test_objects_pickled_by_release_1_1_load():
    stored = pickle.loads((V1.parent / "pickles-1.1" / "objects.pickle").read_bytes())
    assert stored["plan"] == Plan(29, 8, seed=3)
    assert stored["paper"] == Plan(12, 2, profile="paper")
    assert stored["sketch"] == sketch_of(stored["plan"], [7, 9, 7], [100, -30, 5])
    assert stored["result"].to_dict() == {7: 105, 9: -30}
    assert stored["exact"].decode().to_dict() == {2**40 + 1: 12}
