"""The sketch file (shared/files.md)."""

from __future__ import annotations

import functools
import json
import os
import struct
import zlib
from typing import BinaryIO

import numpy as np

from ..base import files
from ..base.core import Flags, Integers
from ..encoding import updates
from ..errors import FileError
from ..plan import MAX_FILE_BYTES, Plan
from ..result import Caveats

MAGIC = b"\x89CHSK\r\n\n"
VERSION = 2
"""The newest version. A file has its plan's version, and both have the same layout."""
_START = struct.Struct("<8sII")
_CRC = struct.Struct("<I")

Parts = tuple[Plan, Integers, Flags | None, Caveats]


def write(target: files.PathOrFile, parts: Parts) -> None:
    _check_binary(target, "wb")
    files.write_atomically(target, _pieces(parts))


def _check_binary(file: files.PathOrFile, mode: str) -> None:
    if files.is_text(file):
        raise FileError(f"{files.name_of(file)} is open in text mode: open it with {mode!r}")


def to_bytes(parts: Parts) -> bytes:
    return b"".join(_pieces(parts))


def _pieces(parts: Parts) -> list[bytes | memoryview]:
    plan, counters, missing, caveats = parts
    header = json.dumps({"plan": plan.to_dict(), **caveats._asdict()}).encode()
    flags = np.zeros(plan.rows, bool) if missing is None else missing
    head = _START.pack(MAGIC, plan.words[0], len(header)) + header
    head += np.packbits(flags, bitorder="little").tobytes()
    body = np.ascontiguousarray(counters, "<i8").data.cast("B")
    return [head, body, _CRC.pack(zlib.crc32(body, zlib.crc32(head)))]


def read(source: files.PathOrFile) -> Parts:
    _check_binary(source, "rb")
    with files.reading(source) as file:
        return read_from(file, files.name_of(source))


def read_from(file: BinaryIO, name: str) -> Parts:
    try:
        return _read(file, name)
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise _damaged(name, f"its contents are invalid ({error})") from None


def _damaged(name: str, why: str) -> FileError:
    return FileError(f"{name} is damaged: {why}; restore it or make it again")


@functools.lru_cache(maxsize=16)  # a recording holds many sketches with one header
def _parse(header: bytes) -> tuple[Plan, Caveats]:
    fields = json.loads(header)
    return Plan.from_dict(fields["plan"]), Caveats(*(bool(fields[f]) for f in Caveats._fields))


def _read(file: BinaryIO, name: str) -> Parts:
    start = files.read_up_to(file, _START.size)
    if not start:
        raise FileError(f"{name} is not a sketch: there is nothing in it to read")
    if not MAGIC.startswith(start[: len(MAGIC)]):
        raise FileError(f"{name} is not a sketch: make one with `chainsketch encode`")
    if len(start) < _START.size:
        raise _damaged(name, "it is truncated")
    _, version, header_size = _START.unpack(start)
    if version != 1:
        files.check_version(version, VERSION, name)
    if header_size > MAX_FILE_BYTES:
        raise _damaged(name, f"its header is over the limit of {MAX_FILE_BYTES:,} bytes")
    header = files.read_up_to(file, header_size)
    if len(header) < header_size:
        raise _damaged(name, "it is truncated")
    plan, caveats = _parse(header)
    flag_bytes, count = (plan.rows + 7) // 8, plan.rows * plan.width
    size = flag_bytes + 8 * count + _CRC.size
    if hasattr(file, "seekable") and file.seekable():
        here, end = file.tell(), file.seek(0, os.SEEK_END)
        if end - file.seek(here) < size:
            raise _damaged(name, "it is truncated")
    rest = memoryview(files.read_up_to(file, size + 1))
    if len(rest) != size:
        raise _damaged(name, "it is truncated" if len(rest) < size else "it has extra bytes")
    if (zlib.crc32(rest[: -_CRC.size], zlib.crc32(start + header)),) != _CRC.unpack(rest[-4:]):
        raise _damaged(name, "its checksum does not match")
    flags = np.unpackbits(np.frombuffer(rest, "u1", flag_bytes), count=plan.rows, bitorder="little")
    counters = updates.check_counters(np.frombuffer(rest, "<i8", count, flag_bytes), plan)
    return plan, counters, flags.astype(bool), caveats
