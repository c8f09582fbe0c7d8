"""Which of a board's files are chainsketch's, and what plan it was flashed with."""

from __future__ import annotations

import ast
import functools
import hashlib
import posixpath
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..errors import BoardError, PlanError
from ..plan import Plan
from . import building, library, program, superseded
from .firmware import Firmware
from .repl import Repl

_HEAD_BYTES = 32
_PACKAGES = (library.PACKAGE, library.NATIVE_PACKAGE)


class Settings(NamedTuple):
    """What a board's plan module holds. A micro:bit has no options."""

    plan: Plan
    options: dict[str, Any] | None


@dataclass(frozen=True)
class Inventory:
    files: list[str]
    """The library's files, of any release."""
    folders: list[str]
    """The package's folders, the deepest first."""
    foreign: list[str]
    """The user's files that are in those folders, or have names like the library's."""
    release: str | None
    """The library's version, if the contents of a source file show it."""

    @classmethod
    def of(cls, repl: Repl, firmware: Firmware) -> Inventory:
        folders: list[str] = []
        files, foreign, releases = [], [], []
        for top in sorted({"", firmware.folder or ""}):
            paths = [path for path in repl.listing(top) or () if _may_be_ours(path)]
            for package in _PACKAGES if firmware.folder is not None else ():
                for folder, inside in _walk(repl, posixpath.join(top, package)):
                    folders.insert(0, folder)
                    paths += inside
            for path in paths:
                if path.removeprefix(f"{top}/") in _our_names():
                    files.append(path)
                elif release := _release(repl, path):
                    files.append(path)
                    releases.append(release)
                else:
                    foreign.append(path)
        return cls(files, folders, foreign, max(releases, default=None))


def _may_be_ours(path: str) -> bool:
    name = posixpath.basename(path)
    is_flat = name.startswith(library.PACKAGE) and name.endswith((".py", ".mpy"))
    return name != library.PLAN_MODULE and (is_flat or name in superseded.LOOSE_NAMES)


@functools.cache
def _our_names() -> frozenset[str]:
    """The files that are known by name. The source that `flash` installs is known by its mark."""
    built = [path.removesuffix(".py") + ".mpy" for path in building.paths()]
    old = [
        f"{library.PACKAGE}/{name}{extension}"
        for name in superseded.PACKAGE_MODULES
        for extension in (".py", ".mpy")
    ]
    return frozenset([*built, *old, *library.module_names(), *library.native_names()])


def _release(repl: Repl, path: str) -> str | None:
    """The release that installed a file, judged by its contents."""
    name = posixpath.basename(path)
    marked = library.marked_release(repl.head(path, _HEAD_BYTES))
    if marked or name not in superseded.LOOSE_NAMES:
        return marked
    return superseded.release_of(name, repl.digests([path])[path])


def _walk(repl: Repl, folder: str) -> Iterator[tuple[str, list[str]]]:
    """The folder and each folder in it, with their files. Nothing if it does not exist."""
    paths = repl.listing(folder)
    if paths is not None:
        inner = repl.folders_among(paths)
        yield folder, [path for path in paths if path not in inner]
        for each in inner:
            yield from _walk(repl, each)


def examples(repl: Repl) -> list[str]:
    """main.py and its copies, if they are the example that `flash` installs, unedited."""
    current = {hashlib.sha256(program.example(microbit)).digest() for microbit in (False, True)}
    copies = f"{program.MAIN}.bak"
    paths = [p for p in repl.listing() or () if p == program.MAIN or p.startswith(copies)]
    digests = repl.digests(paths)
    return [p for p in paths if digests[p] in current or superseded.is_example(digests[p])]


def settings(repl: Repl) -> Settings | None:
    """What the board was flashed with, or None if it has no plan. Nothing in the file is run."""
    if not repl.exists(library.PLAN_MODULE):
        return None
    try:
        values = {
            ast.unparse(statement.targets[0]): ast.literal_eval(statement.value)
            for statement in ast.parse(repl.read(library.PLAN_MODULE)).body
            if isinstance(statement, ast.Assign)
        }
        words, options = values["PLAN"], values.get("OPTIONS")
        if isinstance(words[0], tuple):  # release 1.0 gave a micro:bit more than the words
            words = words[0]
        return Settings(Plan.from_words(words), None if options is None else dict(options))
    except PlanError as error:
        cause = str(error)
    except (SyntaxError, ValueError, TypeError, LookupError):
        cause = "it is damaged or was edited"
    raise BoardError(
        f"cannot read {library.PLAN_MODULE} on {repl.device} ({cause}): flash a plan again"
    )
