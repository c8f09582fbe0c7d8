"""chainsketch simulate"""

from __future__ import annotations

import signal
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any

import click

from .. import options
from ..output import check_target, say, show
from .listen import broker_files

if TYPE_CHECKING:
    from ...encoding.updates import Batch
    from ...readers import Updates
    from ...simulation.simulator import Simulator

_BOARD = ("kernel", "counter_bits", "heap", "board", "baud", "broker", "password_file", "ca_file")
_PROGRAM = ("files", "hardware", "adc", "pins", "uart", "ble", "windows", "duration", "fast")
_INPUT = ("window_size", "period")


def _chance(name: str, text: str) -> Callable[[options.Command], options.Command]:
    return click.option(
        name, type=float, default=0, metavar="P", help=f"Fault: the probability that {text}."
    )


def _event(name: str, text: str) -> Callable[[options.Command], options.Command]:
    return click.option(name, type=int, metavar="N", help=f"Fault: after N frames, {text}.")


def _script(name: str, metavar: str, text: str) -> Callable[[options.Command], options.Command]:
    return click.option(*name.split(), metavar=metavar, multiple=True, help=f"With --main: {text}")


def _board_id(text: str) -> int:
    try:
        return int(text, 16)
    except ValueError:
        raise ValueError(f"{text!r} is not an id in hex, such as 2a.") from None


@click.command(short_help="Run a program, or sketch a file, on a simulated board.")
@click.argument("plan_file", metavar="PLAN")
@click.argument("source", metavar="[INPUT]", required=False)
@options.output("Save the sum of the windows to this sketch file. Default: serve a port.")
@click.option("--main", metavar="FILE", help="Run this board program instead of reading INPUT.")
@_script("--file files", "PATH", "put this helper file or folder on the board.")
@_script("--adc", "[PIN=]FILE", "a table of ADC readings.")
@_script("--pin pins", "PIN=FILE", "a table of times and levels for an input pin.")
@_script("--uart", "ID=FILE", "the bytes that a UART receives.")
@click.option("--ble", metavar="FILE", help="With --main: a table of BLE advertisements.")
@click.option("--hardware", metavar="FILE", help="With --main: a JSON script for all the inputs.")
@click.option(
    "--windows",
    type=click.IntRange(1),
    metavar="N",
    help="With --main and -o: stop after N windows.",
)
@click.option(
    "--duration",
    type=options.Real("a number of seconds", 0, 1e9, min_open=True),
    metavar="S",
    help="With --main: stop after S seconds on the board's clock.",
)
@click.option("--fast", is_flag=True, help="With --main: skip the program's sleeps, as -o does.")
@options.reading(text_flag="--text-keys")
@click.option(
    "--window-size",
    type=click.IntRange(1),
    metavar="N",
    help="When serving INPUT: updates in each window. Default: all of them.",
)
@click.option(
    "--period",
    type=options.Real("a number of seconds", 0, 1e6),
    default=0,
    metavar="S",
    help="When serving INPUT: seconds between windows.",
)
@options.board()
@click.option(
    "--counter-bits",
    type=click.Choice([16, 32]),
    help="Width of the board's counters. 16 halves their RAM, for the same sketch. Default: 32.",
)
@click.option("--heap", type=options.Bytes(), help="Size of the board's heap. Default: 64K.")
@click.option("--board", type=_board_id, default="1", metavar="ID", help="The board's id, in hex.")
@click.option("--baud", type=click.IntRange(50), metavar="N", help="Slow the link to this speed.")
@click.option("--broker", metavar="URL", help="Publish to mqtt://[USER@]HOST[:PORT]/PREFIX.")
@broker_files()
@_chance("--drop", "a frame or an acknowledgement is lost")
@_chance("--corrupt", "it is damaged")
@_chance("--duplicate", "it arrives twice")
@_chance("--cut", "part of it is lost")
@_chance("--text", "stray text arrives with it")
@_event("--stall-after", "the link stalls for a second")
@_event("--unplug-after", "the cable is unplugged for a moment")
@_event("--reset-after", "the board is reset")
@click.option("--one-way", is_flag=True, help="Fault: nothing reaches the board.")
@click.option(
    "--fault-seed", "seed", type=int, default=1, metavar="N", help="Seed of the random faults."
)
def simulate(
    plan_file: str, source: str | None, main: str | None, output: str | None, **given: Any
) -> None:
    """Run the device library in MicroPython, behind a serial port. The board either runs your
    program (--main) on simulated hardware, or sketches INPUT, which is read as by `encode`.

    Without -o, this prints the name of the port for `listen` to open. With -o, a program runs until
    it ends, its scripted inputs run out, --windows or --duration is reached, or you press Ctrl-C.

    \b
    Example:
      chainsketch simulate plan.json --main sensor.py
      chainsketch simulate plan.json --main sensor.py --windows 3 -o a.sketch
      chainsketch simulate plan.json --main counter.py --ble adverts.csv -o a.sketch
      chainsketch simulate plan.json traffic.csv -o a.sketch
      chainsketch simulate plan.json traffic.csv --window-size 5000 --period 1 --drop 0.05
      chainsketch simulate plan.json traffic.csv --broker mqtt://localhost/fleet --board 2a
    """
    from ...readers import Updates
    from ...simulation.faults import Faults
    from ...simulation.simulator import Simulator
    from .. import programs
    from ..loading import load_plan

    if (source is None) == (main is None):
        raise click.UsageError("give either an INPUT file or --main PROGRAM.")
    if output and given["broker"] is not None:
        raise click.UsageError("a broker's boards are recorded by `listen`: leave out -o.")
    mode = given.pop("mode")
    settings = {name: given.pop(name) for name in _BOARD}
    settings["mode"] = mode if _flags_given(["mode"]) else None
    program = {name: given.pop(name) for name in _PROGRAM}
    window_size, period = (given.pop(name) for name in _INPUT)
    names = set(given)
    reading = options.take_reading(given)
    _check_flags(main, output, [*_INPUT, *names - set(given)])
    if output and (window_size or period):
        raise click.UsageError("--window-size and --period are for serving a port: leave out -o.")
    settings["faults"] = Faults(**given)
    plan = load_plan(plan_file)
    if output:
        check_target(output, plan_file, source, main)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_: say(f"warning: {message}")
        if main is not None:
            programs.simulate(plan, main, output, settings, **program)
            return
        assert source is not None
        updates = Updates(plan, source, **reading)
        batches = updates.peeked()  # the first rows say how to show keys, which the board must know
        with Simulator(updates.plan, **settings) as board:
            say(f"simulating {board.description}, in {board.mode} mode")
            options.say_notes(updates)
            if output:
                _save(board, batches, updates, output)
            else:
                _serve(board, _windows(batches, window_size), updates, period, given["one_way"])


def _flags_given(names: Iterable[str]) -> list[str]:
    context, default = click.get_current_context(), click.core.ParameterSource.DEFAULT
    return [
        parameter.opts[0]
        for parameter in context.command.params
        if parameter.name in names and context.get_parameter_source(parameter.name) != default
    ]


def _check_flags(main: str | None, output: str | None, for_input: list[str]) -> None:
    if main is None and (flags := _flags_given(_PROGRAM)):
        raise click.UsageError(f"{flags[0]} is for a program: use --main instead of INPUT.")
    if main is not None and (flags := _flags_given(for_input)):
        raise click.UsageError(f"{flags[0]} is for an INPUT file, and has no effect with --main.")
    if not output and _flags_given(["windows"]):
        raise click.UsageError("--windows needs -o. To stop a served board, use --duration.")


def _save(board: Simulator, batches: Iterable[Batch], updates: Updates, output: str) -> None:
    from ...simulation.roundtrip import round_trip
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
    from ..programs import BrokerStatus

    show([board.port])
    say(f"serving; in another terminal run: chainsketch listen {board.port}")
    broker = BrokerStatus(board)
    try:
        if one_way:
            board.wait_for_host()
        for batches, last in windows:
            board.send_batches(batches, last=last)
            options.say_notes(updates)
            time.sleep(0 if last else period)
            while board.running and (last or board.waiting):
                time.sleep(0.005)
                broker.update()
        say("the board has sent everything; Ctrl-C stops")
        while True:
            time.sleep(1)
    except KeyboardInterrupt:
        pass
