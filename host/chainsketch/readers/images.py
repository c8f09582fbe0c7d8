"""Reading a firmware image as a board reads its flash.

Key k is the 32-bit word at the start address plus 4k, and its value is that word, little-endian
and signed. Each format only yields segments, so one image gives one sketch in all of them.
"""

from __future__ import annotations

import io
import re
import struct
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from ..encoding.updates import Batch
from ..errors import counted, import_extra
from .job import WORD_BYTES, Job
from .lines import Line, Lines
from .sources import BLOCK_BYTES, Source

RECORD = re.compile(r":(?:[0-9a-fA-F]{2}){5,}|S[0-3](?:[0-9a-fA-F]{2}){4,}")
"""A first line of Intel HEX, or of Motorola S-records."""
ELF_MAGIC = b"\x7fELF"
UF2_MAGIC = b"UF2\nWQ]\x9e"
_UF2_BLOCK = struct.Struct("<8s6I476s4s")
_UF2_END = b"0o\xb1\n"
_UF2_NOT_FLASH, _UF2_FILES, _UF2_HAS_FAMILY = 0x1, 0x1000, 0x2000
_UF2_ANY_RP2 = 0xE48BFF57  # the family of the block that picotool adds for erratum RP2350-E10
_ERASED = b"\xff"
_LONGEST_GAP = 2**24  # beyond it, the parts of an image are in different memories

Segment = tuple[int, bytes]  # an address, and the bytes from there on


def read_binary(source: Source, job: Job) -> Iterator[Batch]:
    start = job.image_start or 0

    def segments() -> Iterator[Segment]:
        for number, block in enumerate(source.blocks()):
            yield number * BLOCK_BYTES, block
        if 0 < source.count <= start:
            raise job.error(
                "a raw binary image has no addresses, so --image-start is an offset into the "
                f"file, which has only {counted(source.count, 'byte')}: leave the option out "
                "to read from its first byte"
            )

    return _words(segments(), start, job)


def read_records(lines: Lines, job: Job) -> Iterator[Batch]:
    """Intel HEX or Motorola S-records."""
    bincopy = import_extra("bincopy", "hex", "reading Intel HEX or S-records")
    records = [Line(lines.number, line.strip()) for line in lines.significant()]
    read = _intel_hex if records[0].text.startswith(":") else _s_records
    return _scattered(read(bincopy, records, job), job)


def _intel_hex(bincopy: Any, records: list[Line], job: Job) -> Iterator[Segment]:
    base = 0
    for record in records:
        kind, address, _, data = _unpacked(bincopy, bincopy.unpack_ihex, record, "Intel HEX", job)
        if kind == bincopy.IHEX_DATA:
            yield base + address, data
        elif kind == bincopy.IHEX_EXTENDED_SEGMENT_ADDRESS:
            base = int.from_bytes(data, "big") << 4
        elif kind == bincopy.IHEX_EXTENDED_LINEAR_ADDRESS:
            base = int.from_bytes(data, "big") << 16
        elif kind == bincopy.IHEX_END_OF_FILE:
            if record is not records[-1]:
                raise job.error("records follow the end record: give one image", record.number)
            return
        elif kind > bincopy.IHEX_START_LINEAR_ADDRESS:
            raise job.error(f"record type {kind} is not standard Intel HEX", record.number)
    raise job.error("this Intel HEX file has no end record, so it is cut short: copy it again")


def _s_records(bincopy: Any, records: list[Line], job: Job) -> Iterator[Segment]:
    count, kind = 0, "0"
    for record in records:
        kind, address, _, data = _unpacked(bincopy, bincopy.unpack_srec, record, "Motorola", job)
        if kind in "123":
            count += 1
            yield address, data
        elif kind in "56" and address > count:
            raise job.error(f"it should have {address:,} data records here", record.number)
    if kind in "0123":
        raise job.error("this S-record file has no end record, so it is cut short: copy it again")


def _unpacked(bincopy: Any, unpack: Callable[[str], Any], line: Line, name: str, job: Job) -> Any:
    try:
        return unpack(line.text)
    except (bincopy.Error, ValueError, IndexError):
        raise job.error(f"this {name} record is damaged: build it again", line.number) from None


def read_elf(source: Source, job: Job) -> Iterator[Batch]:
    """The sections that are loaded, at their load addresses, as objcopy takes them."""
    bincopy = import_extra("bincopy", "firmware", "reading an ELF file")
    from elftools.elf.elffile import ELFFile

    data, image = source.read(), bincopy.BinFile()
    try:
        elf = ELFFile(io.BytesIO(data))
        loaded = list(elf.iter_segments("PT_LOAD"))
        if any(
            each["p_offset"] + each["p_filesz"] > len(data) for each in loaded if each["p_filesz"]
        ):
            raise EOFError
        image.add_elf(data)
        segments = [(each.address, each.data) for each in image.segments]
        if not elf.num_sections():  # stripped of its section headers
            segments = [(each["p_paddr"], each.data()) for each in loaded]
    except Exception:  # pyelftools lets through whatever its parsers raise
        raise job.error("this ELF file is damaged or cut short: build it again") from None
    if not segments:
        raise job.error("this ELF file has nothing to load: give the linked program")
    return _scattered(segments, job)


def read_uf2(source: Source, job: Job) -> Iterator[Batch]:
    families: dict[int, list[Segment]] = defaultdict(list)
    numbers: dict[int, set[int]] = defaultdict(set)  # of the blocks seen, by their stated total
    while block := source.read(_UF2_BLOCK.size):
        magic, flags, address, size, number, total, family, data, end = _UF2_BLOCK.unpack(
            block.ljust(_UF2_BLOCK.size)
        )
        if (magic, end) != (UF2_MAGIC, _UF2_END) or size > len(data):
            raise job.error("this UF2 file is damaged or cut short: copy it again")
        if flags & _UF2_FILES:
            raise job.error("this UF2 file holds files, not a flash image")
        if family == _UF2_ANY_RP2 and (number, total) == (0, 2) and set(data[:size]) == {0xEF}:
            continue
        numbers[total].add(number)
        if not flags & _UF2_NOT_FLASH:
            families[family if flags & _UF2_HAS_FAMILY else 0].append((address, data[:size]))
    if any(len(seen) < total for total, seen in numbers.items()):
        raise job.error("this UF2 file lacks some of its blocks: copy it again")
    if len(families.keys() - {_UF2_ANY_RP2}) > 1:
        raise job.error("this UF2 file has images for several chips: give the one for your board")
    return _scattered((segment for each in families.values() for segment in each), job)


def _scattered(segments: Iterable[Segment], job: Job) -> Iterator[Batch]:
    """Segments in any order. By default the image starts at the word of its lowest address."""
    joined: list[tuple[int, bytearray]] = []
    end = -1
    for address, data in sorted(each for each in segments if each[1]):
        if address < end:
            raise job.error(f"the image gives address 0x{address:X} twice: build it again")
        if address > end:
            joined.append((address, bytearray()))
        joined[-1][1].extend(data)
        end = address + len(data)
    lowest = joined[0][0] // WORD_BYTES * WORD_BYTES if joined else 0
    start = lowest if job.image_start is None else job.image_start
    return _words(((address, bytes(data)) for address, data in joined), start, job)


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
