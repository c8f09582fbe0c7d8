"""The device library on the unix port and, given firmware, on an emulated Pico."""

from __future__ import annotations

import json
import os
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import emulators
from chainsketch import Plan, Simulator, Sketch
from chainsketch.boards import installing, library, runtimes
from chainsketch.boards.firmware import Firmware
from chainsketch.boards.repl import Repl
from chainsketch.boards.roundtrip import round_trip
from chainsketch.boards.strip import strip
from chainsketch.encoding.updates import Batch
from chainsketch.link.assembler import Assembler
from chainsketch.link.frames import Frame, Parser

from .common import Signal, check, sketch_of, sparse, stream, table

PLAN = Plan(29, 32)
PLANS = [PLAN, Plan(29, 32, trials=3, rows=64), Plan(29, 32, trials=2, rows=64)]
RATES = {
    "Distinct keys, in a batch": "distinct batch",
    "The same with 3 trials and 64 rows": "3 trials",
    "The same with 2 trials and 64 rows": "2 trials",
    "Distinct keys, one at a time": "distinct single",
    "The same with `poll` after each": "distinct polled",
    "Distinct keys, `dict`": "distinct dict",
    "The same if it already holds them": "distinct grown",
    "The boat, in a batch": "boat batch",
    "The boat, one at a time": "boat single",
    "The boat, `dict`": "boat dict",
    "Lean: distinct keys, in a batch": "lean batch",
    "Lean: distinct keys, one at a time": "lean single",
}
TIMES = {"The longest `update` or `poll`": "longest", "A flush of a full window": "flush"}
HEAPS = {"Heap beyond the counters, in bytes": "heap", "The same, lean": "lean heap"}
PROGRAM = library.resource("device/programs/benchmark.py").read_text(encoding="utf-8")

Figures = dict[str, float]


def _inputs(distinct: int, repeated: int) -> dict[str, Signal]:
    keys, ones = stream("boat-minute-2.csv")
    return {
        "distinct": sparse(1, 29, distinct, "equal"),
        "boat": (keys[:repeated], ones[:repeated]),
    }


def _runs(kernel: str, repeats: int, inputs: dict[str, Signal]) -> dict[str, list[Sketch]]:
    """Calls of the program, each for a fresh boot, and the windows that they must send."""
    full = f"main({[plan.words for plan in PLANS]}, {kernel!r}, {repeats})"
    lean = f"main_lean({PLAN.words}, {kernel!r}, {repeats})"
    return {
        full: [sketch_of(plan, each) for plan in PLANS for each in inputs.values()],
        lean: [sketch_of(PLAN, inputs["distinct"])],
    }


def _figures(name: str, output: bytes, expected: list[Sketch]) -> Figures:
    """The program sends its windows, and then prints its figures."""
    assembler = Assembler()
    frames = [item for item in Parser().feed(output) if isinstance(item, Frame)]
    windows = [w for frame in frames for s in assembler.accept(frame, 0) for w in s.windows]
    check([window.sketch for window in windows if window.complete] == expected, name)
    figures: Figures = json.loads(output.rpartition(b"\0")[2])
    return figures


def _unix() -> Iterator[tuple[str, Figures]]:
    """The portable kernel allocates, which is slow in a large heap, so it gets a board's inputs."""
    environment = os.environ | {"MICROPYPATH": f"{library.resource('device/lib')}:.frozen"}
    for kernel, inputs, heap, repeats in (
        ("viper", _inputs(48_000, 48_000), 2**24, 25),
        ("portable", _inputs(1024, 2048), 2**19, 3),
    ):
        command = runtimes.command("micropython", heap)[1]
        figures: Figures = {}
        with tempfile.TemporaryDirectory() as folder:
            for name, data in _files(inputs).items():
                Path(folder, name).write_bytes(data)
            for call, expected in _runs(kernel, repeats, inputs).items():
                arguments = [*command, "-c", f"{PROGRAM}\n{call}"]
                output = subprocess.check_output(arguments, cwd=folder, env=environment)
                figures |= _figures(kernel, output, expected)
        yield f"unix, {kernel}", figures


def _pico(firmware: str) -> Iterator[tuple[str, Figures]]:
    inputs = _inputs(1024, 2048)
    with emulators.pico(firmware) as port, Repl(port) as repl:
        contents = installing.library_files(Firmware.of(repl), ahead=True) | _files(inputs)
        repl.write_all(contents, lambda *_: None)
        for kernel in ("thumb", "viper"):
            figures: Figures = {}
            for call, expected in _runs(kernel, 1, inputs).items():
                repl.reset()
                repl.run(strip(PROGRAM))
                figures |= _figures(kernel, repl.output(call), expected)
            yield f"Pico, {kernel}", figures


def _files(inputs: dict[str, Signal]) -> dict[str, bytes]:
    return {name: keys.astype(np.uint32).tobytes() for name, (keys, _) in inputs.items()}


def _rows(boards: list[Figures]) -> Iterator[tuple[str, ...]]:
    for label, name in RATES.items():
        yield label, *(f"{float(f'{each[name]:.3g}'):,.0f}" for each in boards)
    for label, name in TIMES.items():
        yield label, *(f"{each[name] / 1000:.3g} ms" for each in boards)
    for label, name in HEAPS.items():
        yield label, *(f"{each[name]:,}" for each in boards)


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
    boards = dict(_unix())
    if firmware := os.environ.get(emulators.PICO_VARIABLE):
        boards = dict(_pico(firmware)) | boards
    else:
        print(f"\n{emulators.PICO_VARIABLE} names no firmware, so there is no emulated Pico")
    table(" | ".join(["Updates a second", *boards]), _rows(list(boards.values())))
    table("Bytes sent for a minute of the boat | Bytes of counters | Share", _bytes_sent())
