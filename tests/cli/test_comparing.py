"""`decode --minus` with values before and after, rates, and `decode --against`."""

import itertools
import json
from pathlib import Path

import click
import numpy as np
import pytest
from intelhex import IntelHex

from chainsketch import InputError, Plan, Sketch, compare
from chainsketch.analysis import image_diff
from helpers.asking import ask, ask_csv, timed, write
from helpers.support import power_law, sketch_of

PLAN = Plan(32, 8)
EDGE_WORDS = 0, 1, 0x7FFFFFFB, 0x7FFFFFFF, 0x80000000, 0x80000004, 0x92345678, 0xFFFFFFFF


def test_before_and_after_follow_the_usual_columns():
    sketch_of(PLAN, {1: 50, 2: 30, 4: 9}).save("a.sketch")
    sketch_of(PLAN, {1: 10, 3: 20, 4: 9}).save("b.sketch")
    Path("names.csv").write_text("key,name\n2,door\n")
    command = "decode a.sketch --minus b.sketch --before-after --names names.csv"
    assert ask(f"{command} --format csv").stdout.splitlines() == [
        "key,value,error,name,before,before_error,after,after_error,mark",
        "1,40,0,,10,0,50,0,",
        '2,30,0,"door",0,0,30,0,new',
        "3,-20,0,,20,0,0,0,gone",
    ]
    spike = json.loads(ask(f"{command} --format json").stdout)["spikes"][2]
    assert (spike["value"], spike["before"], spike["after"], spike["mark"]) == (-20, 20, 0, "gone")
    assert ask(command).stdout.splitlines()[2].split() == ["2", "+30", "0", "30", "new", "door"]
    assert ask_csv(f"{command} --keys 4")[0]["before"] == "9"


def test_a_key_is_not_called_new_when_noise_or_a_loss_could_hide_it():
    noise = sketch_of(PLAN, *power_law(1, 32, 3000))
    before = noise + sketch_of(PLAN, 1, 5)
    after = noise + sketch_of(PLAN, {1: 10**6, 2: 50})
    comparison = compare(after, before)
    assert comparison.status == "exact" and comparison.marks == ["from ~0", None]
    assert compare(before, after).marks == ["to ~0", None]
    assert (abs(comparison.before.values - [5, 0]) <= comparison.before.errors).all()
    lossy = Sketch.from_counters(PLAN, Sketch(PLAN).counters, incomplete=True)
    frame = compare(sketch_of(PLAN, 1, 99), lossy).to_pandas()
    assert frame.after.tolist() == [99] and frame.mark.isna().all()


@pytest.mark.parametrize("profile", ["compact", "exact"])
def test_rates_cancel_steady_traffic_over_spans_of_different_lengths(profile):
    plan = Plan(32, 8, profile=profile)
    sketches = [sketch_of(plan, {1: 5 * s, 2: rate * s}) for s, rate in ((70, 1), (61, 1), (30, 4))]
    write("run.db", timed(sketches, [70, 61, 30]))
    command = "decode run.db --window 2 --minus-window 0..1"
    assert len(ask_csv(command)) == 2
    assert ask_csv(f"{command} --rate") == [{"key": "2", "value": "3", "error": "0"}]
    fields = json.loads(ask(f"{command} --per 1m --before-after --format json").stdout)
    (spike,) = fields["spikes"]
    assert [spike[name] for name in ("value", "before", "after")] == pytest.approx([180, 60, 240])
    assert fields["per"] == "minute"


def test_without_measured_times_rates_are_per_window_and_say_so():
    write("run.db", timed([sketch_of(PLAN, 1, v) for v in (10, 10, 25)], measured=False))
    said = ask("decode run.db --window 2 --minus-window 0..1 --rate --plot rates.svg").stdout
    assert "+15" in said and "rates per window" in said
    assert "change per window" in Path("rates.svg").read_text(encoding="utf-8")
    sketch_of(PLAN, 1).save("a.sketch")
    with pytest.raises(InputError, match="sketch file has no length"):
        ask("decode run.db --minus a.sketch --rate")
    with pytest.raises(click.UsageError, match="need --minus"):
        ask("decode run.db --rate")


def test_rates_warn_if_the_boards_measured_for_different_lengths():
    steady = [sketch_of(PLAN, 1, 60)] * 4
    write("run.db", timed(steady), timed(steady[:3], board=2))
    command = "decode run.db --rate --minus-window 0..1 --window"
    assert "different lengths" in ask(f"{command} 2..3").stdout
    assert "different lengths" not in ask(f"{command} 2").stdout


def scan(plan, words, wrapped=False):
    sketch = Sketch(plan)
    sketch._add(np.arange(len(words)), np.array(words, np.uint32).view(np.int32).astype(np.int64))
    return Sketch.from_counters(plan, sketch.counters, wrapped=wrapped)


@pytest.mark.parametrize(
    ("profile", "wrapped"),
    [("exact", False), ("powersum", False), ("compact", False), ("compact", True)],
)
def test_against_is_right_for_every_pair_of_edge_words(profile, wrapped):
    plan = Plan(8, 8, profile=profile, scale=10)
    image = np.random.default_rng(1).integers(0, 2**32, 50).astype(np.uint32)
    for old, new in itertools.permutations(EDGE_WORDS, 2):
        image[[3, 40]] = old
        board = image.copy()
        board[[3, 40]] = new
        diff = image_diff.find(scan(plan, board, wrapped), 0x100, image)
        assert diff.words == [(0x10C, old, new), (0x1A0, old, new)] and diff.result.exact


@pytest.mark.parametrize("profile", ["exact", "powersum", "compact"])
def test_against_is_right_for_random_words(profile):
    plan, random = Plan(8, 8, profile=profile), np.random.default_rng(2)
    for _ in range(100):
        image = random.integers(0, 2**32, 50).astype(np.uint32)
        board, changed = image.copy(), sorted(random.choice(50, 6, replace=False))
        board[changed] = random.integers(0, 2**32, 6)
        diff = image_diff.find(scan(plan, board), 0, image)
        assert diff.words == [(4 * key, image[key], board[key]) for key in changed]


def test_against_lists_addresses_from_the_last_scan_of_a_recording():
    plan, words = Plan(16, 8, profile="exact"), [5, 0x7FFFFFFF, 6]
    build = IntelHex()
    build.puts(0x08000000, np.array(words, "<u4").tobytes())
    build.write_hex_file("build.hex")
    write("run.db", timed([scan(plan, words), scan(plan, [5, 0x80000000, 6, 0xFFFFFFFF])]))
    command = "decode run.db --against build.hex"
    assert ask(f"{command} --image-size 16").stdout.splitlines() == [
        "address     expected    actual",
        "0x08000004  0x7FFFFFFF  0x80000000",
        "exact: the board differs from the image in 1 word",
    ]
    assert ask_csv(command)[1] == {"address": "0x0800000C", "expected": "", "actual": "0xFFFFFFFF"}
    assert json.loads(ask(f"{command} --window 0 --format json").stdout)["words"] == []
    with pytest.raises(InputError, match="2 windows are selected"):
        ask(f"{command} --window 0..1")


def test_against_gives_no_actual_word_that_is_only_an_estimate():
    image = np.zeros(4000, np.uint32)
    board = 10**9 // np.arange(1, 4001) ** 2
    diff = image_diff.find(scan(Plan(16, 8), board), 0, image)
    assert diff.words and all(word.actual is None for word in diff.words)
