"""Reading a column of keys or of values, in the style that most of its cells have."""

from __future__ import annotations

import functools
import re
from collections import Counter

from ..encoding import text, updates
from . import fields
from .job import Job, NotARow, Unusable, shown

_STYLE_NAMES = {"decimal": "decimal", "hex": "hex", "ipv4": "IPv4", "mac": "MAC"}
_REMEMBERED_STRINGS = 2**16
_WORD = 2**32
_ADDRESS = re.compile(r"(\d+\.){3}\d+|(\w\w[:-]){5}\w\w")
_NUMBERS = re.compile(r"\d+( +\d+)+")  # which could also be hex bytes
_PART_OF_ADDRESS = re.compile(r"\d{1,3}|[0-9a-f]{1,2}([:-][0-9a-f]{1,2}){0,4}", re.I)


class KeyColumn:
    def __init__(self, job: Job, sample: list[str]) -> None:
        self._job = job
        self._examples: dict[str, str] = {}  # the first key of each style
        self._text_key = functools.lru_cache(_REMEMBERED_STRINGS)(text.key)
        self.plain_style: str | None = None
        """The style in which the C core may read keys."""
        addresses = sum(bool(_ADDRESS.fullmatch(cell)) for cell in sample)
        self._are_addresses = addresses > 0 and fields.is_rare(len(sample) - addresses, len(sample))
        self._have_spaces = 2 * sum(" " in cell for cell in sample) >= len(sample)
        padded = next((cell for cell in sample if re.fullmatch(r"0\d+", cell)), None)
        if padded and not (job.hex_keys or job.text or self._are_addresses):
            job.note(f"keys such as {shown(padded)} were read as decimal; for hex, pass --hex")

    def can_read(self, cell: str) -> bool:
        job = self._job
        try:
            return job.text or not fields.read_key(cell, job.hex_keys)[0] >> job.plan.bits
        except Unusable:
            return False

    def read(self, cell: str, place: int) -> int:
        job, bits = self._job, self._job.plan.bits
        if not cell or "\0" in cell:
            raise Unusable(f"key {shown(cell)} has NUL bytes" if cell else "the key is empty")
        if job.text:
            if cell.casefold() in ("total", "grand total"):
                job.tally(
                    f"{shown(cell)} was counted as a key; remove it if it sums the rows", place
                )
            job.key_format = "hex"
            return self._text_key(cell, bits)
        if self._are_addresses and _PART_OF_ADDRESS.fullmatch(cell):
            raise Unusable(f"key {shown(cell)} is only part of an address")
        key, style = fields.read_key(cell, job.hex_keys, job.decimal)
        if style != "decimal" and not self._have_spaces and _NUMBERS.fullmatch(cell):
            raise NotARow(f"key {shown(cell)} looks like a row of another table")
        if not 0 <= key < 2**bits:
            raise Unusable(updates.out_of_range(key, bits, cell))
        if style not in self._examples:
            self._add_style(style, f"{_STYLE_NAMES[style]} ({shown(cell)} in {job.unit} {place})")
        return key

    def _add_style(self, style: str, example: str) -> None:
        job = self._job
        if self._examples:
            first = next(iter(self._examples.values()))
            job.note(f"keys mix {first} and {example}; results show all in the first style")
        else:
            job.key_format = style
            self.plain_style = "bare hex" if job.hex_keys and style == "hex" else style
        self._examples[style] = example


class ValueColumn:
    """The decimal mark is the one given, or the one that most values imply. If there is neither,
    1.234 and 1,234 are read as the delimiter suggests, or refused."""

    def __init__(
        self, job: Job, sample: list[str], delimiter: str, mark: str | None = None
    ) -> None:
        self._job, self._delimiter, given = job, delimiter, mark or job.decimal
        self._range = updates.value_range(job.plan)
        sample = list(filter(fields.is_number, sample))
        marks = Counter(filter(None, map(fields.decimal_mark, sample)))
        self.mark = given or max(marks, key=marks.__getitem__, default=None)
        self._thousands = bool(given) or any(map(fields.has_thousands, sample))
        commas = any("," in cell for cell in sample)
        if delimiter == ";":  # semicolons are there to make room for decimal commas
            self._likely_mark = "," if commas else None
        else:
            self._likely_mark = None if commas else "."

    def read(self, cell: str, place: int) -> int:
        job, (least, most) = self._job, self._range
        if cell.isascii() and cell.isdigit() and len(cell) < 20:
            units = int(cell) * job.plan.scale
        elif cell == "-":  # as web servers and Zeek write it
            job.tally("the value '-' was read as 0", place)
            return 0
        else:
            mark = self._mark_for(cell.replace("\u2212", "-"))
            units = fields.read_value(cell, job.plan.scale, mark)
            self.mark = mark
        if least <= units <= most:
            return units
        problem = f"value {cell} does not fit: the range is {least} to {most} in the plan's units"
        if not most < units < _WORD or job.plan.scale != 1:
            raise Unusable(problem)
        if not fields.is_hex_value(cell):
            raise Unusable(f"{problem}. Write a 32-bit word as signed, or in hex with 0x")
        job.tally("a word from 0x80000000 up was read as signed, as on a board", place)
        return units - _WORD

    def _mark_for(self, cell: str) -> str | None:
        if not fields.is_ambiguous(cell):
            return self.mark or fields.decimal_mark(cell)
        own = "," if "," in cell else "."
        if self.mark == own or (self.mark and self._thousands):
            return self.mark
        if self.mark or own != self._likely_mark:
            raise Unusable(
                f"in value {shown(cell)}, '{own}' may mark decimals or thousands: "
                "name the decimal mark with --decimal"
            )
        if self._delimiter != ",":
            self._job.note(f"'{own}' in {shown(cell)} was read as the decimal mark; see --decimal")
        return own
