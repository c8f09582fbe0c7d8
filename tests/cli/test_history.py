import gc
import json
import tracemalloc
from datetime import datetime, timedelta
from pathlib import Path

import click
import numpy as np
import pytest
from matplotlib.figure import Figure

from chainsketch import FileError, InputError, Plan, Recording, plot_history
from chainsketch.analysis.history import Sample
from chainsketch.store import history
from chainsketch.views.traces import Traces
from helpers.asking import START, ask, ask_csv, lost, timed, write
from helpers.support import power_law, sketch_of

PLAN = Plan(32, 8)
A, B = 0x0A000001, 0x0A000002


def ramp(count, plan=PLAN):
    return [sketch_of(plan, {A: 100 + n, B: 7 * (n % 2)}) for n in range(count)]


def test_every_format_has_each_key_in_every_window_at_its_measured_time():
    write("run.db", timed(ramp(3)))
    Path("names.csv").write_text("key,name\n10.0.0.2,=printer\n")
    command = "history run.db --keys 10.0.0.2,10.0.0.1 --names names.csv"
    rows = ask_csv(command)
    values = [0, 100, 7, 101, 0, 102]
    assert [int(row["value"]) for row in rows] == values
    assert [row["key"] for row in rows[:2]] == ["10.0.0.2", "10.0.0.1"]
    assert (rows[0]["name"], rows[0]["duration"], rows[0]["error"]) == ("'=printer", "60.0", "0")
    assert datetime.fromisoformat(rows[0]["time"]) == START + timedelta(seconds=60)
    objects = json.loads(ask(f"{command} --format json").stdout)
    assert [each["value"] for each in objects] == values and objects[0]["key"] == B
    assert list(map(json.loads, ask(f"{command} --format jsonl").stdout.splitlines())) == objects
    assert ask(command).stdout.splitlines()[-1].split()[2:] == [
        "00000001",
        "2",
        "exact",
        "0",
        "102",
    ]
    with Recording("run.db") as recording:
        frame = recording.history(["10.0.0.2", "10.0.0.1"])
    assert frame.value.tolist() == values and frame.label[0] == "10.0.0.2"
    assert frame.started[0] == START and list(frame) == list(objects[0])[:-1]


def test_a_small_key_in_a_noisy_window_is_estimated_and_a_lost_window_is_unknown():
    keys, values = power_law(1, 32, 3000)
    noisy = sketch_of(PLAN, keys, values)
    write("run.db", timed([noisy, lost(PLAN)], measured=False))
    seen, missing = ask_csv(f"history run.db --keys {keys[40]}")
    assert keys[40] not in noisy.decode().keys
    assert abs(int(seen["value"]) - values[40]) <= float(seen["error"]) < abs(values[0]) / 10
    assert (seen["status"], seen["started"], seen["duration"]) == ("approximate", "", "")
    assert (missing["status"], missing["error"]) == ("incomplete", "inf")
    assert json.loads(ask("history run.db --top 1 --format json").stdout)[1]["error"] is None


def test_every_sums_each_period_once_for_each_board_or_for_all():
    second = ramp(5)
    second[1] = lost(PLAN)  # which is stamped on arrival, hours later
    write("run.db", timed(ramp(5), 1500), timed(second, 1500, board=2))
    rows = ask_csv("history run.db --top 1 --every 1h")
    assert [(row["board"][-1], int(row["value"]), row["span"]) for row in rows[:6]] == [
        ("1", 201, "2"),
        ("2", 100, "1"),
        ("1", 205, "2"),
        ("2", 205, "2"),
        ("1", 104, "1"),
        ("2", 104, "1"),
    ]
    assert datetime.fromisoformat(rows[2]["time"]) == START + timedelta(hours=1)
    with Recording("run.db") as recording:
        (day,) = recording.history(A, every="1d", sum_boards=True).itertuples()
    assert (day.board, day.value, day.status, day.span) == ("all", 919, "incomplete", 10)
    assert day.time == START.replace(hour=0)


def test_the_largest_keys_are_found_when_the_windows_have_no_readable_sum():
    exact = Plan(32, 4, profile="exact")
    busy = [sketch_of(exact, [A, 2 * n, 2 * n + 1], [50, 1, 1]) for n in range(100)]
    write("full.db", timed(busy))
    assert {row["key"] for row in ask_csv("history full.db --top 1")} == {str(A)}
    write("mixed.db", timed([sketch_of(Plan(8, 4), 5), sketch_of(PLAN, A, 9)]))
    rows = ask_csv("history mixed.db --top 1")
    assert [(row["value"], row["error"]) for row in rows] == [("0", "inf"), ("9", "0")]


def test_memory_does_not_grow_with_the_windows_read():
    write("run.db", timed([sketch_of(Plan(8, 1, rows=8), 5)] * 400))
    held = []
    with Recording("run.db")._select() as selected:
        tracemalloc.start()
        for point in history.points(selected, np.array([5], np.uint64)):
            if point.window in (50, 390):
                gc.collect()
                held.append(tracemalloc.get_traced_memory()[0])
        tracemalloc.stop()
    assert held[1] - held[0] < 30_000  # a point alone takes about 1 KB


def test_a_plot_shows_rates_when_windows_differ_in_length():
    steady = [sketch_of(PLAN, A, 10 * seconds) for seconds in (10, 150, 10)]
    write("run.db", timed(steady, [10, 150, 10]), timed(ramp(3), board=2))
    with Recording("run.db") as recording:
        uneven, even = recording.history(A, board=1), recording.history(A, board=2)
    ax = plot_history(uneven, Figure().subplots(), names={"10.0.0.1": "$door$"})
    assert ax.get_ylabel() == "value per second" and ax.lines[0].get_ydata().tolist() == [10] * 3
    assert ax.lines[0].get_label().endswith(r"\$door\$")
    ax = plot_history(even, Figure().subplots())
    assert ax.get_ylabel() == "value per window" and ax.lines[0].get_ydata()[2] == 102
    assert not ask("history run.db --plot history.svg").stdout
    assert "board 00000002" in Path("history.svg").read_text(encoding="utf-8")


def test_a_long_line_is_thinned_and_keeps_its_peak():
    samples = (
        Sample(
            START + timedelta(n), "1", n, "exact", 5, 900 * (n == 333), 0, 1, None, None, None, ""
        )
        for n in range(1000)
    )
    dots = Traces(samples, None, 20, 1).dots("1", 5)
    assert 10 <= len(dots) <= 20 and max(dot.high for dot in dots) == 900


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ("run.db --every soon", InputError, "length of time"),
        ("run.db --keys door", InputError, "nor a list of keys"),
        ("run.db --window 9", InputError, "no such windows"),
        ("run.db --sum-boards", click.UsageError, "needs --every"),
        ("a.sketch", FileError, "not a recording"),
    ],
)
def test_a_mistake_is_named(options, error, cause):
    write("run.db", timed(ramp(1)))
    ramp(1)[0].save("a.sketch")
    with pytest.raises(error, match=cause):
        ask(f"history {options}")


def test_a_history_says_when_its_keys_are_coefficients():
    plan = Plan(10, 16, basis="haar")
    write("run.db", timed([sketch_of(plan, {3: 10})]))
    assert "coefficients in the haar basis" in ask("history run.db --keys 3").stderr
