"""Finding a table's delimiter, header and columns in a sample of its first lines.

A line that names a chosen column is the header. Without one, the rows vote on the delimiter and
the number of columns, so that no single line decides them.
"""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from . import fields
from .job import Job, choose_columns, column_index, column_number, listed
from .lines import DELIMITERS, NOISE, Line, is_comment, significant, split, trimmed

WHOLE_LINE = "\n"  # the delimiter of a file in which each line is one string
NO_COLUMN = -1
FIELDS = re.compile(r"#fields:?[\s,;|]", re.I)  # the header of Zeek's and web servers' logs
_VOTING_LINES = 200
_COMMENT_MARK = re.compile(r"[\s#/]*(?P<label>(?<=#)fields:?[\s,;|]|(?:fields|columns):\s)?", re.I)
_NUMERIC = re.compile(r"[+-]?\.?\d(?!.*\s[^\W\d]{3})")  # but not "20 March"
# A sentence such as "Sniffer ready", or settings such as "mode:DIO"
_MESSAGE = re.compile(r"[A-Z]\w*[a-z]\S*( [a-z]\S*)+$|.*(\w[:=] ?\w|[!\0]|\.\.\.)")
_UNIQ_COUNT = re.compile(r"(?= )([ \d]{3}|[ \d]{6})\d \S+$")  # BSD's width, and GNU's
_KEY_WORDS = re.compile(r"(.*[_.])?(key|id|addr|address|ip|mac|port|tag|index|code)", re.I)
_VALUE_WORDS = re.compile(
    r"n|(value|count|byte|hit|total|sum|size|weight|amount)s?|(freq|len)\w*", re.I
)


class Layout(NamedTuple):
    delimiter: str
    names: list[str]  # empty if there is no header
    columns: int
    key: int  # NO_COLUMN for a signal, whose keys are its row numbers
    value: int | None
    above: int  # the number of the last line above the rows
    is_log: bool = False  # it has a FIELDS line, so quotes never span lines


def find(sample: list[Line], job: Job, delimiters: str = DELIMITERS) -> Layout:
    layout = _by_name(sample, job, delimiters) or _by_position(sample, job, delimiters)
    header = layout.above if layout.names else layout.above + 1
    for line in significant(line for line in sample if line.number < header):
        row = _cells(line, layout.delimiter)
        if not job.text and len(row) == layout.columns and has_key(row, layout.key, job):
            raise job.error("this row is above the header: move it or start it with #", line.number)
        if not line.text.lower().startswith("sep="):
            job.tally("skipped, as text above the table", line.number)
    return layout


def has_key(row: list[str], column: int, job: Job) -> bool:
    return column < len(row) and (job.text or fields.is_key(row[column], job.hex_keys))


def commented_names(line: str, delimiter: str) -> list[str]:
    return trimmed(split(_COMMENT_MARK.sub("", line, 1), delimiter))


def could_be_header(line: str, row: list[str]) -> bool:
    """Whether a line holds several different names, rather than data or a program's message."""
    names = [cell for cell in row if cell and not fields.is_missing(cell)]
    are_names = all(len(name.split()) < 5 and not fields.is_key(name) for name in names)
    return len(set(names)) > 1 and are_names and not _MESSAGE.match(line)


def take_as_signal(job: Job) -> bool:
    """Whether a single column that is not named "key" holds samples, as a flat array does."""
    are_keys = job.key is not None or job.hex_keys or job.text or job.keys_only
    if job.plan.basis == "identity" or are_keys:
        return False
    job.note(
        f"with the {job.plan.basis} basis, the one column was read as a signal, a sample in each "
        "row that is not empty; to count it as keys, pass --key 1"
    )
    return True


def _cells(line: Line, delimiter: str) -> list[str]:
    return trimmed(split(line.text, delimiter))


def _named(job: Job, delimiter: str, names: list[str], line: Line) -> Layout:
    key, value = choose_columns(job, names, len(names), line.number)
    is_log = bool(FIELDS.match(line.text))
    return Layout(delimiter, names, len(names), key, value, line.number, is_log)


def _by_name(sample: list[Line], job: Job, delimiters: str) -> Layout | None:
    """The first line that names a chosen column and fits the rows below it."""
    chosen = ("key" if job.key is None else job.key, job.value)
    wanted = next((str(each) for each in chosen if each and column_number(each) is None), "\n")
    rows, doubtful = significant(sample), []
    naming = re.compile(rf"{re.escape(wanted.strip() or wanted)}|^[\s#/]+(fields|columns)", re.I)
    for line in itertools.islice((each for each in sample if naming.search(each.text)), 100):
        below = [row for row in rows if row.number > line.number][:_VOTING_LINES]
        is_top, commented = not rows or line.number <= rows[0].number, is_comment(line.text)
        for delimiter, names, column in _headers(line, wanted, is_top, job, delimiters):
            under = [trimmed(split(row.text, delimiter), len(names)) for row in below]
            keyed = [column is None or has_key(row, column, job) for row in under]
            fits = [ok and len(row) == len(names) for ok, row in zip(keyed, under, strict=True)]
            proof = fits[:1] if commented else fits if delimiter == " " else keyed
            if any(proof) and (names[1:] or commented):  # one name may be a header that was cut
                if commented and column is not None and not _is_sure(names, job):
                    job.note(f"the comment in {job.unit} {line.number} was taken as the header")
                return _named(job, delimiter, names, line)
            # With a bad first row the header still stands, and reading will say what is wrong.
            plausible = delimiter != " " or len(names) <= 2
            if commented:
                plausible = (column is None or _is_sure(names, job)) and (any(fits) or not rows)
            if plausible:
                doubtful.append((commented, delimiter == " ", line, delimiter, names))
    if not doubtful:
        return None
    *_, line, delimiter, names = min(doubtful, key=lambda each: each[:2])
    return _named(job, delimiter, names, line)


def _is_sure(names: list[str], job: Job) -> bool:
    """Alone, the word "key" may as well be part of a message or of a string."""
    return job.key is not None or column_index("value", names, 0) is not None


def _headers(
    line: Line, wanted: str, is_top: bool, job: Job, delimiters: str
) -> Iterator[tuple[str, list[str], int | None]]:
    """Each way to read a line as a header: the rows' delimiter, the names, and the wanted column.
    A comment that is labelled as the list of columns need not have that column."""
    commented, mark = is_comment(line.text), _COMMENT_MARK.match(line.text)
    readings = [(own, _cells(line, own)) for own in delimiters if not commented]
    if commented and (is_top or not job.text):
        readings = [(own, commented_names(line.text, own)) for own in DELIMITERS]
        readings += [("\t", _cells(line, "\t"))] * line.text.startswith("#\t")  # a column named #
    for own, names in readings:
        column, sure = column_index(wanted, names, 0), _is_sure(names, job)
        in_message = own == " " and column and _MESSAGE.match(line.text)
        if column is None:
            if commented and is_top and mark and mark["label"] and len(names) > 1:
                yield own, names, None
        elif commented:  # numpy's header need not have the rows' delimiter
            yield from ((each, names, column) for each in own + delimiters * sure)
        elif sure or not (in_message or (job.text and (own == " " or not is_top))):
            yield own, names, column


def _by_position(sample: list[Line], job: Job, delimiters: str) -> Layout:
    lines = significant(sample)
    if job.text and sample and not (job.chose_columns or job.is_sheet):
        delimiters = "".join(each for each in delimiters if _has_values(lines, each))
        if not delimiters:
            job.note("each whole line was taken as a key, the first too; for a table, see --key")
            return Layout(WHOLE_LINE, [], 1, 0, None, 0)
    if not lines:
        raise job.error("there is no table in it: give it a header or some rows")
    delimiter = _delimiter(lines[:_VOTING_LINES], job, delimiters)
    padded = [split(line.text, delimiter) for line in lines]
    rows = list(map(trimmed, padded))
    usable = [at for at, row in enumerate(rows) if _is_usable(row, delimiter, job)]
    headers = [at for at, row in enumerate(rows) if could_be_header(lines[at].text, row)]
    if usable[1:] and _is_header(rows[usable[0]], rows[usable[1]]):
        headers.append(usable.pop(0))
    # If no row is usable, reading will say what is wrong with the first.
    usable = usable or [int(0 in headers and len(rows) > 1)]
    widths = Counter(len(rows[at]) for at in usable)
    width = max(widths, key=lambda each: (widths[each], each > 1))
    # Bad rows are still rows, and must not be mistaken for a title or a header.
    top = max((at + 1 for at in headers if at < usable[0] and len(rows[at]) in widths), default=0)
    first = next((at for at in range(top, usable[0]) if _is_row(rows[at], width, job)), usable[0])
    above = lines[first - 1] if first else Line(0, "")
    names = [] if above.text.startswith("sep=") else _cells(above, delimiter)
    if first - 1 in headers and len(names) == len(rows[usable[0]]) != width:
        other = next(at for at in usable if len(rows[at]) != len(names))
        mixed = not fields.is_rare(widths[len(names)] - usable.index(other), len(usable))
        several = any(rows[at] != names for at in headers)
        if fields.is_number(rows[usable[0]][-1]) and (several or not mixed):
            raise job.error("a second table starts here: split the file", lines[other].number)
    is_title = _MESSAGE.match(above.text) and not any(map(_VALUE_WORDS.fullmatch, names))
    spans = {*widths, *(len(padded[at]) for at in usable)} if first - 1 in headers else {width}
    if len(names) not in spans or (is_title and width > 1 and not job.chose_columns):
        names = []
    if names:
        job.note(f"{job.unit} {above.number} ({listed(names)}) was taken as the header")
    if width == 1 and take_as_signal(job):
        return Layout(delimiter, names, 1, NO_COLUMN, 0, above.number)
    if names:
        return _named(job, delimiter, names, above)
    _doubt_first_row(sample, lines[first], rows[first], job)
    most = max(widths) if job.chose_columns else width
    return Layout(delimiter, [], width, *choose_columns(job, [], most), above.number)


def _has_values(lines: list[Line], delimiter: str) -> bool:
    """Whether most lines of strings are rows that end in a number. Spaces do not count."""
    rows = [_cells(line, delimiter) for line in lines[:_VOTING_LINES]]
    widths = Counter(len(row) for row in rows if row[1:] and fields.is_number(row[-1]))
    has_header = bool(rows) and len(rows[0]) in widths and not fields.is_number(rows[0][-1])
    return delimiter != " " and 2 * (max(widths.values(), default=0) + has_header) > len(rows)


def _delimiter(lines: list[Line], job: Job, delimiters: str) -> str:
    def votes(delimiter: str) -> tuple[float, bool]:
        """Unsplit, "41,500" and a cut "41" both look like numbers, so split rows count double.
        They count less where cells may well contain the delimiter."""
        fractions = job.plan.basis != "identity" and job.plan.scale > 1
        weight = 1.2 if delimiter in " " * job.text + "," * fractions else 2
        rows = [split(line.text, delimiter) for line in lines]
        widths = Counter(len(row) for row in rows if _is_usable(trimmed(row), delimiter, job))
        best = max((n * weight if width > 1 else n for width, n in widths.items()), default=0)
        return best, not best and delimiter != " " and all(row[1:] for row in rows[:2])

    texts = [line.text.strip() for line in lines[1:] or lines]
    tags = [text for text in texts if text.split()[2:] and fields.hex_bytes(text, job.hex_keys)]
    if 2 * len(tags) > len(texts) and (job.hex_keys or any(map(str.isalpha, "".join(tags)))):
        if not job.chose_columns:  # such as "04 A1 B2 C3"
            job.note("each line was read as one key in hex bytes, not as columns")
            return delimiters[0]
        if job.value is None:
            job.note("each hex byte was read as a column; for one key a line, leave out --key")
    return max(delimiters, key=votes)


def _is_usable(row: list[str], delimiter: str, job: Job) -> bool:
    """Whether it looks like data in the chosen columns, or in any if none was chosen."""
    key, value = column_number(job.key), column_number(job.value)
    if value and (len(row) < value or (job.text and not fields.is_number(row[value - 1]))):
        return False
    if key:
        return has_key(row, key - 1, job)
    if job.text:
        return (len(row) == 1 and job.is_sheet) or any(map(fields.is_number, row[1:]))
    keyed = [fields.is_key(cell, job.hex_keys) for cell in row]
    return any(keyed) and (all(keyed) or delimiter != " ")


def _is_header(row: list[str], below: list[str]) -> bool:
    """Whether a usable row is a header after all, with names such as D1, or pandas' 0 and 1."""
    if row == ["", *map(str, range(len(row) - 1))] and below[0] == "0":
        return True
    pairs = zip(row, below, strict=False)
    return not any(map(_NUMERIC.match, row)) and any(
        fields.is_key(cell) and not fields.is_key(name, True) for name, cell in pairs
    )


def _is_row(row: list[str], width: int, job: Job) -> bool:
    """Whether a line above the first usable row is a damaged row rather than a title."""
    if any(map(NOISE.search, row)) or all(_NUMERIC.match(c) and fields.is_key(c) for c in row):
        return True
    if len(row) != width:
        value = column_number(job.value)
        return value is not None and 0 < value <= len(row) and fields.is_number(row[value - 1])
    all_letters = width == 1 and len(row[0]) > 3 and fields.is_key(row[0], True)  # as CAFEBABE
    return all_letters or any(map(_NUMERIC.match, row))


def _doubt_first_row(sample: list[Line], start: Line, row: list[str], job: Job) -> None:
    """Report signs that a table does have a header, or has its values before its keys."""
    place = f"{job.unit} {start.number}"
    if len(row) > 1 and row == list(map(str, range(len(row)))):
        job.note(f"{place} was read as a row; if it is pandas' header, save with header=False")
    elif all(cell[:1].isalpha() and ":" not in cell for cell in row):
        job.note(f"{place} ({listed(row)}) was read as a row, not as a header")
    if job.chose_columns or len(row) != 2:
        return
    if _UNIQ_COUNT.match(start.text):
        job.note("this looks like the output of uniq -c: if it is, pass --key 2 --value 1")
    for comment in (line for line in sample if line.number == start.number - 1):
        splits = (commented_names(comment.text, delimiter) for delimiter in DELIMITERS)
        names = next((each for each in splits if len(each) > 1), [])
        keyness = [bool(_KEY_WORDS.fullmatch(n)) - bool(_VALUE_WORDS.fullmatch(n)) for n in names]
        if len(names) == 2 and keyness[1] > keyness[0]:
            choose_columns(job, names, 2, comment.number)  # which refuses, and lists them
