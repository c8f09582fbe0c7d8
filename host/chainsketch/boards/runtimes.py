"""Finding an interpreter for the simulated board."""

from __future__ import annotations

import importlib.util
import os
import shutil
import sys
from pathlib import Path

from ..errors import BoardError, InputError

VARIABLE = "CHAINSKETCH_MICROPYTHON"
RUNTIMES = ("micropython", "cpython")


def micropython() -> list[str] | None:
    """The command that starts MicroPython's unix port, if there is one."""
    if named := os.environ.get(VARIABLE):
        if found := shutil.which(named):
            return [os.path.abspath(found)]
        raise BoardError(f"{VARIABLE} is {named}, which is not a program: correct it or unset it")
    package = importlib.util.find_spec("micropython_unix")
    if package is not None and package.origin:
        start = "import sys, micropython_unix as m; sys.exit(m.main())"
        return [sys.executable, "-c", start]
    found = shutil.which("micropython")
    return [os.path.abspath(found)] if found else None


def command(runtime: str | None, heap: int) -> tuple[str, list[str]]:
    """The runtime's name, and a command to which a script's path can be added."""
    if runtime not in (None, *RUNTIMES):
        raise InputError(f"runtime must be one of {', '.join(RUNTIMES)}, not {runtime!r}")
    found = None if runtime == "cpython" else micropython()
    if found:
        return "micropython", [
            *found,
            "-X",
            f"heapsize={heap}" if heap % 1024 else f"heapsize={heap // 1024}K",
        ]
    if runtime == "micropython":
        raise BoardError(f"there is no MicroPython here: install one, and name it in {VARIABLE}")
    return "cpython", [sys.executable, "-I", "-u", str(Path(__file__).with_name("cpython.py"))]
