"""What `listen` makes of windows: changes, names, the live view, and a reader that stalls."""

import contextlib
import csv
import dataclasses
import json
import os
import signal
import subprocess
import sys
from datetime import datetime, timedelta
from pathlib import Path

import pytest
from rich.console import Console

from chainsketch import Health, Notice, Plan, Recording, Sketch, Text
from chainsketch.analysis.changes import Changes
from chainsketch.cli.listening import sinks
from chainsketch.cli.listening.queued_stream import QueuedStream
from chainsketch.cli.listening.session import Reporter
from chainsketch.views.live import View
from chainsketch.views.report import Report
from helpers import wire
from helpers.listening import Listening, window_of
from helpers.support import as_dict, cli, sketch_of, wait_until

PLAN = Plan(32, 32)
HOSTILE = "=cmd() \x1b]0;title\x07 \x9b2J [bold red]x[/] \u202e"
STEADY = sketch_of(PLAN, range(1000, 6000), 10_000)
MEMORY = 12 * STEADY.counters.nbytes

posix = pytest.mark.skipif(os.name != "posix", reason="it uses a pty and signals")


def changed(change):
    return as_dict(change.result.keys, change.result.values / change.divisor)


def screen(view, ports=(), boards=(), width=80, height=24):
    console = Console(width=width, record=True)
    console.print(view.render(ports, width, height, boards))
    return console.export_text()


@pytest.mark.parametrize("profile", ["compact", "exact"])
def test_a_change_is_from_the_mean_of_the_boards_newest_complete_windows(profile):
    plan, changes = Plan(32, 32, profile=profile), Changes(3)

    def add(value, board=1):
        return changes.add(window_of(sketch_of(plan, 7, value), board))

    assert add(100) is None and add(5, board=2) is None
    assert [changed(add(value)) for value in (10, 40, 10, 20)] == [{7: -90}, {7: -15}, {7: -40}, {}]
    holed = Sketch.from_counters(plan, sketch_of(plan, 7, 999).counters, [0])
    assert changes.add(window_of(holed)).result.status == "incomplete"
    last = add(0)
    assert changed(last) == {7: -70 / 3} and last.result.exact
    assert changes.add(window_of(Sketch(Plan(16, 4)))) is None


def measured(plan, value, duration):
    return dataclasses.replace(window_of(sketch_of(plan, 7, value)), duration=duration)


@pytest.mark.parametrize(
    ("profile", "bits"),
    [("compact", 32), ("exact", 32), ("powersum", 32), ("powersum", 48), ("uniform", 8)],
)
def test_windows_of_different_lengths_are_compared_as_rates(profile, bits):
    plan, changes = Plan(bits, 2, profile=profile), Changes(3)
    changes.add(measured(plan, 100, 1))
    for value, duration in (100, 1.004), (1501, 15.013), (37, 0.37), (0, 0), (100, 1), (100, 1):
        assert abs(changed(changes.add(measured(plan, value, duration))).get(7, 0)) < 5
    doubled = changes.add(measured(plan, 600, 3))
    assert changed(doubled) == {7: 300} and doubled.result.exact


@pytest.mark.parametrize("profile", ["compact", "exact", "powersum"])
@pytest.mark.parametrize("lengths", [(0.011, 2.352, 0.015, 0.032), (1, 1.03, 0.98, 1.05)])
def test_snapshots_and_batches_are_compared_as_they_are(profile, lengths):
    plan, changes = Plan(32, 8, profile=profile), Changes(3)
    steady = sketch_of(plan, range(1000), 100)
    sketches = [steady, steady, steady, steady + sketch_of(plan, 3, 7)]
    windows = [
        dataclasses.replace(window_of(sketch), duration=length)
        for sketch, length in zip(sketches, lengths, strict=True)
    ]
    _, *later = map(changes.add, windows)
    assert [changed(each) for each in later] == [{}, {}, {3: 7}]


@pytest.mark.parametrize(("duration", "expected"), [(0.5, 50), (15, -1400)])
def test_the_usual_total_in_a_window_that_breaks_the_period_is_a_change(duration, expected):
    changes = Changes(3)
    for _ in range(2):
        changes.add(measured(PLAN, 100, 1))
    assert changed(changes.add(measured(PLAN, 100, duration))) == {7: expected}


def test_rates_are_compared_on_request_even_if_totals_fit_better():
    changes = Changes(3, rates=True)
    changes.add(measured(PLAN, 100, 1))
    assert changed(changes.add(measured(PLAN, 100, 2))) == {7: -100}


def test_a_window_that_covers_several_periods_is_pointed_out():
    def notices(*durations):
        items = Reporter(None, None, None).report(measured(PLAN, 1, each) for each in durations)
        return [item.message for item in items if isinstance(item, Notice)]

    (notice,) = notices(1, 1.003, 15, 0.2, 1, 1)
    assert "covers 15.0 s instead of the usual 1.0 s" in notice
    assert not notices(1, 3, 9, None, 30) and not notices(0.01, 0.01, 0.5) and not notices(9, 9, 12)


def test_jitter_in_the_period_leaves_steady_keys_cancelled():
    changes = Changes(3)
    for duration in (1, 0.998, 1.003, 0.999):
        change = changes.add(dataclasses.replace(window_of(STEADY), duration=duration))
    assert change.result.exact and changed(change) == {}


@pytest.mark.parametrize(
    ("rates", "first", "second"), [(False, 1, 5), (True, None, 5), (True, 1, None), (True, 0, 5)]
)
def test_totals_are_compared_on_request_or_if_there_is_no_rate(rates, first, second):
    changes = Changes(3, rates=rates)
    changes.add(measured(PLAN, 100, first))
    assert changed(changes.add(measured(PLAN, 103, second))) == {7: 3}


def test_a_multiple_that_passes_a_small_modulus_is_not_called_exact():
    plan, changes = Plan(32, 8, profile="powersum"), Changes(1)
    changes.add(measured(plan, 1, 0.9))
    assert not changes.add(measured(plan, 2**30, 0.2)).result.exact


def test_a_multiple_of_a_wrapped_change_is_not_called_exact():
    changes, zero = Changes(8), Sketch(PLAN)
    changes.add(window_of(Sketch.from_counters(PLAN, zero.counters, wrapped=True)))
    assert changes.add(window_of(zero)).result.exact
    for _ in range(6):
        changes.add(window_of(zero))
    large = changes.add(window_of(sketch_of(PLAN, 7, 2**29 + 1))).result
    assert large.wrapped and not large.exact
    after = changes.add(window_of(zero))
    assert after.result.exact and changed(after) == {7: -(2**29 + 1) / 8}


def test_baselines_that_outgrow_their_memory_are_shortened_and_not_loaded_again():
    loaded = []
    reporter = Reporter(
        None, Changes(50, lambda board, _: loaded.append(board) or (), memory=MEMORY), None
    )
    sketches = [STEADY + sketch_of(PLAN, 7, 2 * turn) for turn in range(50)]
    items = reporter.report([window_of(each, board) for each in sketches for board in range(4)])
    last = items[-1].change
    assert len(loaded) == 4 and 1 < last.windows < 49 and changed(last) == {7: last.windows + 1}
    assert sum(isinstance(item, Notice) for item in items) == 1


def test_boards_that_have_gone_make_room_before_any_baseline_is_shortened():
    changes = Changes(3, memory=MEMORY)
    for board in range(40):
        assert [changes.add(window_of(STEADY, board)) for _ in range(10)][-1].windows == 3


def test_a_baseline_starts_from_the_recording_and_the_json_has_the_times():
    frames = [wire.timed(sketch_of(PLAN, 7, 10 * n), n, 10 + 10 * (n == 4), 5000) for n in range(5)]
    for numbers in (range(4), [4]):
        with Listening("-o", "run.db", "--changes", 2, "--windows", len(numbers)) as listening:
            listening.send(*(frames[n] for n in numbers))
            last = json.loads(listening.process.communicate(timeout=60)[0].splitlines()[-1])
    assert last["changes"]["baseline"] == 2 and last["changes"]["spikes"][0]["value"] == -10
    assert last["changes"]["baseline_scale"] == 2 and last["duration"] == 0.02
    started, ended, time = (
        datetime.fromisoformat(last[key]) for key in ("started", "ended", "time")
    )
    assert ended - started == timedelta(seconds=0.02) and time - ended > timedelta(seconds=4.9)


def test_windows_are_rolled_up_while_listening_on_request():
    sketch = sketch_of(PLAN, range(30))
    with Listening("-o", "run.db", "--rollup", "0s:2s") as listening:
        listening.send(*(wire.frame(sketch, number) for number in range(20)))
        with Recording("run.db") as recording:
            wait_until(lambda: any(window.since for window in recording.windows()))
            assert recording.sketch() == 20 * sketch
    assert "such as 2d:1h" in cli("listen", "loop://", "--rollup", "2d", ok=False)
    assert "needs a recording" in cli("listen", "loop://", "--rollup", "2d:1h", ok=False)


@pytest.mark.parametrize("form", ["jsonl", "csv", "live"])
def test_a_new_key_under_steady_traffic_is_reported_by_name(form):
    Path("names.csv").write_text("key,name\n7,new [b]\n")
    sketches = [STEADY, STEADY, STEADY + sketch_of(PLAN, 8), STEADY + sketch_of(PLAN, 7, 5)]
    options = "--changes", 3, "--names", "names.csv", "--windows", 4, "--format", form
    with Listening(*options) as listening:
        for number, sketch in enumerate(sketches):
            listening.send(*wire.parts(sketch, 8, window=number))
        lines = listening.process.communicate(timeout=60)[0].decode().splitlines()
    if form == "jsonl":
        first, second, _, last = map(json.loads, lines)
        assert first["changes"] is None and second["changes"]["spikes"] == []
        assert 7 not in [spike["key"] for spike in last["spikes"]]
        assert last["changes"]["baseline"] == 3 and last["changes"]["exact"]
        found = [(each["key"], each["value"], each["name"]) for each in last["changes"]["spikes"]]
        assert found == [(7, 5, "new [b]"), (8, -1 / 3, None)]
    elif form == "csv":
        assert [row[2:] for row in csv.reader(lines)] == [
            ["window", "status", "baseline", "key", "change", "error", "name"],
            ["0", "", "0", "", "", "", ""],
            ["1", "exact", "1", "", "", "", ""],
            ["2", "exact", "2", "8", "1", "0", ""],
            ["3", "exact", "3", "7", "5", "0", "new [b]"],
            ["3", "exact", "3", "8", "-0.333", "0", ""],
        ]
    else:
        assert all(text in "".join(lines) for text in ("mean of 3", "7 new [b]", "+5", "-0.333"))


def test_a_boards_text_is_shown_as_text(capfd):
    view = View()
    view.add(Text("port", HOSTILE))
    live = screen(view, [Health("[b]port")], width=120)
    capfd.readouterr()
    with QueuedStream(sys.stdout) as out, QueuedStream(sys.stderr) as errors:
        lines = sinks.Lines(out, errors, csv=True, changes=False, named=False, recorded=False)
        lines.take([Text("port", HOSTILE)])
        assert out.drain(60) and errors.drain(60)
    piped = capfd.readouterr()
    for shown in (live, piped.err):
        assert r"\x1b]0;title\x07 \x9b2J [bold red]x[/] \u202e" in shown
    assert "[b]port" in live and "cmd" not in piped.out


@pytest.mark.parametrize("height", [24, 60])
@pytest.mark.parametrize("broker", [False, True])
def test_the_live_view_fits_the_screen_with_many_boards(height, broker):
    view, sketch = View(), sketch_of(Plan(32, 32, key_format="ipv4"), range(30), range(1, 31))
    for board in range(20):
        view.add(Report(window_of(sketch, board)))
        view.add(Report(window_of(sketch + sketch, board)))
    names = ["mqtt://host/a" if broker else f"port{n}" for n in range(20)]
    boards = [Health(name, board=f"{n:08x}", incomplete=n == 19) for n, name in enumerate(names)]
    shown = screen(view, [Health(names[0])] if broker else boards, boards, height=height)
    assert len(shown.splitlines()) <= height and "+30" in shown and "no room for" in shown
    assert "00000013" in shown  # the board in trouble comes first


@posix
def test_space_pauses_the_picture_but_not_the_recording_and_q_quits():
    import termios

    keyboard, terminal = os.openpty()
    modes, shown = termios.tcgetattr(terminal), bytearray()
    os.set_blocking(keyboard, False)

    def shows(text):
        with contextlib.suppress(BlockingIOError):
            shown.extend(os.read(keyboard, 65536))
        return text in shown

    streams = {"stdin": terminal, "stdout": terminal, "env": os.environ | {"TERM": "xterm"}}
    with open(keyboard), open(terminal), Listening("-o", "run.db", **streams) as listening:
        wait_until(lambda: shows(b"space pauses"))
        os.write(keyboard, b" ")
        wait_until(lambda: shows(b"paused"))
        listening.send(wire.frame(sketch_of(PLAN, 4242)))
        drawn = shown.count(b"paused")
        wait_until(lambda: shows(b"4242") or shown.count(b"paused") > drawn + 1)
        assert b"4242" not in shown
        os.write(keyboard, b" ")
        wait_until(lambda: shows(b"4242"))
        os.write(keyboard, b"q")
        wait_until(lambda: shows(b"\0") or listening.process.poll() is not None)
        assert listening.process.returncode == 0 and termios.tcgetattr(terminal) == modes


@contextlib.contextmanager
def full_pipe():
    """Its two ends."""
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    with contextlib.suppress(BlockingIOError):
        while True:
            os.write(writing, b"\n" * 512)
    os.set_blocking(writing, True)
    with open(reading, "rb", 0) as reader, open(writing, "w") as writer:
        yield reader, writer


@posix
@pytest.mark.parametrize(("form", "stop"), [("jsonl", "SIGINT"), ("live", "SIGTERM")])
def test_a_stalled_reader_stops_neither_the_recording_nor_a_signal(form, stop):
    sketch = sketch_of(PLAN, range(30))
    with (
        full_pipe() as (_, pipe),
        Listening("-o", "run.db", "--format", form, stdout=pipe, stderr=pipe) as listening,
    ):
        listening.send(*(wire.frame(sketch, number) for number in range(50)))
        listening.process.send_signal(getattr(signal, stop))
        assert listening.process.wait(60) == 0
    with Recording("run.db") as recording:
        assert recording.sketch() == 50 * sketch


@posix
def test_without_a_recording_a_stalled_reader_holds_the_boards_back():
    sketch = sketch_of(PLAN, range(30))
    with full_pipe() as (_, pipe), Listening(stdout=pipe, stderr=subprocess.PIPE) as listening:
        listening.send(wire.frame(sketch, 0))
        with pytest.raises(AssertionError, match="in time"):
            listening.send(*(wire.frame(sketch, number) for number in range(1, 99)), seconds=1)
        listening.process.terminate()
        assert listening.process.wait(60) == 1
        assert b"its end is lost" in listening.process.stderr.read()


@posix
def test_a_closed_reader_ends_the_listener():
    with Listening(stderr=subprocess.PIPE) as listening:
        listening.process.stdout.close()
        listening.send(wire.frame(sketch_of(PLAN, 1)))
        assert listening.process.wait(60) == 1
        assert listening.process.stderr.read().count(b"\n") == 1  # that it was listening


@posix
@pytest.mark.parametrize("stream", [1, 2])
def test_a_listener_with_a_closed_stream_records(stream):
    sketch = sketch_of(PLAN, 1)
    with Listening("-o", "run.db", preexec_fn=lambda: os.close(stream)) as listening:
        listening.send(wire.frame(sketch))
        listening.process.terminate()
        assert listening.process.wait(60) == 0
    with Recording("run.db") as recording:
        assert recording.sketch() == sketch


@pytest.mark.parametrize("command", ["listen ./absent --seconds", "simulate a b --period"])
def test_a_number_of_seconds_cannot_be_nan(command):
    assert "not a number of seconds" in cli(*command.split(), "nan", ok=False)


@posix
def test_windows_that_a_stalled_reader_misses_are_counted(monkeypatch, capfd):
    monkeypatch.setattr(sinks, "MOST_BACKLOG", 1000)
    report = Report(window_of(sketch_of(PLAN, range(30))))
    with (
        full_pipe() as (reader, pipe),
        QueuedStream(pipe) as out,
        QueuedStream(sys.stderr) as errors,
    ):
        lines = sinks.Lines(out, errors, csv=False, changes=False, named=False, recorded=True)
        lines.take([report] * 10)
        os.set_blocking(reader.fileno(), False)
        read = []
        wait_until(lambda: read.append(reader.read() or b"") or not out.backlog)
        lines.take([report])
        assert out.drain(60) and errors.drain(60)
        read.append(reader.read())
    assert len(b"".join(read).split(b"}\n")) == 3
    assert "9 windows are in the recording but not in the output" in capfd.readouterr().err
