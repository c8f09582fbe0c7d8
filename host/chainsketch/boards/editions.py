"""The forms in which the library is installed, and the files of each."""

from __future__ import annotations

import enum
import posixpath

from . import building, compiling, library
from .firmware import Firmware
from .shrink.cutting import cut

_ROOMY = 64 * 1024
_LEAST_FOR_PACKAGE = 26 * 1024  # bytes of free heap
_LEAST_FOR_SMALL = 16 * 1024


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


def files(edition: Edition, firmware: Firmware, compiled: bool = True) -> dict[str, bytes]:
    """An edition's files, by their paths on the board. They are .mpy files where `compiled` is set
    and the firmware can load what mpy-cross makes."""
    contents = {}
    if edition is Edition.MICROBIT:
        contents = {name: text.encode() for name, text in library.microbit_modules().items()}
    else:
        small = edition is Edition.SMALL
        tight = firmware.heap < (_LEAST_FOR_PACKAGE if small else _ROOMY)
        recipe = building.Recipe(edition.kernels(firmware), small, tight)
        for path, text in building.build(recipe).items():
            if compiled and (code := compiling.compiled(library.dotted(path), text, firmware)):
                contents[path.removesuffix(".py") + ".mpy"] = code
            else:
                contents[path] = (library.MARK + cut(text, path, firmware.heap // 64)).encode()
    if edition is Edition.PACKAGE and firmware.native_build:
        for name in library.native_names(firmware.native_build):
            contents[name] = library.resource(f"device/lib/{name}").read_bytes()
    return {posixpath.join(firmware.folder or "", name): data for name, data in contents.items()}
