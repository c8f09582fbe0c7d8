"""Telling what kind of file an input is, and handing it to its reader or refusing it by name."""

from __future__ import annotations

import re
from collections.abc import Iterator

from ..encoding.updates import Batch
from . import arrays, canformats, canlogs, images, lines, sheets, tables
from .job import Job
from .sources import Source

_TO_TABLE = "write its keys and values as CSV"
_TO_BIN = "make a .bin of it, as with"
# How a file starts, what it is, and how to convert it.
_BINARY = (
    (
        rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|M<\xb2\xa1|\xa1\xb2<M|\n\r\r\n.{4}(M<\+\x1a|\x1a\+<M)",
        "a pcap capture",
        "export fields, as with tshark -r FILE -T fields -e ip.src -e frame.len",
    ),
    (
        rb"MDF {5}|UnFinMF ",
        "an MF4 (MDF) log",
        "convert it, as with python-can's can_logconvert FILE.mf4 FILE.log",
    ),
    (rb"\x0c\xa5[\1\2]\0", "an nfcapd file", "export it with nfdump -r FILE -o csv"),
    (rb"\x7fELF", "an ELF program", f"{_TO_BIN} objcopy -O binary"),
    (rb"UF2\nWQ\]\x9e", "a UF2 image", f"{_TO_BIN} picotool or uf2conv.py"),
    (rb"\xd0\xcf\x11\xe0", "an .xls or an encrypted workbook", "save it as plain .xlsx or CSV"),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard file", "pipe it through zstd -dc"),
    (rb"\x04\x22\x4d\x18", "an LZ4 file", "pipe it through lz4 -dc"),
    (rb"7z\xbc\xaf|Rar!\x1a", "a 7z or RAR archive", "unpack it"),
    (rb".{257}ustar[\0 ]", "a tar archive", "unpack it, or pipe one file through tar -xO"),
    (
        rb"SQLite format 3\0",
        "an SQLite database",
        "export a table, or decode it if it is a recording",
    ),
    (rb"ARROW1\0|FEA1.{0,8}\0", "an Arrow (Feather) file", "save it as Parquet"),
    (rb"\x89HDF", "an HDF5 file", "save one array, with numpy.save"),
    (rb"MATLAB \d\.\d MAT", "a MATLAB file", "save one array as CSV or .npy"),
    (rb"RIFF.{4}WAVE", "a WAV file", "save its samples, with numpy.save"),
    (rb"\x80[\4\5]\x95", "a pickle", _TO_TABLE),
    (rb"%PDF-", "a PDF document", _TO_TABLE),
    (rb"\x89PNG|\xff\xd8\xff[\xe0\xe1]", "a picture", "save its pixels flat, with numpy.save"),
)
# The same for text, by its first two lines.
_TEXT = (
    (
        r'\{\s*"format":\s*"chainsketch-',
        "a plan or a sketch",
        "give the file of updates in its place",
    ),
    (
        r'[\[{]\n|(\{\s*"|\[\s*[\[{"]|\[[-\d., ]+\]$).*($|\n[\[{"])',
        "JSON",
        "convert it, as with jq -r '[.key, .value] | @csv'",
    ),
    (r"<(\?xml|!doctype|html)", "XML or HTML", _TO_TABLE),
    (
        r"S[0-3][0-9A-F]{8,}\nS\d",
        "a Motorola S-record image",
        f"{_TO_BIN} objcopy -I srec -O binary",
    ),
    (r'VERSION ".*"\n(NS_|BS_|BU_|BO_)', "a CAN database", "pass it to decode as --names"),
)
_SAMPLE_LINES = 100
_CONTROL_BYTES = re.compile(rb"[\0-\x08\x0e-\x19\xff]")


def read(source: Source, job: Job) -> Iterator[Batch]:
    head = source.head
    as_image = job.image_start is not None or job.image_size is not None
    if head.startswith(arrays.MAGIC) and not as_image:
        return arrays.read(source, job)
    if head.startswith(canlogs.BLF_MAGIC) and b"\0" in head:
        return canlogs.read_blf(source, job)
    if head.startswith(sheets.PARQUET_MAGIC) and _CONTROL_BYTES.search(head):
        return sheets.read_parquet(source, job)
    if head.startswith(sheets.ZIP_MAGIC):
        return sheets.read_zip(source, job)
    for start, kind, mend in _BINARY:
        if re.match(start, head, re.DOTALL):
            raise job.error(f"it is {kind}, which is not read: {mend}")
    # An image may hold any bytes, so only its name or an option can tell.
    if (as_image or source.suffix in (".bin", ".img")) and (
        _CONTROL_BYTES.search(head) or not re.search(rb"[\r\n]", head)
    ):
        return images.read_binary(source, job)
    if not lines.is_text(head):
        raise job.error(
            "it holds binary data, and is not a table, array or CAN log: save it as CSV, "
            "or if it is a firmware image, pass --image-start 0"
        )
    return _read_text(lines.of_source(source), source.suffix, job, as_image)


def _read_text(text: lines.Lines, suffix: str, job: Job, as_image: bool) -> Iterator[Batch]:
    if not job.text:  # or a line that starts with # may be a key
        text.pass_preamble()
    sample = text.sample(_SAMPLE_LINES)
    first = [line.text.strip() for line in lines.significant(sample)[:2]]
    if first and images.INTEL_HEX.fullmatch(first[0]):
        return images.read_intel_hex(text, job)
    if as_image:
        raise job.error(
            "it is text, not a firmware image: leave out --image-start and --image-size"
        )
    if job.text and not job.chose_columns:
        return tables.read(text, job)
    for start, kind, mend in _TEXT:
        if re.match(start, "\n".join(first), re.IGNORECASE):
            raise job.error(f"it is {kind}, which is not read: {mend}")
    form = None if job.text else canformats.recognise(sample, suffix, job)
    if form and canlogs.reads_ids(job, form):
        return canlogs.read_text(text, form, job)
    return tables.read(text, job)
