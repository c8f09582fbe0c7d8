"""chainsketch simulate"""

from __future__ import annotations

import signal
import time
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any

import click

from .. import options
from ..output import check_target, say, show
from .listen import broker_files

if TYPE_CHECKING:
    from ...boards.simulator import Simulator
    from ...encoding.updates import Batch
    from ...readers import Updates

_SETTINGS = ("mode", "kernel", "heap", "board", "baud", "broker", "password_file", "ca_file")


def _chance(name: str, text: str) -> Callable[[options.Command], options.Command]:
    return click.option(
        name, type=float, default=0, metavar="P", help=f"Fault: chance that {text}."
    )


def _event(name: str, text: str) -> Callable[[options.Command], options.Command]:
    return click.option(name, type=int, metavar="N", help=f"Fault: after N frames, {text}.")


def _board_id(text: str) -> int:
    try:
        return int(text, 16)
    except ValueError:
        raise ValueError(f"{text!r} is not an id in hex, such as 2a.") from None


@click.command(short_help="Sketch a file on a simulated board, behind a port or a broker.")
@click.argument("plan_file", metavar="PLAN")
@click.argument("source", metavar="INPUT")
@options.reading(text_flag="--text-keys")
@options.board()
@click.option("--heap", type=options.Bytes(), help="The board's heap, instead of 64K.")
@click.option("--board", type=_board_id, default="1", metavar="ID", help="The board's id, in hex.")
@click.option("--baud", type=click.IntRange(50), metavar="N", help="Slow the link to this speed.")
@click.option("--broker", metavar="URL", help="Publish to mqtt://[USER@]HOST[:PORT]/PREFIX.")
@broker_files()
@click.option(
    "--window-size", type=click.IntRange(1), metavar="N", help="Serving: updates in each window."
)
@click.option(
    "--period",
    type=options.Real("a number of seconds", 0, 1e6),
    default=0,
    metavar="S",
    help="Serving: seconds between windows.",
)
@_chance("--drop", "a frame or acknowledgement is lost")
@_chance("--corrupt", "one is damaged")
@_chance("--duplicate", "one comes twice")
@_chance("--cut", "part of one is lost")
@_chance("--text", "text comes with one")
@_event("--stall-after", "the link stalls for a second")
@_event("--unplug-after", "the cable is out for a moment")
@_event("--reset-after", "the board is reset")
@click.option("--one-way", is_flag=True, help="Fault: nothing reaches the board.")
@click.option(
    "--fault-seed", "seed", type=int, default=1, metavar="N", help="Chooses which frames suffer."
)
@options.output("Where to save the sketch. Without it, serve the port until Ctrl-C.")
def simulate(
    plan_file: str,
    source: str,
    output: str | None,
    window_size: int | None,
    period: float,
    **given: Any,
) -> None:
    """Run the device library in MicroPython, feed it INPUT, and read it through a serial port.
    INPUT is as for `encode`. Without -o, print the port's name for `listen` to open.

    \b
    Example:
      chainsketch simulate plan.json traffic.csv -o a.sketch
      chainsketch simulate plan.json traffic.csv --window-size 5000 --period 1 --drop 0.05
      chainsketch simulate plan.json traffic.csv --broker mqtt://localhost/fleet --board 2a
    """
    from ...boards.faults import Faults
    from ...boards.simulator import Simulator
    from ...readers import Updates
    from ..loading import load_plan

    if output and (window_size or period):
        raise click.UsageError("--window-size and --period are for serving a port: leave out -o.")
    if output and given["broker"] is not None:
        raise click.UsageError("a broker's boards are recorded by `listen`: leave out -o.")
    plan = load_plan(plan_file)
    updates = Updates(plan, source, **options.take_reading(given))
    settings = {name: given.pop(name) for name in _SETTINGS}
    if output:
        check_target(output, plan_file, source)
    batches = updates.peeked()  # the first rows say how to show keys, and the board is to know
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with Simulator(updates.plan, faults=Faults(**given), **settings) as board:
        say(f"simulating {board.description}, in {board.mode} mode")
        options.say_notes(updates)
        if output:
            _save(board, batches, updates, output)
        else:
            _serve(board, _windows(batches, window_size), updates, period, given["one_way"])


def _save(board: Simulator, batches: Iterable[Batch], updates: Updates, output: str) -> None:
    from ...boards.roundtrip import round_trip
    from ...views.progress import Bar

    with Bar("simulating") as bar:
        window = round_trip(board, batches, bar)
    options.say_notes(updates)
    window.sketch.save(output)
    say(f"{output}: {updates.count:,} updates; the board sent {board.bytes_sent:,} bytes")
    if not window.complete:
        rows = f"{len(window.sketch.missing):,} of {board.plan.rows:,} rows are missing"
        say(f"the sketch is incomplete: {'; '.join(window.losses)}; {rows}")
    if window.sketch.wrapped:
        say("the board's counters wrapped, so the sketch is known only modulo 2^32")


def _windows(batches: Iterable[Batch], size: int | None) -> Iterator[tuple[Iterable[Batch], bool]]:
    """Each window's batches, and whether it is the last."""
    if size is None:
        yield batches, True
        return
    window: list[Batch] = []
    room = size
    for batch in batches:
        at = 0
        while at < len(batch.keys):
            if not room:
                yield window, False
                window, room = [], size
            window.append(batch.part(at, at + room))
            at, room = at + len(window[-1].keys), room - len(window[-1].keys)
    yield window, True


def _serve(
    board: Simulator,
    windows: Iterator[tuple[Iterable[Batch], bool]],
    updates: Updates,
    period: float,
    one_way: bool,
) -> None:
    show([board.port])
    say(f"serving; in another terminal run: chainsketch listen {board.port}")
    complaint = None
    try:
        if one_way:
            board.wait_for_host()
        for batches, last in windows:
            board.send_batches(batches, last=last)
            options.say_notes(updates)
            time.sleep(0 if last else period)
            while board.running and (last or board.waiting):
                time.sleep(0.005)
                if (error := board.broker_error) != complaint:
                    say(
                        f"{board.port}: {error}; still trying"
                        if error
                        else "the board is connected"
                    )
                    complaint = error
        say("the board has sent everything; Ctrl-C stops")
        while True:
            time.sleep(1)
    except KeyboardInterrupt:
        pass
