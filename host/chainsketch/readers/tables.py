"""Reading a table's rows. The C core takes the plain ones; the csv module takes the others."""

from __future__ import annotations

import csv
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import core, updates
from ..updates import Batch
from . import fields, layout, sources
from .job import Job

_SAMPLE_LINES = 2000
_BATCH = 2**16
_LONGEST_RUN = 1024  # rows read slowly before the C core is given another try


class _Lines:
    """A cursor over blocks of lines."""

    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks, self.block, self.offset, self.number = blocks, b"", 0, 0

    def more(self) -> bool:
        if self.offset == len(self.block):
            self.block, self.offset = next(self._blocks, b""), 0
        return bool(self.block)

    def __iter__(self) -> Iterator[str]:
        while self.more():
            start, self.offset = self.offset, self.block.index(b"\n", self.offset) + 1
            self.number += 1
            yield sources.to_text(self.block[start : self.offset])


def read(source: sources.Source, job: Job) -> Iterator[Batch]:
    blocks = sources.line_blocks(source)
    head = next(blocks, b"")
    sample = list(itertools.islice(_Lines(iter([head])), _SAMPLE_LINES))
    table = _Table(layout.find(sample, job), sample, job)
    lines = _Lines(itertools.chain([head] if head else [], blocks))
    for _ in itertools.islice(lines, table.layout.first):
        pass
    while lines.more():
        yield table.batch(lines)


class _Table:
    def __init__(self, found: layout.Layout, sample: list[str], job: Job) -> None:
        self.layout, self._job = found, job
        self._mark = job.decimal or self._guess_mark(sample[found.first :])
        self._range = updates.value_range(job.plan)
        self._plain: dict[str, Any] | None = None  # known once a row has shown how keys are written
        self._run = 1

    def _guess_mark(self, sample: list[str]) -> str | None:
        """None leaves it to the first value that shows it."""
        delimiter, column = self.layout.delimiter, self.layout.value
        cells = []
        for line in sample if column is not None else []:
            try:
                cells += layout.split([line], delimiter)[column:][:1]
            except csv.Error:
                continue
        if marks := [mark for mark in map(fields.decimal_mark, cells) if mark]:
            return marks[0]
        if delimiter != ";":
            return "." if not any("," in cell for cell in cells) else None
        return "," if any("," in cell for cell in cells) else None  # semicolons are there for that

    def batch(self, lines: _Lines) -> Batch:
        keys, values = np.empty(_BATCH, np.uint64), np.empty(_BATCH, np.int64)
        filled = 0
        while filled < _BATCH and lines.more():
            if self._plain is not None:
                count, lines.offset = core.read_table(
                    self._plain, lines.block, lines.offset, keys[filled:], values[filled:]
                )
                filled, lines.number = filled + count, lines.number + count
                self._run = 1 if count else min(2 * self._run, _LONGEST_RUN)
            for line in itertools.islice(lines, min(self._run, _BATCH - filled)):
                if (update := self._row(line, lines)) is not None:
                    keys[filled], values[filled] = update
                    filled += 1
        ones = self.layout.value is None and self._job.plan.scale == 1
        return Batch(keys[:filled], None if ones else values[:filled])

    def _row(self, line: str, lines: _Lines) -> tuple[int, int] | None:
        shape, number = self.layout, lines.number
        if layout.is_empty(line) or layout.is_comment(line):
            return None
        try:
            row = layout.split(itertools.chain([line], lines), shape.delimiter)
            row = layout.trimmed(row, shape.columns)
            if row == shape.names:  # files that were joined
                return None
            if len(row) != shape.columns:
                raise ValueError(
                    f"expected {shape.columns} fields and found {len(row)}: correct the row"
                    + ", or quote its decimal comma"
                    * (shape.delimiter == "," and len(row) > shape.columns)
                )
            return self._key(row[shape.key]), self._value(row)
        except csv.Error as error:
            raise self._job.error(f"a quotation is not closed properly ({error})", number) from None
        except ValueError as error:
            raise self._job.error(error, number) from None

    def _key(self, text: str) -> int:
        job = self._job
        key, style = fields.read_key(text, job.hex_keys)
        if not 0 <= key < 2**job.plan.bits:
            raise ValueError(updates.out_of_range(key, job.plan.bits, text))
        if self._plain is None:
            job.key_format = style
            self._plain = {
                "columns": self.layout.columns,
                "key_column": self.layout.key,
                "value_column": -1 if self.layout.value is None else self.layout.value,
                "keys": core.KEY_STYLES.index("bare hex" if job.hex_keys else style),
                "delimiter": self.layout.delimiter.encode(),
                "scale": job.plan.scale,
                "most_key": 2**job.plan.bits - 1,
                "least_value": self._range[0],
                "most_value": self._range[1],
            }
        return key

    def _value(self, row: list[str]) -> int:
        scale, (least, most) = self._job.plan.scale, self._range
        if self.layout.value is None:
            return scale
        text = row[self.layout.value]
        self._mark = self._mark or fields.decimal_mark(text)
        if self._plain is not None and self._mark and self._mark != self.layout.delimiter:
            self._plain["decimal_mark"] = self._mark.encode()
        units = fields.read_value(text, scale, self._mark)
        if not least <= units <= most:
            raise ValueError(f"value {text} does not fit: in the plan's units, {least} to {most}")
        return units
