"""Flashing, through mpremote, onto the unix port behind a pty."""

import errno
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import serial
from click.testing import CliRunner

from chainsketch import BoardError, Listener, Plan, flash
from chainsketch.boards import library
from chainsketch.boards.repl import Repl
from chainsketch.cli import commands
from chainsketch.link import ports
from ptyboard import PtyBoard
from support import ROOT, cli, found, needs_micropython

pytestmark = needs_micropython
PLAN = Plan(16, 16)
PROGRAM = """\
import chainsketch
encoder = chainsketch.Encoder()
while True:
    encoder.update(7, 3)
    encoder.flush()
"""


@pytest.fixture
def board():
    with PtyBoard("board") as each:
        yield each


def test_flash_then_listen_then_interrupt(board):
    PLAN.save("plan.json")
    Path("sensor.py").write_text(PROGRAM)
    said = cli("flash", "plan.json", "--port", board.port, "--main", "sensor.py").stdout
    assert "the viper kernel passed 11 test vectors" in said
    with Listener(board.port) as listener:
        window = next(listener.windows(60))
    assert window.complete and window.sketch.plan == PLAN
    assert set(found(window.sketch.decode())) == {7}
    with Repl(board.port) as repl:  # Ctrl-C gets in while the board awaits an acknowledgement
        assert repl.value("print(6 * 7)") == 42


def test_a_main_py_is_replaced_only_when_asked_and_is_kept(board):
    (board.folder / "main.py").write_text("print('mine')\n")
    assert "left as it was" in flash(PLAN, board.port).notes[-1]
    assert (board.folder / "main.py").read_text() == "print('mine')\n"
    (board.folder / "main.py.bak").write_text("older")
    Path("sensor.py").write_text(PROGRAM)
    flash(PLAN, board.port, main="sensor.py")
    kept = {path.name: path.read_text() for path in board.folder.glob("main.py*")}
    assert kept == {"main.py": PROGRAM, "main.py.bak": "older", "main.py.bak1": "print('mine')\n"}


def test_a_plan_too_large_is_refused_with_one_that_fits(board):
    with pytest.raises(BoardError, match="do not fit") as refusal:
        flash(Plan(32, 1000), board.port)
    assert not (board.folder / library.PLAN_MODULE).exists()
    spikes = re.search(r"--bits 32 --spikes (\d+)", str(refusal.value))[1]
    assert flash(Plan(32, int(spikes)), board.port).free_heap > 0


def test_a_kernel_that_fails_the_vectors_is_not_chosen(board, monkeypatch):
    modules = library.modules
    broken = {"cs_viper_bits.py": "def add_rows(*_): pass"}
    monkeypatch.setattr(library, "modules", lambda kernels: modules(kernels) | broken)
    done = flash(PLAN, board.port)
    assert done.kernel == "portable" and "viper kernel fails" in done.notes[0]


def test_ports_that_cannot_be_flashed_say_what_to_do(monkeypatch):
    ends = os.openpty()
    silent = os.ttyname(ends[1])
    with pytest.raises(BoardError, match=r"no MicroPython.*micropython\.org"):
        flash(PLAN, silent)
    with serial.Serial(silent, exclusive=True), pytest.raises(BoardError, match="busy"):
        flash(PLAN, silent)
    with pytest.raises(BoardError, match="does not exist"):
        flash(PLAN, "./absent")
    assert "dialout" in ports._explain(silent, OSError(errno.EACCES, "denied"))
    for end in ends:
        os.close(end)


def test_several_boards_need_a_choice(board, monkeypatch):
    PLAN.save("plan.json")
    devices = [
        ports.UsbPort(name, 0x2E8A, 5, name, None, "Pico") for name in ("./gone", board.port)
    ]
    monkeypatch.setattr(ports, "usb_ports", lambda: devices)
    assert "--port or --all" in str(CliRunner().invoke(commands, ["flash", "plan.json"]).exception)
    done = CliRunner().invoke(commands, ["flash", "plan.json", "--all"])
    assert f"{board.port}: flashed" in done.stdout and "1 of 2 boards failed" in str(done.exception)


def test_mip_installs_the_library(board):
    shutil.copytree(ROOT / "device", "device")
    (board.folder / "lib").mkdir()
    mpremote = [sys.executable, "-m", "mpremote", "connect", board.port]
    subprocess.run([*mpremote, "mip", "install", "device/package.json"], check=True, timeout=120)
    with Repl(board.port) as repl:
        code = f"import chainsketch\nprint(chainsketch.Encoder({PLAN.words}).kernel.name)"
        assert repl.run(code).strip() == "viper"
