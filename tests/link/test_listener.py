"""Simulated boards behind real ports, and a listener with its threads."""

import contextlib
import fcntl
import itertools
import os
import socket
import sqlite3
import subprocess
import sys
import termios
import time
import types
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import serial
from serial import rfc2217

from chainsketch import (
    BoardError,
    Faults,
    Listener,
    Notice,
    Plan,
    Recording,
    Simulator,
    Text,
    Window,
)
from chainsketch.link import ports
from chainsketch.simulation.cables import PtyCable
from helpers import wire
from helpers.listening import Wired, events_until
from helpers.support import needs_micropython, sketch_of, sparse
from reference import acknowledgement

PLAN = Plan(32, 32)
SIGNALS = [sparse(seed, 32, 200) for seed in range(3)]
SKETCHES = [sketch_of(PLAN, *signal) for signal in SIGNALS]


def send_all(board):
    for signal in SIGNALS:
        board.send(*signal)


def take(listener, count):
    return list(itertools.islice(listener.windows(60), count))


@pytest.mark.parametrize(
    "faults",
    [
        Faults(drop=0.05, corrupt=0.05, duplicate=0.05, cut=0.05, text=0.3),
        Faults(stall_after=3),
        Faults(unplug_after=3),
    ],
    ids=["noise", "stall", "unplugged"],
)
def test_nothing_is_lost_with_acknowledgements(faults):
    with Simulator(PLAN, faults=faults) as board:
        send_all(board)
        time.sleep(0.3)  # the host starts late
        with Listener(board.port) as listener:
            assert [window.sketch for window in take(listener, 3)] == SKETCHES


def test_a_reset_is_reported():
    with Simulator(PLAN, faults=Faults(reset_after=2)) as board, Listener(board.port) as listener:
        send_all(board)
        cut, *rest = take(listener, 3)
    assert cut.losses == ("the board was reset",) and 0 < len(cut.sketch.missing) < PLAN.rows
    assert [(w.number, w.sketch) for w in rest] == [(1, SKETCHES[1]), (2, SKETCHES[2])]


def test_without_micropython_the_same_code_runs_under_cpython():
    with Simulator(PLAN, runtime="cpython") as board, Listener(board.port) as listener:
        send_all(board)
        assert [window.sketch for window in take(listener, 3)] == SKETCHES
        assert board.port.startswith("socket://127.0.0.1") and "CPython" in board.description


def test_many_windows_can_wait_for_the_simulated_board():
    plan = Plan(16, 2)
    with Simulator(plan) as board:
        for key in range(500):
            board.send([key])
        with Listener(board.port) as listener:
            assert [w.sketch for w in take(listener, 500)] == [
                sketch_of(plan, k) for k in range(500)
            ]


@needs_micropython
def test_the_simulated_heap_is_a_real_limit():
    with Simulator(PLAN) as board:
        assert board.heap == 64 * 1024
    with pytest.raises(BoardError, match="do not fit a 64 KB heap"):
        Simulator(Plan(32, 200))


def test_one_bad_board_does_not_disturb_the_others():
    with contextlib.ExitStack() as stack:
        boards = [stack.enter_context(Simulator(PLAN, board=number)) for number in (1, 2)]
        bad = stack.enter_context(contextlib.closing(PtyCable(None)))
        listener = stack.enter_context(Listener([bad.port, "./absent", *(b.port for b in boards)]))
        bad.write(bytes(range(256)) * 100 + b"\0\x1b[2Jhello\n")
        for board in boards:
            send_all(board)
        windows = take(listener, 6)
        assert listener.health[0].damaged and not listener.health[1].connected
    for name in ("00000001", "00000002"):
        assert [window.sketch for window in windows if window.board == name] == SKETCHES


@pytest.mark.parametrize("named", [True, False])
def test_a_board_is_found_and_followed_to_another_port(named, monkeypatch):
    # Links, since an unplugged pty's own name may go at once to another test's board.
    first, second, stranger = cables = [PtyCable(Path(name).absolute()) for name in "abc"]
    plugged = [first]
    monkeypatch.setattr(
        ports,
        "usb_ports",
        lambda: (
            [ports.UsbPort(cable.port, 0x2E8A, 5, "E661", None, "") for cable in plugged]
            + [ports.UsbPort(stranger.port, 0x1234, 5, "77", None, "a modem")]
        ),
    )
    parts = wire.parts(sketch_of(Plan(8, 2), range(99)), 2)
    with Listener([first.port] * named) as listener:
        events_until(listener, lambda event: event == Notice(f"listening on {first.port}"))
        first.write(parts[0] + b"hello\n")
        events_until(listener, lambda event: isinstance(event, Text))
        plugged[:] = [second]
        first.unplug()
        events_until(listener, lambda event: event == Notice(f"listening on {second.port}"))
        second.write(parts[1])
        assert events_until(listener, lambda event: isinstance(event, Window))[-1].complete
    assert not stranger.host_present()
    for cable in cables:
        cable.close()


def test_a_terminal_that_takes_a_lost_ports_name_is_left_alone():
    link, (ours, terminal) = Path("port").absolute(), os.openpty()
    settings = termios.tcgetattr(terminal)
    user = subprocess.Popen(
        ["sleep", "600"],
        stdin=terminal,
        start_new_session=True,
        preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
    )
    with contextlib.closing(PtyCable(link)) as cable, user, Listener(link) as listener:
        try:
            events_until(listener, lambda event: event == Notice(f"listening on {link}"))
            cable.unplug()
            link.symlink_to(os.ttyname(terminal))
            events_until(listener, lambda event: "is now a terminal" in event.message)
            assert termios.tcgetattr(terminal) == settings
            link.unlink()
            cable.plug()
            events_until(listener, lambda event: event == Notice(f"listening on {link}"))
        finally:
            user.kill()
    os.close(ours)
    os.close(terminal)


@pytest.mark.parametrize("from_the_start", [True, False])
def test_a_locked_recording_delays_acknowledgements_and_loses_nothing(from_the_start):
    Wired("run.db").listener.close()
    frame = wire.frame(sketch := sketch_of(Plan(8, 2), range(99)))
    port = None if from_the_start else Wired("run.db")
    with contextlib.closing(sqlite3.connect("run.db")) as other:
        other.execute("BEGIN IMMEDIATE")
        port = port or Wired("run.db")
        events = port.deliver(frame) + port.deliver(frame) + port.listener.poll(0)
        assert not port.answers and [type(event) for event in events] == [Notice]
    with port.listener:
        assert take(port.listener, 1)[0].sketch == sketch
    assert port.answers == [acknowledgement(frame)]
    with Recording("run.db") as recording:
        assert recording.sketch() == sketch


@pytest.mark.filterwarnings("ignore::DeprecationWarning:serial")
def test_a_port_server_is_read_and_answered():
    frame, opened = wire.frame(SKETCHES[0], rows=range(1)), []

    def serve(server):
        with server.accept()[0] as connection, serial.serial_for_url("loop://") as port:
            manager = rfc2217.PortManager(port, types.SimpleNamespace(write=connection.sendall))
            opened.append(lambda: connection.sendall(b"".join(manager.escape(frame))))
            received = iter(lambda: connection.recv(1024), b"")
            return b"".join(byte for data in received for byte in manager.filter(data))

    with socket.create_server(("127.0.0.1", 0)) as server, ThreadPoolExecutor() as threads:
        answers = threads.submit(serve, server)
        with Listener(f"rfc2217://127.0.0.1:{server.getsockname()[1]}") as listener:
            opened[0]()
            assert len(take(listener, 1)) == 1
        assert answers.result(60) == acknowledgement(frame)


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_memory_stays_flat_over_100_000_windows():
    def resident():
        with open("/proc/self/statm") as file:
            return int(file.read().split()[1]) * os.sysconf("SC_PAGE_SIZE")

    sketch, sizes, count = sketch_of(Plan(8, 1, rows=4), 3), [], 0
    port = Wired()
    with port.listener:
        for start in range(0, 100_000, 100):
            data = b"".join(wire.frame(sketch, start + i) + b"%d\n" % start for i in range(100))
            count += sum(isinstance(event, Window) for event in port.deliver(data))
            sizes.append(resident())
    assert count == 100_000 and sizes[-1] - sizes[100] < 2**20
