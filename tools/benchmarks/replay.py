"""Boards' frames, captured and played again from one thread. A hundred interpreters would take
the processor from the listener that is being measured. Not for Windows."""

from __future__ import annotations

import contextlib
import heapq
import os
import select
import termios
import threading
import time
import tty
from collections import deque
from collections.abc import Iterator

import serial

from chainsketch import Simulator
from chainsketch.link.frames import Frame, Parser
from chainsketch.link.ports import BAUD

Script = deque[tuple[bytes, bytes]]
"""A board's frames as they are on the wire, each with the acknowledgement that it waits for."""


def capture(board: Simulator) -> Script:
    """Everything that a board sends, up to the end of its last window."""
    frames: dict[bytes, bytes] = {}  # by acknowledgement, since a resent frame has a new age
    rest = b""
    with serial.Serial(board.port, timeout=0.02) as port:
        while board.running:
            *parts, rest = (rest + port.read(port.in_waiting or 1)).split(b"\0")
            for wire in (b"\0" + part + b"\0" for part in parts):
                for item in Parser().feed(wire):
                    if isinstance(item, Frame):
                        frames[item.acknowledgement] = wire
                        port.write(item.acknowledgement)
    return deque((wire, answer) for answer, wire in frames.items())


class Replay(threading.Thread):
    """Each frame sets out once the one before is acknowledged, and takes its time on the wire."""

    def __init__(self, scripts: list[Script]) -> None:
        super().__init__(daemon=True)
        self._scripts = scripts
        self.ptys = [os.openpty() for _ in scripts]
        for _, device in self.ptys:
            tty.setraw(device)
        self.ports = [os.ttyname(device) for _, device in self.ptys]
        self.seconds = 0.0

    def run(self) -> None:
        while any(termios.tcgetattr(device)[4] != termios.B115200 for _, device in self.ptys):
            time.sleep(0.01)  # the listener has yet to open them all
        time.sleep(0.2)
        ends = {end: n for n, (end, _) in enumerate(self.ptys)}
        answers, start = select.poll(), time.monotonic()
        for end in ends:
            answers.register(end, select.POLLIN)
        arrivals = sorted((self._arrival(n), end) for end, n in ends.items())
        while any(self._scripts):
            while arrivals and arrivals[0][0] <= time.monotonic():
                end = heapq.heappop(arrivals)[1]
                os.write(end, self._scripts[ends[end]][0][0])
            wait = max(0, arrivals[0][0] - time.monotonic()) if arrivals else 1
            for end, _ in answers.poll(1000 * wait):
                script = self._scripts[ends[end]]
                if os.read(end, 4096) == script[0][1]:
                    script.popleft()
                    if script:
                        heapq.heappush(arrivals, (self._arrival(ends[end]), end))
        self.seconds = time.monotonic() - start

    def _arrival(self, board: int) -> float:
        return time.monotonic() + 10 * len(self._scripts[board][0][0]) / BAUD


@contextlib.contextmanager
def playing(scripts: list[Script]) -> Iterator[Replay]:
    replay = Replay(scripts)
    replay.start()
    try:
        yield replay
        replay.join()
    finally:
        for pty in replay.ptys:
            for end in pty:
                os.close(end)
