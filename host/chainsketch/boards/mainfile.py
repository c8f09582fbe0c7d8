"""A board's main.py: keeping it from running while the board is flashed, and replacing it."""

from __future__ import annotations

import itertools
from typing import NamedTuple

from ..base import files
from ..errors import BoardError, FileError
from . import library
from .repl import CodeError, Repl

_MAIN = "main.py"
_MAX_BYTES = 2**20
_STAND_IN = b"""\
# chainsketch flash has put your program aside. This puts it back, at the next reset.
import os
os.rename('main.py.held', 'main.py')
"""
_HOLD = f"""\
import os
moved = watchdog = False
if hasattr(os, 'rename') and 'main.py' in os.listdir():
 with open('main.py', 'rb') as f:
  part = f.read(512)
  moved = part != {_STAND_IN!r}
  while part:
   watchdog = watchdog or b'WDT' in part
   part = f.read(512)
if moved:
 with open('main.py.stand-in', 'wb') as f: f.write({_STAND_IN!r})
 os.rename('main.py', 'main.py.held')
 os.rename('main.py.stand-in', 'main.py')
print((moved, watchdog))
"""
_RELEASE = f"""\
import os
if 'main.py.held' in os.listdir():
 ours = 'main.py' not in os.listdir()
 if not ours:
  with open('main.py', 'rb') as f: ours = f.read(512) == {_STAND_IN!r}
 if ours: os.rename('main.py.held', 'main.py')
"""


class Held(NamedTuple):
    moved: bool
    """False if there is no main.py, or it was held already."""
    watchdog: bool
    """Whether it mentions one."""


def hold(repl: Repl) -> Held:
    """Make the next boot a quiet one, with no watchdog, and no kernel that crashes. A stand-in
    undoes this as it runs, so the program comes back even if the host never does."""
    try:
        return Held(*repl.value(_HOLD))
    except CodeError:  # the disk is full
        return Held(False, False)


def release(repl: Repl) -> None:
    repl.run(_RELEASE)


def read(path: files.PathLike) -> bytes:
    with files.reading(path) as file:
        program = file.read(_MAX_BYTES + 1)
    if len(program) > _MAX_BYTES:
        raise FileError(f"{path} is over the limit of {_MAX_BYTES:,} bytes for a program")
    return program.removeprefix(b"\xef\xbb\xbf")  # MicroPython cannot read a byte-order mark


def place(repl: Repl, program: bytes | None, mode: str) -> str:
    """Install a program, or else an example if there is no main.py. Returns what was done."""
    present = repl.exists(_MAIN)
    if program is None:
        if present:
            return "main.py is left as it was; --main FILE replaces it"
        if mode == "scan":
            return "the board has no main.py yet; --main FILE installs one"
        name = "microbit_jitter" if mode == library.MICROBIT else "jitter"
        repl.write(_MAIN, library.stripped(f"device/examples/{name}.py").encode())
        return "main.py is an example that sketches the board's timing; --main FILE replaces it"
    note = "main.py is installed"
    if present and not repl.holds(_MAIN, program):
        old = repl.read(_MAIN)
        if not repl.holds(_MAIN, old):
            raise BoardError(f"main.py on {repl.device} reads back wrong: try another cable")
        names = (f"main.py.bak{number or ''}" for number in itertools.count())
        copy = next(name for name in names if not repl.exists(name) or repl.holds(name, old))
        repl.write(copy, old)
        note += f", and the old one is kept as {copy}"
    repl.write(_MAIN, program)
    return note
