"""Recognising the kind of an input file, and choosing its reader or refusing it by name."""

from __future__ import annotations

import re
from collections.abc import Iterator

from ..encoding.updates import Batch
from . import (
    arrays,
    canformats,
    canlogs,
    captures,
    images,
    lines,
    prefixes,
    records,
    sheets,
    tables,
)
from .job import Job
from .sources import Source

_NOT_IMAGE = (
    "it is not a firmware image (Intel HEX, S-record, UF2, ELF or raw binary); "
    "a raw binary must be named .bin or .img, or be given with --image-start 0"
)
_TO_TABLE = "export its keys and values as CSV"
_TO_ARRAY = "save one flat array with numpy.save"
# How a file starts, what it is, and what to do with it.
_BINARY = (
    (rb"MDF {5}|UnFinMF ", "an MF4 (MDF) log", "export its CAN frames as ASC or BLF"),
    (rb"\x0c\xa5[\1\2]\0", "an nfcapd file", _TO_TABLE),
    (rb"\xd0\xcf\x11\xe0", "an .xls or an encrypted workbook", "save it as plain .xlsx or CSV"),
    (rb"\x28\xb5\x2f\xfd|\x04\x22\x4d\x18", "a Zstandard or LZ4 file", "unpack it"),
    (rb"7z\xbc\xaf|Rar!\x1a|.{257}ustar[\0 ]", "a 7z, RAR or tar archive", "unpack it"),
    (rb"SQLite format 3\0", "an SQLite database", "export CSV, or for a recording use decode"),
    (rb"ARROW1\0|FEA1.{0,8}\0", "an Arrow (Feather) file", "save it as Parquet"),
    (rb"\x89HDF|MATLAB \d\.\d MAT", "an HDF5 or MATLAB file", _TO_ARRAY),
    (rb"RIFF.{4}WAVE", "a WAV file", _TO_ARRAY),
    (rb"\x80[\4\5]\x95", "a pickle", _TO_TABLE),
    (rb"%PDF-", "a PDF document", _TO_TABLE),
    (rb"\x89PNG|\xff\xd8\xff[\xe0\xe1]", "a picture", _TO_ARRAY),
)
# The same for text, by its first two lines.
_TEXT = (
    (r'\{\s*"format":\s*"chainsketch-', "a plan or a sketch", "give a file of updates instead"),
    (r"\[(\n|\s*[\[{].*($|\n[\[{]))", "a JSON array", "make JSON Lines of it with jq -c '.[]'"),
    (r'\{(\n|\s*".*[,\[{]\n")', "indented JSON", "make JSON Lines of it with jq -c ."),
    (r"<(\?xml|!doctype|html)", "XML or HTML", _TO_TABLE),
    (r'VERSION ".*"\n(NS_|BS_|BU_|BO_)', "a CAN database", "pass it to decode as --names"),
)
_SAMPLE_LINES = 100
_CONTROL_BYTES = re.compile(rb"[\0-\x08\x0e-\x19\xff]")


def read(source: Source, job: Job) -> Iterator[Batch]:
    head, has_controls = source.head, _CONTROL_BYTES.search(source.head)
    for matches, reader in (
        (head.startswith(arrays.MAGIC) and not job.chose_image, arrays.read),
        (head.startswith(canlogs.BLF_MAGIC) and b"\0" in head, canlogs.read_blf),
        (head.startswith(sheets.PARQUET_MAGIC) and has_controls, sheets.read_parquet),
        (head.startswith(sheets.ZIP_MAGIC), sheets.read_zip),
        (captures.MAGIC.match(head), captures.read),
        (head.startswith(images.ELF_MAGIC), images.read_elf),
        (head.startswith(images.UF2_MAGIC), images.read_uf2),
    ):
        if matches and job.image_only and reader not in (images.read_elf, images.read_uf2):
            raise job.error(_NOT_IMAGE)
        if matches and job.regex:
            raise job.error("--pattern searches lines of text, and this is a binary file")
        if matches:
            return reader(source, job)
    for start, kind, advice in _BINARY:
        if re.match(start, head, re.DOTALL):
            problem = f"it is {kind}, which is not read: {advice}"
            raise job.error(f"it is {kind}, not a firmware image" if job.image_only else problem)
    # A raw image may hold any bytes, so only its name or an option can identify it.
    named_image = job.chose_image or (source.suffix in (".bin", ".img") and not job.regex)
    if named_image and (has_controls or not re.search(rb"[\r\n]", head)):
        return images.read_binary(source, job)
    if job.image_only and not lines.is_text(head):
        raise job.error(_NOT_IMAGE)
    if not (job.regex or lines.is_text(head)):
        raise job.error(
            "it holds binary data of an unknown kind: if it is a firmware image, pass "
            "--image-start 0, and if it is a noisy log, pick out its lines with --pattern"
        )
    text = lines.of_source(source)
    if job.text:
        text.on_legacy = lambda: job.note(f"the file {lines.NOT_UTF8}")
    return records.read_matches(text, job) if job.regex else _read_text(text, source.suffix, job)


def _read_text(text: lines.Lines, suffix: str, job: Job) -> Iterator[Batch]:
    if not job.text:  # with --text, a line that starts with # may be a key
        text.skip_preamble()
    sample = text.sample(_SAMPLE_LINES)
    first = [line.text.strip() for line in lines.significant(sample)[:2]]
    if first and images.RECORD.fullmatch(first[0]) and not (job.text and first[0][0] == "S"):
        return images.read_records(text, job)
    if job.image_only:
        raise job.error(_NOT_IMAGE)
    if job.chose_image:
        raise job.error("it is not a firmware image: leave out --image-start and --image-size")
    for start, kind, advice in _TEXT if job.chose_columns or not job.text else ():
        if re.match(start, "\n".join(first), re.IGNORECASE):
            raise job.error(f"it is {kind}, which is not read: {advice}")
    form = None if job.text else canformats.recognise(sample, suffix, job)
    if form and canlogs.reads_ids(job, form):
        return canlogs.read_text(text, form, job)
    prefixes.remove_stamps(text, job)
    if records.is_json(lines.significant(text.sample(_SAMPLE_LINES)), job):
        return records.read_json(text, job)
    job.suggest_pattern = True
    return tables.read(text, job)
