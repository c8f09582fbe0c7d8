"""chainsketch flash"""

from __future__ import annotations

import sys
from typing import Any

import click

from ...errors import BoardError
from .. import options
from ..output import say, show

_KERNELS = {"thumb": "the thumb kernel (viper's loops in ARM assembly)"}


@click.command(short_help="Install the library and a plan on a board, and test them there.")
@click.argument("plan_file", metavar="PLAN")
@click.option("--port", "named", metavar="PORT", multiple=True, help="Instead of looking for one.")
@click.option("--all", "every", is_flag=True, help="Flash every board that is found.")
@click.option(
    "--main", metavar="FILE", help="Install this as main.py, keeping a copy of the old one."
)
@options.board()
@click.option(
    "--ack/--no-ack", default=True, help="--no-ack makes the link one way, with no second tries."
)
@click.option(
    "--lean/--no-lean",
    default=None,
    help="Use the lean encoder, or the full one. By default, the full one wherever it fits.",
)
@options.baud()
def flash(plan_file: str, named: tuple[str, ...], every: bool, **settings: Any) -> None:
    """Install the device library and PLAN on a board that has MicroPython, and test them and the
    link there. A board's main.py is replaced only by --main; one with none gets an example.

    \b
    Example:
      chainsketch flash plan.json
      chainsketch flash plan.json --port /dev/ttyACM0 --main sensor.py
    """
    from ...boards import flashing
    from ...views.progress import Bar
    from ..loading import load_plan

    if named and every:
        raise click.UsageError("Give --port or --all, not both.")
    plan, failures = load_plan(plan_file), []
    devices = list(dict.fromkeys(named)) or _find(every)
    for device in devices:
        try:
            with Bar(device) as bar:
                done = flashing.flash(plan, device, **settings, progress=bar)
        except BoardError as error:
            if len(devices) == 1:
                raise
            say(str(error))
            failures.append(device)
            continue
        kernel = _KERNELS.get(done.kernel, f"the {done.kernel} kernel")
        window = "an acknowledged window" if done.acknowledged else "a window"
        show(
            [
                f"{device}: flashed; {kernel} passed {done.vectors} test vectors, "
                f"the link carried {window}, and {done.free_heap:,} bytes of heap are left"
            ]
        )
        say(*done.notes)
    if failures:
        raise BoardError(f"{len(failures)} of {len(devices)} boards failed: {', '.join(failures)}")


def _find(every: bool) -> list[str]:
    from ...link import ports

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
