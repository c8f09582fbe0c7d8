"""Finding a table's delimiter, header and columns in a sample of its first lines.

A line that names a chosen column is the header. Without one, the rows vote on the delimiter and
the number of columns, so that no single line decides them.
"""

from __future__ import annotations

import re
from collections import Counter
from typing import NamedTuple

from . import fields
from .job import Job, choose_columns, column_index, column_number, listed
from .lines import DELIMITERS, NOISE, Line, cells, is_comment, significant, split, trimmed

WHOLE_LINE = "\n"  # the delimiter of a file in which each line is one string
NO_COLUMN = -1
FIELDS = re.compile(r"#fields:?[\s,;|]", re.I)  # the header of Zeek's and web servers' logs
_VOTING_LINES = 100
_COLUMN_LIST = re.compile(rf"^\s*({FIELDS.pattern}|[#/][\s#/]*(fields|columns):\s)", re.I)
_NUMERIC = re.compile(r"[+-]?\.?\d(?!.*\s[^\W\d]{3})")  # but not "20 March"
# A sentence such as "Sniffer ready", or settings such as "mode:DIO"
_MESSAGE = re.compile(r"[A-Z]\w*[a-z],?( [a-z]\w*\W?)+$|.*(\w[:=] ?\w|!|\.\.\.)")
_NOISE_BEFORE_WORDS = re.compile(rf"^.*{NOISE.pattern}(?=[a-zA-Z]\D+$)")  # perhaps a header
_KEY_WORD = re.compile(r"(\b|_)(key|id|addr|address|ip|mac|port|tag|index|code)$", re.I)
_VALUE_WORD = re.compile(r"\b(n|value|count|byte|hit|total|sum|size|weight|amount|freq)s?\b", re.I)


class Layout(NamedTuple):
    delimiter: str
    names: list[str]  # empty if there is no header
    columns: int
    key: int  # NO_COLUMN for a signal, whose keys are its row numbers
    value: int | None
    above: int  # the number of the last line above the rows
    is_log: bool = False  # it has a FIELDS line, so quotes never span lines
    commented: bool = False  # the header is a comment


def find(sample: list[Line], job: Job, delimiters: str = DELIMITERS) -> Layout:
    sample = [Line(number, _NOISE_BEFORE_WORDS.sub("", text)) for number, text in sample]
    layout = _by_name(sample, job, delimiters) or _by_position(sample, job, delimiters)
    for line in significant(line for line in sample if line.number <= layout.above):
        row = cells(line.text, layout.delimiter)
        if row == layout.names or line.text.lower().startswith("sep="):
            continue
        if not job.text and len(row) == layout.columns and has_key(row, layout.key, job):
            raise job.error("this row is above the header: move it or start it with #", line.number)
        job.tally("skipped as a title above the table", line.number)
    return layout


def has_key(row: list[str], column: int, job: Job) -> bool:
    return column < len(row) and (job.text or fields.is_key(row[column], job.hex_keys))


def commented_names(line: str, delimiter: str) -> list[str]:
    return cells(_COLUMN_LIST.sub("", line).lstrip(" \t#/"), delimiter)


def is_header(names: list[str], below: list[str], job: Job) -> bool:
    """Whether these are names for the columns of a row below them, and not data or noise."""
    if names == ["", *map(str, range(len(names) - 1))]:
        return True  # pandas' default names
    for name in names:  # A short name such as D1 looks like hex, but is allowed.
        if _NUMERIC.match(name) or (len(name) > 3 and fields.is_key(name)) or name.split()[4:]:
            return False
    over_data = (name for name, cell in zip(names, below, strict=False) if fields.is_key(cell))
    may_be_hex = job.hex_keys or len(names) == 1
    has_word = any(not (fields.is_key(n, may_be_hex) or fields.is_missing(n)) for n in over_data)
    return has_word and not any(map(NOISE.search, names))


def take_as_signal(job: Job) -> bool:
    """Whether a single column that is not named "key" holds samples, as a flat array does."""
    if job.plan.basis == "identity" or job.key or job.hex_keys or job.text or job.keys_only:
        return False
    job.note(
        f"with the {job.plan.basis} basis, the only column was read as a signal, with a sample in "
        "each row that is not empty; to count it as keys, pass --key 1"
    )
    return True


def is_message(line: str) -> bool:
    return bool(_MESSAGE.match(line)) and not _VALUE_WORD.search(line)


def _named(job: Job, delimiter: str, names: list[str], line: Line) -> Layout:
    key, value = choose_columns(job, names, len(names), line.number)
    is_log = bool(FIELDS.match(line.text))
    return Layout(
        delimiter, names, len(names), key, value, line.number, is_log, is_comment(line.text)
    )


def _by_name(sample: list[Line], job: Job, delimiters: str) -> Layout | None:
    """The first line that names a chosen column, or lists the columns, and fits the rows below."""
    chosen = ("key" if job.key is None else job.key, job.value)
    wanted = [str(each).strip() for each in chosen if each and column_number(each) is None]
    naming = re.compile("|".join([*map(re.escape, wanted[:1]), _COLUMN_LIST.pattern]), re.I)
    rows = significant(sample)
    for line in [each for each in sample if naming.search(each.text)][:_VOTING_LINES]:
        readings = [(each, cells(line.text, each)) for each in delimiters]
        if is_comment(line.text):  # In numpy's files, the rows may have another delimiter.
            lists = [(own, commented_names(line.text, own)) for own in DELIMITERS]
            lists += [("\t", cells(line.text, "\t"))] * line.text.startswith("#\t")  # a column "#"
            readings = lists + [(d, n) for _, n in lists if _is_sure(n, job) for d in delimiters]
        for delimiter, names in readings:
            if _fits(line, delimiter, names, wanted, rows, job):
                if is_comment(line.text) and not (_is_sure(names, job) or FIELDS.match(line.text)):
                    job.note(f"the comment in {job.unit} {line.number} was taken as the header")
                return _named(job, delimiter, names, line)
    return None


def _is_sure(names: list[str], job: Job) -> bool:
    """Alone, the word "key" may just be part of a message or of a string."""
    return job.key is not None or column_index("value", names, 0) is not None


def _fits(
    line: Line, delimiter: str, names: list[str], wanted: list[str], rows: list[Line], job: Job
) -> bool:
    key, *value = [column_index(name, names, 0) for name in wanted] or [None]
    is_top, is_sure = not rows or line.number <= rows[0].number, _is_sure(names, job)
    if key is None and not (is_top and names[1:] and _COLUMN_LIST.match(line.text)):
        return False
    in_words = delimiter == " " and not is_comment(line.text)
    in_message = in_words and key and is_message(line.text)
    if not is_sure and (in_message or (job.text and (in_words or not is_top))):
        return False
    texts = [row.text for row in rows if row.number > line.number and row.text != line.text]
    below = [cells(text, delimiter, len(names)) for text in texts[:_VOTING_LINES]]
    keyed = [key is None or has_key(row, key, job) for row in below]
    whole = [ok and len(row) == len(names) for ok, row in zip(keyed, below, strict=True)]
    next_cells = re.split(rf'\s*[,;|\t"{delimiter}]\s*', "".join(texts[:1]))
    if wanted and column_index(wanted[0], next_cells, 0) is not None:
        is_cut_copy = any(whole) and len(next_cells) < len(names)
        if not (is_cut_copy or is_message(texts[0])):
            return False  # the next line is a better header
    if is_comment(line.text):
        needed = 1 if names[1:] and (is_sure or key is None) else len(whole) // 2 + 1
        return any(whole[:1]) or sum(whole) >= needed or not rows
    if in_words and not (is_sure and len(names) == 2):
        return any(whole) and None not in value
    return any(keyed) or not (below and names[1:])


def _by_position(sample: list[Line], job: Job, delimiters: str) -> Layout:
    lines = significant(sample)
    may_be_strings = job.text and sample and not (job.chose_columns or job.is_sheet)
    if not (lines or may_be_strings):
        raise job.error("there is no table in it: it has neither a header nor a row")
    voters = lines[:_VOTING_LINES] + lines[_VOTING_LINES:][-_VOTING_LINES:]  # both ends
    delimiter = _delimiter(voters, job, delimiters.strip(" ") if may_be_strings else delimiters)
    rows = _rows(lines, delimiter, job)
    usable = [row for row in rows if _is_usable(row, delimiter, job)]
    # If no row is usable, reading will say what is wrong.
    widths = Counter(map(len, usable or rows[1:2] or rows))
    width = max(widths, key=lambda each: (widths[each], each > 1), default=0)
    header, start = _header(lines, rows, usable, width, delimiter, job)
    if may_be_strings and not (usable and 2 * (widths[width] + bool(header)) > len(rows)):
        job.note("each whole line, including the first, is a key; for a table, pass --key")
        return Layout(WHOLE_LINE, [], 1, 0, None, 0)
    above = lines[start - 1].number if start else 0
    names = cells(header.text, delimiter) if header else []
    if header:
        job.note(f"{job.unit} {header.number} ({listed(names)}) was taken as the header")
    if width == 1 and take_as_signal(job):
        return Layout(delimiter, names, 1, NO_COLUMN, 0, above)
    if header:
        return _named(job, delimiter, names, header)._replace(above=above)
    _doubt_first_row(sample, lines[start], rows[start], job)
    most = max(widths) if job.chose_columns else width
    return Layout(delimiter, [], width, *choose_columns(job, [], most), above)


def _header(
    lines: list[Line],
    rows: list[list[str]],
    usable: list[list[str]],
    width: int,
    delimiter: str,
    job: Job,
) -> tuple[Line | None, int]:
    """The header, if there is one, and the index of the first line below it and any titles."""
    typical = next((row for row in reversed(usable) if len(row) == width), ["0"] * width)
    # A header may also name columns that are empty, or that only some rows have.
    padded = split(lines[rows.index(typical)].text, delimiter) if usable else typical
    widths = Counter(map(len, usable))
    common = {w for w, n in widths.items() if w > width or not fields.is_rare(n, len(usable))}
    spans = {width} | ({*common, len(padded)} - {1})
    header, named, start = None, 0, 0
    for at, (line, row) in enumerate(zip(lines if usable else lines[:1], rows, strict=False)):
        is_title = width > 1 and (len(trimmed(row)) == 1 or is_message(line.text))
        if len(row) in spans and is_header(row, typical, job) and not is_title:
            if named == width != len(row):
                break  # it starts a second table
            header, named, start = line, len(trimmed(row)), at + 1
        elif not usable or _is_usable(row, delimiter, job):
            if not (job.text and len(row) == 1 < width):  # with --text, a title is usable too
                break
        elif header and len(row) > named:
            break  # it may start a second table
        elif at == start and not _is_damaged_row(row, width, job):
            start += 1
    return header, start


def _rows(lines: list[Line], delimiter: str, job: Job) -> list[list[str]]:
    """Empty fields at the end of a row are kept only in columns that other rows fill."""
    rows = [split(line.text, delimiter) for line in lines]
    usual = max(sizes := Counter(map(len, rows)), key=sizes.__getitem__, default=0)
    filled = [len(trimmed(row)) for row in rows if len(row) == usual and job.chose_columns]
    least = max(filled, default=0)
    return [trimmed(row, least) for row in rows]


def _delimiter(lines: list[Line], job: Job, delimiters: str) -> str:
    def votes(delimiter: str) -> tuple[float, bool]:
        """Unsplit, "41,500" and a cut "41" both look like numbers, so split rows count more.
        The margin is smaller where cells may well contain the delimiter."""
        fractions = job.plan.basis != "identity" and job.plan.scale > 1
        weight = 1.2 if delimiter in " " * job.text + "," * fractions else 2.1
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
            job.note("each hex byte was read as a column; for one key per line, leave out --key")
    for rare in "\t;":  # Cells often hold spaces and commas, but seldom these.
        is_common = 2 * sum(rare in line.text for line in lines) > len(lines)
        if rare in delimiters and is_common and votes(rare)[0] > len(lines):
            return rare
    return max(delimiters, key=votes)


def _is_usable(row: list[str], delimiter: str, job: Job) -> bool:
    """Whether it looks like data in the chosen columns, or in any if none was chosen."""
    key, value = column_number(job.key), column_number(job.value)
    if any(map(NOISE.search, row)):
        return False
    if value and (len(row) < value or (job.text and not fields.is_number(row[value - 1]))):
        return False
    if key:
        return has_key(row, key - 1, job)
    if job.text:
        return fields.is_number(row[-1]) if row[1:] else job.is_sheet
    keyed = [fields.is_key(cell, job.hex_keys) for cell in row]
    return any(keyed) and (all(keyed) or delimiter != " ")


def _is_damaged_row(row: list[str], width: int, job: Job) -> bool:
    """Whether a line above the first usable row is a bad row rather than a title."""
    if any(map(NOISE.search, row)) or all(_NUMERIC.match(c) and fields.is_key(c) for c in row):
        return True
    if len(row) != width:
        value = column_number(job.value)
        return value is not None and 0 < value <= len(row) and fields.is_number(row[value - 1])
    all_letters = width == 1 and len(row[0]) > 3 and fields.is_key(row[0], True)  # as CAFEBABE
    return all_letters or any(map(_NUMERIC.match, row))


def _doubt_first_row(sample: list[Line], start: Line, row: list[str], job: Job) -> None:
    """Report signs that a table does have a header, or has its values before its keys."""
    is_pandas = len(row) > 1 and row == list(map(str, range(len(row))))
    if is_pandas or all(cell[:1].isalpha() and ":" not in cell for cell in row):
        header = "pandas' header" if is_pandas else "a header"
        job.note(f"{job.unit} {start.number} ({listed(row)}) was read as a row, not as {header}")
    above = next((line.text for line in sample if line.number == start.number - 1), "")
    for names in (commented_names(above, each) for each in DELIMITERS if not job.chose_columns):
        keyness = [bool(_KEY_WORD.search(n)) - bool(_VALUE_WORD.fullmatch(n)) for n in names]
        if len(row) == len(names) == 2 and keyness[1] > keyness[0]:
            choose_columns(job, names, 2, start.number - 1)  # raises an error that lists them
