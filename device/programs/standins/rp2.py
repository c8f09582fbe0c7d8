"""`rp2.Flash`, kept in a file that the host fills with an image."""

import os

from . import host

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_BLOCK = 4096
_BLOCK_COUNT, _BLOCK_SIZE, _BLOCK_ERASE = 4, 5, 6
_PATH = host.FOLDER + "flash"


class Flash:
    def __init__(self, *, start: int = 0, len: int = -1) -> None:
        self._start = max(start, 0)
        self._size = os.stat(_PATH)[6] - self._start if len < 0 else len

    def readblocks(self, block: int, buffer: "Any", offset: int = 0) -> None:
        with open(_PATH, "rb") as file:
            file.seek(self._start + block * _BLOCK + offset)
            file.readinto(buffer)

    def writeblocks(self, block: int, buffer: "Any", offset: int = 0) -> None:
        with open(_PATH, "r+b") as file:
            file.seek(self._start + block * _BLOCK + offset)
            file.write(buffer)

    def ioctl(self, request: int, argument: int) -> int:
        if request == _BLOCK_ERASE:
            self.writeblocks(argument, b"\xff" * _BLOCK)
        return {_BLOCK_COUNT: self._size // _BLOCK, _BLOCK_SIZE: _BLOCK}.get(request, 0)
