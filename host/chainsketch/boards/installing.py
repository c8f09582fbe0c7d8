"""Putting the library on a board, in place of any other copy of it."""

from __future__ import annotations

import itertools
import posixpath
from collections.abc import Callable

from ..errors import BoardError
from . import library
from .firmware import Firmware
from .inventory import Inventory
from .repl import Repl


def install(
    repl: Repl,
    firmware: Firmware,
    contents: dict[str, bytes],
    progress: Callable[[int, int], object],
) -> None:
    """Old files go first, since a small disk may not hold both."""
    found = Inventory.of(repl, firmware)
    for path in found.foreign:
        if path in contents or _is_imported_first(path, firmware.folder or "", contents):
            raise BoardError(
                f"{repl.device} has a file {path} that is not the library's, and that clashes "
                "with it: rename or move that file, and flash again"
            )
    repl.remove(path for path in found.files if path not in contents)
    repl.remove_empty(found.folders)  # even an empty one would be imported before a module
    repl.write_all(contents, progress)


def _is_imported_first(path: str, folder: str, contents: dict[str, bytes]) -> bool:
    """Whether `import chainsketch` would find this file, or its folder, before the library."""
    places = [
        posixpath.join(top, library.PACKAGE) + ending
        for top in ("", folder)
        for ending in ("/", ".py", ".mpy")
    ]
    ahead = itertools.takewhile(
        lambda place: not any(name.startswith(place) for name in contents), places
    )
    return path.startswith(tuple(ahead))
