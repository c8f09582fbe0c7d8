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
from .lines import DELIMITERS, Line, Lines, cells, is_comment, is_empty, read_row, significant
from .widths import Widths

_BATCH = 2**16
_LAYOUT_LINES = 2000  # in which to look for the header
_STYLE_LINES = 1000  # that show how rows and cells are written
_LINES_UNDER_HEADER = 3  # that show whether a line of names starts a table
_LONGEST_RUN = 1024
_HASHTAG = re.compile(r'(?!\s*"?(#+|//)(\s|$))')  # such as #news, unlike a comment
_WORD = re.compile(r"\w")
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
        keys = [row[found.key] for row in rows if found.key != NO_COLUMN]
        values = [row[found.value] for row in rows if found.value is not None]
        self._keys, self._values = KeyColumn(job, keys), ValueColumn(job, values, found.delimiter)
        has_keys = found.key == NO_COLUMN or any(map(self._keys.can_read, keys))
        job.suggest_skipping = has_keys and any(map(fields.is_number, values or ["1"]))
        self._watch_comments = True  # until one looks like a row
        self._summary = ""  # its latest line, while inside one
        self._in_second_table = False
        self._run = 1  # rows to read in Python before the C core gets another try
        self._samples = 0  # of a signal, so far

    def _use(self, found: Layout) -> list[list[str]]:
        """Adopt a layout. Returns a sample of its rows that have the chosen columns."""
        self._layout, job = found, self._job
        sample = [] if found.delimiter == WHOLE_LINE else self._lines.sample(_STYLE_LINES)
        rows = []
        for line, below in itertools.pairwise([*significant(sample), Line(0, "")]):
            row = self._fields(line.text)
            if len(row) != found.columns and self._is_header(line.text, below.text):
                break
            if len(row) > (found.value or 0) and layout.has_key(row, max(found.key, 0), job):
                rows.append(row)
        self._widths = Widths(found, rows, job)
        return rows

    def batch(self) -> Batch:
        lines, is_signal = self._lines, self._layout.key == NO_COLUMN
        keys, values = np.empty(_BATCH, np.uint64), np.empty(_BATCH, np.int64)
        filled = 0
        while filled < _BATCH and lines.more():
            count = 0
            if plain := self._plain_format():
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
                    if not self._starts_table(line, number):
                        self._reject(line, cause, number)
                    update = (0, 0) if is_signal else None  # later samples keep their places
                if update is not None:
                    keys[filled], values[filled] = update
                    filled += 1
        if is_signal:
            return Batch(self._sample_keys(filled), values[:filled])
        ones = self._layout.value is None and self._job.plan.scale == 1
        return Batch(keys[:filled], None if ones else values[:filled])

    def _reject(self, line: str, cause: Unusable, number: int) -> None:
        if self._layout.key == NO_COLUMN:
            cell, *_ = self._fields(line)[self._layout.value :] or [""]
            if not (fields.is_missing(cell) or fields.is_number(cell) or self._job.is_sheet):
                advice = "remove the line, or write nan if it stands for a sample"
                raise self._job.error(f"{shown(line)} is not a number: {advice}", number)
        self._job.reject(cause, number)

    def _sample_keys(self, count: int) -> core.Keys:
        start, self._samples = self._samples, self._samples + count
        if self._samples > 2 ** (bits := self._job.plan.bits):
            raise self._job.error(
                f"the signal has more samples than a {bits}-bit plan has keys: "
                "give the plan more --bits, or pass --key 1 if the column holds keys"
            )
        return np.arange(start, self._samples, dtype=np.uint64)

    def _plain_format(self) -> dict[str, Any] | None:
        """The form of the rows that the C core may read, once Python has seen the first key."""
        found, plan = self._layout, self._job.plan
        style = "decimal" if found.key == NO_COLUMN else self._keys.plain_style
        if style is None or self._summary or self._in_second_table:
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
            "comment_headers": found.commented,
        }

    def _update(self, line: str, number: int) -> tuple[int, int] | None:
        """A line's key and its value in the plan's units, or None if it is not a row."""
        found, job = self._layout, self._job
        if found.delimiter == WHOLE_LINE:
            return (self._keys.read(line.strip(), number), job.plan.scale) if line.strip() else None
        if is_empty(line):
            return None
        may_be_key = job.text and found.key == 0 and _HASHTAG.match(line)
        if is_comment(line) and not (may_be_key and len(self._fields(line)) == found.columns):
            self._read_comment(line, number)
            return None
        row = self._row(line, number)
        row += [""] * (found.columns - len(row)) * job.is_sheet  # sheets omit empty cells
        uneven = len(row) != found.columns
        if not uneven and row[0] in found.names and sorted(row) == sorted(found.names):
            self._read_header(row, number)
            return None
        if self._summary or (uneven and _SUMMARY.match(row[0])):
            # A summary, as nfdump writes, may have a small table of its own.
            is_text = uneven or not any(map(fields.is_key, row))
            self._summary = line if is_text or self._is_header(self._summary, line) else ""
            if self._summary:
                job.tally("skipped as a summary below the table", number)
                return None
        if self._in_second_table:
            if not uneven and layout.has_key(row, found.key, job):
                raise job.error("this row may belong to either table: split the file", number)
            raise Unusable("this row is in the second table")
        if uneven:
            self._widths.check(row)
        key = 0 if found.key == NO_COLUMN else self._keys.read(row[found.key], number)
        value = found.value
        units = job.plan.scale if value is None else self._values.read(row[value], number)
        if uneven and not job.is_sheet:
            job.tally(f"not {found.columns} fields, so columns count from the left", number)
        return key, units

    def _is_header(self, line: str, below: str) -> bool:
        names = cells(line, self._layout.delimiter)
        row = cells(below, self._layout.delimiter, len(names))
        # Only its wording tells a message from a header with the table's own width.
        like_names = len(names) > 2 and all(map(str.isidentifier, names))
        if len(names) == self._layout.columns and layout.is_message(line) and not like_names:
            return False
        return len(row) == len(names) > 1 and layout.is_header(names, row, self._job)

    def _lines_below(self) -> list[str]:
        """The next few lines that may be rows. Rules, as in ----+----, do not count."""
        ahead = itertools.islice(self._lines.ahead(), _STYLE_LINES)
        texts = (text for _, text in ahead if _WORD.search(text) and not is_comment(text))
        return list(itertools.islice(texts, _LINES_UNDER_HEADER))

    def _starts_table(self, line: str, number: int) -> bool:
        """Whether a bad row is a header. If it has the chosen names, its table is read too."""
        found, job, names = self._layout, self._job, cells(line, self._layout.delimiter)
        below = self._lines_below()
        if not any(self._is_header(line, each) for each in below):
            return False
        chosen = [name for at, name in enumerate(found.names) if at in (found.key, found.value)]
        by_name = chosen and not (column_number(job.key) or column_number(job.value))
        has_names = by_name and all(column_index(name, names, 0) is not None for name in chosen)
        if has_names and (found.value is not None or column_index("value", names, 0) is None):
            self._read_header(names, number)
            return True
        same_width = len(names) == found.columns
        over_numbers = job.text and all(map(fields.is_number, self._fields(below[0])))
        one_word = self._widths.misplaced_words(names) <= 1 and not over_numbers
        if same_width and one_word and layout.has_key(names, found.key, job):
            return False  # it is a row with a bad value
        problem = f"{shown(line)} looks like the header of a second table"
        if same_width or not by_name:  # so there is no telling which rows are wanted
            advice = "split the file there, or remove the line if it is not a header"
            raise job.error(f"{problem}: {advice}", number)
        self._in_second_table = True
        job.reject(problem, number)
        return True

    def _read_comment(self, line: str, number: int) -> None:
        found, job = self._layout, self._job
        if found.commented and (names := self._commented_header(line)):
            self._read_header(names, number)
        elif self._watch_comments and found.key != NO_COLUMN:
            row = self._fields(line)
            if len(row) == found.columns and layout.has_key(row, found.key, job):
                self._watch_comments = False
                job.note(
                    f"lines that start with # or // were skipped as comments, though {job.unit} "
                    f"{number} ({shown(line)}) looks like a row"
                )

    def _commented_header(self, line: str) -> list[str] | None:
        """A comment's names, if it repeats the header, reorders it, or adds or drops columns."""
        found = self._layout
        if found.is_log and layout.FIELDS.match(line):
            return layout.commented_names(line, found.delimiter)
        for delimiter in DELIMITERS:
            names = layout.commented_names(line, delimiter)
            if 1 < len({*names} & {*found.names}) == min(len(names), len(found.names)):
                rows = (cells(text, found.delimiter, len(names)) for text in self._lines_below())
                return names if any(len(row) == len(names) for row in rows) else None
        return None

    def _read_header(self, names: list[str], number: int) -> None:
        """Files that were joined may each have their own columns."""
        found, job = self._layout, self._job
        self._summary, self._in_second_table = "", False
        if names != found.names:
            key, value = choose_columns(job, names, len(names), number)
            self._use(found._replace(names=names, columns=len(names), key=key, value=value))
            job.tally("a header with other columns was used for the rows below it", number)
        elif job.text and len(names) == 1:
            job.tally("skipped as a repeat of the header", number)

    def _fields(self, line: str) -> list[str]:
        return cells(line, self._layout.delimiter, self._layout.columns)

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
            row = read_row(itertools.chain([line], following()), found.delimiter, found.columns)
        except csv.Error:
            row = self._fields(line)
            # If the row has all its fields, a stray quote can only have damaged its own.
            whole, chosen = len(row) == found.columns, (found.key, found.value)
            at_risk = (at for at in range(self._widths.needed) if not whole or at in chosen)
            if any(row[at].startswith('"') for at in at_risk if at < len(row)):
                raise Unusable("a quotation mark is not closed properly") from None
            return row
        if any(len(self._fields(each.text)) == found.columns for each in taken):
            self._job.tally("a quoted field runs on over lines that look like rows", number)
        self._lines.skip_to(number + len(taken))
        return row
