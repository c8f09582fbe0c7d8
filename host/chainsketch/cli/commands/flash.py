"""chainsketch flash"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from .. import boards, options
from ..output import say, show

if TYPE_CHECKING:
    from ...plan import Plan


@click.command(short_help="Install the library, a plan and a program on a board, and test them.")
@click.argument("plan_file", metavar="[PLAN]", required=False)
@boards.choosing("Flash")
@click.option(
    "--main", metavar="FILE", help="Install this program as main.py. The old one is kept as a copy."
)
@click.option(
    "--file",
    "files",
    metavar="PATH",
    multiple=True,
    help="Install this helper file or folder beside main.py. Repeat it for several.",
)
@options.board()
@click.option(
    "--counter-bits",
    type=click.Choice([16, 32]),
    help="Width of the board's counters. 16 halves their RAM, for the same sketch. Default: 32.",
)
@click.option(
    "--ack/--no-ack",
    default=None,
    help="Whether the board waits for acknowledgements and resends lost frames. Default: it does.",
)
@click.option(
    "--lean/--no-lean",
    default=None,
    help="Whether to leave out the library's optional layers. Default: only if they do not fit.",
)
@options.baud()
def flash(plan_file: str | None, named: tuple[str, ...], every: bool, **settings: Any) -> None:
    """Install the device library and PLAN on a MicroPython board, test them there, and start the
    board's program. Without PLAN, upgrade the library and keep the board's plan and options.

    Your Python files are compiled first, and a crash at start-up is shown with its traceback. Only
    --main replaces a board's main.py. A board that has none gets an example.

    \b
    Example:
      chainsketch flash plan.json
      chainsketch flash plan.json --port /dev/ttyACM0 --main sensor.py --file bme280.py
      chainsketch flash --all
    """
    from ..loading import load_plan

    if click.get_current_context().get_parameter_source("mode") is ParameterSource.DEFAULT:
        settings["mode"] = None
    plan = None if plan_file is None else load_plan(plan_file)
    boards.for_each(named, every, lambda device: _flash(plan, device, settings))


def _flash(plan: Plan | None, device: str, settings: dict[str, Any]) -> None:
    from ...boards import flashing
    from ...boards.program import ProgramError
    from ...views.progress import Bar

    try:
        with Bar(device) as bar:
            done = flashing.flash(plan, device, **settings, progress=bar)
    except ProgramError as error:
        say(*error.traceback.splitlines())
        raise
    window = "was received and acknowledged" if done.acknowledged else "was received"
    show(
        [
            f"{device}: flashed{'' if plan else ', keeping its plan'}; the {done.kernel} "
            f"kernel passed {done.vectors} test vectors, a test window {window}, and "
            f"{done.free_heap:,} bytes of heap are free"
        ]
    )
    say(*done.notes)
    if done.traceback:
        say("the board's program printed this as it started:", *done.traceback.splitlines())
