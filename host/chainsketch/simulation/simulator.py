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
import warnings
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..base.files import PathLike, write_atomically
from ..boards import library
from ..boards.choices import Choices
from ..encoding import updates
from ..encoding.updates import Batch
from ..errors import BoardError, InputError
from ..plan import Plan
from . import launcher, runtimes, uplink
from .cables import NoCable, make_cable
from .faults import Faults
from .hardware import Hardware
from .launcher import Launcher
from .relay import Relay

HEAP = 64 * 1024
_LIBRARY_HEAP = 72 * 1024
"""What the library needs to compile on the 64-bit unix port, beyond its need on a board."""
_FITS_PORT, _FITS_BOARD = 18 * 1024, 42 * 1024  # bytes of counters
_BLOCK = 128  # updates that the board reads at a time
_START_SECONDS = 120
_RETRY_MS = 100  # on a cable, so that faults cost little time


class Simulator:
    """A simulated board, whose `port` a Listener or pyserial can open. Close it, or use `with`.

    By default the board sends the windows given to `send`. With a `program` it runs that file
    instead, on stand-ins for the hardware, and `chainsketch.Encoder()` there finds the plan.

    Args:
        plan: The plan that the board is flashed with.
        mode: "window", "stream" or "scan". Default: "window", or "stream" for a uniform plan.
        program: A board program to run unchanged. It can import the modules beside it.
        hardware: The script for the program's inputs: a `Hardware`, or its JSON file. The run ends
            when the script is over.
        files: Files and folders to put on the board beside the program.
        duration: End the program's run after this many seconds on the board's clock, whether or
            not the script is over.
        fast: Skip the program's sleeps. The board then starts only once a host has opened its port.
        faults: What the cable does wrong.
        board: The board's 32-bit id.
        kernel: "native", "viper" or "portable". Default: the fastest that works.
        counter_bits: 16 halves the RAM of the board's counters. Default: 32.
        heap: The board's heap in bytes. Default: 64 KB.
        baud: Slows the cable to this speed.
        runtime: "micropython" or "cpython". Default: MicroPython, or with a RuntimeWarning CPython
            if no MicroPython is found.
        broker: The URL of an MQTT broker to publish to, which is then the `port`.
        password_file: The broker's password, as for a Listener.
        ca_file: The broker's certificate authority, as for a Listener.
    """

    def __init__(
        self,
        plan: Plan,
        mode: str | None = None,
        *,
        program: PathLike | None = None,
        hardware: Hardware | PathLike | None = None,
        files: Iterable[PathLike] = (),
        duration: float | None = None,
        fast: bool = False,
        faults: Faults | None = None,
        board: int = 1,
        kernel: str | None = None,
        counter_bits: int | None = None,
        heap: int | None = None,
        baud: int | None = None,
        runtime: str | None = None,
        broker: str | None = None,
        password_file: PathLike | None = None,
        ca_file: PathLike | None = None,
    ) -> None:
        asked = {"mode": mode, "kernel": kernel, "counter_bits": counter_bits}
        chosen = Choices.of(plan, {name: each for name, each in asked.items() if each is not None})
        if not 0 <= board < 2**32:
            raise InputError(f"a board's id has 32 bits, and {board} does not fit")
        if program is None and (hardware is not None or files or duration is not None or fast):
            raise InputError("hardware, files, duration and fast are for a program: name one")
        if broker is None and (password_file is not None or ca_file is not None):
            raise InputError("a password file or a CA file is for a broker: name one")
        self.plan, self.mode = plan, chosen.mode
        self._counter_bytes = plan.device_bytes * (chosen.counter_bits or 32) // 32
        self.heap = _default_heap(self._counter_bytes, self.mode) if heap is None else heap
        self._launcher = (
            None if program is None else Launcher(program, files, hardware, duration, fast)
        )
        self._uplink = None if broker is None else uplink.Uplink(broker, password_file, ca_file)
        self._code_heap = _LIBRARY_HEAP + (uplink.HEAP if self._uplink else 0)
        self._code_heap += launcher.HEAP if self._launcher else 0
        self.runtime, command = runtimes.command(runtime, self.heap + self._code_heap)
        faults = faults or Faults()
        if self._uplink:
            self._uplink.check(self.runtime, faults, baud)
        if self.runtime == "cpython" and runtime is None:
            warnings.warn(runtimes.FALLBACK_WARNING, RuntimeWarning, stacklevel=2)
        script = launcher.SCRIPT if self._launcher else "device/programs/simulated.py"
        self._command = [*command, str(library.resource(script))]
        self._options = {
            "mode": self.mode,
            "kernel": chosen.kernel,
            "counter_bits": chosen.counter_bits,
            "board": board,
            "ack": not faults.one_way,
            "retry_ms": None if self._uplink else _RETRY_MS,
            "lean": False,
        }
        self._kernel: str | None = None
        self.heap_used: int | None = None
        """The bytes of heap that the encoder took. Unknown for a `program`."""
        self.resets = 0
        """How many times a fault has reset the board."""
        self._windows, self._ended, self._crash_reported = 0, False, False
        self._temporary = tempfile.TemporaryDirectory(prefix="chainsketch-")
        self._folder = Path(self._temporary.name)
        link = self._folder / "port" if faults.unplug_after else None
        if self._uplink:
            self._relay = Relay(NoCable(str(self._uplink.address)), faults, baud)
        else:
            self._relay = Relay(make_cable(self.runtime == "micropython", link), faults, baud)
        self._lock = threading.Lock()  # keeps a reset from meeting `close`
        self._process: subprocess.Popen[bytes] | None = None
        self._failure: BoardError | None = None
        self._threads: list[threading.Thread] = []
        try:
            if self._launcher:
                self._launcher.install(self._folder, board)
            if not fast:
                self._process = self._boot()
            for target in (self._run, self._relay.to_board):
                self._threads.append(threading.Thread(target=target, daemon=True))
                self._threads[-1].start()
            if not self._launcher:
                self._await_report()
        except BaseException:
            self.close()
            raise

    @property
    def port(self) -> str:
        """The name of the board's serial port, or its broker's URL."""
        return self._relay.cable.port

    @property
    def kernel(self) -> str | None:
        """The kernel that the board chose. None until a `program` has made its encoder."""
        if self._launcher and not self._kernel:
            self._kernel = self._launcher.kernel
        return self._kernel

    @property
    def description(self) -> str:
        """What the board runs on, in words."""
        if self.runtime == "cpython":
            return "the device code under CPython over a loopback socket, not in MicroPython"
        name = "native C" if self.kernel == "native" else self.kernel
        kernel = f", {name} kernel" if name else ""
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

    @property
    def bytes_delivered(self) -> int:
        """The bytes that have reached the port, after the cable's faults."""
        return self._relay.delivered

    @property
    def unused_inputs(self) -> list[str]:
        """The scripted inputs that the program has not used yet, such as "adc 26"."""
        return self._launcher.unused_inputs if self._launcher else []

    @property
    def never_polled(self) -> bool:
        """Whether the run ended with an encoder whose `poll` and `flush` were never called."""
        return bool(self._launcher and self._launcher.never_polled)

    def pin_changes(self, pin: int | str) -> list[tuple[float, int]]:
        """Each time in seconds at which the program has changed an output pin, with the level."""
        return self._launcher.pin_changes(pin) if self._launcher else []

    def uart_output(self, number: int) -> bytes:
        """What the program has written to a UART."""
        return self._launcher.uart_output(number) if self._launcher else b""

    def _boot(self) -> subprocess.Popen[bytes]:
        # A reset is not a planned sleep, and loses the open window. A program's `machine` says so.
        woke = False if self.resets and not self._launcher else None
        settings = library.plan_module(self.plan, **self._options, woke=woke)
        environment = dict(os.environ)
        if self._uplink:
            settings += self._uplink.install(self._folder)
            environment |= self._uplink.environment
        (self._folder / library.PLAN_MODULE).write_text(settings, encoding="utf-8")
        paths = [self._folder, self._folder / "lib", library.resource("device/lib"), ".frozen"]
        try:
            with open(self._folder / "errors", "wb") as errors:
                process = subprocess.Popen(
                    self._command if self._launcher else [*self._command, str(self._next_window())],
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
        """Carry the board's output, and start the board again after each reset."""
        while self._process is None and not self.wait_for_host(0.01):
            if self._relay.stopping.is_set():
                return
        while self._process is None or self._carry(self._process):
            with self._lock:
                if self._relay.stopping.is_set():
                    return
                try:
                    self._process = self._boot()
                except BoardError as error:
                    self._failure = error
                    return

    def _carry(self, process: subprocess.Popen[bytes]) -> bool:
        """Until the board stops. True if it is to start again."""
        assert process.stdout
        is_fault = self._relay.from_board(process.stdout)
        self.resets += is_fault
        outcome = self._launcher.outcome if self._launcher else ""
        if not (is_fault or outcome):
            if process.wait() and not self._relay.stopping.is_set():
                self._failure = self._diagnose(process.returncode)
            return False
        _kill(process)
        if not self._launcher:
            return True
        if outcome == "crashed":
            self._failure = self._launcher.crash()
        elif outcome in ("", "restart"):
            self._launcher.prepare_restart()
        return outcome in ("", "restart")

    def _await_report(self) -> None:
        report, deadline = self._folder / "report", time.monotonic() + _START_SECONDS
        while not report.exists():
            if not self.running or time.monotonic() > deadline:
                raise BoardError(f"{self._command[0]} did not run the board: is it MicroPython?")
            time.sleep(0.005)
        self._kernel, used = json.loads(report.read_text(encoding="ascii"))
        self.heap_used = used or None

    @property
    def running(self) -> bool:
        """False once the board's program has ended. Raises BoardError if it failed."""
        if self._threads[0].is_alive():
            return True
        if self._failure:
            self._crash_reported = True
            raise self._failure
        return False

    def unreported_crash(self) -> BoardError | None:
        """The board's failure, if there is one that `running` has not raised."""
        if self._launcher and self._launcher.outcome == "crashed":
            self._threads[0].join()
        return None if self._crash_reported else self._failure

    def _diagnose(self, status: int) -> BoardError:
        said = (self._folder / "errors").read_bytes() or self._relay.text
        lines = said.decode(errors="replace").strip().splitlines()
        cause = lines[-1] if lines else f"exit status {status}"
        if "MemoryError" in cause and not self._launcher:
            return BoardError(
                f"the library and {self._counter_bytes:,} bytes of counters do not fit a "
                f"{self.heap / 1024:g} KB heap in {self.mode} mode: give the board a larger heap"
                + (", or use the scan or stream mode" if self.mode == "window" else "")
            )
        where = next((line.strip() + ": " for line in reversed(lines) if "File " in line), "")
        return BoardError(f"the simulated board stopped: {where}{cause}")

    def wait_for_host(self, timeout: float | None = None) -> bool:
        """Wait until the port has been opened, since a one-way link loses what is sent before.

        Returns False after `timeout` seconds. A broker does not say who listens, so with one this
        returns True at once.
        """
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
        """Give the board the updates of one window, and return at once.

        Args:
            keys: The keys, as for `Sketch.update`.
            values: Their values. Default: 1 for each.
            last: The board stops once this window has been acknowledged.
        """
        self.send_batches([updates.check(keys, values, self.plan)], last=last)

    def send_batches(self, batches: Iterable[Batch], *, last: bool = False) -> None:
        """The same for checked batches, such as `read_updates` gives."""
        if self._launcher or self._ended or self._relay.stopping.is_set():
            raise BoardError("this board takes no more windows: start another")
        parts = (part for batch in batches for part in _blocks(self.plan, batch))
        write_atomically(
            self._folder / f"window-{self._windows}", itertools.chain([bytes([last])], parts)
        )
        self._windows, self._ended = self._windows + 1, last

    @property
    def waiting(self) -> bool:
        """Whether a window has been given that the board has not yet begun."""
        return (self._folder / f"window-{self._windows - 1}").exists()

    def close(self) -> None:
        """Stop the board, and remove its port and its files."""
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


def _default_heap(counter_bytes: int, mode: str) -> int:
    """On the 64-bit unix port the library needs twice the heap that it does on a board. A plan
    that fits a board's 64 KB, but not the port's, gets the difference back."""
    squeezed = mode == "window" and _FITS_PORT < counter_bytes <= _FITS_BOARD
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
