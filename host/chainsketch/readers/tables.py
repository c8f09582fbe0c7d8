"""Reading a table's rows. The C core reads the plain ones, and Python reads the others."""

from __future__ import annotations

import csv
import itertools
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..base import core
from ..encoding import updates
from ..encoding.updates import Batch
from . import fields, layout, prefixes
from .columns import KeyColumn, ValueColumn
from .job import Job, Unusable, choose_columns, column_index, column_number, shown
from .layout import NO_COLUMN, WHOLE_LINE, Layout
from .lines import DELIMITERS, Line, Lines, is_comment, is_empty, significant, split, split_strictly, trimmed
from .widths import Widths

_BATCH = 2**16
_LAYOUT_LINES = 2000  # in which to look for the header
_STYLE_LINES = 1000  # that show how rows and cells are written
_LINES_UNDER_HEADER = 3  # that show whether a line of names starts a table
_LONGEST_RUN = 1024  # rows to read in Python before the C core gets another try
_SUMMARY = re.compile(r"\s*Summary\b")


def read(lines: Lines, job: Job, delimiters: str = DELIMITERS) -> Iterator[Batch]:
    prefixes.remove_label(lines, job)
    yield from read_rows(lines, layout.find(lines.sample(_LAYOUT_LINES), job, delimiters), job)


def read_rows(lines: Lines, found: Layout, job: Job) -> Iterator[Batch]:
    lines.skip_to(found.above)
    if not job.text:
        lines.skip_preamble()
    table = _Table(lines, found, job)
    while lines.more():
        yield table.batch()


class _Table:
    def __init__(self, lines: Lines, found: Layout, job: Job) -> None:
        self._lines, self._job = lines, job
        rows = self._use(found)
        self._keys = KeyColumn(job, [row[found.key] for row in rows if found.key != NO_COLUMN])
        cells = [row[found.value] for row in rows if found.value is not None]
        job.suggest_skipping = any(map(fields.is_number, cells)) if cells else bool(rows)
        self._values = ValueColumn(job, cells, found.delimiter)
        self._watch_comments = True  # until one looks like a row
        self._summary: list[str] | None = None  # its latest row, while inside one
        self._second_header: int | None = None  # its line, while inside another table
        self._run = 1
        self._samples = 0  # of a signal, so far

    def _use(self, found: Layout) -> list[list[str]]:
        """Adopt a layout. Returns a sample of the rows ahead that have the chosen columns."""
        self._layout, job = found, self._job
        sample = [] if found.delimiter == WHOLE_LINE else self._lines.sample(_STYLE_LINES)
        rows, other_widths = [], set()  # the widths of other tables
        for line in significant(sample):
            row = self._fields(line.text)
            if len(row) in other_widths:
                continue
            if len(row) > (found.value or 0) and layout.has_key(row, max(found.key, 0), job):
                rows.append(row)
            elif len(row) != found.columns and layout.could_be_header(line.text, row):
                other_widths.add(len(row))
        self._widths = Widths(found, rows, job)
        return rows

    def batch(self) -> Batch:
        lines, is_signal = self._lines, self._layout.key == NO_COLUMN
        keys, values = np.empty(_BATCH, np.uint64), np.empty(_BATCH, np.int64)
        filled = 0
        while filled < _BATCH and lines.more():
            count = 0
            if plain := self._plain():
                count, end = core.read_table(
                    plain, lines.block, lines.offset, keys[filled:], values[filled:]
                )
                lines.move_to(end)
                filled += count
            self._run = 1 if count else min(2 * self._run, _LONGEST_RUN)
            for line in itertools.islice(lines, min(self._run, _BATCH - filled)):
                number = lines.number
                try:
                    update = self._update(line, number)
                except Unusable as cause:
                    self._reject(line, cause, number)
                    update = (0, 0) if is_signal else None  # later samples keep their places
                if update is not None:
                    keys[filled], values[filled] = update
                    filled += 1
        if is_signal:
            return Batch(self._places(filled), values[:filled])
        ones = self._layout.value is None and self._job.plan.scale == 1
        return Batch(keys[:filled], None if ones else values[:filled])

    def _reject(self, line: str, cause: Unusable, number: int) -> None:
        if self._layout.key == NO_COLUMN:
            cell, *_ = self._fields(line)[self._layout.value :] or [""]
            if not (fields.is_missing(cell) or fields.is_number(cell) or self._job.is_sheet):
                advice = "remove the line, or write nan if it stands for a sample"
                raise self._job.error(f"{shown(line)} is not a number: {advice}", number)
        self._job.reject(cause, number)

    def _places(self, count: int) -> core.Keys:
        start, self._samples = self._samples, self._samples + count
        if self._samples > 2 ** (bits := self._job.plan.bits):
            raise self._job.error(
                f"the signal has more samples than a {bits}-bit plan has keys: "
                "give the plan more --bits, or pass --key 1 if the column holds keys"
            )
        return np.arange(start, self._samples, dtype=np.uint64)

    def _plain(self) -> dict[str, Any] | None:
        """The form of the rows that the C core may read, once Python has seen the first key."""
        found, plan = self._layout, self._job.plan
        style = "decimal" if found.key == NO_COLUMN else self._keys.plain_style
        if style is None or self._summary or self._second_header:
            return None
        mark = self._values.mark
        least, most = updates.value_range(plan)
        return {
            "columns": found.columns,
            "key_column": found.key,
            "value_column": NO_COLUMN if found.value is None else found.value,
            "keys": core.KEY_STYLES.index(style),
            "delimiter": found.delimiter.encode(),
            "decimal_mark": mark.encode() if mark and mark != found.delimiter else b"\0",
            "scale": plan.scale,
            "most_key": 2**plan.bits - 1,
            "least_value": least,
            "most_value": most,
            "watch_comments": self._watch_comments,
        }

    def _update(self, line: str, number: int) -> tuple[int, int] | None:
        """A line's key and its value in the plan's units, or None if it is not a row."""
        found, job = self._layout, self._job
        if found.delimiter == WHOLE_LINE:
            return (self._keys.read(line.strip(), number), job.plan.scale) if line.strip() else None
        if is_empty(line):
            return None
        if is_comment(line) and not self._is_hashtag(line):
            self._read_comment(line, number)
            return None
        row = self._row(line, number)
        uneven = len(row) != found.columns
        if not uneven and row[0] in found.names and sorted(row) == sorted(found.names):
            self._read_header(row, number)
            return None
        if (uneven or self._summary) and self._in_summary(row):
            job.tally("skipped, as a summary below the table", number)
            return None
        try:
            if uneven:
                row = self._widths.checked(row)
            key = 0 if found.key == NO_COLUMN else self._keys.read(row[found.key], number)
            value = found.value
            units = job.plan.scale if value is None else self._values.read(row[value], number)
        except Unusable:
            if self._starts_table(line, row, number):
                return None
            raise
        if self._second_header:
            where = f"the header of a second table in {job.unit} {self._second_header}"
            if uneven:
                raise Unusable(f"this row is under {where}")
            advice = "split the file there, or start that line with # if it is no header"
            raise job.error(f"this row is under what may be {where}: {advice}", number)
        if uneven and not job.is_sheet:
            job.tally(f"not {found.columns} fields; columns were counted from the left", number)
        return key, units

    def _starts_table(self, line: str, row: list[str], number: int) -> bool:
        """Check whether a bad row is a header, and return whether its table can be read. That
        takes the same column names as before. Any other header ends the table."""
        found, job, names = self._layout, self._job, trimmed(row)
        if not layout.could_be_header(line, names):
            return False
        ahead = (each for each in self._lines.ahead() if significant([each]))
        texts = [each.text for each in itertools.islice(ahead, _LINES_UNDER_HEADER)]
        below = [trimmed(split(text, found.delimiter), len(names)) for text in texts]
        if not any(len(each) == len(names) and any(map(fields.is_key, each)) for each in below):
            return False
        chosen = [
            found.names[at] for at in (found.key, found.value) if found.names and at is not None
        ]
        by_name = chosen and not (column_number(job.key) or column_number(job.value))
        if by_name and all(column_index(name, names, 0) is not None for name in chosen):
            same_value = found.value is not None or column_index("value", names, 0) is None
            if same_value and max(map(len, below)) <= len(names):
                self._read_header(names, number)
                return True
        elif job.text and len(names) == found.columns and not self._lines.follows_blank():
            return False  # among strings, it is more likely a row with a bad value
        self._second_header = number
        job.suggest_skipping = len(names) != found.columns
        raise Unusable(f"{shown(line)} looks like the header of a second table")

    def _read_comment(self, line: str, number: int) -> None:
        found, job = self._layout, self._job
        if found.is_log and layout.FIELDS.match(line):
            self._read_header(layout.commented_names(line, found.delimiter), number)
        elif self._watch_comments and found.key != NO_COLUMN:
            row = self._fields(line)
            if len(row) == found.columns and layout.has_key(row, found.key, job):
                self._watch_comments = False
                job.note(
                    f"lines that start with # or // were skipped as comments, though {job.unit} "
                    f"{number} ({shown(line)}) looks like a row"
                )

    def _read_header(self, names: list[str], number: int) -> None:
        """Files that were joined may each have their own columns."""
        found, job = self._layout, self._job
        self._summary = self._second_header = None
        if names != found.names:
            key, value = choose_columns(job, names, len(names), number)
            self._use(found._replace(names=names, columns=len(names), key=key, value=value))
            job.tally("a header with other columns was used for the rows below it", number)
        elif job.text and len(names) == 1:
            job.tally("skipped, as a repeat of the header", number)

    def _in_summary(self, row: list[str]) -> bool:
        """A summary, as nfdump writes, lasts until the next row of the table's width. A line of
        its own names and the numbers under them may have that width too."""
        above = self._summary
        if len(row) != self._layout.columns:
            inside = bool(above or _SUMMARY.match(row[0]))
        else:
            named = (each for each in (row, above or []) if len(each) == len(row))
            inside = any(not any(map(fields.is_key, each)) for each in named)
        self._summary = row if inside else None
        return inside

    def _is_hashtag(self, line: str) -> bool:
        """Whether an apparent comment is a row whose key is a string such as "#news"."""
        if not self._job.text or self._layout.key or re.match(r'\s*"?(#+|//)(\s|$)', line):
            return False
        return len(self._fields(line)) == self._layout.columns

    def _fields(self, line: str) -> list[str]:
        return trimmed(split(line, self._layout.delimiter), self._layout.columns)

    def _row(self, line: str, number: int) -> list[str]:
        """A line's fields, including those of later lines if a quoted field continues there."""
        if '"' not in line:
            return self._fields(line)
        found = self._layout
        taken: list[Line] = []

        def following() -> Iterator[str]:
            for each in () if found.is_log else self._lines.ahead():
                taken.append(each)
                yield each.text

        try:
            row = split_strictly(itertools.chain([line], following()), found.delimiter)
        except csv.Error:
            row = self._fields(line)
            # If the row has all its fields, a stray quote can only have damaged its own.
            whole, chosen = len(row) == found.columns, (found.key, found.value)
            at_risk = (at for at in range(self._widths.needed) if not whole or at in chosen)
            if any(row[at].startswith('"') for at in at_risk if at < len(row)):
                raise Unusable("a quotation is not closed properly") from None
            return row
        if any(len(self._fields(each.text)) == found.columns for each in taken):
            self._job.tally("a quotation runs on over lines that look like rows", number)
        self._lines.skip_to(number + len(taken))
        return trimmed(row, found.columns)
