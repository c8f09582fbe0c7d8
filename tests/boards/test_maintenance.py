"""Looking after a board: checking and starting its program, upgrading, status and uninstall."""

import json
from pathlib import Path

import pytest
import serial
from click.testing import CliRunner

from chainsketch import BoardError, InputError, Listener, Plan, __version__, flash
from chainsketch.boards import compiling, library, maintenance, terminal
from chainsketch.cli import commands
from helpers.ptyboard import PtyBoard
from helpers.support import needs_micropython, sketch_of

pytestmark = needs_micropython
PLAN = Plan(16, 16)
PROGRAM = """\
import chainsketch, time
encoder = chainsketch.Encoder()
while True:
    encoder.update(7, 3)
    encoder.flush()
    time.sleep_ms(50)
"""
STUBBORN = """\
import time
for last in (False, False, True):
    try:
        while True:
            print("busy")
            time.sleep_ms(20)
    except KeyboardInterrupt:
        if last: raise
"""


@pytest.fixture
def board(monkeypatch):
    monkeypatch.setattr(terminal, "START_SECONDS", 1)
    PLAN.save("plan.json")
    with PtyBoard("board") as each:
        yield each


def run(command, board, *arguments):
    return CliRunner().invoke(commands, [command, "--port", board.port, *arguments])


def first_sketch(board):
    with Listener(board.port) as listener:
        return next(window for window in listener.windows(60) if window.complete).sketch


@pytest.mark.parametrize("has_mpy_cross", [True, False])
@pytest.mark.parametrize("role", ["main", "files"])
def test_a_syntax_error_is_reported_before_the_port_is_opened(monkeypatch, role, has_mpy_cross):
    if not has_mpy_cross:
        monkeypatch.setattr(compiling, "_version", lambda: (-1, -1))
    Path("broken.py").write_text("x = 1\nif x\n    pass\n")
    given = {role: "broken.py" if role == "main" else ["broken.py"]}
    with pytest.raises(InputError, match=r"broken\.py does not compile.*SyntaxError.*line [23]"):
        flash(PLAN, "./absent", **given)


@pytest.mark.parametrize(
    ("paths", "cause"),
    [
        (["main.py"], "give it to --main"),
        (["chainsketch_plan.py"], "name of one of the library's files"),
        (["chainsketch_setup.py"], "name of one of the library's files"),
        (["one/util.py", "two/util.py"], "both be installed as util.py"),
    ],
)
def test_helper_files_that_clash_are_refused(paths, cause):
    for path in map(Path, paths):
        path.parent.mkdir(exist_ok=True)
        path.write_text("x = 1")
    with pytest.raises(InputError, match=cause):
        flash(PLAN, "./absent", files=paths)


def test_a_crash_at_start_up_fails_the_command_and_shows_the_traceback(board):
    Path("sensor.py").write_text("import chainsketch\nchainsketch.Encoder().update(1 // 0)\n")
    done = run("flash", board, "plan.json", "--main", "sensor.py")
    assert "Traceback" in done.stderr and 'File "main.py", line 2' in done.stderr
    assert "its program crashed: ZeroDivisionError" in str(done.exception)
    # Flashing only the library is still a success, since that did not break the program.
    assert "ZeroDivisionError" in flash(PLAN, board.port).traceback


def test_helper_files_and_folders_are_installed_beside_the_program(board):
    Path("drivers/__pycache__").mkdir(parents=True)
    Path("drivers/__pycache__/probe.pyc").write_text("")
    Path("drivers/probe.py").write_text("KEY = 9")
    Path("value.bin").write_bytes(b"\x04\xff\x00")
    reading = "probe.KEY, open('value.bin', 'rb').read()[1]"
    Path("sensor.py").write_text("from drivers import probe\n" + PROGRAM.replace("7, 3", reading))
    board.put({"value.bin": "old"})
    helpers = ["--file", "drivers", "--file", "value.bin"]
    assert run("flash", board, "plan.json", "--main", "sensor.py", *helpers).exit_code == 0
    assert first_sketch(board) == sketch_of(PLAN, 9, 255)
    files = board.files()
    assert files["value.bin.bak"] == b"old" and not any("pycache" in name for name in files)


def test_an_upgrade_keeps_the_plan_the_options_and_the_program(board):
    plan = Plan(24, 8, seed=5)
    assert "has no plan to keep" in str(run("flash", board).exception)
    old = {"mode": "stream", "ack": False, "fastest": "thumb", "board": 77}
    board.put(
        {
            "lib/chainsketch/__init__.mpy": "of release 1.1",
            "lib/chainsketch/lean.mpy": "of release 1.1",
            library.PLAN_MODULE: f"PLAN = {plan.words}\nOPTIONS = {old}\n",
            "main.py": PROGRAM,
        }
    )
    assert "keeping its plan" in run("flash", board, "--ack").stdout
    assert "lib/chainsketch/lean.mpy" not in board.files()
    assert first_sketch(board) == sketch_of(plan, 7, 3)
    options = maintenance.status(board.port).options
    assert options == {"mode": "stream", "fastest": "native", "board": 77}


def test_status_reports_the_board_and_restarts_its_program(board):
    bare = run("status", board)
    assert "not installed" in bare.stdout and "interrupted" not in bare.stderr
    board.put({"main.py": PROGRAM})
    flash(PLAN, board.port, counter_bits=16)
    before = board.files()
    done = run("status", board, "--format", "json")
    facts = json.loads(done.stdout)
    assert (facts["library"], facts["kernel"]) == (__version__, "native")
    assert facts["options"] == {"mode": "window", "counter_bits": 16}
    assert facts["firmware"].startswith("1.") and facts["plan"] and facts["interrupted"]
    assert PLAN.device_bytes // 2 < facts["heap"] - facts["free_heap"] < 60_000
    assert "had to be interrupted, and has been restarted" in done.stderr
    assert board.files() == before and first_sketch(board) == sketch_of(PLAN, 7, 3)


def test_a_program_that_ignores_ctrl_c_at_first_and_keeps_printing_is_stopped(board):
    board.put({"main.py": STUBBORN})
    board.press_reset()
    with serial.Serial(board.port, timeout=60) as port:
        assert port.read_until(b"busy").endswith(b"busy")
    assert maintenance.status(board.port).interrupted


def test_status_names_a_damaged_plan_and_a_damaged_library(board):
    board.put({library.PLAN_MODULE: "PLAN = (1, 2", "lib/chainsketch/__init__.mpy": "junk"})
    found = maintenance.status(board.port)
    assert (found.plan, found.kernel, found.library) == (None, None, "unknown")
    assert "damaged" in found.problems[0] and "does not start" in found.problems[1]
    with pytest.raises(BoardError, match="flash a plan again"):
        flash(None, board.port)


@pytest.mark.parametrize("own_main", [True, False])
def test_uninstall_removes_our_files_and_no_others(board, own_main):
    names = ["boot.py", "lib/sensor.py", "lib/chainsketch_extra.py", "lib/chainsketch_extra.mpy"]
    names += ["cs_plan.py", "lib/chainsketch/mine.py"] + ["main.py"] * own_main
    board.put(dict.fromkeys(names, "mine = 1"))
    before = board.files()
    flash(PLAN, board.port)
    done = run("uninstall", board)
    assert "removed" in done.stdout and "lib/chainsketch/mine.py" in done.stderr
    assert board.files() == before and not (board.folder / "lib/chainsketch_native").exists()
    assert "nothing to remove" in run("uninstall", board).stdout
