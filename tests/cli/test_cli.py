import json
import os
import pty
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from chainsketch import Plan, Sketch
from chainsketch.cli import commands
from helpers.support import CLI, cli, data, needs_micropython, sketch_of


@pytest.fixture(autouse=True)
def files(in_a_new_folder):
    Plan(32, 8).save("plan.json")
    Path("a.csv").write_text("key,value\n10.0.0.1,500\n10.0.0.2,-7\n10.0.0.1,1\n")
    Path("b.csv").write_text("key,value\n10.0.0.1,501\n")


def on_a_terminal(*arguments):
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100", "LINES": "30", "PYTHONUTF8": "1"}
    with subprocess.Popen([*CLI, *arguments], stdout=theirs, stderr=theirs, env=environment):
        os.close(theirs)
        screen = b""
        try:
            while part := os.read(ours, 4096):
                screen += part
        except OSError:  # how Linux says that it has ended
            pass
    os.close(ours)
    return screen.decode()


@pytest.mark.parametrize("name", ["", *commands.commands])
def test_help_has_an_example_and_loads_nothing_heavy(name):
    command = [sys.executable, "-X", "importtime", *CLI[1:], *name.split(), "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert f"Example:\n    chainsketch {name}" in done.stdout
    assert "click" in done.stderr and "numpy" not in done.stderr and "rich" not in done.stderr


def test_encode_merge_decode_and_info():
    cli("encode", "plan.json", "a.csv", "-o", "a.sketch")
    cli("encode", "plan.json", "-", "-o", "b.sketch", input=Path("b.csv").read_bytes())
    cli("merge", "a.sketch", "b.sketch", "-o", "all.sketch")
    assert "10.0.0.1  1,002" in cli("decode", "all.sketch").stdout
    change = ["decode", "a.sketch", "--minus", "b.sketch", "--format"]
    assert cli(*change, "csv").stdout == "key,value,error\n10.0.0.2,-7,0\n"
    result = json.loads(cli(*change, "json", "--plot", "change.png").stdout)
    assert result["exact"] and [(s["key"], s["value"]) for s in result["spikes"]] == [
        (0x0A000002, -7)
    ]
    assert Path("change.png").read_bytes().startswith(b"\x89PNG")
    assert json.loads(cli("info", "all.sketch", "--format", "json").stdout)["kind"] == "sketch"


def test_several_files_names_and_chosen_keys():
    for name in "ab":
        cli("encode", "plan.json", f"{name}.csv", "-o", f"{name}.sketch")
    Path("names.csv").write_text("key,name\n10.0.0.2,=printer\n")
    both = ["decode", "a.sketch", "b.sketch", "--format", "csv"]
    assert cli(*both, "--names", "names.csv").stdout.splitlines() == [
        "key,value,error,name",
        "10.0.0.1,1002,0,",
        '10.0.0.2,-7,0,"\'=printer"',
    ]
    asked = cli(*both, "--keys", "10.0.0.9,10.0.0.2", "--minus", "a.sketch", "--minus", "a.sketch")
    assert asked.stdout.splitlines()[1:] == ["10.0.0.9,0,0", "10.0.0.2,7,0"]
    assert cli(*both, "--keys", "a.csv").stdout == cli(*both).stdout


def test_plan_reports_costs_and_measures_a_sample():
    said = cli("plan", "--bits", 32, "--ram", "16K", "a.csv", "--baud", 9600, "-o", "p.json").stdout
    for fact in (
        "board RAM",
        "at 9,600 baud",
        "failure rate",
        "measured error 0.0%",
        "table is smaller:",
    ):
        assert fact in said
    assert Plan.load("p.json").device_bytes <= 16384


@needs_micropython
@pytest.mark.parametrize("profile", ["compact", "exact", "paper"])
@pytest.mark.parametrize("mode", ["window", "stream", "scan"])
def test_simulate_gives_the_sketch_that_encode_does(profile, mode):
    Plan(32, 2, profile=profile).save("plan.json")
    cli("encode", "plan.json", "a.csv", "-o", "host.sketch")
    simulate = ["simulate", "plan.json", "a.csv", "--mode", mode, "-o", "board.sketch"]
    if (profile, mode) == ("paper", "window"):
        assert "scan or stream mode" in cli(*simulate, ok=False)
    else:
        assert f"kernel, in {mode} mode" in cli(*simulate).stderr
        assert Path("board.sketch").read_bytes() == Path("host.sketch").read_bytes()


def test_the_boat_through_a_bad_link():
    boat = data("boat-minute-2.csv")
    cli("plan", "--bits", 29, "--spikes", 32, "-o", "plan.json")
    cli("encode", "plan.json", boat, "-o", "host.sketch")
    cli("simulate", "plan.json", boat, "--drop", 0.1, "--corrupt", 0.1, "-o", "a.sketch")
    assert Sketch.load("a.sketch") == Sketch.load("host.sketch")
    assert "approximate" in cli("decode", "a.sketch").stdout
    cli("simulate", "plan.json", boat, "--drop", 0.3, "--one-way", "-o", "a.sketch")
    assert "incomplete" in cli("decode", "a.sketch").stdout


@pytest.mark.parametrize("form", ["jsonl", "csv", "live"])
def test_a_served_port_can_be_listened_to(form):
    serve = [*CLI, "simulate", "plan.json", "a.csv", "--window-size", "2"]
    with subprocess.Popen(serve, stdout=subprocess.PIPE, text=True) as board:
        try:
            listen = ["listen", board.stdout.readline().strip(), "--windows", "2"]
            said = (
                on_a_terminal(*listen) if form == "live" else cli(*listen, "--format", form).stdout
            )
        finally:
            board.terminate()
    assert board.returncode == 0
    if form == "jsonl":
        assert [len(json.loads(line)["spikes"]) for line in said.splitlines()] == [2, 1]
    elif form == "csv":
        assert said.splitlines()[-1].endswith(",0x00000001,1,exact,10.0.0.1,1,0")
    else:
        assert all(text in said for text in ("10.0.0.1", "█", "-499", "damaged"))


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("plan --bits 99 --spikes 4", "bits must be"),
        ("plan --bits 16", "--spikes"),
        ("plan --bits 16 --spikes 4 --recall 0.9", "--sample"),
        ("decode one.sketch --keys absent.csv", "not a file, nor a list"),
        ("decode one.sketch --key 5", "--keys"),
        ("encode plan.json absent.csv -o x", "No such file"),
        ("encode plan.json a.csv -o a.csv", "an input too"),
        ("encode a.csv plan.json -o x", "not a plan"),
        ("decode plan.json", "not a sketch"),
        ("decode one.sketch --minus two.sketch", "seed 1 and 2"),
        ("decode one.sketch --board 1", "recording"),
        ("merge one.sketch two.sketch -o x", "different plans"),
        ("simulate plan.json a.csv --drop 2 -o x", "probability"),
        ("listen ./absent", "does not exist"),
        ("info a.csv", "not a plan, a sketch or a recording"),
    ],
)
def test_a_mistake_gets_one_line_and_changes_nothing(command, cause):
    sketch_of(Plan(8, 2, 1), 1).save("one.sketch")
    sketch_of(Plan(8, 2, 2), 1).save("two.sketch")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert cause in cli(*command.split(), ok=False)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize("name", ["keys.txt", "keys.npy", "keys.csv"])
def test_a_file_of_keys_is_never_a_signal_and_has_no_values(name):
    sketch_of(Plan(8, 4, basis="difference"), range(8), [5] * 4 + [9] * 4).save("a.sketch")
    Path("keys.txt").write_text("8\n4\n")
    Path("keys.csv").write_text("key,value\n8,end\n4,1.5\n")
    np.save("keys.npy", [8, 4])
    done = cli("decode", "a.sketch", "--keys", name, "--format", "csv")
    assert done.stdout.split() == ["key,value,error", "8,-9,0", "4,4,0"]


def test_names_that_fit_no_key_are_said():
    sketch_of(Plan(32, 8), 5).save("a.sketch")
    Path("names.txt").write_text("5: door\n")
    assert "none of these keys" in cli("decode", "a.sketch", "--names", "names.txt").stderr
