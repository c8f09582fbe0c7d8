"""Keeping a board's main.py, and its watchdog, from running while the board is changed."""

from __future__ import annotations

from typing import NamedTuple

from .repl import CodeError, Repl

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


def stop_watchdog(repl: Repl) -> bool:
    """Hold main.py, and reset the chip if it mentions a watchdog. Returns whether it did so."""
    if not (hold(repl).watchdog and repl.can("from machine import reset")):
        return False
    repl.restart()
    hold(repl)
    return True


def release(repl: Repl) -> None:
    repl.run(_RELEASE)
