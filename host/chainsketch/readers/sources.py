"""Opening an input, plain or gzipped, and reading it as lines whatever its encoding."""

from __future__ import annotations

import codecs
import contextlib
import gzip
import io
import os
import stat
import sys
import zlib
from collections.abc import Iterator
from typing import IO, Any

from .. import files
from ..errors import FileError, InputError

BLOCK_BYTES = 2**20
_HEAD_BYTES = 4096
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Source(io.RawIOBase):
    """A stream whose first bytes can be looked at before it is read, even if it is a pipe."""

    def __init__(self, file: IO[bytes] | gzip.GzipFile, name: str, under: Source | None) -> None:
        self.name, self._file, self._under = name, file, under
        self.head = self._unread = file.read(_HEAD_BYTES)
        self._count = 0
        self.size: int | None = under.size if under else _size(file)

    @property
    def position(self) -> int:
        """How much of the file, as it is stored, has been read."""
        return self._under.position if self._under else self._count

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        """Short only at the end."""
        data = self._unread if size < 0 else self._unread[:size]
        self._unread = self._unread[len(data) :]
        data += self._file.read(-1 if size < 0 else size - len(data))
        self._count += len(data)
        return data

    def readinto(self, buffer: Any) -> int:
        data = self.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


def name_of(path: files.PathLike) -> str:
    return "standard input" if path == "-" else os.fspath(path)


def _size(file: Any) -> int | None:
    with contextlib.suppress(OSError):
        status = os.fstat(file.fileno())
        return status.st_size if stat.S_ISREG(status.st_mode) else None
    return None


@contextlib.contextmanager
def opened(path: files.PathLike) -> Iterator[Source]:
    name = name_of(path)
    with contextlib.nullcontext(sys.stdin.buffer) if path == "-" else files.reading(path) as file:
        try:
            source = Source(file, name, None)
            if source.head.startswith(b"\x1f\x8b"):
                source = Source(gzip.GzipFile(fileobj=source), name.removesuffix(".gz"), source)
            yield source
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise FileError(f"{name} is a damaged gzip file ({error}): get it again") from None


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if 0 < len(head) < 3 * head.count(0):  # no mark, but mostly ASCII in 16-bit units
        even, odd = head[::2].count(0), head[1::2].count(0)
        if min(even, odd) * 10 < max(even, odd):
            return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _narrow(source: Source) -> Iterator[bytes]:
    """The text in an encoding in which ASCII is itself."""
    blocks = iter(lambda: source.read(BLOCK_BYTES), b"")
    encoding = _wide_encoding(source.head)
    if encoding is None:
        if b"\0" in source.head[:512] or source.head.startswith((b"\x89", b"BZh9", b"%PDF")):
            raise InputError(f"{source.name} is not a table, array or CAN log: save it as CSV")
        yield from blocks
        return
    try:
        for text in codecs.iterdecode(blocks, encoding):
            yield text.encode()
    except UnicodeError:
        raise InputError(f"{source.name} is not valid {encoding.upper()}: save it again") from None


def line_blocks(source: Source) -> Iterator[bytes]:
    """Blocks of whole lines, each ending in a line feed."""
    rest = b""
    for block in _narrow(source):
        block, held = rest + block, b""
        if b"\r" in block:
            if block.endswith(b"\r"):  # its line feed may be in the next block
                block, held = block[:-1], b"\r"
            block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        end = block.rfind(b"\n") + 1
        if len(rest := block[end:] + held) > BLOCK_BYTES:
            raise InputError(
                f"{source.name} has a line of over {BLOCK_BYTES:,} bytes: is it a table?"
            )
        if end:
            yield block[:end]
    if rest:
        yield rest.removesuffix(b"\r") + b"\n"


def to_text(line: bytes) -> str:
    """Numbers read the same in every legacy encoding, so a wrong guess spoils only names."""
    try:
        text = line.decode()
    except UnicodeError:
        text = line.decode("cp1252", "replace")
    return text.lstrip("\ufeff").rstrip("\n\x1a")
