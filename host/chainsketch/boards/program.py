"""The user's program: checking it on the host, installing it, and reading how it started."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from ..base import files
from ..errors import BoardError, FileError, InputError, reason
from . import building, compiling, library
from .repl import Repl

MAIN = "main.py"

_MAX_BYTES = 2**20
_BYTE_ORDER_MARK = b"\xef\xbb\xbf"  # which MicroPython cannot read
_RESERVED_FOLDERS = (f"{library.PACKAGE}/", f"{library.NATIVE_PACKAGE}/")
# A program that is too large to compile gives a MemoryError with no traceback.
_TRACEBACK = re.compile(
    r"Traceback \(most recent call last\):\n(?:  .*\n)*.+(?=\n)|^MemoryError:.*(?=\n)", re.MULTILINE
)


class ProgramError(BoardError):
    """The board was flashed, but its new program crashed. `traceback` is the board's."""

    def __init__(self, device: str, traceback: str) -> None:
        *calls, cause = traceback.splitlines()
        places = [call.strip() for call in calls[1:] if "chainsketch" not in call]
        where = f" ({places[-1]})" if places else ""
        super().__init__(f"{device} was flashed, but its program crashed: {cause}{where}")
        self.traceback = traceback


def load(main: files.PathLike | None, helpers: Iterable[files.PathLike]) -> dict[str, bytes]:
    """A program's files, by their paths on the board. Python files must compile."""
    paths: dict[str, Path] = {}
    for helper in helpers:
        for name, path in _expand(Path(helper)):
            if name == MAIN:
                raise InputError(f"{path} would replace the board's program: give it to --main")
            if _is_reserved(name):
                raise InputError(f"{path} has the name of one of the library's files: rename it")
            if paths.setdefault(name, path) != path:
                raise InputError(f"{paths[name]} and {path} would both be installed as {name}")
    if main is not None:
        paths[MAIN] = Path(main)  # last, so that it never runs without its helpers
    return {name: _read(path, name.endswith(".py")) for name, path in paths.items()}


def _is_reserved(name: str) -> bool:
    """Whether a file would replace one of the library's modules, or be imported in its place."""
    module = re.sub(r"\.mpy$", ".py", name.removeprefix("lib/"))
    if not module.startswith(library.PACKAGE):
        return False
    ours = {library.PLAN_MODULE, *building.paths(), *library.microbit_modules()}
    return module in ours or module.startswith(_RESERVED_FOLDERS)


def _expand(path: Path) -> Iterator[tuple[str, Path]]:
    """A file, or a folder's files, each with its path on the board. Hidden files are skipped."""
    if not path.is_dir():
        yield path.name, path
        return
    top = os.path.basename(os.path.abspath(path))
    try:
        found = sorted(each for each in path.rglob("*") if each.is_file())
    except OSError as error:
        raise FileError(f"cannot read {path}: {reason(error)}") from None
    for each in found:
        parts = each.relative_to(path).parts
        if not any(part.startswith(".") or part == "__pycache__" for part in parts):
            yield "/".join((top, *parts)), each


def _read(path: Path, is_python: bool) -> bytes:
    with files.reading(path) as file:
        data = file.read(_MAX_BYTES + 1)
    if len(data) > _MAX_BYTES:
        raise FileError(f"{path} is over the limit of {_MAX_BYTES:,} bytes for a board's file")
    if is_python:
        data = data.removeprefix(_BYTE_ORDER_MARK)
        if error := compiling.syntax_error(data):
            raise InputError(f"{path} does not compile, so no board was changed: {error}")
    return data


def example(microbit: bool) -> bytes:
    """The program for a board that has none."""
    return library.stripped(f"device/examples/{'microbit_' * microbit}jitter.py").encode()


def install(repl: Repl, program: Mapping[str, bytes], fallback: bytes | None) -> list[str]:
    """Write the files, and `fallback` if the board would have no main.py. Returns what was done."""
    notes = [_replace(repl, name, data) for name, data in program.items()]
    if MAIN in program:
        return notes
    if repl.exists(MAIN):
        return [*notes, "main.py is left as it was; --main FILE replaces it"]
    if fallback is None:
        return [*notes, "the board has no main.py yet; --main FILE installs one"]
    repl.write(MAIN, fallback)
    note = "main.py is an example that sketches the board's timing; --main FILE replaces it"
    return [*notes, note]


def _replace(repl: Repl, name: str, data: bytes) -> str:
    """Write a file, and keep a copy of any different one that has its name."""
    note = f"{name} is installed"
    if repl.exists(name) and not repl.holds(name, data):
        old = repl.read(name)
        if not repl.holds(name, old):
            raise BoardError(f"{name} on {repl.device} reads back wrong: try another cable")
        names = (f"{name}.bak{number or ''}" for number in itertools.count())
        copy = next(each for each in names if not repl.exists(each) or repl.holds(each, old))
        repl.write(copy, old)
        note += f", and the old one is kept as {copy}"
    repl.write(name, data)
    return note


def start(repl: Repl, extra_seconds: float) -> tuple[str | None, bool]:
    """Start main.py and watch it. Returns the last traceback that it printed, if any, and whether
    that stopped it. A program survives an exception that it catches, or one in a callback."""
    text = repl.try_program(extra_seconds).replace("\r", "")
    tracebacks = list(_TRACEBACK.finditer(text))
    if not tracebacks:
        return None, False
    rest = text[tracebacks[-1].end() :].lstrip()
    return tracebacks[-1][0], rest.startswith("MicroPython") or text.endswith(">>> ")
