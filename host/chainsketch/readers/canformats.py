"""The text formats of CAN logs. Each line is a frame, a known kind of non-frame, or a bad row.

python-can reads most of these too, but skips lines that it does not match, and takes some
error frames for ids.
"""

from __future__ import annotations

import re
from typing import NamedTuple

from .job import Job, Unusable, shown
from .lines import COLOUR, Line, significant

_ID_MASK = 0x1FFFFFFF
_ERROR_FLAG = 0x20000000
_JUDGED_LINES = 30
_TRC_COLUMNS = {"1.0": "NOIlD", "1.1": "NOTIlD", "1.2": "NOBTIlD", "1.3": "NOBTIRlD"}


class Frame(NamedTuple):
    id: int
    extended: bool
    size: int


ERROR_FRAME = Frame(-1, False, 0)


class Unreadable(Unusable):
    def __init__(self, line: str) -> None:
        super().__init__(f"{shown(line.strip())} is not a whole CAN frame")


def _pattern(text: str) -> re.Pattern[str]:
    """Compile a verbose, case-insensitive pattern in which \\h is a hex digit."""
    return re.compile(text.replace(r"\h", "[0-9a-f]"), re.VERBOSE | re.IGNORECASE | re.ASCII)


class Format:
    key_names: tuple[str, ...] = ()
    """Other ways in which --key may choose the id."""
    value_names: tuple[str, ...] = ()
    is_table = False

    def __init__(self, job: Job) -> None:
        self._job = job

    def read(self, line: str, number: int) -> Frame | None:
        """Return None for a line that is not a frame. Raise Unusable for an unknown line."""
        raise NotImplementedError


class Candump(Format):
    """candump's log and screen formats, with any time stamp, and the older <0x123> format."""

    _START = r"\s* (?:\^C\s*)? (?:\( [-\d:.,\ T]+ \) \s*)?"
    _END = r"(?: \s+ (?:\#|//) .* )? \s*"
    LOG = _pattern(
        _START
        + r"""(?:[^\s\#,;|]+ \s+)? (?P<id>\h{1,8}) \#
        (?: R \h? | (?: \#\h | (?P<xl>\h\h:\h\h:\h{8}\#) )? (?P<data>(?:\.?\h\h)*) )
        (?:_\h)? (?:\s+[RT])? """
        + _END
    )
    SCREEN = _pattern(
        _START
        + r"""(?: [^\s\#,;|]+ \s+ (?:[RT]X (?:\s+[-A-Z]){0,3} \s+)? (?P<id>\h{3}|\h{8})
                | <0x (?P<old_id>\h{1,8}) > )
        \s+ (?: \[(?P<size>\d{1,4})\] | \{(?P<dlc>\h)\} ) (?P<xl>\s+\([0-9a-f|:]+\))?
        (?: \s+ (?P<remote>remote\ request) | (?P<data>(?:[\s`]+ (?:[01]{8}|\h\h) \b)*) )
        (?: \s+ (?: ERRORFRAME | '.*' | `.*` | \.\.\. | ::.* ) )? """
        + _END
    )
    _FRAME_LIKE = _pattern(r"\h\#|\h>?\s+[\[{]\h|^\s*(?:\(\d|<0x)")
    _MEANING = _pattern(r"\t.* | \s+ [a-z]+(?:-[a-z]+)+ (?:\{.*\})? \s*")  # of an error frame
    _started = _after_error = False

    @classmethod
    def id_word(cls, line: str) -> int | None:
        """If the line is a frame, which of its words holds the id, from 1."""
        line = COLOUR.sub("", line)
        found = cls.LOG.fullmatch(line) or cls.SCREEN.fullmatch(line)
        if not found:
            return None
        return len(line[: found.end("id" if found["id"] else "old_id")].split())

    def read(self, line: str, number: int) -> Frame | None:
        if "\x1b" in line:
            line = COLOUR.sub("", line)
        if found := self.LOG.fullmatch(line):
            digits, size = found["id"], len((found["data"] or "").replace(".", "")) // 2
        elif found := self.SCREEN.fullmatch(line):
            digits, size = found["id"] or found["old_id"], self._screen_size(found, line)
        else:
            self._skip(line, number)
            return None
        digits = digits[-3:] if found["xl"] else digits  # a CAN XL frame's priority
        code = int(digits, 16)
        self._started, self._after_error = True, bool(code & _ERROR_FLAG)
        return ERROR_FRAME if self._after_error else Frame(code & _ID_MASK, len(digits) > 3, size)

    def _screen_size(self, found: re.Match[str], line: str) -> int:
        if found["remote"]:
            return 0
        size = int(found["size"]) if found["size"] else min(int(found["dlc"], 16), 8)
        if len(found["data"].replace("`", " ").split()) != size and not found["xl"]:
            raise Unreadable(line)
        return size

    def _skip(self, line: str, number: int) -> None:
        if line.startswith("DROPCOUNT"):
            self._job.tally("candump says that it dropped frames", number)
        elif self._FRAME_LIKE.search(line) and not line.startswith("\t"):
            raise Unreadable(line)
        elif line.startswith("^C") or (self._after_error and self._MEANING.fullmatch(line)):
            pass
        elif not self._started:
            self._job.tally("skipped as a title above the frames", number)
        else:
            raise Unreadable(line)


class Asc(Format):
    """Vector's ASCII log, in which frames are mixed with many other events."""

    BASE = _pattern(r"\s* base \s+ (hex|dec) \b")
    _TIME = r"\s* -?\d+(?:[.,]\d+)? \s+"
    CLASSIC = _pattern(
        _TIME
        + r"""\d+ \s+ (?P<id>\S+) \s+ [RT]x \s+
        (?: r\b | d \s+ (?P<size>\h{1,2}) \b (?P<data>(?:\s+\h{1,3}\b){0,8}) )"""
    )
    _FD = _pattern(
        _TIME
        + r"""CANFD \s+ \d+ \s+ [RT]x \s+ (?P<id>\S+) \s+ (?:[a-z_]\S*\s+)?
        [01] \s+ [01] \s+ \h{1,2} \s+ (?P<size>\d{1,2}) \b"""
    )
    _ERROR = _pattern(_TIME + r"(?: \d+ | CANFD \s+ \d+ \s+ [RT]x ) \s+ ErrorFrame")
    # Requests to send, and messages put together from frames that are logged too, or of other buses
    _NO_FRAME = _pattern(_TIME + r"(?: \d+ \s+ J1939TP | .*\sTxRq\s | (?:L\d+|Li|Fr|ETH|M\d+) \s )")
    _FRAME_LIKE = _pattern(
        r"""\s[RT]x \s+ [dr]\b | CAN(?:FD|XL) \s+ \d+ \s+ [RT]x\b
        | ^\s* -?\d[\d.,]* (?: \s*$ | \s+ (?:CANFD\s*)? \d* \s*$
                             | \s+\d+\s+ (?:\h+x?\b(?!:)|\S+\s+[RT]x\b) )"""
    )
    _DIRECTION = _pattern(r"\s[RT]x\s")
    _ID_AT_END = _pattern(r"\sID \s* = \s* (\d{1,10})(x?)")
    _base: int | None = None

    def read(self, line: str, number: int) -> Frame | None:
        if self._ERROR.match(line):
            return ERROR_FRAME
        if found := self.CLASSIC.match(line) or self._FD.match(line):
            if self._DIRECTION.search(line, found.end()):  # two lines have run together
                raise Unreadable(line)
            return Frame(*self._id(found["id"], line), self._size(found))
        if found := self.BASE.match(line):
            self._base = 16 if found[1].lower() == "hex" else 10
        elif self._FRAME_LIKE.search(line) and not self._NO_FRAME.match(line):
            raise Unreadable(line)
        return None

    def _id(self, word: str, line: str) -> tuple[int, bool]:
        if self._base is None:
            self._base = 16
            self._job.note("the log does not give its base, so ids were read as hex")
        # A name such as ACC is hex too, so prefer the id that may end the line.
        if not word[0].isdigit() and (found := self._ID_AT_END.search(line)):
            return int(found[1]), bool(found[2])
        digits = word.rstrip("xX")
        if not re.fullmatch("[0-9a-fA-F]{1,8}" if self._base == 16 else "[0-9]{1,10}", digits):
            raise Unusable(
                f"the log has names such as {shown(word)} in place of ids: "
                "export it with numeric ids"
            )
        return int(digits, self._base) & _ID_MASK, digits != word

    def _size(self, found: re.Match[str]) -> int:
        if found.re is self._FD:
            return int(found["size"])
        return min(int(found["size"], 16), len(found["data"].split())) if found["size"] else 0


class Trc(Format):
    """PEAK's trace. Its columns have letters: I is the id, T the type, l or L the length."""

    _FRAMES = ("Rx", "Tx", "DT", "FD", "FB", "FE", "BI", "RR", "XL")
    _ERRORS = ("Error", "ER")
    _EVENTS = ("Warng", "ST", "EC", "EV", "PE", "OF", "EN")
    _ID = _pattern(r"\h{1,8}")
    _DATA = _pattern(r"(?:\h\h\s*)*|RTR\s*")
    _version = "1.0"
    _columns: str | None = _TRC_COLUMNS[_version]

    def read(self, line: str, number: int) -> Frame | None:
        if line.lstrip().startswith(";"):
            name, _, setting = line.strip().partition("=")
            if name == ";$FILEVERSION":
                self._version, self._columns = setting, _TRC_COLUMNS.get(setting)
            elif name == ";$COLUMNS":
                self._columns = setting.replace(",", "")
            return None
        if self._columns is None or "I" not in self._columns:
            raise self._job.error(
                f"this TRC version, {shown(self._version)}, is not read without its $COLUMNS line: "
                "export it as version 1.1 or 2.1"
            )
        words = line.split(maxsplit=len(self._columns) - 1)
        cells = dict(zip(self._columns, words, strict=False))
        kind, code, data = cells.get("T", "Rx"), cells.get("I", ""), cells.get("D", "")
        if kind in self._ERRORS or data.startswith("ERROR"):
            return ERROR_FRAME
        # An event has no bus column, so its type may come one place early.
        if code == "FFFFFFFF" or kind in self._EVENTS or cells.get("B") in self._EVENTS:
            return None
        length = cells.get("l") or cells.get("L", "")
        if not (kind in self._FRAMES and length.isdigit() and self._ID.fullmatch(code)):
            raise Unreadable(line)
        if not self._DATA.fullmatch(data):
            raise Unreadable(line)
        size = 0 if data.startswith("RTR") else len("".join(data.split())) // 2
        return Frame(int(code, 16) & _ID_MASK, len(code) > 4, size)


class PythonCanCsv(Format):
    HEADER = "timestamp,arbitration_id,extended,remote,error,dlc,data"
    _ROW = _pattern(
        r"""[^,]*, (?P<id>0x\h{1,8}|\d{1,10}), (?P<extended>[01]), (?P<remote>[01]),
        (?P<error>[01]), (?P<dlc>\d{1,4}) (?:,[^,]*)?"""
    )
    key_names, value_names, is_table = ("arbitration_id", "2"), ("dlc", "6"), True

    def read(self, line: str, number: int) -> Frame | None:
        if line.strip() == self.HEADER:
            return None
        if not (found := self._ROW.fullmatch(line.strip())):
            raise Unreadable(line)
        if found["error"] == "1":
            return ERROR_FRAME
        empty = found["remote"] == "1" and str(self._job.value).lower() == "bytes"
        base = 10 if found["id"].isdigit() and not self._job.hex_keys else 16
        return Frame(
            int(found["id"], base), found["extended"] == "1", 0 if empty else int(found["dlc"])
        )


def recognise(sample: list[Line], suffix: str, job: Job) -> Format | None:
    lines = [line.text for line in significant(sample)]
    if not lines:
        return None
    if lines[0].strip() == PythonCanCsv.HEADER:
        return PythonCanCsv(job)
    if lines[0].startswith(";"):
        numbered = any(re.match(r"\s*\d+\)\s", line) for line in lines[: 2 * _JUDGED_LINES])
        if numbered or suffix == ".trc" or lines[0].startswith(";$FILEVERSION"):
            return Trc(job)
    for line in lines[:_JUDGED_LINES]:
        form: Format
        # With no time and no length, as cansend takes a frame, it might be a cell of a table.
        marked = re.search(r"[(\[{]", line) or (line is lines[0] and re.search(r"\w{3}#", line))
        if marked and (word := Candump.id_word(line)):
            form = Candump(job)
            form.key_names = (str(word),)
            return form
        if Asc.BASE.match(line) or Asc.CLASSIC.match(line):
            form = Asc(job)
            form.key_names = ("3",)
            return form
    return None
