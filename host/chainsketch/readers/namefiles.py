"""Reading a file of names: a CAN database, a table of key and name, or a list of strings."""

from __future__ import annotations

import contextlib
import logging
import re
from typing import NamedTuple

from ..errors import InputError, counted, import_extra
from . import fields, lines, sources
from .job import Unusable, column_index, shown
from .lines import Line

_DELIMITERS = "\t;,|= "
_JUDGED_LINES = 200
_BARE_HEX = re.compile(r"(?=.*[a-f])[0-9a-f]+", re.IGNORECASE)
_DBC_ID = re.compile(r"^BO_ +(\d{1,10}) ")
_EXTENDED_FLAG = 2**31
_LAST_STANDARD_ID = 0x7FF


class Found(NamedTuple):
    pairs: list[tuple[int, str]]
    strings: list[str]
    notes: list[str]


def read(given: sources.Input) -> Found:
    with sources.opened(given) as source:
        name = source.name
        if not lines.is_text(source.head) or source.head.startswith(b"PK\3\4"):
            raise InputError(f"{name} is not text: save the names as CSV, as DBC, or one per line")
        cursor = lines.of_source(source)
        notes: set[str] = set()
        cursor.on_legacy = lambda: notes.add(f"{name} {lines.NOT_UTF8}")
        text = [Line(cursor.number, line.strip()) for line in cursor if line.strip()]
    if not text:
        raise InputError(f"{name} has no names in it")
    if source.suffix == ".dbc" or any(_DBC_ID.match(line.text) for line in text):
        return Found(_database(text, name), [], [])
    found = _table(lines.significant(text), name) or _strings(text)
    found.notes.extend(notes)
    return found


def _database(text: list[Line], name: str) -> list[tuple[int, str]]:
    cantools = import_extra("cantools", "can", "reading a DBC file")
    logging.getLogger("cantools").addHandler(logging.NullHandler())  # shared ids get our own note
    # Where cantools refuses the whole, the lines that name the messages are enough.
    messages = [_DBC_ID.sub(_with_flag, line.text) for line in text if line.text.startswith("BO_ ")]
    for part in filter(None, ([line.text for line in text], messages)):
        with contextlib.suppress(cantools.database.Error):
            database = cantools.database.load_string("\n".join(part), "dbc", strict=False)
            return [(message.frame_id, message.name) for message in database.messages]
    raise InputError(f"{name} is not valid DBC: export it again")


def _with_flag(found: re.Match[str]) -> str:
    """Many databases leave the flag off their extended ids, which cantools refuses."""
    number = int(found[1])
    return f"BO_ {number | _EXTENDED_FLAG if number > _LAST_STANDARD_ID else number} "


def _strings(text: list[Line]) -> Found:
    """Read strings as --text does: whole lines, or one CSV column under the header "key"."""
    if _is_lone_header(text[0]):
        return Found([], [lines.split(line.text, "\t")[0] for line in text[1:]], [])
    return Found([], [line.text for line in text], [])


def _table(text: list[Line], name: str) -> Found | None:
    """Read keys and names, if most lines have a key in one column and text in another."""
    if not text or _is_lone_header(text[0]):
        return None
    sample, best = text[:_JUDGED_LINES], (0, 0, "")
    for column in "key", "id", "1", "2":
        for delimiter in _DELIMITERS:
            key = column_index(column, lines.split(text[0].text, delimiter), 2)
            if key is None or (key and delimiter in "= "):
                continue
            rows = (lines.split(line.text, delimiter) for line in sample)
            keyed = [len(row) > max(key, 1) and fields.is_key(row[key]) for row in rows]
            if 2 * sum(keyed) > len(keyed) - (not keyed[0]) and sum(keyed) > best[0]:
                best = sum(keyed), key, delimiter
        if best[0]:
            return _pairs(text, *best[1:], name)
    return None


def _pairs(text: list[Line], key: int, delimiter: str, name: str) -> Found:
    rows = [lines.trimmed(lines.split(line.text, delimiter)) for line in text]
    cells = [row[key] if key < len(row) else "" for row in rows]
    first = next(at for at, cell in enumerate(cells) if fields.is_key(cell, True))
    header, notes = rows[first - 1] if first else [], []
    label = column_index("name", header, 0)
    if first > 1 or (header and label is None and column_index("key", header, 0) is None):
        notes.append(f"{name}: line {text[first - 1].number} was taken as the header")
    if label is None and (key or (delimiter == " " and all(map(str.isdigit, cells[first:])))):
        notes.append(f'{name} was read as keys and their names; to list strings, put "key" above')
    label = int(key == 0) if label is None or label == key else label
    lettered = [cell for cell in cells[first:] if _BARE_HEX.fullmatch(cell)]
    if examples := lettered or [cell for cell in cells if re.fullmatch(r"0\d+", cell)]:
        base = "hex" if lettered else "decimal"
        notes.append(f"{name}: keys such as {shown(examples[0])} were read as {base}")
    if ipv6 := sum(map(fields.is_ipv6, cells)):
        notes.append(
            f"{name}: skipped {counted(ipv6, 'line')} with an IPv6 address, too long for a key"
        )
    pairs = []
    for line, row, cell in list(zip(text, rows, cells, strict=True))[first:]:
        if fields.is_ipv6(cell):
            continue
        try:
            number, _ = fields.read_key(cell, bool(lettered))
        except Unusable as cause:
            problem = str(cause).partition(": ")[0]  # its advice names options that do not apply
            raise InputError(f"{name}, line {line.number}: {problem}: correct it") from None
        if key == 0 and row[2:] and not header[2:]:  # a name that has the delimiter in it
            row[1] = line.text.split(None if delimiter == " " else delimiter, 1)[1].strip()
        if label < len(row) and row[label]:
            pairs.append((number, row[label]))
    return Found(pairs, [], notes)


def _is_lone_header(line: Line) -> bool:
    return line.text.strip('"').casefold() == "key"
