"""Flashing, through mpremote, onto the unix port behind a pty."""

import dataclasses
import errno
import os
import re
import select
import shutil
import socket
import subprocess
import sys
import threading
import types
from pathlib import Path

import pytest
import serial
from click.testing import CliRunner
from serial import rfc2217

from chainsketch import BoardError, Listener, Plan, flash
from chainsketch.boards import compiling, library, mainfile, terminal
from chainsketch.boards.firmware import Firmware
from chainsketch.boards.repl import Repl
from chainsketch.cli import commands
from chainsketch.link import ports
from helpers.ptyboard import PtyBoard
from helpers.support import ROOT, cli, found, needs_micropython, wait_until

pytestmark = needs_micropython
LOOSE = ROOT / "tests" / "fixtures" / "loose"
PLAN = Plan(16, 16)
PROGRAM = """\
import chainsketch
encoder = chainsketch.Encoder()
while True:
    encoder.update(7, 3)
    encoder.flush()
"""
EVERY_CALL = """\
import chainsketch
encoder = chainsketch.Encoder(queue=4, period_ms=3600000)
while True:
    encoder.update(7, 3)
    encoder.update_many([8])
    encoder.queue.put(9)
    encoder.poll()
    while not encoder.flush(): pass
"""
CRASH = "@micropython.viper\ndef crash(): ptr32(0)[0] = 1\ncrash()\n"
MISCOUNT = """\
def init(self, name, loops, plan, init=FastKernel.__init__):
    init(self, name, loops, plan)
    if plan.bits == 31: self._add_rows = lambda *_: None
FastKernel.__init__ = init
"""
MACHINE = """\
import os
def WDT(timeout):
    with open('watchdog', 'w') as file: file.write(str(timeout))
def unique_id(): return b'1234'
def reset(): os.system('kill -9 $PPID')
"""


@pytest.fixture
def board():
    with PtyBoard("board") as each:
        yield each


def put(board, files):
    for name, text in files.items():
        (board.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (board.folder / name).write_text(text)


def append_to(monkeypatch, module, code):
    """Have `flash` install a library with a fault."""
    modules, name = library.modules, f"chainsketch/{module}.py"
    changed = {name: f"{modules()[name]}\n{code}"}
    monkeypatch.setattr(library, "modules", lambda kernels: modules(kernels) | changed)


def obliging(board):
    """A person who presses the button when asked to."""
    return lambda done, total, stage: "reset button" in stage and board.press_reset()


def test_flash_then_listen_then_interrupt(board):
    PLAN.save("plan.json")
    Path("sensor.py").write_text(PROGRAM)
    said = cli("flash", "plan.json", "--port", board.port, "--main", "sensor.py").stdout
    assert "the viper kernel passed 11 test vectors" in said and "an acknowledged window" in said
    assert {path.suffix for path in (board.folder / "lib" / "chainsketch").iterdir()} == {".mpy"}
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


@pytest.mark.parametrize(
    ("module", "fault", "note"),
    [
        ("viper", "raise OSError('no good')", "no good"),
        ("viper", CRASH, "crashes here (it restarted)"),
        ("viper", "while True: pass", "crashes here (it hung)"),
        ("fast", MISCOUNT, "fails the test vectors"),
    ],
    ids=["refused", "crash", "hang", "wrong"],
)
def test_a_faulty_kernel_is_passed_over(board, monkeypatch, module, fault, note):
    append_to(monkeypatch, module, fault)
    if "hung" in note:
        monkeypatch.setattr(terminal, "SILENCE_SECONDS", 5)
    put(board, {"main.py": PROGRAM})
    done = flash(PLAN, board.port, progress=obliging(board))
    assert done.kernel == "portable" and "viper kernel" in done.notes[0] and note in done.notes[0]
    with Listener(board.port) as listener:
        assert set(found(next(listener.windows(60)).sketch.decode())) == {7}


@pytest.mark.parametrize("named", [True, False], ids=["in main.py", "in a module"])
def test_a_watchdog_does_not_stop_the_flashing(board, named):
    starting = "import machine\nmachine.WDT(1000)\n"
    main = starting if named else "import guard\n"
    put(board, {"lib/machine.py": MACHINE, "lib/guard.py": starting, "main.py": main})
    (board.folder / "watchdog").write_text("600000")

    def bite(*_):
        """In the middle of the work, as if its time were up."""
        if (board.folder / "watchdog").exists():
            board.press_reset()
            bites.append(True)

    bites = []
    assert flash(PLAN, board.port, progress=bite).kernel == "viper"
    assert len(bites) == (0 if named else 1)
    assert [path.read_text() for path in board.folder.glob("main.py*")] == [main]


def test_a_program_that_was_put_aside_comes_back_by_itself(board):
    put(board, {"main.py": "print('mine')\n"})
    with Repl(board.port) as repl:
        assert mainfile.hold(repl).moved and not mainfile.hold(repl).moved
    wait_until(lambda: not (board.folder / "main.py.held").exists())
    assert (board.folder / "main.py").read_text() == "print('mine')\n"


def test_old_files_are_removed_only_if_they_are_ours(board):
    ours = {
        "chainsketch.py": (LOOSE / "chainsketch.mip").read_text(),
        "lib/chainsketch.py": (LOOSE / "chainsketch.flash").read_text(),
        "lib/cs_plan.py": (LOOSE / "cs_plan.mip").read_text(),
        "lib/cs_basis.py": (LOOSE / "cs_basis.flash").read_text(),
        "lib/chainsketch/encoder.py": "stale = True",
    }
    theirs = {
        "lib/cs_sensor.py": "mine = 1",
        "lib/cs_link.py": "mine = 2",
        "cs_plan.py": ours["lib/cs_plan.py"] + "edited = True\n",
        "lib/chainsketch/mine.py": "mine = 3",
    }
    put(board, ours | theirs)
    flash(PLAN, board.port)
    assert [name for name in ours | theirs if (board.folder / name).exists()] == list(theirs)
    put(board, {"chainsketch.py": "mine = 4"})
    with pytest.raises(BoardError, match="not the library's"):
        flash(PLAN, board.port)
    assert not (board.folder / "main.py.held").exists()


@pytest.mark.parametrize("cause", ["no compiler", "files refused"])
def test_source_is_installed_where_mpy_files_will_not_do(board, monkeypatch, cause):
    if cause == "no compiler":
        monkeypatch.setattr(compiling, "_version", lambda: (-1, -1))
    else:
        monkeypatch.setattr(compiling, "_compile", lambda *_: b"M\x05 an older format")
    done = flash(PLAN, board.port, mode="scan")
    assert done.kernel == "viper" and ("as source" in done.notes[0]) == (cause == "files refused")
    assert {path.suffix for path in (board.folder / "lib" / "chainsketch").iterdir()} == {".py"}


@pytest.mark.parametrize(
    ("receive", "cause"), [("-1", "reads no acknowledgement"), ("sys.stdin.read(999)", "hung")]
)
def test_a_console_that_cannot_acknowledge_is_found_out(board, monkeypatch, receive, cause):
    fault = f"ConsoleLink.receive = lambda self: {receive} if self._reader else -1"
    append_to(monkeypatch, "console", fault)
    monkeypatch.setattr(terminal, "SILENCE_SECONDS", 5)
    with pytest.raises(BoardError, match=f"{cause}.*UART.*--no-ack"):
        flash(PLAN, board.port, progress=obliging(board))
    assert not flash(PLAN, board.port, ack=False).acknowledged


def test_a_board_too_small_for_the_small_encoder_gets_the_microbits():
    with PtyBoard("least", heap="22K") as board:
        put(
            board,
            {"lib/chainsketch/__init__.py": "", "lib/machine.py": MACHINE, "main.py": PROGRAM},
        )
        with pytest.raises(BoardError, match="--mode stream"):
            flash(PLAN, board.port)
        done = flash(PLAN, board.port, mode="stream")
        assert not done.acknowledged and "micro:bit's encoder" in done.notes[-2]
        assert not (board.folder / "lib/chainsketch_sender.py").exists()
        with Listener(board.port) as listener:
            window = next(each for each in listener.windows(60) if each.complete)
    assert found(window.sketch.decode()) == {7: 3}


def check_every_call(board, done, encoder):
    assert done.acknowledged and any(f"has the {encoder} encoder" in note for note in done.notes)
    with Listener(board.port) as listener:
        window = next(each for each in listener.windows(60) if each.complete)
    assert found(window.sketch.decode()) == {7: 3, 8: 1, 9: 1}


@pytest.mark.parametrize(("heap", "lean"), [("52K", None), ("256K", True)])
def test_the_lean_encoder_is_flashed_on_a_small_heap_or_when_asked_for(heap, lean):
    with PtyBoard("lean", heap=heap) as board:
        put(board, {"main.py": EVERY_CALL})
        check_every_call(board, flash(PLAN, board.port, lean=lean), "lean")


def test_a_board_with_room_for_only_the_lean_encoder_gets_only_its_modules(board, monkeypatch):
    of = Firmware.of
    monkeypatch.setattr(Firmware, "of", lambda repl: dataclasses.replace(of(repl), heap=35_000))
    put(board, {"main.py": EVERY_CALL, "lib/chainsketch/encoder.mpy": "stale"})
    with pytest.raises(BoardError, match="leave out --no-lean"):
        flash(PLAN, board.port, lean=False)
    with pytest.raises(BoardError, match="--ram 8376"):
        flash(Plan(29, 32), board.port)
    assert (board.folder / "lib/chainsketch/encoder.mpy").exists()
    check_every_call(board, flash(PLAN, board.port), "lean")
    assert not list(board.folder.glob("lib/chainsketch/encoder.*"))


def test_a_board_too_small_for_the_lean_encoder_gets_the_small_one():
    with PtyBoard("small", heap="34K") as board:
        put(board, {"lib/machine.py": MACHINE, "main.py": EVERY_CALL})
        check_every_call(board, flash(PLAN, board.port, mode="stream"), "small")


@pytest.mark.parametrize("mode", ["window", "scan"])
def test_a_board_without_folders_gets_the_small_encoder_in_any_mode(board, monkeypatch, mode):
    of = Firmware.of
    monkeypatch.setattr(Firmware, "of", lambda repl: dataclasses.replace(of(repl), folder=None))
    put(board, {"machine.py": MACHINE, "main.py": EVERY_CALL})
    check_every_call(board, flash(PLAN, board.port, mode=mode), "small")


def test_a_board_behind_an_rfc2217_server_can_be_reached(board):
    def serve(server):
        with (
            server.accept()[0] as connection,
            serial.Serial(board.port, timeout=0) as wire,
            serial.serial_for_url("loop://") as lines,  # a pty has no modem lines
        ):
            manager = rfc2217.PortManager(lines, types.SimpleNamespace(write=connection.sendall))
            while True:
                if connection in select.select([connection, wire], [], [])[0]:
                    if not (data := connection.recv(1024)):
                        return
                    wire.write(b"".join(manager.filter(data)))
                else:
                    connection.sendall(b"".join(manager.escape(wire.read(1024))))

    with socket.create_server(("127.0.0.1", 0)) as server:
        thread = threading.Thread(target=serve, args=(server,), daemon=True)
        thread.start()
        with Repl(f"rfc2217://127.0.0.1:{server.getsockname()[1]}") as repl:
            assert repl.value("print(6 * 7)") == 42
        thread.join(60)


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
