"""The forms in which the library is installed, and the files of each."""

from __future__ import annotations

import enum
import posixpath

from . import building, compiling, library
from .firmware import Firmware
from .shrink.cutting import cut

# Bytes of free heap.
_LEAST_FOR_SMALL = 16 * 1024
_LEAST_FOR_PACKAGE = 26 * 1024
_ROOMY_FOR_SMALL = 56 * 1024  # with less, the build is a tight one
_ROOMY_FOR_PACKAGE = 96 * 1024
_RESIDENT = 24 * 1024  # not available for compiling

_HEAP_PER_SOURCE_BYTE = 20  # half to compile it, and half for the counters and the program
_SMALLEST_PIECE = 256


class Edition(enum.Enum):
    PACKAGE = enum.auto()
    """The whole library."""
    SMALL = enum.auto()
    """The same source, with no folders, counters, fast kernels or optional layers."""
    MICROBIT = enum.auto()
    """The micro:bit's own encoder, which has only `update` and `flush`, on a one-way link."""

    @classmethod
    def largest_for(cls, firmware: Firmware) -> Edition:
        if firmware.heap < _LEAST_FOR_SMALL:
            return cls.MICROBIT
        is_small = firmware.folder is None or firmware.heap < _LEAST_FOR_PACKAGE
        return cls.SMALL if is_small else cls.PACKAGE

    def kernels(self, firmware: Firmware) -> tuple[str, ...]:
        return firmware.kernels if self is Edition.PACKAGE else ("portable",)


def files(
    edition: Edition,
    firmware: Firmware,
    compiled: bool = True,
    mode: str = "window",
    lean: bool = False,
    counter_bits: int = 32,
) -> dict[str, bytes]:
    """An edition's files, by their paths on the board.

    They are .mpy files where `compiled` is set and the firmware can load what mpy-cross makes.
    They take the least heap with the given `mode`, `lean` and `counter_bits`, but work with any.
    """
    if edition is Edition.MICROBIT:
        contents = {name: text.encode() for name, text in library.microbit_modules().items()}
    else:
        usual = building.LAYERS * (not lean)
        if mode != "stream":
            usual += building.COUNTERS + building.NARROW_COUNTERS * (counter_bits == 16)
        contents = _built(_recipe(edition, firmware, usual), firmware, compiled)
    if edition is Edition.PACKAGE and firmware.native_build:
        for name in library.native_names(firmware.native_build):
            contents[name] = library.resource(f"device/lib/{name}").read_bytes()
    return {posixpath.join(firmware.folder or "", name): data for name, data in contents.items()}


def _recipe(edition: Edition, firmware: Firmware, usual: tuple[str, ...]) -> building.Recipe:
    small = edition is Edition.SMALL
    tight = firmware.heap < (_ROOMY_FOR_SMALL if small else _ROOMY_FOR_PACKAGE)
    return building.Recipe(edition.kernels(firmware), small, tight, () if small or tight else usual)


def _built(recipe: building.Recipe, firmware: Firmware, compiled: bool) -> dict[str, bytes]:
    piece = max((firmware.heap - _RESIDENT) // _HEAP_PER_SOURCE_BYTE, _SMALLEST_PIECE)
    contents = {}
    for path, text in building.build(recipe).items():
        if compiled and (code := compiling.compiled(library.dotted(path), text, firmware)):
            contents[path.removesuffix(".py") + ".mpy"] = code
        else:
            place = posixpath.join(firmware.folder or "", path)
            contents[path] = library.MARK.encode() + cut(text, place, piece, recipe.short)
    return contents
