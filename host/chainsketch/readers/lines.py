"""Splitting text of any encoding into numbered lines, and lines into fields."""

from __future__ import annotations

import codecs
import csv
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..base import core
from ..errors import InputError
from .sources import BLOCK_BYTES, Source

DELIMITERS = "\t;,| "
# A spreadsheet's error in the first column (#N/A, #REF!, ####) is a row, not a comment.
# table.c has the same rule.
_COMMENT = re.compile(r"""\s*"?(?://|#(?!N/A|[A-Z/0]+[!?]|#*[,;\t]\s*[-\d]))""")
NOT_UTF8 = "is not UTF-8, so it was read as Windows-1252"
NOISE = re.compile(r"[\0-\x08\x0e-\x19]")
"""Control codes that text does not have, but that a board sends as it resets."""
COLOUR = re.compile(r"\x1b\[[\d;]*m")  # a terminal's colour code
_TEXT = re.compile(rb"[^\n]")
_NO_ROOM = np.empty(0, np.uint64), np.empty(0, np.int64)
_HEADER_BYTES = 2**14  # of the comments above the first row, in which to look for a header
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Line(NamedTuple):
    number: int
    text: str


class Lines:
    """A cursor over blocks of whole lines. Iterating gives those that are not blank."""

    def __init__(self, blocks: Iterator[bytes], number: int = 0) -> None:
        self._blocks, self.block, self.offset = blocks, b"", 0
        self.number = number
        """The number of the last line read."""
        self.on_legacy: Callable[[], object] = lambda: None
        """Called for each line that is not UTF-8."""

    def more(self) -> bool:
        if self.offset == len(self.block):
            self.block, self.offset = next(self._blocks, b""), 0
        return bool(self.block)

    def __iter__(self) -> Iterator[str]:
        while self.more():
            start, end = self.offset, self.block.index(b"\n", self.offset)
            if start == end:
                text = _TEXT.search(self.block, start)
                self.offset = text.start() if text else len(self.block)
                self.number += self.offset - start
            else:
                self.offset, self.number = end + 1, self.number + 1
                yield self._decoded(self.block[start:end])

    def significant(self) -> Iterator[str]:
        """The lines that are neither empty nor comments."""
        for line in self:
            if is_empty(line) or is_comment(line):
                self.move_to(self._end_of_filler())
            else:
                yield line

    def move_to(self, offset: int) -> None:
        passed = np.frombuffer(self.block, np.uint8, offset - self.offset, self.offset)
        self.offset, self.number = offset, self.number + int(np.count_nonzero(passed == ord("\n")))

    def skip_to(self, number: int) -> None:
        """Move past a line that `sample` or `ahead` gave."""
        while self.number < number:
            self.offset, self.number = self.block.index(b"\n", self.offset) + 1, self.number + 1

    def ahead(self) -> Iterator[Line]:
        """The remaining lines, including blank ones, without moving the cursor."""
        distance = 0
        for number in itertools.count(self.number + 1):
            if self.offset + distance == len(self.block) and not self._extend():
                return
            start = self.offset + distance
            end = self.block.index(b"\n", start)
            distance += end + 1 - start
            yield Line(number, self._decoded(self.block[start:end]))

    def sample(self, count: int) -> list[Line]:
        """Any leading comments and `count` more non-blank lines, without moving the cursor."""
        if len(self.block) - self.offset < BLOCK_BYTES // 2:
            self._extend()
        copy = Lines(iter([]), self.number)
        copy.block, copy.offset = self.block, self.offset
        lines = (Line(copy.number, text) for text in copy)
        preamble = []
        for line in itertools.islice(lines, _HEADER_BYTES):
            preamble.append(line)
            if significant([line]):
                break
        return preamble + list(itertools.islice(lines, count))

    def skip_preamble(self) -> None:
        """Move quickly through comments and empty rows, except the last few."""
        while True:
            end = self._end_of_filler()
            above = self.block.rfind(b"\n", self.offset, max(end - _HEADER_BYTES, 0))
            self.move_to(max(above + 1, self.offset))
            if end < len(self.block) or not self._extend():
                return

    def edit(self, change: Callable[[bytes], bytes]) -> None:
        """Change every block from here on, in a way that keeps its lines."""
        self.block, self.offset = change(self.block[self.offset :]), 0
        self._blocks = map(change, self._blocks)

    def _end_of_filler(self) -> int:
        """With no room for rows, the C core only skips comments and empty rows."""
        return core.read_table({}, self.block, self.offset, *_NO_ROOM)[1]

    def _extend(self) -> bool:
        if following := next(self._blocks, b""):
            self.block, self.offset = self.block[self.offset :] + following, 0
        return bool(following)

    def _decoded(self, line: bytes) -> str:
        """Numbers read the same in every legacy encoding, so a wrong guess affects only words."""
        try:
            text = line.decode()
        except UnicodeError:
            text = line.decode("cp1252", "replace")
            self.on_legacy()
        return text.lstrip("\ufeff").rstrip("\x1a")


def is_text(head: bytes) -> bool:
    """Text may have NUL bytes, if most of its lines are free of such noise."""
    if _wide_encoding(head) or b"\0" not in head[:512]:
        return True
    found = [line for line in head.splitlines() if line]
    clean = sum(line.isascii() and not NOISE.search(line.decode()) for line in found)
    return 2 * clean >= len(found)


def of_source(source: Source) -> Lines:
    return Lines(_line_blocks(_narrow(source), source.name))


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if 0 < len(head) < 3 * head.count(0):  # no mark, but mostly ASCII in 16-bit units
        even, odd = head[::2].count(0), head[1::2].count(0)
        if min(even, odd) * 10 < max(even, odd):
            return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _narrow(source: Source) -> Iterator[bytes]:
    """The text in an ASCII-compatible encoding."""
    encoding = _wide_encoding(source.head)
    if encoding is None:
        if source.head.startswith(codecs.BOM_UTF8):
            source.read(len(codecs.BOM_UTF8))
        yield from source.blocks()
        return
    try:
        for text in codecs.iterdecode(source.blocks(), encoding):
            yield text.encode()
    except UnicodeError:
        raise InputError(f"{source.name} is not valid {encoding.upper()}: save it again") from None


def _line_blocks(blocks: Iterator[bytes], name: str) -> Iterator[bytes]:
    """Blocks of whole lines, each ending in a line feed."""
    rest = b""
    for block in blocks:
        held = b""
        if b"\r" in block or b"\r" in rest:
            block, rest = rest + block, b""
            if block.endswith(b"\r"):  # its line feed may be in the next block
                block, held = block[:-1], b"\r"
            block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if end := block.rfind(b"\n") + 1:
            yield b"".join((rest, memoryview(block)[:end]))
            rest = b""
        if len(rest := rest + block[end:] + held) > BLOCK_BYTES:
            raise InputError(f"{name} has a line of over {BLOCK_BYTES:,} bytes, which is too long")
    if rest:
        yield rest.removesuffix(b"\r") + b"\n"


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def is_empty(line: str) -> bool:
    return not line.replace('""', "").strip(DELIMITERS + "\xa0")


def significant(lines: Iterable[Line]) -> list[Line]:
    return [line for line in lines if not (is_empty(line.text) or is_comment(line.text))]


def read_row(lines: Iterable[str], delimiter: str, least: int) -> list[str]:
    """One row, which takes more than one line if a quoted field does. Raises csv.Error."""
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    lines = (f"{line}\n" for line in lines)
    rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    return trimmed([field.strip() for field in next(rows, [])], least)


def split(line: str, delimiter: str) -> list[str]:
    """One line's fields. As in logs, a quote may be escaped by a backslash, or be left open."""
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    if '"' not in line:
        return [field.strip() for field in line.split(delimiter) if field or delimiter != " "]
    try:
        return read_row([line], delimiter, len(line) + 1)
    except csv.Error:
        field = rf' *(?:"((?:[^"\\]|\\.)*)"|([^{delimiter}]*))[{delimiter}]'
        return [(quoted or bare).strip() for quoted, bare in re.findall(field, line + delimiter)]


def cells(line: str, delimiter: str, least: int = 0) -> list[str]:
    """One line's fields, without empty ones at its end beyond the first `least`."""
    return trimmed(split(line, delimiter), least)


def trimmed(row: list[str], least: int = 0) -> list[str]:
    """The row without trailing empty fields, but with at least `least` fields if it has them."""
    end = len(row)
    while end > least and not row[end - 1]:
        end -= 1
    return row[:end]
