"""chainsketch status"""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from .. import boards, options
from ..output import safe, say, show

if TYPE_CHECKING:
    from ...boards.maintenance import Status
    from ...views.facts import Fact


@click.command(short_help="Show a board's firmware, library, plan, kernel and free heap.")
@boards.choosing("Show")
@options.baud()
@options.choice("--format form", "table json", "How to print it.")
def status(named: tuple[str, ...], every: bool, baud: int, form: str) -> None:
    """Show what a board has: its firmware, library version, plan, kernel and free heap.

    This interrupts the board's program and then restarts it, so a window that the board has not
    yet sent is lost. No file is changed.

    \b
    Example:
      chainsketch status
      chainsketch status --all --format json
    """
    import json

    from ...boards import maintenance
    from ...views import facts

    def report(device: str) -> None:
        found = maintenance.status(device, baud=baud)
        if form == "json":
            show([json.dumps(facts.to_json(_facts(found, baud)))])
        else:
            show(map(safe, facts.to_lines(_facts(found, baud))))
        say(*found.problems)
        if found.interrupted and found.has_main:
            say(f"{device}: its program had to be interrupted, and has been restarted")
        elif found.interrupted:
            say(f"{device}: running code had to be interrupted, and there is no main.py to restart")
        elif found.has_main:
            say(f"{device}: main.py was not running, and has been started")

    boards.for_each(named, every, report)


def _facts(found: Status, baud: int) -> list[Fact]:
    from ...views.facts import Fact, of_plan

    heap = f"{found.heap:,} bytes after a reset"
    if found.free_heap is not None:
        heap = f"{found.free_heap:,} bytes with the encoder, of {heap}"
    chosen = {name: value for name, value in found.options.items() if name != "fastest"}
    return [
        Fact("port", found.port, {"port": found.port}),
        Fact(
            "firmware",
            f"MicroPython {found.firmware} on {found.machine}",
            {"firmware": found.firmware, "machine": found.machine},
        ),
        Fact("library", found.library or "not installed", {"library": found.library}),
        of_plan(found.plan, baud)[0] if found.plan else Fact("plan", "none", {"plan": None}),
        Fact(
            "options",
            ", ".join(f"{name}={value}" for name, value in chosen.items()) or "none",
            {"options": chosen},
        ),
        Fact("kernel", found.kernel or "none", {"kernel": found.kernel}),
        Fact("free heap", heap, {"heap": found.heap, "free_heap": found.free_heap}),
        Fact(
            "program",
            "main.py" if found.has_main else "none",
            {"main": found.has_main, "interrupted": found.interrupted},
        ),
    ]
