"""Emulated boards that run real firmware behind a pty, for the tests and benchmarks."""

from __future__ import annotations

import contextlib
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import serial

MICROBIT_FIRMWARE = Path("/usr/share/firmware-microbit-micropython/firmware.hex")
PICO_VARIABLE = "CHAINSKETCH_PICO_UF2"
_START_SECONDS = 120


def has_microbit() -> bool:
    return shutil.which("qemu-system-arm") is not None and MICROBIT_FIRMWARE.exists()


def microbit() -> contextlib.AbstractContextManager[str]:
    loader = f"loader,file={MICROBIT_FIRMWARE}"
    options = ["-nic", "none", "-serial", "pty", "-display", "none", "-monitor", "none"]
    return _serving(["qemu-system-arm", "-M", "microbit", "-device", loader, *options])


def pico(firmware: str) -> contextlib.AbstractContextManager[str]:
    program = shutil.which("rp2040py", path=Path(sys.executable).parent) or "rp2040py"
    return _serving([program, "micropython", "--image", firmware, "--pty"])


@contextlib.contextmanager
def _serving(command: list[str]) -> Iterator[str]:
    """The emulator's port, once its REPL answers."""
    with (
        tempfile.NamedTemporaryFile() as log,
        subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log) as process,
    ):
        try:
            deadline = time.monotonic() + _START_SECONDS
            while not (found := re.search(r"/dev/(pts/|ttys)\d+", Path(log.name).read_text())):
                if process.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError(f"{command[0]} gave no port: {Path(log.name).read_text()}")
                time.sleep(0.05)
            # Held open: QEMU looks only once a second for a pty that has been opened again.
            with serial.Serial(found[0], timeout=2) as port:
                while not port.read_until(b">>> ").endswith(b">>> "):
                    if time.monotonic() > deadline:
                        raise RuntimeError(f"{command[0]} gave no prompt")
                    port.write(b"\r")
                yield found[0]
        finally:
            process.kill()
