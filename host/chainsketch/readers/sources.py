"""Opening an input: a path, standard input or an open file, compressed or not."""

from __future__ import annotations

import contextlib
import gzip
import io
import os
import re
import shutil
import stat
import sys
import tempfile
import zlib
from collections.abc import Iterator
from typing import IO, Any

from ..base import files
from ..errors import FileError, InputError, reason

Input = files.PathLike | IO[bytes] | IO[str]
BLOCK_BYTES = 2**20
_HEAD_BYTES = 4096
_COMPRESSIONS = {
    "gzip": re.compile(rb"\x1f\x8b\x08"),
    "xz": re.compile(rb"\xfd7zXZ\0"),
    "bzip2": re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)"),
}


class Source(io.RawIOBase):
    """A stream whose first bytes can be looked at before it is read, even if it is a pipe."""

    def __init__(self, chunks: Iterator[bytes], name: str, under: Source | None = None) -> None:
        self.name, self._chunks, self._under = name, chunks, under
        self._held, self._offset, self.count = b"", 0, 0
        self.size: int | None = under.size if under else None
        """The size of the file as it is stored, if that is known."""
        self.file: IO[bytes] | None = None
        """The regular file that holds just these bytes, if there is one."""
        self._hold(_HEAD_BYTES)
        self.head = self._held[:_HEAD_BYTES]

    @property
    def position(self) -> int:
        """How much of the file, as it is stored, has been read."""
        return self._under.position if self._under else self.count

    @property
    def suffix(self) -> str:
        """The file name's extension in lower case, ignoring .gz, .xz and .bz2."""
        return os.path.splitext(re.sub(r"\.(gz|xz|bz2)$", "", self.name.lower()))[1]

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        """Returns fewer bytes than `size` only at the end."""
        size = sys.maxsize if size < 0 else size
        self._hold(size)
        data = self._held[self._offset : self._offset + size]
        self._offset += len(data)
        self.count += len(data)
        return data

    def readinto(self, buffer: Any) -> int:
        data = self.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def blocks(self) -> Iterator[bytes]:
        return iter(lambda: self.read(BLOCK_BYTES), b"")

    @contextlib.contextmanager
    def seekable_file(self) -> Iterator[IO[bytes]]:
        """The whole input, for a library that seeks in it."""
        with contextlib.nullcontext(self.file) if self.file else tempfile.TemporaryFile() as file:
            if file is not self.file:
                shutil.copyfileobj(self, file)
            file.seek(0)
            yield file

    def _hold(self, size: int) -> None:
        missing = size - (len(self._held) - self._offset)
        if missing > 0:
            parts = [rest] if (rest := self._held[self._offset :]) else []
            while missing > 0 and (chunk := next(self._chunks, None)) is not None:
                parts.append(chunk)
                missing -= len(chunk)
            self._held, self._offset = b"".join(parts), 0


def name_of(given: Input) -> str:
    if isinstance(given, str | bytes | os.PathLike):
        return "standard input" if given == "-" else os.fsdecode(given)
    if not hasattr(given, "read"):
        raise InputError("the input must be a path or an open file: for arrays, use Sketch.update")
    name = getattr(given, "name", None)
    return name if name and isinstance(name, str) else "the open file"


@contextlib.contextmanager
def opened(given: Input) -> Iterator[Source]:
    """A file that the caller opened is read from its current position, and left open."""
    name = name_of(given)
    with contextlib.ExitStack() as stack:
        if not isinstance(given, str | bytes | os.PathLike):
            source = Source(_chunks(given, name), name)
        else:
            file = sys.stdin.buffer if given == "-" else stack.enter_context(files.reading(given))
            source = Source(_chunks(file, name), name)
            source.size = _size(file)
            source.file = file if source.size and given != "-" else None
        for kind, magic in _COMPRESSIONS.items():
            if magic.match(source.head):
                source = Source(_unpacked(source, kind), name, source)
        yield source


def _size(file: IO[bytes]) -> int | None:
    with contextlib.suppress(OSError):
        status = os.fstat(file.fileno())
        return status.st_size if stat.S_ISREG(status.st_mode) else None
    return None


def _chunks(file: IO[Any], name: str) -> Iterator[bytes]:
    try:
        while chunk := file.read(BLOCK_BYTES):
            yield chunk.encode() if isinstance(chunk, str) else chunk
    except UnicodeError:
        raise FileError(f"cannot read {name} as text: open it in binary mode") from None
    except ValueError:
        raise FileError(f"cannot read {name}: it is not open for reading") from None
    except (EOFError, zlib.error):
        raise FileError(f"cannot read {name}: it is damaged or cut short") from None
    except OSError as error:
        raise FileError(f"cannot read {name}: {reason(error)}") from None


def _unpacked(source: Source, kind: str) -> Iterator[bytes]:
    damage: tuple[type[Exception], ...] = (OSError, EOFError, zlib.error)
    try:
        if kind == "gzip":
            with gzip.GzipFile(fileobj=source) as file:
                yield from iter(lambda: file.read(BLOCK_BYTES), b"")
        elif kind == "xz":
            import lzma  # some builds of Python lack these two

            damage += (lzma.LZMAError,)
            yield from _streams(source, lzma.LZMADecompressor)
        else:
            import bz2

            yield from _streams(source, bz2.BZ2Decompressor)
    except ImportError:
        raise FileError(f"this Python cannot unpack {kind}: unpack {source.name} first") from None
    except damage:
        raise FileError(f"{source.name} is a damaged {kind} file: copy it again") from None


def _streams(source: Source, decompressor: Any) -> Iterator[bytes]:
    """Every stream of a file. `lzma.open` and `bz2.open` would stop silently at a damaged one."""
    data = source.read(BLOCK_BYTES)
    while data:
        stream = decompressor()
        while not stream.eof:
            if stream.needs_input and not (data := data or source.read(BLOCK_BYTES)):
                raise EOFError
            yield stream.decompress(data, BLOCK_BYTES)
            data = b""
        data = stream.unused_data.lstrip(b"\0") or source.read(BLOCK_BYTES).lstrip(b"\0")
