"""Reading a table's rows. The C core takes the plain ones, and Python the others."""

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
from .job import Job, Unusable, choose_columns, shown
from .layout import NO_COLUMN, WHOLE_LINE, Layout
from .lines import (
    DELIMITERS,
    Line,
    Lines,
    is_comment,
    is_empty,
    significant,
    split,
    split_strictly,
    trimmed,
)

_BATCH = 2**16
_LAYOUT_LINES = 2000  # in which the header is sought
_STYLE_LINES = 1000  # that show how cells are written
_LONGEST_RUN = 1024  # rows read slowly before the C core is given another try
_MULTIPLES = ("K", "M", "G", "T")
_FOOTER = re.compile(r"\s*Summary\b")


def read(lines: Lines, job: Job, delimiters: str = DELIMITERS) -> Iterator[Batch]:
    prefixes.remove(lines, job)
    yield from read_rows(lines, layout.find(lines.sample(_LAYOUT_LINES), job, delimiters), job)


def read_rows(lines: Lines, found: Layout, job: Job) -> Iterator[Batch]:
    lines.pass_line(found.above)
    if not job.text:
        lines.pass_preamble()
    table = _Table(lines, found, job)
    while lines.more():
        yield table.batch()
    if job.text and lines.first_legacy:
        job.note("the file is not UTF-8, so its strings were read as Windows-1252")


class _Table:
    def __init__(self, lines: Lines, found: Layout, job: Job) -> None:
        self._lines, self._layout, self._job = lines, found, job
        self._needed = max(found.key, found.value or 0) + 1
        sample = [] if found.delimiter == WHOLE_LINE else lines.sample(_STYLE_LINES)
        rows = [self._fields(line.text) for line in significant(sample)]
        rows = [row for row in rows if len(row) >= self._needed]
        self._keys = KeyColumn(job, [row[found.key] for row in rows if found.key != NO_COLUMN])
        cells = [row[found.value] for row in rows if found.value is not None]
        self._values = ValueColumn(job, cells, found.delimiter)
        self._ragged = any(len(row) != found.columns and not self._is_split(row) for row in rows)
        self._refuse_row_names(rows)
        self._watch_comments = True  # until one looks like a row
        self._footer: list[str] | None = None  # its last row, if the table has ended
        self._run = 1
        self._samples = 0  # of a signal, so far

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
                    self._job.reject(cause, number)
                    update = (0, 0) if is_signal else None  # later samples keep their places
                if update is not None:
                    keys[filled], values[filled] = update
                    filled += 1
        if is_signal:
            return Batch(self._places(filled), values[:filled])
        ones = self._layout.value is None and self._job.plan.scale == 1
        return Batch(keys[:filled], None if ones else values[:filled])

    def _places(self, count: int) -> core.Keys:
        start, self._samples = self._samples, self._samples + count
        if self._samples > 2 ** (bits := self._job.plan.bits):
            raise self._job.error(
                f"the signal has more samples than a {bits}-bit plan has keys: "
                "give the plan more --bits, or pass --key 1 if the column holds keys"
            )
        return np.arange(start, self._samples, dtype=np.uint64)

    def _plain(self) -> dict[str, Any] | None:
        """What the C core may take. A row read here must first show how keys are written."""
        found, plan = self._layout, self._job.plan
        style = "decimal" if found.key == NO_COLUMN else self._keys.plain_style
        if style is None or self._footer:
            return None
        mark = self._values.plain_mark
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
        """The key and the units of a line, or None if it is no row."""
        found, job = self._layout, self._job
        if found.delimiter == WHOLE_LINE:
            return (self._keys.read(line.strip(), number), job.plan.scale) if line.strip() else None
        if is_empty(line):
            return None
        if is_comment(line) and not self._is_hashtag(line):
            self._read_comment(Line(number, line))
            return None
        row = self._row(line, number)
        uneven = len(row) != found.columns
        if not uneven and row[0] in found.names and sorted(row) == sorted(found.names):
            self._read_header(row, number)
            return None
        if (uneven or self._footer) and self._in_footer(row):
            job.tally("skipped, as a summary below the table", number)
            return None
        if uneven:
            self._check_length(row)
        key = 0 if found.key == NO_COLUMN else self._keys.read(row[found.key], number)
        units = (
            job.plan.scale if found.value is None else self._values.read(row[found.value], number)
        )
        if uneven:
            job.tally(f"not {found.columns} fields; columns were counted from the left", number)
        return key, units

    def _read_comment(self, line: Line) -> None:
        found, job = self._layout, self._job
        if found.is_log and layout.FIELDS.match(line.text):
            self._read_header(layout.commented_names(line, found.delimiter)[0], line.number)
        elif self._watch_comments and found.key != NO_COLUMN:
            row = self._fields(line.text)
            if len(row) == found.columns and layout.has_key(row, found.key, job):
                self._watch_comments = False
                job.note(
                    f"lines that start with # or // were skipped as comments, though {job.unit} "
                    f"{line.number} ({shown(line.text)}) looks like a row"
                )

    def _read_header(self, names: list[str], number: int) -> None:
        """Files that were joined may each have their own columns."""
        found, job = self._layout, self._job
        self._footer = None
        if names != found.names:
            key, value = choose_columns(job, names, len(names), number)
            self._layout = found._replace(names=names, columns=len(names), key=key, value=value)
            self._needed = max(key, value or 0) + 1
            job.tally("a header with other columns was taken for the rows below it", number)
        elif job.text and len(names) == 1:
            job.tally("skipped, as the header again", number)

    def _in_footer(self, row: list[str]) -> bool:
        """A summary goes on to the next row of the table's length, but for one of its own names
        and the numbers under them."""
        above = self._footer
        if len(row) != self._layout.columns:
            inside = bool(above or _FOOTER.match(row[0]))
        else:
            named = (each for each in (row, above or []) if len(each) == len(row))
            inside = any(not any(map(fields.is_key, each)) for each in named)
        self._footer = row if inside else None
        return inside

    def _is_hashtag(self, line: str) -> bool:
        """Whether what looks like a comment is a row whose key is a string such as "#news"."""
        if not self._job.text or self._layout.key or re.match(r'\s*"?(#+|//)(\s|$)', line):
            return False
        return len(self._fields(line)) == self._layout.columns

    def _fields(self, line: str) -> list[str]:
        return trimmed(split(line, self._layout.delimiter), self._layout.columns)

    def _row(self, line: str, number: int) -> list[str]:
        """Its fields, with those of the lines that follow if a quotation runs on into them."""
        if '"' not in line:
            return self._fields(line)
        found, taken = self._layout, []

        def following() -> Iterator[str]:
            for each in () if found.is_log else self._lines.ahead():
                taken.append(each)
                yield each.text

        try:
            row = split_strictly(itertools.chain([line], following()), found.delimiter)
        except csv.Error:
            row = self._fields(line)
            # If the row has all its fields, a stray quote can only have spoilt its own.
            whole = len(row) == found.columns
            at_risk = [
                at for at in range(self._needed) if not whole or at in (found.key, found.value)
            ]
            if any(row[at].startswith('"') for at in at_risk if at < len(row)):
                raise Unusable("a quotation is not closed properly") from None
            return row
        if any(len(self._fields(each.text)) == found.columns for each in taken):
            self._job.tally("a quotation runs on over lines that look like rows", number)
        self._lines.pass_line(number + len(taken))
        return trimmed(row, found.columns)

    def _check_length(self, row: list[str]) -> None:
        found = self._layout
        problem = f"expected {found.columns} fields and found {len(row)}"
        if self._is_split(row) and not self._ragged:
            raise Unusable(f"{problem}: quote a value that has a decimal comma or thousands")
        if len(row) < self._needed:
            raise Unusable(f"{problem}, without the chosen columns")
        if found.delimiter == " " and found.value is not None:
            number, *after = row[found.value : found.value + 2]
            if after and after[0] in _MULTIPLES:
                value = shown(f"{number} {after[0]}")
                raise Unusable(f"value {value} is rounded: export it in full, as nfdump -N does")
        if not found.names and not self._job.chose_columns:
            raise Unusable(f"{problem}: choose columns with --key and --value")

    def _is_split(self, row: list[str]) -> bool:
        """Whether its extra fields may be the rest of a value whose commas were not quoted."""
        found = self._layout
        extra = len(row) - found.columns
        if found.delimiter != "," or found.value is None or extra < 1:
            return False
        value = ",".join(row[found.value : found.value + extra + 1])
        ruled_out = self._job.decimal == "." and fields.decimal_mark(value) == ","
        return fields.is_number(value) and not ruled_out

    def _refuse_row_names(self, rows: list[list[str]]) -> None:
        found, job = self._layout, self._job
        if found.names and rows and all(len(row) == found.columns + 1 for row in rows):
            numbered = [row[0] for row in rows] == [str(n + 1) for n in range(len(rows))]
            if numbered and all(fields.is_number(row[-1]) for row in rows):
                raise job.error(
                    "every row has a field more than the header, as when R writes row names: "
                    "give the first column a name",
                    found.above,
                )
