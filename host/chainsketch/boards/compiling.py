"""Compiling on the host with mpy-cross, which saves a board the time and heap of compiling."""

from __future__ import annotations

import functools
import re
import subprocess
import tempfile
from pathlib import Path

from .firmware import Firmware

_MACHINE_CODE = "@micropython."
_NO_VERSION = (-1, -1)
_OLDEST_FORMAT = (6, 1)  # MicroPython 1.20. 1.19 skips `finally` blocks in a newer compiler's code
_ASSEMBLERS = {b".asm_xtensa": "xtensawin", b".asm_rv32": "rv32imc"}


def can_compile_for(firmware: Firmware) -> bool:
    return firmware.mpy_version[0] == _version()[0] and firmware.mpy_version >= _OLDEST_FORMAT


def compiled(module: str, text: str, firmware: Firmware) -> bytes | None:
    """A module as an .mpy file, or None if the firmware could not load one."""
    if _MACHINE_CODE not in text:
        return _compile(module, text) if can_compile_for(firmware) else None
    if firmware.architecture and firmware.mpy_version == _version():
        return _compile(module, text, f"-march={firmware.architecture}")
    return None


def syntax_error(program: bytes) -> str | None:
    """Why a program does not compile, or None if it does. Without mpy-cross, CPython judges."""
    if _version() == _NO_VERSION:
        try:
            compile(program, "main.py", "exec", dont_inherit=True)
        except (SyntaxError, ValueError) as error:
            return f"{type(error).__name__}: {error}".replace("main.py, ", "")
        return None
    found = (each for decorator, each in _ASSEMBLERS.items() if decorator in program)
    code, messages = _translate(program, f"-march={next(found, 'armv7emdp')}")
    if code is not None:
        return None
    line = re.search(r", (line \d+)", messages)
    cause = messages.strip().rpartition("\n")[2] or "mpy-cross failed"
    return f"{cause} ({line[1]})" if line else cause


@functools.cache
def _version() -> tuple[int, int]:
    """The .mpy format that mpy-cross writes."""
    found = re.search(r"emitting mpy v(\d+)\.(\d+)", _mpy_cross("--version"))
    return (int(found[1]), int(found[2])) if found else _NO_VERSION


@functools.lru_cache(256)
def _compile(module: str, text: str, *options: str) -> bytes | None:
    """To save heap, tracebacks give the name that the module already has, and no line numbers,
    which would be those of the stripped text."""
    return _translate(text.encode(), *options, "-O3", "-s", module)[0]


def _translate(source: bytes, *options: str) -> tuple[bytes | None, str]:
    """The .mpy file, or None if there is an error, and what mpy-cross printed."""
    with tempfile.TemporaryDirectory() as folder:
        given, made = Path(folder, "module.py"), Path(folder, "module.mpy")
        given.write_bytes(source)
        messages = _mpy_cross(*options, "-o", str(made), str(given))
        return made.read_bytes() if made.exists() else None, messages


def _mpy_cross(*arguments: str) -> str:
    """What it prints. That is nothing if there is no build of it for this computer."""
    try:
        import mpy_cross

        process = mpy_cross.run(*arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    except (ImportError, OSError, SystemExit):
        return ""
    output: bytes = process.communicate()[0]
    return output.decode(errors="replace")
