"""Removing the time stamp or label that a serial monitor's log has before each line."""

from __future__ import annotations

import re
from collections import Counter

from . import fields
from .job import Job, column_number, shown
from .lines import Lines, significant

_JUDGED_LINES = 200
# Arduino's, PlatformIO's, or one in brackets, which Tera Term writes with a date
_STAMP = re.compile(
    rb"^(?:\d\d:\d\d:\d\d[.:]\d+ -?>|\[(?:\d{4}-\d\d-\d\d[ T])?\d\d:\d\d:\d\d[.:]\d+\]) ?", re.M
)
_LABELLED = re.compile(r"( *[A-Za-z][A-Za-z ]{2,30}[:=]) *(.+)")


def remove_stamps(lines: Lines, job: Job) -> None:
    """Unless spaces separate the columns, and the chosen numbers count the stamp's words."""
    sample = significant(lines.sample(_JUDGED_LINES))
    stamps = [found for line in sample if (found := _STAMP.match(line.text.encode()))]
    numbers = [number for number in map(column_number, (job.key, job.value)) if number] or [0]
    counting = sum(
        len(found[0].split()) < min(numbers) <= max(numbers) <= len(found.string.split())
        for found in stamps
        if not re.search(rb"[\t;,|]", found.string)
    )
    if 2 * len(stamps) >= len(sample) and 2 * counting < len(stamps):
        lines.edit(lambda block: _STAMP.sub(b"", block))
        job.note("the time stamp before each line was skipped, and is not a column")


def remove_label(lines: Lines, job: Job) -> None:
    """The words before a tag id on most lines, as in "Card UID: 04 A1 B2 C3"."""
    sample = [] if job.text or job.chose_columns else significant(lines.sample(_JUDGED_LINES))
    matches = filter(None, (_LABELLED.fullmatch(line.text.rstrip()) for line in sample))
    labels = Counter(found[1] for found in matches if fields.hex_bytes(found[2], job.hex_keys))
    if label := next((each for each, count in labels.items() if 2 * count > len(sample)), None):
        lines.edit(lambda block: re.sub(b"(?m)^" + label.encode(), b"", block))
        job.note(f"the label {shown(label.strip())} was skipped, and is not a column")
