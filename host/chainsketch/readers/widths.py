"""Deciding whether a row with more or fewer fields than its table can still be read."""

from __future__ import annotations

import itertools
from collections import Counter

from ..errors import counted
from . import fields
from .job import Job, NotARow, Unusable, column_number, shown
from .layout import Layout


class Widths:
    """If a table's rows often differ in width, columns are counted from the left. If nearly all
    have one width, a row of another has been cut, or has run into the next."""

    def __init__(self, found: Layout, rows: list[list[str]], job: Job) -> None:
        self._layout, self._job = found, job
        self.needed = max(found.key, found.value or 0) + 1
        widths = Counter(len(row) for row in rows if not self._is_split(row))
        self._usual, count = widths.most_common(1)[0] if widths else (0, 0)
        self._ragged = not fields.is_rare(widths.total() - count, widths.total())
        columns = zip(*(row for row in rows if len(row) == self._usual), strict=False)
        words = (sum(not fields.has_digit(cell) for cell in column) for column in columns)
        self._numeric = [fields.is_rare(each, count) for each in words]
        if found.names and rows and fields.is_number(rows[0][-1]):
            # The rows from the first that does not have the header's width
            rest = list(itertools.dropwhile(lambda row: len(row) == found.columns, rows))
            numbers = [row[0] for row in rest if len(row) == found.columns + 1]
            if numbers == [str(n + 1) for n in range(len(rows))]:
                raise job.error("the header lacks a name for R's row names: add one", found.above)
            fitting = sum(len(row) == found.columns for row in rest)
            changes = 1 < len(rest) < len(rows) and not fields.is_rare(len(rest), len(rows))
            if changes and fields.is_rare(fitting, len(rest)) and column_number(job.key):
                advice = "split the file if it has two tables, or choose columns by name"
                raise job.error(f"the header fits only the first rows: {advice}")

    def check(self, row: list[str]) -> None:
        """Raise Unusable if the chosen columns of a row of another width cannot be trusted."""
        found, job = self._layout, self._job
        expected = counted(found.columns, "field")
        problem = f"expected {expected} and found {len(row)}"
        if len(row) < self.needed:
            raise NotARow(problem)
        if self._is_split(row) and not (self._ragged or self._usual > found.columns):
            raise Unusable(f"{problem}: quote a value that has a decimal comma or thousands")
        value = [] if found.value is None else row[found.value : found.value + 2]
        if found.delimiter == " " and value[1:] and value[1] in ("K", "M", "G", "T"):
            raise Unusable(f"value {shown(' '.join(value))} is rounded: export it in full")
        if not found.names and not job.chose_columns:
            raise NotARow(f"{problem}: choose columns with --key and --value")
        if not (self._ragged or job.is_sheet or len(row) == self._usual) and self._is_damaged(row):
            raise NotARow(f"{problem}: if the line is not damaged, give it {expected}")

    def misplaced_words(self, row: list[str]) -> int:
        """How many of its cells have no digit, in columns where nearly all rows have one."""
        pairs = zip(self._numeric, row, strict=False)
        return sum(numeric and not fields.has_digit(cell) for numeric, cell in pairs)

    def _is_damaged(self, row: list[str]) -> bool:
        found = self._layout
        if len(row) > self._usual:
            is_joined = self._usual == self.needed and fields.is_number(row[-1])
            return is_joined or self.misplaced_words(row[: self.needed]) > 0
        # In a log, spaces also split a closing message, which may have any number of words.
        is_named = bool(found.names) and found.columns == self._usual
        has_message = found.delimiter == " " and not (is_named or self._numeric[-1])
        return not has_message or len(row) == self.needed or self.misplaced_words(row) > 0

    def _is_split(self, row: list[str]) -> bool:
        """Whether its extra fields may be the rest of a value whose commas were not quoted."""
        found = self._layout
        extra = len(row) - found.columns
        if found.delimiter != "," or found.value is None or extra < 1:
            return False
        value = ",".join(row[found.value : found.value + extra + 1])
        ruled_out = self._job.decimal == "." and fields.decimal_mark(value) == ","
        return fields.is_number(value) and not (ruled_out or value.endswith(","))
