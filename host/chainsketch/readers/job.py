"""The options of one read, the notes that it produces, and the choice of columns."""

from __future__ import annotations

import numbers
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from ..encoding.keys import FORMAT_BITS
from ..errors import InputError, counted
from ..plan import Plan

Column = str | int | None
WORD_BYTES = 4  # of a firmware image
_EXAMPLES = 3  # of skipped rows
_PATTERN_EXAMPLE = r"'id=(?P<key>\d+) n=(?P<value>\d+)'"
_TRY_PATTERN = ". If the file is not a plain table, pick out keys and values with --pattern"


class Unusable(Exception):
    """One row cannot be used. The text names the cause and the fix."""


class NotARow(Unusable):
    """A line does not have the form of a row, so the file may not be a table at all."""


@dataclass
class Job:
    """One read of one file. The first fields are the arguments of `encode_file`."""

    plan: Plan
    name: str
    key: Column = None
    value: Column = None
    hex_keys: bool = False
    decimal: str | None = None
    text: bool = False
    skip_bad: bool = False
    image_start: int | None = None
    image_size: int | None = None
    pattern: str | re.Pattern[str] | None = None
    keys_only: bool = False
    """The file lists keys: it is never a signal, and its other columns do not matter."""
    image_only: bool = False
    """The file must be a firmware image."""

    unit: str = "line"
    """What messages call a position in this file."""
    is_sheet: bool = False
    """The file stores cells, so a row is never cut or mixed with messages."""
    suggest_pattern: bool = False
    """The file is text that is being read as a table, so --pattern is an alternative."""
    suggest_skipping: bool = True
    """Some rows look usable, so --skip-bad would give a result."""
    regex: re.Pattern[str] | None = field(default=None, init=False)
    key_format: str = "decimal"
    image_address: int = 0
    """The address of key 0, if the file is a firmware image."""
    notes: list[str] = field(default_factory=list)
    skipped: int = 0
    _examples: list[str] = field(default_factory=list)
    _tallies: dict[str, tuple[int, int]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark must be '.' or ',', not {self.decimal!r}")
        if self.text and self.hex_keys:
            raise InputError("keys are either text or hex: leave out --text or --hex")
        for name, number in ("start", self.image_start), ("size", self.image_size):
            whole = isinstance(number, numbers.Integral) and int(number) >= 0
            if number is not None and (not whole or number % WORD_BYTES):
                raise InputError(
                    f"--image-{name} must be a whole number of 4-byte words, not {number!r}"
                )
        if self.pattern is not None:
            self.regex = _compiled(self.pattern)
            if self.chose_columns or self.chose_image:
                raise InputError(
                    "--pattern finds the key and the value itself: "
                    "leave out --key, --value, --image-start and --image-size"
                )

    @property
    def chose_image(self) -> bool:
        return self.image_start is not None or self.image_size is not None

    @property
    def chose_columns(self) -> bool:
        return self.key is not None or self.value is not None

    @property
    def showing_plan(self) -> Plan:
        """The plan, with the file's key format unless it has one of its own."""
        plan, style = self.plan, self.key_format
        if plan.key_format != "auto" or style == "decimal":
            return plan
        fits = plan.bits <= FORMAT_BITS.get(style, plan.bits)
        return plan.replace(key_format=style if fits else "hex")

    def error(self, cause: object, place: int | None = None) -> InputError:
        where = "" if place is None else f", {self.unit} {place}"
        advice = _TRY_PATTERN if self.suggest_pattern else ""
        return InputError(f"{self.name}{where}: {cause}{advice}")

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def tally(self, what: str, place: int) -> None:
        """Count something that affects many rows, for one note at the end."""
        count, first = self._tallies.get(what, (0, place))
        self._tallies[what] = count + 1, first

    def reject(self, cause: object, place: int) -> None:
        """Stop at a row that cannot be used, or skip it if that was asked for."""
        if not self.skip_bad:
            advice = "; --skip-bad skips such rows" if self.suggest_skipping else ""
            self.suggest_pattern &= isinstance(cause, NotARow)
            raise self.error(f"{cause}{advice}", place) from None
        self.skipped += 1
        if self.skipped <= _EXAMPLES:
            self._examples.append(f"{self.unit} {place}: {cause}")

    def finish(self, updates: int) -> None:
        """Add the notes that count rows, now that the whole file has been read."""
        if self.skipped and not updates:
            raise self.error(f"no row can be used; {self._examples[0]}")
        for what, (count, first) in self._tallies.items():
            more = f" and {count - 1:,} more" if count > 1 else ""
            self.note(f"{self.unit} {first}{more}: {what}")
        if self.skipped:
            self.note(f"skipped {counted(self.skipped, 'row')} that cannot be used")
            self.notes += [f"  {example}" for example in self._examples]


def _compiled(pattern: str | re.Pattern[str]) -> re.Pattern[str]:
    try:
        regex = re.compile(pattern)
    except (re.error, TypeError, OverflowError, RecursionError) as error:
        problem = f"is not a valid regular expression ({error})"
    else:
        if not isinstance(regex.pattern, str):
            problem = "must be text, not bytes"
        elif "key" not in regex.groupindex:
            problem = "has no group named key"
        else:
            return regex
    raise InputError(f"--pattern {problem}; an example is {_PATTERN_EXAMPLE}")


def shown(text: str) -> str:
    """Quoted and shortened, for a message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def listed(names: Sequence[str]) -> str:
    return ", ".join([*map(shown, names[:24]), *["..."] * (len(names) > 24)])


def column_number(wanted: Column) -> int | None:
    """The column's number, counted from 1, or None if it was not chosen by number."""
    text = str(wanted).strip()
    return int(text) if text.isascii() and text.isdigit() and len(text) < 10 else None


def column_index(wanted: str | int, names: Sequence[str], count: int) -> int | None:
    """A column by its number, or by its name in any letter case. A number is never a name."""
    if (number := column_number(wanted)) is not None:
        return number - 1 if 1 <= number <= count else None
    folded, name = [each.casefold() for each in names], str(wanted).strip().casefold()
    return folded.index(name) if name in folded else None


def choose_columns(
    job: Job, names: Sequence[str], count: int, place: int | None = None
) -> tuple[int, int | None]:
    """The indexes of the key and value columns. `names` is empty if there is no header."""

    def find(given: Column, default: str) -> int | None:
        wanted = default if given is None else given
        index = column_index(wanted, names, count)
        if index is None and given is not None:
            raise missing(given)
        alike = [name for name in names if column_index(wanted, [name], 0) is not None]
        if len(alike) > 1:
            raise job.error(f"two columns are named {alike[0]!r}: choose by number", place)
        return index

    def missing(wanted: Column) -> InputError:
        if column_number(wanted) is not None:
            return job.error(f"there is no column {wanted}: choose from 1 to {count}", place)
        if not names:
            return job.error(
                f"there is no header with a column {wanted!r}: choose by number", place
            )
        return job.error(
            f"the header has no column {wanted!r}, only {listed(names)}: "
            "choose with --key and --value",
            place,
        )

    key, value = find(job.key, "key"), find(job.value, "value")
    if key is None:
        if names and count > 1:
            raise missing("key")
        if count > 2:
            advice = "choose by number, as in --key 1 --value 2"
            raise job.error(f"there are {count} columns and no header: {advice}", place)
        key = 0
        if count == 2 and job.keys_only:
            job.note("with no header, column 1 was taken as the keys; choose another with --key")
        elif count == 2 and value is None:
            value = 1
            job.note(
                "with no header, column 1 was taken as the key and column 2 as the value; "
                "for the opposite order, as uniq -c writes, pass --key 2 --value 1"
            )
    if job.keys_only:
        return key, None
    if key == value:
        if job.value is not None:
            raise job.error("the key and the value are the same column: choose different ones")
        value = None
    if value is None and count > 1:
        lack = f"no value column among {listed(names)}" if names else "there is no value column"
        job.note(f"{lack}, so each row counts 1; choose one with --value")
    return key, value
