"""A simulated board: the unchanged device library in a process of its own, behind a port."""

from __future__ import annotations

import itertools
import json
import os
import struct
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..base import files
from ..encoding import updates
from ..encoding.updates import Batch
from ..errors import BoardError, InputError
from ..link import frames
from ..plan import Plan
from . import library, runtimes, uplink
from .cables import NoCable, make_cable
from .faults import Faults
from .relay import Relay

HEAP = 64 * 1024
_LIBRARY_HEAP = 72 * 1024
"""What the library needs to compile on the 64-bit unix port, beyond its need on a board."""
_FITS_PORT, _FITS_BOARD = 18 * 1024, 42 * 1024  # bytes of counters
_BLOCK = 128  # updates that the board reads at a time
_START_SECONDS = 120
_RETRY_MS = 100  # on a cable, so that faults cost little time


class Simulator:
    """Starts a board, whose `port` a Listener or pyserial can open. Close it, or use `with`.

    By default the board sends the windows given to `send`. With a `program` it runs that file
    instead, and `chainsketch.Encoder()` there finds the plan, as on a flashed board.

    With a `broker`, the board publishes to that URL, which is then its `port`. The URL,
    `password_file` and `ca_file` are as for a Listener.
    """

    def __init__(
        self,
        plan: Plan,
        mode: str = "window",
        *,
        program: files.PathLike | None = None,
        faults: Faults | None = None,
        board: int = 1,
        kernel: str | None = None,
        heap: int | None = None,
        baud: int | None = None,
        runtime: str | None = None,
        broker: str | None = None,
        password_file: files.PathLike | None = None,
        ca_file: files.PathLike | None = None,
    ) -> None:
        library.check_choices(mode, kernel)
        frames.check_plan(plan)
        if not 0 <= board < 2**32:
            raise InputError(f"a board's id has 32 bits, and {board} does not fit")
        if program is not None:
            with files.reading(program):
                pass
        self.plan, self.mode = plan, mode
        self.heap = _default_heap(plan, mode) if heap is None else heap
        if broker is None and (password_file is not None or ca_file is not None):
            raise InputError("a password file or a CA file is for a broker: name one")
        self._uplink = None if broker is None else uplink.Uplink(broker, password_file, ca_file)
        self._code_heap = _LIBRARY_HEAP + (uplink.HEAP if self._uplink else 0)
        self.runtime, command = runtimes.command(runtime, self.heap + self._code_heap)
        faults = faults or Faults()
        if self._uplink:
            self._uplink.check(self.runtime, faults, baud)
        script = library.resource("device/programs/simulated.py") if program is None else program
        self._command = [*command, os.path.abspath(script)]
        self.kernel: str | None = None
        """The kernel that the board chose. Unknown for a `program`, as is `heap_used`."""
        self.heap_used: int | None = None
        self._windows, self._ended, self._own = 0, False, program is not None
        self.resets = 0
        self._temporary = tempfile.TemporaryDirectory(prefix="chainsketch-")
        self._folder = Path(self._temporary.name)
        self._options = {"mode": mode, "kernel": kernel, "board": board, "ack": not faults.one_way}
        self._options |= {"retry_ms": None if self._uplink else _RETRY_MS, "lean": False}
        link = self._folder / "port" if faults.unplug_after else None
        if self._uplink:
            self._relay = Relay(NoCable(str(self._uplink.address)), faults, baud)
        else:
            self._relay = Relay(make_cable(self.runtime == "micropython", link), faults, baud)
        self._lock = threading.Lock()  # keeps a reset from meeting `close`
        self._process: subprocess.Popen[bytes] | None = None
        self._threads: list[threading.Thread] = []
        try:
            self._process = self._boot()
            for target in (self._run, self._relay.to_board):
                self._threads.append(threading.Thread(target=target, daemon=True))
                self._threads[-1].start()
            if not self._own:
                self._await_report()
        except BaseException:
            self.close()
            raise

    @property
    def port(self) -> str:
        return self._relay.cable.port

    @property
    def description(self) -> str:
        if self.runtime == "cpython":
            return "the device code under CPython over a loopback socket, not in MicroPython"
        kernel = f", {self.kernel} kernel" if self.kernel else ""
        code = f"{self._code_heap // 1024} KB more for code on a 64-bit port"
        return f"MicroPython with a {self.heap / 1024:g} KB heap ({code}){kernel}"

    @property
    def broker_error(self) -> str | None:
        """Why the board's last attempt to reach its broker failed, until one works."""
        return self._uplink.error(self._folder) if self._uplink else None

    @property
    def bytes_sent(self) -> int:
        """All that the board has written to its cable since a host first opened the port."""
        return self._relay.sent

    def _boot(self) -> subprocess.Popen[bytes]:
        # A reset is not a planned sleep, and loses the window that was open.
        woke = False if self.resets else None
        settings = library.plan_module(self.plan, **self._options, woke=woke)
        environment = dict(os.environ)
        if self._uplink:
            settings += self._uplink.install(self._folder)
            environment |= self._uplink.environment
        (self._folder / library.PLAN_MODULE).write_text(settings, encoding="utf-8")
        paths = [self._folder, library.resource("device/lib"), ".frozen"]
        try:
            with open(self._folder / "errors", "wb") as errors:
                process = subprocess.Popen(
                    self._command if self._own else [*self._command, str(self._next_window())],
                    bufsize=0,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=errors,
                    cwd=self._folder,
                    env=environment | {"MICROPYPATH": os.pathsep.join(map(str, paths))},
                    start_new_session=sys.platform != "win32",  # Ctrl-C is for the host
                )
        except OSError as error:
            raise BoardError(f"cannot start {self._command[0]}: {error.strerror}") from None
        self._relay.board_input = process.stdin
        return process

    def _next_window(self) -> int:
        """The first that the board has not begun."""
        given = self._windows
        waiting = (path.name.removeprefix("window-") for path in self._folder.glob("window-*"))
        return min(map(int, waiting), default=given)

    def _run(self) -> None:
        while (
            (process := self._process) and process.stdout and self._relay.from_board(process.stdout)
        ):
            with self._lock:
                if self._relay.stopping.is_set():
                    return
                _kill(process)
                self.resets += 1
                self._process = self._boot()

    def _await_report(self) -> None:
        report, deadline = self._folder / "report", time.monotonic() + _START_SECONDS
        while not report.exists():
            if not self.running or time.monotonic() > deadline:
                raise BoardError(f"{self._command[0]} did not run the board: is it MicroPython?")
            time.sleep(0.005)
        self.kernel, used = json.loads(report.read_text(encoding="ascii"))
        self.heap_used = used or None

    @property
    def running(self) -> bool:
        """False once the board's program has ended. Raises BoardError if it failed."""
        if self._threads[0].is_alive():
            return True
        if self._relay.stopping.is_set() or not (self._process and self._process.wait()):
            return False
        said = (self._folder / "errors").read_bytes() or self._relay.text
        lines = said.decode(errors="replace").strip().splitlines()
        cause = lines[-1] if lines else f"exit status {self._process.returncode}"
        if "MemoryError" in cause and not self._own:
            raise BoardError(
                f"the library and {self.plan.device_bytes:,} bytes of counters do not fit a "
                f"{self.heap / 1024:g} KB heap in {self.mode} mode: give the board a larger heap"
                + ", or use the scan or stream mode"
                * (self.mode == "window")
            )
        where = next((line.strip() + ": " for line in reversed(lines) if "File " in line), "")
        raise BoardError(f"the simulated board stopped: {where}{cause}")

    def wait_for_host(self, timeout: float | None = None) -> bool:
        """Wait until the port has been opened: a one-way link loses whatever is sent before.
        A broker does not say who listens, so with one this returns at once."""
        if self._uplink:
            return True
        deadline = float("inf") if timeout is None else time.monotonic() + timeout
        while not self._relay.cable.host_present():
            if time.monotonic() > deadline:
                return False
            time.sleep(0.01)
        time.sleep(0.1)  # pyserial ends its opening by discarding what has come so far
        return True

    def send(self, keys: ArrayLike, values: ArrayLike | None = None, *, last: bool = False) -> None:
        """Give the board the updates of one window, and return at once. After the `last`
        window has been acknowledged, its program ends."""
        self.send_batches([updates.check(keys, values, self.plan)], last=last)

    def send_batches(self, batches: Iterable[Batch], *, last: bool = False) -> None:
        """The same for checked batches, such as `read_updates` gives."""
        if self._own or self._ended or self._relay.stopping.is_set():
            raise BoardError("this board takes no more windows: start another")
        parts = (part for batch in batches for part in _blocks(self.plan, batch))
        files.write_atomically(
            self._folder / f"window-{self._windows}", itertools.chain([bytes([last])], parts)
        )
        self._windows, self._ended = self._windows + 1, last

    @property
    def waiting(self) -> bool:
        """Whether a window has been given that the board has not yet begun."""
        return (self._folder / f"window-{self._windows - 1}").exists()

    def close(self) -> None:
        with self._lock:
            self._relay.stopping.set()
            if self._process is not None:
                self._process.kill()
        for thread in self._threads:
            thread.join()
        if self._process is not None:
            _kill(self._process)
        self._relay.cable.close()
        self._temporary.cleanup()

    def __enter__(self) -> Simulator:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _default_heap(plan: Plan, mode: str) -> int:
    """On the 64-bit unix port the library needs twice the heap that it does on a board. A plan
    that fits a board's 64 KB, but not the port's, gets the difference back."""
    squeezed = mode == "window" and _FITS_PORT < plan.device_bytes <= _FITS_BOARD
    return HEAP + _FITS_BOARD - _FITS_PORT if squeezed else HEAP


def _kill(process: subprocess.Popen[bytes]) -> None:
    with process:
        process.kill()


def _blocks(plan: Plan, batch: Batch) -> Iterable[bytes]:
    """A count, a full block of keys and one of values, for device/programs/simulated.py."""
    keys, values = batch.keys, np.ones(len(batch.keys), int) if batch.units is None else batch.units
    least, most = updates.BOARD_VALUES
    outside = (values < least + (plan.basis != "identity")) | (values > most)
    if outside.any():
        raise InputError(
            f"value {values[outside][0]}, in the plan's units, does not fit a board's 32 bits: "
            "use a smaller scale, or encode on the host"
        )
    key_type = np.dtype(np.uint64 if plan.bits > 32 else np.uint32)
    for at in range(0, len(keys), _BLOCK):
        part = keys[at : at + _BLOCK]
        yield struct.pack("I", len(part))
        yield part.astype(key_type).tobytes().ljust(_BLOCK * key_type.itemsize, b"\0")
        yield values[at : at + _BLOCK].astype(np.int32).tobytes().ljust(_BLOCK * 4, b"\0")
