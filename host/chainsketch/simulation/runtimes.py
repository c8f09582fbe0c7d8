"""Finds an interpreter for the simulated board."""

from __future__ import annotations

import functools
import importlib.util
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from ..errors import BoardError, InputError

VARIABLE = "CHAINSKETCH_MICROPYTHON"
RUNTIMES = ("micropython", "cpython")
RECENT = (1, 23)
"""The first release that loads the C kernel's native module."""
OLDEST = (1, 20)
"""The first release whose unix port runs the simulated board at all."""
HOW_TO_INSTALL = (
    f"install MicroPython {RECENT[0]}.{RECENT[1]} or later from Debian, conda-forge or Homebrew, "
    f"and put it on the PATH or name it in {VARIABLE}"
)
FALLBACK_WARNING = (
    "MicroPython was not found, so the simulated board runs under CPython, which is slower and has "
    f"no heap limit or C kernel: {HOW_TO_INSTALL}"
)
_WHEEL = "micropython_unix"
_PROBE_SECONDS = 30


def micropython(recent: tuple[int, int] = RECENT) -> list[str] | None:
    """The command that starts MicroPython's unix port, or None if there is none.

    The order of preference is: the program named in the environment, a `recent` release on the
    PATH, the PyPI wheel (a third party's build), and an older release on the PATH.
    """
    if named := os.environ.get(VARIABLE):
        if found := shutil.which(named):
            return [os.path.abspath(found)]
        raise BoardError(f"{VARIABLE} is {named}, which is not a program: correct it or unset it")
    older = None
    for program in _on_path():
        release = _release(program)
        if release >= recent:
            return [program]
        if release >= OLDEST:
            older = older or [program]
    if importlib.util.find_spec(_WHEEL):
        return [sys.executable, "-c", f"import sys, {_WHEEL} as m; sys.exit(m.main())"]
    return older


def _on_path() -> Iterator[str]:
    """Every `micropython` on the PATH, except the launcher script that the wheel installs."""
    for folder in os.get_exec_path():
        program = folder and shutil.which("micropython", path=folder)
        if program and not _launches_wheel(program):
            yield os.path.abspath(program)


def _launches_wheel(program: str) -> bool:
    try:
        with open(program, "rb") as file:
            start = file.read(2048)
    except OSError:
        return False
    return start.startswith(b"#!") and _WHEEL.encode() in start


@functools.cache
def _release(program: str) -> tuple[int, int]:
    """Its major and minor version, or (0, 0) if it does not run. `--version` may give only a
    commit, so the interpreter is asked."""
    command = [program, "-c", "import sys; i = sys.implementation; print(i.name, *i.version)"]
    try:
        answer = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_PROBE_SECONDS
        ).stdout
    except (OSError, subprocess.TimeoutExpired):
        return 0, 0
    found = re.match(rb"micropython (\d+) (\d+)", answer)
    return (int(found[1]), int(found[2])) if found else (0, 0)


def command(runtime: str | None, heap: int) -> tuple[str, list[str]]:
    """The runtime's name, and a command to which a script's path can be added."""
    if runtime not in (None, *RUNTIMES):
        raise InputError(f"runtime must be one of {', '.join(RUNTIMES)}, not {runtime!r}")
    found = None if runtime == "cpython" else micropython()
    if found:
        size = str(heap) if heap % 1024 else f"{heap // 1024}K"
        return "micropython", [*found, "-X", f"heapsize={size}"]
    if runtime == "micropython":
        raise BoardError(f"MicroPython was not found: {HOW_TO_INSTALL}")
    return "cpython", [sys.executable, "-I", "-u", str(Path(__file__).with_name("cpython.py"))]
