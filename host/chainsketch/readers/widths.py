"""Deciding whether a row with more or fewer fields than its table can still be read."""

from __future__ import annotations

from collections import Counter

from . import fields
from .job import Job, Unusable, shown
from .layout import Layout
from .lines import trimmed

_MULTIPLES = ("K", "M", "G", "T")


class Widths:
    """If a table's rows often differ in width, columns are counted from the left. If nearly all
    have one width, a shorter row has been cut."""

    def __init__(self, found: Layout, rows: list[list[str]], job: Job) -> None:
        self._layout, self._job = found, job
        self.needed = max(found.key, found.value or 0) + 1
        widths = Counter(len(trimmed(row)) for row in rows if not self._is_split(row))
        self._usual, count = widths.most_common(1)[0] if widths else (0, 0)
        whole = [row for row in rows if len(trimmed(row)) == self._usual]
        has_digits = [all(map(fields.has_digit, column)) for column in zip(*whole, strict=False)]
        self._numeric = [at for at, each in enumerate(has_digits[: self.needed]) if each]
        self._ends_in_words = found.delimiter == " " and not all(has_digits[self.needed :])
        self._ragged = not fields.is_rare(widths.total() - count, len(rows))
        numbers = [
            row[0] for row in rows if len(row) == found.columns + 1 and fields.is_number(row[-1])
        ]
        if found.names and rows and numbers == [str(n + 1) for n in range(len(rows))]:
            problem = "the header has no name for the first column, as when R writes row names"
            raise job.error(f"{problem}: add one", found.above)

    def checked(self, row: list[str]) -> list[str]:
        """The row, with all the chosen columns. Raises Unusable if they cannot be trusted."""
        found, job = self._layout, self._job
        problem = f"expected {found.columns} fields and found {len(row)}"
        if job.is_sheet and len(row) < found.columns:
            return row + [""] * (self.needed - len(row))
        if len(row) < self.needed:
            raise Unusable(f"{problem}, without the chosen columns")
        if self._is_split(row) and not (self._ragged or self._usual > found.columns):
            raise Unusable(f"{problem}: quote a value that has a decimal comma or thousands")
        if found.delimiter == " " and found.value is not None:
            number, *after = row[found.value : found.value + 2]
            if after and after[0] in _MULTIPLES:
                raise Unusable(
                    f"value {shown(f'{number} {after[0]}')} is rounded: export it in full"
                )
        if not found.names and not job.chose_columns:
            raise Unusable(f"{problem}: choose columns with --key and --value")
        if not (self._ragged or job.is_sheet or len(row) == self._usual):
            joined = self._usual == self.needed and fields.is_number(row[-1])
            unchosen = (row[at] for at in self._numeric if at not in (found.key, found.value))
            cut = len(row) < self._usual and not (self._ends_in_words and row[self.needed :])
            if cut or joined or not all(map(fields.has_digit, unchosen)):
                raise Unusable(
                    f"{problem}, so the line may be cut: if it is whole, give it {found.columns}"
                )
        return row

    def _is_split(self, row: list[str]) -> bool:
        """Whether its extra fields may be the rest of a value whose commas were not quoted."""
        found = self._layout
        extra = len(row) - found.columns
        if found.delimiter != "," or found.value is None or extra < 1:
            return False
        value = ",".join(row[found.value : found.value + extra + 1])
        ruled_out = self._job.decimal == "." and fields.decimal_mark(value) == ","
        return fields.is_number(value) and not ruled_out
