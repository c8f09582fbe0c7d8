"""Flashing, through mpremote, onto the unix port behind a pty."""

import dataclasses
import errno
import os
import re
import select
import socket
import threading
import types
from pathlib import Path

import pytest
import serial
from click.testing import CliRunner
from serial import rfc2217

from chainsketch import BoardError, InputError, Listener, Plan, flash
from chainsketch.boards import compiling, editions, library, mainfile, selftest, terminal
from chainsketch.boards.firmware import Firmware
from chainsketch.boards.repl import Repl
from chainsketch.cli import commands
from chainsketch.link import ports
from helpers.ptyboard import PtyBoard
from helpers.support import ROOT, cli, found, needs_micropython, sketch_of, wait_until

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
WRONG_SEED = """\
from . import bits32_armv6m as real
def create(words, *rest):
    words[4] ^= words[2] == 31
    return real.create(words, *rest)
"""
SELECT = """\
import time
POLLIN, POLLOUT = 1, 4
class poll:
    def register(self, stream, events): self.events, self.calls = events, 0
    def ipoll(self, wait_ms):
        self.calls += 1
        while {hangs} and self.events == POLLIN and self.calls > 1: time.sleep_ms(50)
        return ()
"""
MACHINE = """\
import os
def WDT(timeout):
    with open('watchdog', 'w') as file: file.write(str(timeout))
def unique_id(): return b'1234'
def reset(): os.system('kill -9 $PPID')
"""


@pytest.fixture
def board(monkeypatch):
    monkeypatch.setattr(terminal, "START_SECONDS", 0.2)
    with PtyBoard("board") as each:
        yield each


def replace_native_module(monkeypatch, source):
    """Have `flash` install a faulty C kernel. The true one is moved to another build's name."""

    def faulty(*arguments, files=editions.files):
        contents = files(*arguments)
        (path,) = (name for name in contents if "_native/bits32_" in name)
        contents["lib/chainsketch_native/bits32_armv6m.mpy"] = contents.pop(path)
        return contents | {path.replace(".mpy", ".py"): (library.MARK + source).encode()}

    monkeypatch.setattr(editions, "files", faulty)


def pretend(monkeypatch, **facts):
    of = Firmware.of
    monkeypatch.setattr(Firmware, "of", lambda repl: dataclasses.replace(of(repl), **facts))


def first_window(board):
    with Listener(board.port) as listener:
        return next(window for window in listener.windows(60) if window.complete)


def obliging(board):
    """A person who presses the button when asked to."""
    return lambda done, total, stage: "reset button" in stage and board.press_reset()


def test_flash_then_listen_then_interrupt(board):
    PLAN.save("plan.json")
    Path("sensor.py").write_text(PROGRAM)
    said = cli("flash", "plan.json", "--port", board.port, "--main", "sensor.py").stdout
    assert "the native kernel passed 11 test vectors" in said and "and acknowledged" in said
    assert {path.suffix for path in (board.folder / "lib" / "chainsketch").iterdir()} == {".mpy"}
    native = {path.name for path in (board.folder / "lib" / "chainsketch_native").iterdir()}
    assert native == {f"{name}_x64.mpy" for name in ("bits16", "bits32", "exact", "powersum")}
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


def test_16_bit_counters_halve_the_heap_that_a_plan_takes(board):
    plan = Plan(29, 600)
    board.put({"main.py": PROGRAM})
    with pytest.raises(BoardError, match=r"do not fit.*--counter-bits 16"):
        flash(plan, board.port)
    flash(plan, board.port, counter_bits=16)
    assert first_window(board).sketch == sketch_of(plan, 7, 3)


@pytest.mark.parametrize(("profile", "kernel"), [("powersum", "native"), ("uniform", "portable")])
def test_a_proved_profile_is_tested_with_its_own_vectors(board, profile, kernel):
    plan = Plan(16, 2, profile=profile)
    board.put({"main.py": PROGRAM})
    done = flash(plan, board.port)
    assert done.kernel == kernel and done.vectors > len(selftest.vectors())
    assert first_window(board).sketch == sketch_of(plan, 7, 3)


@pytest.mark.parametrize(
    ("profile", "options", "cause"),
    [
        ("uniform", {"mode": "window"}, "only in stream mode"),
        ("uniform", {"kernel": "viper"}, "on the portable kernel"),
        ("exact", {"counter_bits": 16}, "use --counter-bits 32"),
        ("compact", {"counter_bits": 8}, "must be 16 or 32"),
        ("compact", {"kernel": "fast"}, "kernel must be one of"),
    ],
)
def test_impossible_options_are_refused_before_the_port_is_opened(profile, options, cause):
    with pytest.raises(InputError, match=cause):
        flash(Plan(16, 2, profile=profile), "./absent", **options)


def test_the_flags_of_earlier_releases_still_work(board):
    PLAN.save("plan.json")
    board.put({"main.py": PROGRAM})
    flags = ["--kernel", "thumb", "--lean", "--no-ack", "--mode", "stream", "--baud", "9600"]
    done = CliRunner().invoke(commands, ["flash", "plan.json", "--port", board.port, *flags])
    assert "the native kernel passed" in done.stdout and "(lean)" in done.stderr
    assert first_window(board).sketch == sketch_of(PLAN, 7, 3)


@pytest.mark.parametrize(
    ("fault", "note"),
    [
        ("raise OSError('no good')", "no good"),
        (CRASH, "crashes on this board (it restarted)"),
        ("while True: __import__('time').sleep_ms(50)", "crashes on this board (it hung)"),
        (WRONG_SEED, "fails the test vectors"),
    ],
    ids=["refused", "crash", "hang", "wrong"],
)
def test_a_faulty_kernel_is_skipped(board, monkeypatch, fault, note):
    replace_native_module(monkeypatch, fault)
    if "hung" in note:
        monkeypatch.setattr(terminal, "SILENCE_SECONDS", 3)
    board.put({"main.py": PROGRAM})
    done = flash(PLAN, board.port, progress=obliging(board))
    assert done.kernel == "viper" and "native kernel" in done.notes[0] and note in done.notes[0]
    assert first_window(board).sketch == sketch_of(PLAN, 7, 3)


@pytest.mark.parametrize("named", [True, False], ids=["in main.py", "in a module"])
def test_a_watchdog_does_not_stop_the_flashing(board, named):
    starting = "import machine\nmachine.WDT(1000)\n"
    main = starting if named else "import guard\n"
    board.put({"lib/machine.py": MACHINE, "lib/guard.py": starting, "main.py": main})
    (board.folder / "watchdog").write_text("600000")

    def bite(*_):
        """In the middle of the work, as if its time were up."""
        if (board.folder / "watchdog").exists():
            board.press_reset()
            bites.append(True)

    bites = []
    assert flash(PLAN, board.port, progress=bite).kernel == "native"
    assert len(bites) == (0 if named else 1)
    assert [path.read_text() for path in board.folder.glob("main.py*")] == [main]


def test_a_program_that_was_put_aside_comes_back_by_itself(board):
    board.put({"main.py": "print('mine')\n"})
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
        "lib/chainsketch/thumb_hash.mpy": "of release 1.1",
        "lib/chainsketch/kernels/portable.py": "from mip",
    }
    theirs = {
        "lib/cs_sensor.py": "mine = 1",
        "lib/cs_link.py": "mine = 2",
        "cs_plan.py": ours["lib/cs_plan.py"] + "edited = True\n",
        "lib/chainsketch/mine.py": "mine = 3",
        "lib/chainsketch_mine.mpy": "mine",
    }
    board.put(ours | theirs)
    flash(PLAN, board.port)
    assert [name for name in ours | theirs if (board.folder / name).exists()] == list(theirs)
    board.put({"chainsketch.py": "mine = 4"})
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
    assert done.kernel == "native" and ("as source" in done.notes[0]) == (cause == "files refused")
    assert {path.suffix for path in (board.folder / "lib" / "chainsketch").iterdir()} == {".py"}


@pytest.mark.parametrize(("hangs", "cause"), [(False, "no acknowledgements"), (True, "hung")])
def test_a_console_that_cannot_acknowledge_is_detected(board, monkeypatch, hangs, cause):
    board.put({"lib/select.py": SELECT.format(hangs=hangs)})
    monkeypatch.setattr(selftest, "_ACK_TIMEOUT_MS", 500)
    monkeypatch.setattr(terminal, "SILENCE_SECONDS", 3)
    with pytest.raises(BoardError, match=f"{cause}.*UART.*--no-ack"):
        flash(PLAN, board.port, progress=obliging(board))
    assert not flash(PLAN, board.port, ack=False).acknowledged


def test_a_board_too_small_for_the_small_build_gets_the_microbits_encoder():
    with PtyBoard("least", heap="22K") as board:
        board.put(
            {"lib/chainsketch/__init__.py": "", "lib/machine.py": MACHINE, "main.py": PROGRAM}
        )
        with pytest.raises(BoardError, match="--mode stream"):
            flash(PLAN, board.port)
        done = flash(PLAN, board.port, mode="stream")
        assert not done.acknowledged and "micro:bit's encoder" in done.notes[-2]
        assert not list(board.folder.rglob("*.mpy"))
        assert first_window(board).sketch == sketch_of(PLAN, 7, 3)


def check_every_call(board, done, note):
    assert done.acknowledged and any(note in each for each in done.notes)
    assert first_window(board).sketch == sketch_of(PLAN, [7, 8, 9], [3, 1, 1])


def test_the_optional_layers_are_left_out_on_a_small_heap():
    with PtyBoard("lean", heap="56K") as board:
        board.put({"main.py": EVERY_CALL})
        check_every_call(board, flash(PLAN, board.port), "(lean)")


@pytest.mark.parametrize(
    ("heap", "plan", "options", "cause"),
    [
        (20_000, PLAN, {"lean": False}, "leave out --no-lean"),
        (20_000, PLAN, {"kernel": "viper"}, "cannot run the viper kernel"),
        (35_000, Plan(29, 32), {}, "--ram 8376, or flash with --mode stream"),
        (9_000, Plan(16, 2, profile="powersum"), {"mode": "stream"}, "cannot run a powersum plan"),
        (9_000, Plan(16, 2, profile="uniform"), {}, "cannot run a uniform plan"),
    ],
)
def test_what_cannot_run_is_refused_before_any_change(
    board, monkeypatch, heap, plan, options, cause
):
    pretend(monkeypatch, heap=heap)
    board.put({"main.py": "pass", "lib/chainsketch/encoder.mpy": "of release 1.1"})
    before = board.files()
    with pytest.raises(BoardError, match=cause):
        flash(plan, board.port, **options)
    assert board.files() == before


def test_a_board_too_small_for_the_package_gets_the_small_build():
    with PtyBoard("small", heap="34K") as board:
        board.put({"lib/machine.py": MACHINE, "main.py": EVERY_CALL})
        check_every_call(board, flash(PLAN, board.port, mode="stream"), "small build")


@pytest.mark.parametrize("mode", ["window", "scan"])
def test_a_board_without_folders_gets_the_small_build_in_any_mode(board, monkeypatch, mode):
    pretend(monkeypatch, folder=None, mpy=0)
    program = EVERY_CALL.replace("Encoder(", "Encoder(mode='window', ")
    board.put({"machine.py": MACHINE, "main.py": program})
    check_every_call(board, flash(PLAN, board.port, mode=mode), "small build")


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
