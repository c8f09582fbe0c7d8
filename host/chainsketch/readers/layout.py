"""Working out from a table's first lines how it is laid out."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from . import fields
from .job import Job, column_index

DELIMITERS = "\t;,| "
# A spreadsheet's error in the first column (#N/A, #REF!, ####) is a row, not a comment.
_COMMENT = re.compile(r"""\s*"?(?://|#(?!N/A|[A-Z/0]+[!?]|#*[,;\t]\s*[-\d]))""")


class Layout(NamedTuple):
    delimiter: str
    names: list[str]
    """Empty if there is no header."""
    columns: int
    key: int
    value: int | None
    first: int
    """The index of the line after the header."""


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def is_empty(line: str) -> bool:
    return not line.replace('""', "").strip(DELIMITERS + "\xa0")


def split(lines: Iterable[str], delimiter: str) -> list[str]:
    """One row, which takes more than one line if a quoted field does."""
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    return [field.strip() for field in next(rows, [])]


def trimmed(row: list[str], least: int = 0) -> list[str]:
    while len(row) > least and not row[-1]:
        row = row[:-1]
    return row


def _row(lines: list[str], at: int, delimiter: str) -> list[str]:
    try:
        return trimmed(split(lines[at : at + 100], delimiter))
    except csv.Error:
        return []


def _significant(lines: list[str], start: int) -> Iterator[int]:
    return (i for i in range(start, len(lines)) if not (is_empty(lines[i]) or is_comment(lines[i])))


def _is_key(text: str, job: Job) -> bool:
    return fields.is_number("0" + text if job.hex_keys and text.isalpha() else text)


def find(lines: list[str], job: Job) -> Layout:
    layout = _under_header(lines, job) or _without_names(lines, job)
    if layout.key == layout.value:
        raise job.error("the key and the value are the same column: choose another")
    header = layout.first - 1 if layout.names else layout.first
    above = [i for i in _significant(lines[:header], 0) if not lines[i].lower().startswith("sep=")]
    for i in above:
        row = _row(lines, i, layout.delimiter)
        if len(row) == layout.columns and _is_key(row[layout.key], job):
            raise job.error("a row stands above the header: move it, or start it with #", i + 1)
    if above:
        more = f" and {len(above) - 1} more" if above[1:] else ""
        job.notes.append(f"skipped line {above[0] + 1}{more} above the table")
    return layout


def _under_header(lines: list[str], job: Job) -> Layout | None:
    """The first line that names the key's column and has a row under it that fits."""
    wanted = "key" if job.key is None else job.key
    unfitting = None
    for at, line in enumerate(lines if isinstance(wanted, str) else []):
        if str(wanted).strip().casefold() not in line.casefold():
            continue
        for delimiter in DELIMITERS:
            names = _row([line.lstrip("#/ ") if is_comment(line) else line], 0, delimiter)
            key = column_index(wanted, names, 0)
            if key is None or (str(wanted).isdigit() and all(map(fields.is_number, names))):
                continue
            below = next(_significant(lines, at + 1), None)
            row = [] if below is None else _row(lines, below, delimiter)
            if key < len(row) <= len(names) and _is_key(row[key], job):
                if len(row) == len(names) or not (is_comment(line) or delimiter == " "):
                    return _named(job, delimiter, names, key, at)
            elif not is_comment(line) and (unfitting is None or delimiter != " "):
                unfitting = delimiter, names, key, at
                break
    # With a bad first row or none, the header still stands, and reading will say what is wrong.
    if unfitting is None or (unfitting[0] == " " and len(unfitting[1]) > 2):
        return None
    return _named(job, *unfitting)


def _named(job: Job, delimiter: str, names: list[str], key: int, at: int) -> Layout:
    value = column_index("value" if job.value is None else job.value, names, len(names))
    listed = ", ".join(map(fields.shown, names[:12]))
    if value is None and job.value is not None:
        raise job.error(f"there is no column {job.value!r}, only {listed}", at + 1)
    folded = [name.casefold() for name in names]
    for column, given in ((key, job.key), (value, job.value)):
        if column is not None and folded.count(folded[column]) > 1 and not str(given).isdigit():
            raise job.error(f"two columns are named {names[column]!r}: choose by number", at + 1)
    if value == key and job.value is None:
        value = None
    if value is None and len(names) > 1:
        job.notes.append(f"no value column among {listed}, so each row counts 1; see --value")
    return Layout(delimiter, names, len(names), key, value, at + 1)


def _first_row(lines: list[str], job: Job) -> tuple[int, str, list[str]]:
    """The first line with a number for its key, and the delimiter that gives it one."""
    for at in _significant(lines, 0):
        rows = [(delimiter, _row(lines, at, delimiter)) for delimiter in DELIMITERS]
        for delimiter, row in sorted(rows, key=lambda each: len(each[1]) < 2):
            key = column_index(job.key, [], len(row)) if job.key is not None else None
            if row and (
                _is_key(row[key], job)
                if key is not None
                else all(_is_key(cell, job) for cell in row) or _is_record(row, delimiter)
            ):
                return at, delimiter, row
    if not any(True for _ in _significant(lines, 0)):
        raise job.error("there is no table in it: give it a header or some rows")
    wanted = "key" if job.key is None else job.key
    raise job.error(f"found no column {wanted!r} and no rows of numbers: see --key and --hex")


def _is_record(row: list[str], delimiter: str) -> bool:
    return delimiter != " " and len(row) > 1 and any(map(fields.is_number, row))


def _without_names(lines: list[str], job: Job) -> Layout:
    """No header names the key, so columns go by number."""
    at, delimiter, row = _first_row(lines, job)
    before = max(_significant(lines[:at], 0), default=None)
    names = [] if before is None else _row(lines, before, delimiter)
    key = column_index(1 if job.key is None else job.key, [], len(row))
    if before is not None and len(names) == len(row) and not lines[before].startswith("sep="):
        damaged = any(name[:1].isdigit() or name[:1] in "+-" for name in names if name)
        if key is None or damaged or (job.key is None and len(row) > 1):
            listed = ", ".join(map(fields.shown, names[:12]))
            raise job.error(
                f"this is neither a row of numbers nor a header with {job.key or 'key'!r} "
                f"({listed}): correct it, or choose columns with --key and --value",
                before + 1,
            )
        return _named(job, delimiter, names, key, before)
    if job.key is None and len(row) > 2:
        raise job.error(
            f"there are {len(row)} columns and no header: "
            "choose by number, as in --key 1 --value 2",
            at + 1,
        )
    value = None if job.value is None else column_index(job.value, [], len(row))
    if key is None or (value is None and job.value is not None):
        wanted = job.key if key is None else job.value
        raise job.error(f"no header names {wanted!r}: choose a column from 1 to {len(row)}", at + 1)
    if job.key is None and job.value is None and len(row) == 2:
        value = 1
    elif value is None and len(row) > 1:
        job.notes.append("no value column was chosen, so each row counts 1; see --value")
    return Layout(delimiter, [], len(row), key, value, at)
