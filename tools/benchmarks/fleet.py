"""One listener behind a mosquitto on loopback, and boards that replay a real window's frames, each
on its own connection and each frame once the last is acknowledged. For Linux."""

from __future__ import annotations

import contextlib
import heapq
import os
import resource
import selectors
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import time
import urllib.request
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from chainsketch import Plan, Recording, Simulator
from chainsketch.base import core

from . import replay
from .common import ROOT, NoData, check, sketch_of, sparse, table

sys.path.append(str(ROOT / "shared"))
import reference

PLAN = Plan(29, 32)
SIGNAL = sparse(1, 29, 400)  # enough keys to fill every row
PERIOD_SECONDS, WINDOWS = 10, 4
RETRY_SECONDS = 5
SCRAPE_SECONDS = 15

_HEAD, _TAIL = 2, 7  # words up to the board's id, and from the window's number on
_TIMED_VERSION, _TIME_WORDS = 3, 2  # such a frame ends with its window's length and age


class _Template:
    """A frame, into which any board's id and any window's number can be put."""

    def __init__(self, frame: bytes) -> None:
        unpacked = core.unpack(frame[2:-6])
        assert unpacked is not None
        words = unpacked.tolist()
        tail = _TAIL + (_TIME_WORDS if words[0] == _TIMED_VERSION else 0)
        self._version, self._middle = words[0], reference.packed(words[_HEAD:-tail])
        self._end = reference.packed(words[1 - tail :])

    def fill(self, board: int, window: int) -> bytes:
        head = b"\xff" + reference.packed([self._version, board])
        body = head + self._middle + reference.packed([window]) + self._end
        crc = zlib.crc32(body)
        return b"\0" + body + bytes(128 + (crc >> at) % 128 for at in range(0, 35, 7)) + b"\0"


def _packet(kind: int, body: bytes) -> bytes:
    size = len(body)
    return bytes([kind, size] if size < 128 else [kind, 128 + size % 128, size // 128]) + body


def _text(text: str) -> bytes:
    return len(text).to_bytes(2, "big") + text.encode()


class _Board:
    """It speaks just enough MQTT, since thousands of paho clients would starve the listener."""

    def __init__(self, number: int, port: int, templates: list[_Template]) -> None:
        self.number, self._templates = number, templates
        self.done = 0  # frames
        self.due = 0.0  # when it next sends
        self._answer = b""
        self.socket = socket.create_connection(("127.0.0.1", port))
        self.socket.sendall(
            _packet(0x10, _text("MQTT") + b"\4\2\0\0" + _text(f"board{number}"))
            + _packet(0x82, b"\0\1" + _text(f"fleet/{number:08x}/acks") + b"\0")
        )

    def send(self) -> None:
        window, sequence = divmod(self.done, len(self._templates))
        frame = self._templates[sequence].fill(self.number, window)
        self._answer = reference.acknowledgement(frame)
        self.socket.sendall(_packet(0x30, _text(f"fleet/{self.number:08x}/frames") + frame))

    def acknowledged(self) -> bool:
        if self._answer not in self.socket.recv(4096) or not self._answer:
            return False
        self._answer, self.done = b"", self.done + 1
        return True


def _play(boards: list[_Board], frames: int) -> list[float]:
    """How long each window took, from the end of its period to its last acknowledgement."""
    start = time.monotonic()
    delays: list[float] = []
    timers: list[tuple[float, int]] = []

    def period_end(board: _Board, window: int) -> float:
        return start + PERIOD_SECONDS * (window + board.number / len(boards))

    def schedule(board: _Board, due: float) -> None:
        board.due = due
        heapq.heappush(timers, (due, board.number))

    with selectors.DefaultSelector() as selector:
        for board in boards:
            selector.register(board.socket, selectors.EVENT_READ, board)
            schedule(board, period_end(board, 0))
        while len(delays) < WINDOWS * len(boards):
            for key, _ in selector.select(max(timers[0][0] - time.monotonic(), 0)):
                if (board := key.data).acknowledged():
                    window, sequence = divmod(board.done, frames)
                    if not sequence:
                        delays.append(time.monotonic() - period_end(board, window - 1))
                    schedule(board, period_end(board, window) if window < WINDOWS else np.inf)
            now = time.monotonic()
            while timers[0][0] <= now:
                due, number = heapq.heappop(timers)
                if due == boards[number].due:
                    boards[number].send()
                    schedule(boards[number], now + RETRY_SECONDS)
    return delays


@contextlib.contextmanager
def _mosquitto(folder: Path) -> Iterator[int]:
    program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
    if program is None:
        raise NoData("mosquitto is not installed")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port: int = probe.getsockname()[1]
    lines = f"listener {port} 127.0.0.1", "allow_anonymous true", "set_tcp_nodelay true"
    (folder / "conf").write_text("\n".join([*lines, "log_dest none", ""]))
    with subprocess.Popen([program, "-c", folder / "conf"]) as broker:
        try:
            time.sleep(1)
            yield port
        finally:
            broker.kill()


def _scrape(url: str, stopping: threading.Event) -> None:
    while not stopping.wait(SCRAPE_SECONDS):
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as page:
            page.read()


def _usage(process: int) -> tuple[float, int]:
    """Its seconds of processor time so far, and its peak of resident bytes."""
    ticks = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[11:13]
    peak = Path(f"/proc/{process}/status").read_text().partition("VmHWM:")[2].split()[0]
    return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK"), 1024 * int(peak)


def _measure(count: int, templates: list[_Template], watched: bool = False) -> tuple[str, ...]:
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        port = stack.enter_context(_mosquitto(folder))
        command = [sys.executable, "-m", "chainsketch", "listen", f"mqtt://127.0.0.1:{port}/fleet"]
        command += ["-o", str(folder / "run.db"), *["--changes", "10", "--metrics", "0"] * watched]
        listener = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
        stack.enter_context(listener)
        stack.callback(listener.terminate)
        os.sched_setaffinity(listener.pid, [max(os.sched_getaffinity(0))])
        assert listener.stderr is not None
        said, stopping = listener.stderr.readline().decode(), threading.Event()
        stack.callback(stopping.set)
        if watched:
            threading.Thread(target=_scrape, args=(said.split()[-1], stopping)).start()
        boards = [_Board(number, port, templates) for number in range(count)]
        for board in boards:
            stack.enter_context(board.socket)
        start, before = time.monotonic(), _usage(listener.pid)[0]
        delays = _play(boards, len(templates))
        taken, (used, peak) = time.monotonic() - start, _usage(listener.pid)
        with Recording(folder / "run.db") as recording:
            check(recording.sketch() == len(delays) * sketch_of(PLAN, SIGNAL), "the fleet's total")
    return (
        f"{count:,}" + ", with `--changes 10 --metrics`" * watched,
        f"{len(delays) / taken:,.0f}",
        f"{(used - before) / taken:.0%}",
        f"{peak / 1e6:.0f} MB",
        f"{np.percentile(delays, 99):.2g} s",
    )


def run(counts: Sequence[int] = (1000, 2000, 4000, 8000)) -> None:
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    with Simulator(PLAN) as board:
        board.send(*SIGNAL)
        board.send([], last=True)
        frames = [frame for frame, _ in replay.capture(board)][:-1]
    templates = [_Template(frame) for frame in frames]
    print(f"\nA window is {len(frames)} frames, and {sum(map(len, frames)):,} bytes.")
    cases = [(counts[0], False), (counts[0], True), *((count, False) for count in counts[1:])]
    table(
        "Boards | Windows a second | Of a core | Memory | Delay, 99th percentile",
        (_measure(count, templates, watched) for count, watched in cases),
    )
