"""Reading CAN logs through python-can. A frame's id is its key."""

from __future__ import annotations

import io
import itertools
import re
import struct
import zlib
from collections.abc import Iterator
from typing import Any

from .. import updates
from ..errors import Error, InputError, import_extra
from ..updates import Batch
from . import sources
from .job import Job

_BATCH = 2**14
_CANDUMP = re.compile(rb"\s*\(\d+\.\d+\)\s+\S+\s+[0-9A-Fa-f]+#")


def kind(source: sources.Source) -> str | None:
    """The name of python-can's reader for this file, if it is a CAN log."""
    if source.head.startswith(b"LOGG"):
        return "BLFReader"
    text = source.head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    if _CANDUMP.match(text):
        return "CanutilsLogReader"
    if re.search(rb"(?m)^base (hex|dec)\s+timestamps", text):
        return "ASCReader"
    trace = text.startswith(b";") and source.name.lower().endswith(".trc")
    return "TRCReader" if trace or text.startswith(b";$FILEVERSION") else None


class _Text(io.TextIOBase):
    """Lines for python-can, counted so that an error can name one."""

    def __init__(self, source: sources.Source) -> None:
        blocks = sources.line_blocks(source)
        self._lines = (line for block in blocks for line in block.splitlines())
        self.number = 0

    def readline(self, size: int = -1, /) -> str:  # type: ignore[override]
        line = next(self._lines, None)
        self.number += line is not None
        return "" if line is None else sources.to_text(line) + "\n"


def read(source: sources.Source, job: Job) -> Iterator[Batch]:
    by_size = str(job.value).lower() == "bytes"
    if str(job.key).lower() not in ("none", "id") or not (by_size or job.value is None):
        raise job.error("in a CAN log the key is the id, and the value is 1 or --value bytes")
    job.key_format = "hex"
    frames, errors = _frames(source, job), 0
    while chunk := list(itertools.islice(frames, _BATCH)):
        data = [frame for frame in chunk if not frame.is_error_frame]
        errors += len(chunk) - len(data)
        sizes = [len(frame.data) for frame in data] if by_size else None
        try:
            yield updates.check([frame.arbitration_id for frame in data], sizes, job.plan)
        except InputError as error:
            raise job.error(error) from None
    if errors:
        job.notes.append(f"skipped {errors:,} error frames, which have no id")


def _frames(source: sources.Source, job: Job) -> Iterator[Any]:
    can = import_extra("can", "can", "reading a CAN log")
    name = str(kind(source))
    text = None if name == "BLFReader" else _Text(source)
    try:
        yield from getattr(can, name)(io.BufferedReader(source) if text is None else text)
    except Error:
        raise
    except (ValueError, LookupError, struct.error, zlib.error, can.io.blf.BLFParseError) as error:
        line = None if text is None else text.number
        raise job.error(f"this is not a CAN frame ({error}): correct the log", line) from None
