"""Reading a firmware image as a board reads its flash: the key counts 32-bit words from the start,
and the value is the word, little-endian and signed."""

from __future__ import annotations

import io
import re
from collections.abc import Iterable, Iterator

import numpy as np

from ..encoding.updates import Batch
from ..errors import counted, import_extra
from .job import WORD_BYTES, Job
from .lines import Lines
from .sources import BLOCK_BYTES, Source

INTEL_HEX = re.compile(r"\s*:(?:[0-9a-fA-F]{2}){5,}\s*")
_ERASED = b"\xff"
_LONGEST_GAP = 2**24  # beyond it, the parts of an image are in different memories
_END_RECORD = ":00000001FF"

Segment = tuple[int, bytes]  # an address, and what stands there


def read_binary(source: Source, job: Job) -> Iterator[Batch]:
    segments = ((number * BLOCK_BYTES, block) for number, block in enumerate(source.blocks()))
    return _words(segments, job.image_start or 0, job)


def read_intel_hex(lines: Lines, job: Job) -> Iterator[Batch]:
    intelhex = import_extra("intelhex", "hex", "reading an Intel HEX file")
    records = [(lines.number, line.strip()) for line in lines.significant()]
    ends = [number for number, record in records if record.upper() == _END_RECORD]
    if not ends:
        raise job.error("this Intel HEX file has no end record, so it is cut short: get it again")
    if ends[0] != records[-1][0]:
        raise job.error("records follow the end record: merge the images with a tool", ends[0])
    try:
        image = intelhex.IntelHex(io.StringIO("\n".join(record for _, record in records)))
    except intelhex.HexReaderError as error:
        twice = isinstance(error, intelhex.AddressOverlapError)
        problem = "gives an address a second time" if twice else "is damaged"
        place = records[error.line - 1][0] if hasattr(error, "line") else None
        raise job.error(f"this Intel HEX record {problem}: build it again", place) from None
    except ValueError:
        raise job.error("this Intel HEX file is damaged: build it again") from None
    segments = [(start, image.gets(start, end - start)) for start, end in image.segments()]
    lowest = segments[0][0] // WORD_BYTES * WORD_BYTES if segments else 0
    return _words(segments, lowest if job.image_start is None else job.image_start, job)


def _words(segments: Iterable[Segment], start: int, job: Job) -> Iterator[Batch]:
    if job.chose_columns or job.text:
        raise job.error("a firmware image has no columns: leave out --key, --value and --text")
    job.image_address = start
    count, rest = 0, b""
    for block in _flash(segments, start, job):
        block = rest + block
        words = np.frombuffer(block, "<i4", len(block) // WORD_BYTES)
        rest = block[words.nbytes :]
        if count + len(words) > 2**job.plan.bits:
            raise job.error(
                f"the image has more words than a {job.plan.bits}-bit plan has keys: give the plan "
                "more --bits, or choose a part with --image-start and --image-size"
            )
        yield Batch(np.arange(count, count + len(words), dtype=np.uint64), words.astype(np.int64))
        count += len(words)
    if not count:
        raise job.error("the image is empty")
    job.note(
        f"read as a firmware image of {counted(count, 'word')}, with key k at address "
        f"0x{start:X} + 4k"
        + "; if the board reads more, pass --image-size"
        * (job.image_size is None)
    )


def _flash(segments: Iterable[Segment], start: int, job: Job) -> Iterator[bytes]:
    """The bytes from `start` on, with erased flash wherever the image has none."""
    end = None if job.image_size is None else start + job.image_size
    at, outside = start, 0
    for address, data in segments:
        inside = data[max(start - address, 0) : None if end is None else max(end - address, 0)]
        outside += len(data) - len(inside)
        if not inside:
            continue
        if end is None and address - at > _LONGEST_GAP:
            raise job.error(
                f"the image has nothing from 0x{at:X} to 0x{address:X}: "
                "choose a part with --image-start and --image-size"
            )
        yield from _erased(address - at)
        yield inside
        at = max(address, start) + len(inside)
    if outside and at == start:
        raise job.error(f"the image has nothing in the part from 0x{start:X}: see --image-start")
    yield from _erased((start - at) % WORD_BYTES if end is None else end - at)
    if outside:
        job.note(f"left out {counted(outside, 'byte')} of the image, outside the part chosen")


def _erased(size: int) -> Iterator[bytes]:
    for done in range(0, size, BLOCK_BYTES):
        yield _ERASED * min(BLOCK_BYTES, size - done)
