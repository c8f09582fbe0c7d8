"""Choosing the boards that a command works on."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence

import click

from ..errors import BoardError
from .options import Command
from .output import say


def choosing(verb: str) -> Callable[[Command], Command]:
    """Adds --port and --all. The command gets `named` and `every`, for `for_each`."""
    port = click.option(
        "--port",
        "named",
        metavar="PORT",
        multiple=True,
        help="Serial port of the board. Repeat it for several. Default: find it automatically.",
    )
    every = click.option("--all", "every", is_flag=True, help=f"{verb} every board that is found.")
    return lambda command: port(every(command))


def for_each(named: Sequence[str], every: bool, work: Callable[[str], object]) -> None:
    """Call `work` with each board's port. One board's failure does not stop the others."""
    from ..link.address import refuse_password

    if named and every:
        raise click.UsageError("Give --port or --all, not both.")
    for name in named:
        refuse_password(name)
    devices, failures = list(dict.fromkeys(named)) or _find(every), []
    for device in devices:
        try:
            work(device)
        except BoardError as error:
            if len(devices) == 1:
                raise
            say(str(error))
            failures.append(device)
    if failures:
        raise BoardError(f"{len(failures)} of {len(devices)} boards failed: {', '.join(failures)}")


def _find(every: bool) -> list[str]:
    from ..link import ports

    found = ports.find_boards()
    devices = [port.device for port in found]
    if not found:
        raise BoardError(
            "no board found: plug one in with a data cable, or give --port. "
            "A board that shows up as a drive needs MicroPython from micropython.org/download"
        )
    if every or len(found) == 1:
        return devices
    if not sys.stdin.isatty():
        raise BoardError(f"there are several boards ({', '.join(devices)}): give --port or --all")
    say(*(f"{n}: {port.device}  {port.description}" for n, port in enumerate(found, 1)))
    return [devices[click.prompt("Which board", type=click.IntRange(1, len(found)), err=True) - 1]]
