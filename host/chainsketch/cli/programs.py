"""Runs a user's board program for `chainsketch simulate --main`."""

from __future__ import annotations

import contextlib
import math
import os
import time
from collections.abc import Sequence
from typing import Any

import click

from ..errors import BoardError, counted
from ..plan import Plan
from ..simulation.hardware import Hardware
from ..simulation.launcher import ProgramCrash
from ..simulation.session import Session
from ..simulation.simulator import Simulator
from ..sketch import Sketch
from ..views.progress import Bar
from .output import say, show

_UNUSED_SECONDS = 5  # after which a script that the program has not touched is mentioned
_ENDLESS = (
    "running until the program ends; Ctrl-C stops it and saves the sum so far, "
    "and --windows or --duration sets a limit"
)


def simulate(
    plan: Plan,
    main: str,
    output: str | None,
    settings: dict[str, Any],
    *,
    files: Sequence[str],
    windows: int | None,
    duration: float | None,
    fast: bool,
    **scripts: Any,
) -> None:
    hardware = _hardware(**scripts)
    has_end = bool(hardware.inputs or windows or duration)
    if windows and duration is None:
        duration = math.inf  # the count ends the run, and the script's end does not
    settings |= {"program": main, "files": files, "hardware": hardware, "duration": duration}
    try:
        with Simulator(plan, fast=fast or bool(output), **settings) as board:
            status = _Status(board, main)
            if output:
                if not has_end:
                    say(_ENDLESS)
                _save(board, status, output, windows)
            else:
                _serve(board, status)
    except ProgramCrash as crash:
        say(*crash.traceback.splitlines())
        raise BoardError(crash.summary) from None


def _hardware(hardware: str | None, ble: str | None, **by_pin: Sequence[str]) -> Hardware:
    inputs: dict[str, Any] = {} if ble is None else {"ble": ble}
    for field, values in by_pin.items():
        for value in values:
            pin, _, path = ("", "", value) if os.path.exists(value) else value.partition("=")
            if not path:
                pin, path = "", pin
            if not pin and field != "adc":
                flag = "--pin" if field == "pins" else "--uart"
                raise click.UsageError(f"{flag} needs a number and a file, such as 1={path}.")
            inputs.setdefault(field, {})[pin or None] = path
    return Hardware(**inputs) if hardware is None else Hardware.load(hardware, **inputs)


class BrokerStatus:
    """Says when the board cannot reach its broker, and when it can again."""

    def __init__(self, board: Simulator) -> None:
        self._board = board
        self._error: str | None = None

    def update(self) -> None:
        if (error := self._board.broker_error) != self._error:
            self._error = error
            say(f"{self._board.port}: {error}; still trying" if error else "the board is connected")


class _Status:
    """Says each thing about the board once, when it becomes known."""

    def __init__(self, board: Simulator, main: str) -> None:
        self._board, self._main = board, main
        self._described = False
        self._unused_at = time.monotonic() + _UNUSED_SECONDS
        self._broker = BrokerStatus(board)

    def update(self, ended: bool = False) -> None:
        board = self._board
        if not self._described and (board.kernel or ended):
            self._described = True
            say(f"simulating {self._main} on {board.description}")
        if ended or time.monotonic() > self._unused_at:
            self._unused_at = math.inf
            if unused := board.unused_inputs:
                say(f"the program has not used the script for {', '.join(unused)}")
        self._broker.update()


def _save(board: Simulator, status: _Status, output: str, most: int | None) -> None:
    sums: list[tuple[int, Sketch]] = []  # replaced in one step, since Ctrl-C can come at any time
    losses: list[str] = []  # of each incomplete window
    with (
        contextlib.suppress(KeyboardInterrupt),
        Session(board, on_text=say) as session,
        Bar("simulating") as bar,
    ):
        count = 0
        while not session.ended and count != most:
            for window in session.poll()[: most and most - count]:
                if window.losses:
                    losses.append("; ".join(window.losses))
                count += 1
                sums[:] = [(count, sums[0][1] + window.sketch if sums else window.sketch)]
            status.update()
            bar(count, most, f"simulating: {counted(count, 'window')}")
    status.update(ended=True)
    if not sums:
        raise BoardError(
            "the program sent no window, so nothing was saved: "
            "it must call flush(), or poll() with a period_ms"
        )
    count, total = sums[0]
    total.save(output)
    say(f"{output}: the sum of {counted(count, 'window')}")
    if losses:
        where = counted(len(losses), "window")
        say(f"the sketch is incomplete, with losses in {where}; in the first, {losses[0]}")
    if total.wrapped:
        say("the board's counters wrapped, so the sketch is known only modulo 2^32")


def _serve(board: Simulator, status: _Status) -> None:
    show([board.port])
    say(f"serving; in another terminal run: chainsketch listen {board.port}")
    with contextlib.suppress(KeyboardInterrupt):
        while board.running:
            status.update()
            time.sleep(0.05)
        status.update(ended=True)
        say("the run has ended; Ctrl-C closes the port")
        while True:
            time.sleep(1)
