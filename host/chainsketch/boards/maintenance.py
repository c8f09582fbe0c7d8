"""Reporting what a board has, and removing chainsketch from it."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from ..errors import BoardError
from ..link import ports
from ..plan import Plan
from . import inventory, library, mainfile, program, selftest
from .firmware import Firmware
from .inventory import Inventory, Settings
from .repl import Repl
from .terminal import CodeError, LostError

Outcome = TypeVar("Outcome")

_TRIES = 3
_FIRMWARE = """\
import os, sys
about = sys.implementation
name = os.uname().machine if hasattr(os, 'uname') else getattr(about, '_machine', sys.platform)
print((about.version, name))
"""
_VERSION = """\
import chainsketch
print(repr(chainsketch.Encoder and getattr(chainsketch, '__version__', '1.1.0')))
"""
_KERNEL = "import gc\ngc.collect()\nprint(({}, gc.mem_free()))"


@dataclass(frozen=True)
class Status:
    """What a board has. A field is None if the board lacks that thing."""

    port: str
    firmware: str
    """MicroPython's version."""
    machine: str
    library: str | None
    """The device library's version."""
    plan: Plan | None
    options: dict[str, Any]
    """The defaults for `Encoder` that were flashed with the plan."""
    kernel: str | None
    """The kernel that an encoder uses now."""
    heap: int
    """Free bytes after a reset."""
    free_heap: int | None
    """Free bytes once the flashed plan's encoder has been made."""
    has_main: bool
    interrupted: bool
    """Whether a program was running, and so was interrupted and restarted."""
    problems: tuple[str, ...]


@dataclass(frozen=True)
class Uninstalled:
    port: str
    removed: tuple[str, ...]
    """The paths of the files that were removed."""
    kept: tuple[str, ...]
    """The user's main.py, and their files in the package's folder or with names like its own."""


def status(port: str, *, baud: int = ports.BAUD) -> Status:
    """Report what the board on `port` has. This restarts its program, and changes no file."""
    with Repl(port, baud) as repl:
        return _persistently(repl, _status)


def _status(repl: Repl) -> Status:
    firmware = Firmware.of(repl)
    version, machine = repl.value(_FIRMWARE)
    found, has_main = Inventory.of(repl, firmware), repl.exists(program.MAIN)
    release, settings, kernel, free, problems = found.release, None, None, None, []
    try:
        settings = inventory.settings(repl)
    except (CodeError, LostError):
        raise
    except BoardError as error:
        problems.append(str(error))
    try:
        if not release:
            repl.reset()
            release = repl.value(_VERSION)
        kernel, free = _try_encoder(repl, settings)
    except CodeError as error:
        if found.files:  # otherwise there is no library, not even a frozen one
            release = release or "unknown"
            problems.append(f"the encoder does not start ({error}): flash the board again")
    return Status(
        port=repl.device,
        firmware=".".join(map(str, version[:3])) + "".join(f"-{x}" for x in version[3:] if x),
        machine=machine,
        library=release,
        plan=settings.plan if settings else None,
        options=(settings.options or {"mode": "stream", "ack": False}) if settings else {},
        kernel=kernel,
        heap=firmware.heap,
        free_heap=free if settings else None,
        has_main=has_main,
        interrupted=repl.interrupted,
        problems=tuple(problems),
    )


def _try_encoder(repl: Repl, settings: Settings | None) -> tuple[str, int]:
    """The kernel that an encoder gets, and the heap that it leaves. It sends nothing."""
    if settings is None:
        code = selftest.start_code(Plan(16, 4), "stream") + _KERNEL.format("e.kernel.name")
    elif settings.options is None:
        code = selftest.flashed_code(False) + _KERNEL.format("'portable'")
    else:
        code = selftest.flashed_code(True) + _KERNEL.format("e.kernel.name")
    repl.reset()
    kernel, free = repl.value(code)
    return kernel, free


def uninstall(port: str, *, baud: int = ports.BAUD) -> Uninstalled:
    """Remove the library, the plan and the example from the board on `port`, and restart it."""
    removed: dict[str, None] = {}

    def attempt(repl: Repl) -> Uninstalled:
        mainfile.stop_watchdog(repl)
        mainfile.release(repl)
        found = Inventory.of(repl, Firmware.of(repl))
        plan = [library.PLAN_MODULE] if repl.exists(library.PLAN_MODULE) else []
        paths = found.files + plan + inventory.examples(repl)
        removed.update(dict.fromkeys(paths))
        repl.remove(paths)
        repl.remove_empty(found.folders)
        main = [program.MAIN] if repl.exists(program.MAIN) else []
        return Uninstalled(repl.device, tuple(removed), (*main, *found.foreign))

    with Repl(port, baud) as repl:
        return _persistently(repl, attempt)


def _persistently(repl: Repl, work: Callable[[Repl], Outcome]) -> Outcome:
    """Start the work again if the board resets, as it does when its program had a watchdog."""
    try:
        for _ in range(_TRIES - 1):
            with contextlib.suppress(LostError):
                return work(repl)
            repl.reconnect()
        return work(repl)
    except CodeError as error:
        raise BoardError(f"{repl.device} reported an error ({error}): try again") from None
