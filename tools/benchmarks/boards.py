"""The device library on the unix port and, given firmware, on an emulated Pico."""

from __future__ import annotations

import os
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import emulators
from chainsketch import Plan, Simulator
from chainsketch.boards import library, runtimes
from chainsketch.boards.repl import Repl
from chainsketch.boards.roundtrip import round_trip
from chainsketch.boards.strip import strip
from chainsketch.link.assembler import Assembler
from chainsketch.link.frames import Frame, Parser
from chainsketch.updates import Batch

from .common import Signal, check, sketch_of, sparse, stream, table

PLAN = Plan(29, 32)
PROGRAM = library.resource("device/programs/benchmark.py").read_text(encoding="utf-8")


def _inputs(distinct: int, repeated: int) -> dict[str, Signal]:
    keys, ones = stream("boat-minute-2.csv")
    return {
        "distinct": sparse(1, 29, distinct, "equal"),
        "boat": (keys[:repeated], ones[:repeated]),
    }


def _row(name: str, output: bytes, inputs: dict[str, Signal]) -> tuple[str, ...]:
    """The program sends a window for each input, and then prints its figures."""
    assembler = Assembler()
    frames = [item for item in Parser().feed(output) if isinstance(item, Frame)]
    sent = [w.sketch for frame in frames for s in assembler.accept(frame, 0) for w in s.windows]
    check(sent == [sketch_of(PLAN, each) for each in inputs.values()], name)
    heap, *rates, flush = map(float, output.rpartition(b"\0")[2].split())
    cells = [f"{float(f'{rate:.3g}'):,.0f}" for rate in rates]
    return name, *cells, f"{flush / 1000:.3g} ms", f"{heap - PLAN.device_bytes:,.0f}"


def _unix() -> Iterator[tuple[str, ...]]:
    inputs = _inputs(48_000, 48_000)
    with tempfile.TemporaryDirectory() as folder:
        for name, data in _files(inputs).items():
            Path(folder, name).write_bytes(data)
        for kernel, repeats in (("viper", 25), ("portable", 1)):
            command = [*runtimes.command("micropython", 2**24)[1], "-c"]
            code = f"{PROGRAM}\nmain({PLAN.words}, {kernel!r}, {repeats})"
            output = subprocess.check_output([*command, code], cwd=folder)
            yield _row(f"unix port, {kernel}", output, inputs)


def _pico(firmware: str) -> Iterator[tuple[str, ...]]:
    inputs = _inputs(960, 2048)
    with emulators.pico(firmware) as port, Repl(port) as repl:
        for name, data in _files(inputs).items():
            repl.write(name, data)
        for kernel in ("thumb", "viper"):
            repl.reset()
            repl.run(strip(PROGRAM))
            output = repl.output(f"main({PLAN.words}, {kernel!r}, 1)")
            yield _row(f"emulated Pico, {kernel}", output, inputs)


def _files(inputs: dict[str, Signal]) -> dict[str, bytes]:
    modules = {name: text.encode() for name, text in library.modules().items()}
    return modules | {name: keys.astype(np.uint32).tobytes() for name, (keys, _) in inputs.items()}


def _bytes_sent() -> Iterator[tuple[str, ...]]:
    signal = stream("boat-minute-2.csv")
    with Simulator(PLAN) as board:
        check(round_trip(board, [Batch(*signal)]).sketch == sketch_of(PLAN, signal), "the boat")
    yield (
        f"{board.bytes_sent:,}",
        f"{PLAN.device_bytes:,}",
        f"{board.bytes_sent / PLAN.device_bytes:.0%}",
    )


def run() -> None:
    rows = list(_unix())
    if firmware := os.environ.get(emulators.PICO_VARIABLE):
        rows += _pico(firmware)
    else:
        print(f"\n{emulators.PICO_VARIABLE} names no firmware, so there is no emulated Pico")
    rates = "Distinct keys | `dict` | `dict`, grown | Boat keys | `dict` | One at a time"
    table(f"Updates a second | {rates} | Flush | Heap beyond counters", rows)
    table("Bytes sent for a minute of the boat | Bytes of counters | Share", _bytes_sent())
