"""What `Encoder(stream=...)` takes. A board never loads this file."""

from typing import Protocol

class Stream(Protocol):
    """A UART, a socket or the like. To be read it also needs `any()`, or to work with `select`."""

    def write(self, data: bytes | bytearray, /) -> int | None: ...
    def readinto(self, buffer: bytearray, /) -> int | None: ...
