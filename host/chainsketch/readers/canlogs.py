"""Reading CAN logs. A frame's id is its key, and its value is 1 or its length."""

from __future__ import annotations

import io
import itertools
import logging
import struct
import zlib
from collections.abc import Iterator

from ..encoding import updates
from ..encoding.updates import Batch
from ..errors import Error, counted, import_extra
from .canformats import ERROR_FRAME, Format, Frame, Unreadable
from .job import Job, Unusable, column_number
from .lines import Lines
from .sources import Source

BLF_MAGIC = b"LOGG"
_BATCH = 2**14
_STANDARD_IDS = 2**11
_BLF_PADDING = 8  # the most that may follow the last object


def reads_ids(job: Job, form: Format | None = None) -> bool:
    """Whether the columns that were chosen are a frame's id and length. If not, a text log can
    still be read as a table."""
    key, value = str(job.key).lower(), str(job.value).lower()
    if key in ("none", "id", *(form.key_names if form else ())) and value in (
        "none",
        "bytes",
        *(form.value_names if form else ()),
    ):
        return True
    if form and (form.is_table or column_number(job.key) or column_number(job.value)):
        job.note(
            "because of the chosen columns, this CAN log was read as a table, with any error frames"
        )
        return False
    raise job.error("in a CAN log the key is the id, and the value is 1 or --value bytes")


def read_text(lines: Lines, form: Format, job: Job) -> Iterator[Batch]:
    def frames() -> Iterator[tuple[int, Frame]]:
        for line in lines.significant():
            number = lines.number
            try:
                if frame := form.read(line, number):
                    yield number, frame
            except Unusable as cause:
                cut = isinstance(cause, Unreadable) and not lines.more()
                job.reject(f"the last line is cut off: {cause}" if cut else cause, number)

    return _batches(frames(), job)


def read_blf(source: Source, job: Job) -> Iterator[Batch]:
    reads_ids(job)
    job.unit = "frame"
    return _batches(enumerate(_blf_frames(source, job), 1), job)


def _batches(frames: Iterator[tuple[int, Frame]], job: Job) -> Iterator[Batch]:
    job.key_format = "hex"
    bits, errors = job.plan.bits, 0
    low_ids: tuple[set[int], set[int]] = set(), set()  # standard, and extended
    while True:
        keys, sizes, seen = [], [], 0
        for place, frame in itertools.islice(frames, _BATCH):
            seen += 1
            if frame is ERROR_FRAME:
                errors += 1
            elif frame.id >> bits:
                job.reject(updates.out_of_range(frame.id, bits, f"0x{frame.id:X}"), place)
            else:
                keys.append(frame.id)
                sizes.append(frame.size)
                if frame.id < _STANDARD_IDS:
                    low_ids[frame.extended].add(frame.id)
        if keys:
            yield updates.check(keys, None if job.value is None else sizes, job.plan)
        if seen < _BATCH:
            break
    if errors:
        job.note(f"skipped {counted(errors, 'error frame')}, because error frames have no id")
    if both := low_ids[0] & low_ids[1]:
        job.note(
            f"standard and extended frames were merged under {counted(len(both), 'id')} that both "
            f"kinds use, such as 0x{min(both):X}"
        )


class _Warnings(logging.Handler):
    """python-can skips parts of a file that it does not know, and only logs that."""

    count = 0

    def emit(self, record: logging.LogRecord) -> None:
        self.count += record.levelno >= logging.WARNING


def _blf_frames(source: Source, job: Job) -> Iterator[Frame]:
    can = import_extra("can", "can", "reading a BLF log")
    log, warnings, count = logging.getLogger("can.io.blf"), _Warnings(), 0
    log.addHandler(warnings)
    try:
        reader = can.BLFReader(io.BufferedReader(source))
        for each in reader:
            count += 1
            yield (
                ERROR_FRAME
                if each.is_error_frame
                else Frame(each.arbitration_id, each.is_extended_id, len(each.data))
            )
        unfinished = len(getattr(reader, "_tail", b"")) > _BLF_PADDING
        whole = not (warnings.count or unfinished or source.count < reader.file_size)
    except Error:
        raise
    except (
        ValueError,
        LookupError,
        OverflowError,
        struct.error,
        zlib.error,
        can.io.blf.BLFParseError,
    ):
        whole = False
    finally:
        log.removeHandler(warnings)
    if not whole:
        job.reject("the log is cut off or damaged, and frames are lost", count + 1)
    elif reader.object_count > count:
        others = counted(reader.object_count - count, "record")
        job.note(f"skipped {others} other than CAN and CAN FD frames")
