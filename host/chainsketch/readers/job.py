"""What every reader is asked for, and what it finds out."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..errors import InputError
from ..plan import Plan

Column = str | int | None


@dataclass
class Job:
    plan: Plan
    name: str
    key: Column
    value: Column
    hex_keys: bool
    decimal: str | None
    key_format: str = "decimal"
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark must be . or , and not {self.decimal!r}")

    def error(self, cause: object, line: int | None = None) -> InputError:
        return InputError(f"{self.name}{'' if line is None else f', line {line}'}: {cause}")


def column_index(wanted: str | int, names: list[str], count: int) -> int | None:
    """A column by its name in any letter case, or else by its number from 1."""
    text = str(wanted).strip().casefold()
    if isinstance(wanted, str) and text in (folded := [name.casefold() for name in names]):
        return folded.index(text)
    return int(text) - 1 if text in map(str, range(1, count + 1)) else None
