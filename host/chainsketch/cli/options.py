"""Options and argument types that commands share."""

from __future__ import annotations

import math
import re
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, BinaryIO, TypeVar

import click

from .output import check_target, say

if TYPE_CHECKING:
    from ..names import Names
    from ..readers import Updates

Command = TypeVar("Command", bound=Callable[..., Any])
SELECTORS = ("board", "window", "since", "until")
_READING = (
    "key",
    "value",
    "pattern",
    "hex_keys",
    "text_keys",
    "decimal",
    "skip_bad",
    "image_start",
    "image_size",
)


class Bytes(click.ParamType):  # type: ignore[type-arg,unused-ignore]
    name = "bytes"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        if re.fullmatch(r"0[xX][0-9a-fA-F]{1,10}", str(value)):
            return int(value, 16)
        found = re.fullmatch(r"(\d{1,12}(?:\.\d+)?) ?([km]?)(?:i?b)?", str(value).strip().lower())
        if not found:
            self.fail(f"{value!r} is not a size such as 16384 or 16K.", param, ctx)
        return int(float(found[1]) * 1024 ** ("", "k", "m").index(found[2]))


class Real(click.FloatRange):
    """A range that refuses NaN, unlike click's. `meaning` describes a valid value."""

    def __init__(self, meaning: str, *bounds: Any, **open_ends: bool) -> None:
        super().__init__(*bounds, **open_ends)
        self._meaning = meaning

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if math.isnan(number := super().convert(value, param, ctx)):
            self.fail(f"{value} is not {self._meaning}.", param, ctx)
        return number


def _all(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def choice(name: str, choices: str, text: str, **settings: Any) -> Callable[[Command], Command]:
    """The first of the choices is the default, unless another is given."""
    words = choices.split()
    settings = {"default": words[0], "show_default": True, **settings}
    return click.option(*name.split(), type=click.Choice(words), help=text, **settings)


def output(text: str, required: bool = False) -> Callable[[Command], Command]:
    return click.option("-o", "--output", metavar="FILE", required=required, help=text)


def sketch_target(name: str, *inputs: str) -> str | BinaryIO:
    """Check where -o says to save a sketch. The name - means standard output."""
    if name != "-":
        check_target(name, *inputs)
        return name
    if sys.stdout.isatty():
        raise click.UsageError("A sketch is binary: redirect standard output, or give -o a file.")
    return sys.stdout.buffer


def reading(text_flag: str = "--text") -> Callable[[Command], Command]:
    """How to read an input. A command that has another use for --text names another flag."""
    text_flags = dict.fromkeys((text_flag, "--text-keys"))
    return _all(
        click.option(
            "--key",
            metavar="COLUMN",
            help="Column of keys, by name or by number from 1. For JSON Lines, a field. For a "
            "packet capture, src, dst, sport or dport. Default: key, or src in a capture.",
        ),
        click.option(
            "--value",
            metavar="COLUMN",
            help="Column or field of values. For a CAN log or a packet capture, bytes. "
            "Default: value if there is one; otherwise each row counts 1.",
        ),
        click.option(
            "--pattern",
            metavar="REGEX",
            help="Search each line for this regular expression, and read its groups "
            "(?P<key>...) and, optionally, (?P<value>...). Other lines are skipped and counted.",
        ),
        click.option(
            "--hex", "hex_keys", is_flag=True, help="Read keys as hexadecimal even without 0x."
        ),
        click.option(
            *text_flags, "text_keys", is_flag=True, help="Treat keys as strings, and hash them."
        ),
        choice(
            "--decimal",
            ". ,",
            "Decimal mark, for numbers such as 1,500 that are ambiguous.",
            default=None,
        ),
        click.option(
            "--skip-bad",
            is_flag=True,
            help="Skip and count rows that cannot be used, instead of stopping.",
        ),
        click.option(
            "--image-start",
            type=Bytes(),
            metavar="ADDRESS",
            help="Address of key 0 in a firmware image, or its offset in a raw .bin file. "
            "Default: the start of the image.",
        ),
        click.option(
            "--image-size",
            type=Bytes(),
            help="How much flash the board reads, such as 256K. Default: the whole firmware image.",
        ),
    )


def take_reading(given: dict[str, Any]) -> dict[str, Any]:
    """Remove the options of `reading` from a command's arguments, as keywords for `Updates`."""
    taken = {name: given.pop(name) for name in _READING}
    taken["text"] = taken.pop("text_keys")
    return taken


def say_notes(updates: Updates) -> None:
    """Print the reader's new notes. Some come only at the end of the file."""
    say(*updates.new_notes())


def names() -> Callable[[Command], Command]:
    """The command gets `names`: the file, loaded, or None."""

    def load(_context: click.Context, _option: click.Parameter, path: str | None) -> Names | None:
        if path is None:
            return None
        from ..names import Names

        return Names.load(path)

    text = (
        "Show names beside keys. FILE is a table of keys and names, a CAN .dbc file, "
        "or a list of strings."
    )
    return click.option("--names", metavar="FILE", callback=load, help=text)


def selecting() -> Callable[[Command], Command]:
    return _all(
        click.option(
            "--board",
            metavar="ID",
            help="Use only this board from a recording. The start of its id is enough.",
        ),
        click.option(
            "--window",
            metavar="N",
            help="Use only these windows from a recording: 5, 3..7, or -1 for the last.",
        ),
        click.option(
            "--since",
            metavar="TIME",
            help="Use a recording's windows from this time on: 2h (ago), today, 2026-12-20 08:30.",
        ),
        click.option(
            "--until",
            metavar="TIME",
            help="Use a recording's windows before this time, written as for --since.",
        ),
    )


def baud(
    text: str = "Baud rate of the serial port. Native USB ignores it.",
) -> Callable[[Command], Command]:
    kind = click.IntRange(50, 10**8)
    return click.option(
        "--baud", type=kind, default=115200, metavar="N", show_default=True, help=text
    )


def board() -> Callable[[Command], Command]:
    return _all(
        choice(
            "--mode",
            "window stream scan",
            "What the board keeps in RAM: all counters (window), none (stream), "
            "or one slice at a time (scan).",
        ),
        choice(
            "--kernel",
            "native viper portable thumb",
            "Use this kernel or fail. Default: the fastest that works (thumb means the same).",
            default=None,
        ),
    )
