"""The C library's size and speed, on a simulated Uno and an emulated Pico."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import cboards
from chainsketch import Plan
from chainsketch.boards.header import Header
from chainsketch.link.assembler import Assembler
from chainsketch.link.frames import Frame, Parser

from .common import check, sketch_of, table

UNO_HERTZ, PICO_HERTZ = 16_000_000, 125_000_000
KEY_STEP = 0x9E3779B97F4A7C15  # as in tools/c/rate.c
SMALL = Plan(29, 8, rows=32)
UNO_CASES = (
    ("29-bit keys, 8-bit counters", Header.of(SMALL, counter_bits=8), 500),
    ("The same, with full rows sent early", Header.of(SMALL, counter_bits=8), 10_000),
    ("29-bit keys, 16-bit counters", Header.of(Plan(29, 4, rows=16), counter_bits=16), 10_000),
    ("29-bit keys, `exact`, 8 spikes", Header.of(Plan(29, 8, profile="exact", rows=32)), 500),
    ("29-bit keys, `powersum`, 8 spikes", Header.of(Plan(29, 8, profile="powersum")), 500),
)
PICO_CASES = (
    ("29-bit keys, 32-bit counters", Header.of(Plan(29, 16)), 1000),
    (
        "48-bit keys, 3 trials, 16-bit counters",
        Header.of(Plan(48, 32, trials=3, rows=55), counter_bits=16),
        1000,
    ),
    ("29-bit keys, `exact`, 32 spikes", Header.of(Plan(29, 32, profile="exact")), 1000),
    ("29-bit keys, `powersum`, 32 spikes", Header.of(Plan(29, 32, profile="powersum")), 200),
)


def cycles_per_update(target: cboards.Target, header: Header, updates: int) -> float:
    """For distinct keys. The frames that the program sends are checked too."""
    target.folder.mkdir(exist_ok=True)
    header.save(target.folder / "plan.h")
    program = target.build(cboards.SUPPORT / "rate.c", f"-I{target.folder}", f"-DUPDATES={updates}")
    lines = target.run(program).split()
    start, stop = (int(line[1:]) for line in lines if line.startswith("@"))
    items = Parser().feed(bytes.fromhex("".join(line for line in lines if line[0] != "@")))
    assembler, plan = Assembler(), header.plan
    steps = [s for item in items if isinstance(item, Frame) for s in assembler.accept(item, 0)]
    keys = np.array([i * KEY_STEP % 2**plan.bits for i in range(updates)], np.uint64)
    expected = sketch_of(plan, (keys, np.ones(updates, np.int64)))
    check([window.sketch for step in steps for window in step.windows] == [expected], repr(header))
    return (stop - start) / updates


def _rates(folder: Path) -> Iterator[tuple[str, ...]]:
    for board, target, hertz, cases in (
        ("Uno", cboards.Avr(folder / "uno"), UNO_HERTZ, UNO_CASES),
        ("Pico", cboards.Pico(folder / "pico"), PICO_HERTZ, PICO_CASES),
    ):
        for label, header, updates in cases:
            rate = hertz / cycles_per_update(target, header, updates)
            yield board, label, f"{header.memory_bytes:,}", f"{float(f'{rate:.3g}'):,.0f}"


def run() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        jitter = cboards.build_for_uno(cboards.LIBRARY / "examples/Jitter/Jitter.ino", folder)
        sizes = [f"{size:,}" for size in cboards.avr_size(jitter)]
        table("On an Uno | Bytes of flash | Bytes of static RAM", [("`Jitter`", *sizes)])
        table("Board | Plan | Bytes of memory | Updates a second", _rates(folder))
