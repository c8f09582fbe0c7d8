"""Carrying bytes between a simulated board and its cable, with the faults that were asked for."""

from __future__ import annotations

import contextlib
import random
import re
import threading
import time
from typing import IO

from .cables import Cable
from .faults import Faults

_STALL_SECONDS = 1.0
_UNPLUGGED_SECONDS = 0.3
_MESSAGE = re.compile(rb"\0\xff[^\0]*\0|[^\0]+|\0(?=[^\xff])")


class Relay:
    def __init__(self, cable: Cable, faults: Faults, baud: int | None) -> None:
        self.cable, self._faults, self._baud = cable, faults, baud
        self.frames = self.sent = self.delivered = 0
        self.text = b""
        """The end of what the board has printed."""
        self.stopping = threading.Event()
        self.board_input: IO[bytes] | None = None
        self._chance = random.Random(f"frames {faults.seed}")
        self._silent_until = self._free_at = 0.0

    def from_board(self, output: IO[bytes]) -> bool:
        """Run until the board's output ends. Returns True instead if it is time to reset it."""
        rest = b""
        while data := output.read(65536):
            rest, at = rest + data, 0
            while found := _MESSAGE.match(rest, at):
                at = found.end()
                if self._carry(found[0]):
                    return True
            rest = rest[at:]
        return False

    def _carry(self, message: bytes) -> bool:
        faults = self._faults
        if self._baud:
            self._free_at = max(self._free_at, time.monotonic() - 0.05)
            self._free_at += 10 * len(message) / self._baud
            self.stopping.wait(self._free_at - time.monotonic())
        is_frame = message.startswith(b"\0\xff")
        if not is_frame:
            self.text = (self.text + message)[-2000:]
        if is_frame and not self.frames and not self.cable.host_present():
            return False  # faults are counted from when there is a host to see them
        self.sent += len(message)
        arriving = faults.apply(message, self._chance) if is_frame else message
        if time.monotonic() >= self._silent_until and not self.stopping.is_set():
            self.delivered += self.cable.write(arriving)
        if not is_frame:
            return False
        self.frames += 1
        if self.frames == faults.stall_after:
            self._silent_until = time.monotonic() + _STALL_SECONDS
        if self.frames == faults.unplug_after:
            self.cable.unplug()
            self.stopping.wait(_UNPLUGGED_SECONDS)
            self.cable.plug()
        return self.frames == faults.reset_after

    def to_board(self) -> None:
        """Run until told to stop."""
        chance = random.Random(f"acknowledgements {self._faults.seed}")
        while not self.stopping.is_set():
            for line in self.cable.read().splitlines(keepends=True):
                if self._faults.one_way or time.monotonic() < self._silent_until:
                    continue
                with contextlib.suppress(OSError, ValueError):  # the board has stopped
                    if self.board_input is not None:
                        self.board_input.write(self._faults.apply(line, chance))
