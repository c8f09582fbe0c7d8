"""chainsketch listen"""

from __future__ import annotations

import contextlib
import math
import os
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from .. import options

if TYPE_CHECKING:
    from ...names import Names


def broker_files() -> Callable[[options.Command], options.Command]:
    password = click.option(
        "--password-file", metavar="FILE", help="File whose first line is the broker's password."
    )
    ca = click.option(
        "--ca-file",
        metavar="FILE",
        help="Certificate authorities to trust for mqtts://. Default: the system's.",
    )
    return lambda command: password(ca(command))


def _replace_closed_streams() -> None:
    """A service may be started without them."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: SIM115


def _rules(_context: click.Context, _option: click.Parameter, rules: list[str]) -> list[Any]:
    if any(rule.count(":") != 1 for rule in rules):
        raise click.BadParameter("give an age and a length, such as 2d:1h.")
    return [tuple(rule.split(":")) for rule in rules]


@click.command(short_help="Receive windows from boards, and show or record them.")
@click.argument("ports", metavar="[PORT]...", nargs=-1)
@options.choice(
    "--format form",
    "live jsonl json csv",
    "Output format. Default: live on a terminal, and otherwise JSON Lines.",
    default=None,
)
@click.option(
    "--changes",
    type=click.IntRange(1, 1000),
    metavar="N",
    help="Report how each window differs from the mean of its board's previous N windows.",
)
@options.choice(
    "--changes-of",
    "auto rates totals",
    "What --changes compares. Rates allow for the windows' lengths, and totals suit snapshots and "
    "batches. auto uses rates unless totals fit better.",
)
@options.names()
@click.option(
    "--metrics", metavar="[HOST:]PORT", help="Serve Prometheus metrics. Default host: 127.0.0.1."
)
@click.option(
    "--windows", "count", type=click.IntRange(1), metavar="N", help="Stop after N windows."
)
@click.option(
    "--seconds",
    type=options.Real("a number of seconds", 0),
    metavar="S",
    help="Stop after S seconds.",
)
@options.baud()
@broker_files()
@click.option("--cert-file", metavar="FILE", help="Client certificate to present for mqtts://.")
@click.option("--key-file", metavar="FILE", help="Its private key. Default: in --cert-file.")
@click.option(
    "--share", metavar="K/N", help="Divide the broker's boards into N shares, and serve share K."
)
@click.option(
    "--memory",
    metavar="SIZE",
    help="Memory limit, such as 2GB. Boards that do not fit are refused. Default: 4GB, or the "
    "process's own limit if that is lower.",
)
@click.option(
    "--rollup",
    "rollups",
    multiple=True,
    callback=_rules,
    metavar="AGE:LENGTH",
    help="Replace recorded windows older than AGE by sums over LENGTH, as in 2d:1h. Repeatable.",
)
@options.output("Recording in which to store the windows. It is appended to if it exists.")
def listen(
    ports: tuple[str, ...],
    form: str | None,
    changes: int | None,
    changes_of: str,
    names: Names | None,
    metrics: str | None,
    count: int | None,
    seconds: float | None,
    output: str | None,
    **settings: Any,
) -> None:
    """Receive and decode windows from each PORT, or from every USB board, until Ctrl-C.
    No plan is needed, since boards send theirs. A board can be unplugged and plugged in again.
    In the live view, q quits and space pauses the display.

    A PORT may be a broker: mqtt://[USER@]HOST[:PORT]/PREFIX, or mqtts:// for TLS. Its password
    comes from --password-file or CHAINSKETCH_MQTT_PASSWORD.

    \b
    Example:
      chainsketch listen -o run.db
      chainsketch listen /dev/ttyACM0 /dev/ttyACM1 --format csv > top.csv
      chainsketch listen mqtt://localhost/fleet --changes 10 --metrics 9464
    """
    from ...analysis.changes import Changes
    from ...link.listener import Listener, Notice
    from ...link.memory import Budget, save_address_space
    from ...views.metrics import serving
    from ..listening.session import Reporter, Session
    from ..listening.sinks import Lines, Screen, Sink

    _replace_closed_streams()
    save_address_space()
    form = form or ("live" if sys.stdout.isatty() else "jsonl")
    session, recorded = Session(), output is not None
    memory = Budget.parse(settings["memory"]).view
    with contextlib.ExitStack() as stack:
        collector, url = (
            (None, "") if metrics is None else stack.enter_context(serving(metrics, memory))
        )
        listener = stack.enter_context(Listener(ports, output, **settings))
        sink: Sink
        if form == "live":
            sink = Screen(session.out, listener, bool(changes), memory)
        else:
            sink = Lines(
                session.out,
                session.errors,
                csv=form == "csv",
                changes=bool(changes),
                named=names is not None,
                recorded=recorded,
            )
        if collector is not None:
            collector.listener = listener
            sink.take([Notice(f"serving metrics at {url}")])
        baselines = None
        if changes:
            rates = None if changes_of == "auto" else changes_of == "rates"
            baselines = Changes(changes, listener._recorded, rates=rates, memory=memory)
        reporter = Reporter(names, baselines, collector)
        limits = count or math.inf, math.inf if seconds is None else seconds
        with session.running(recorded), listener:
            session.watch(listener, reporter, sink, *limits)
