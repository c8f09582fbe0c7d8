"""The device library's speed and heap, as `flash` installs it on an emulated Pico."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import emulators
from chainsketch import Plan, Simulator
from chainsketch.boards import editions, library
from chainsketch.boards.firmware import Firmware
from chainsketch.encoding.updates import Batch
from chainsketch.link.assembler import Assembler
from chainsketch.link.frames import Frame, Parser
from chainsketch.simulation.roundtrip import round_trip

from .common import Signal, check, sketch_of, sparse, stream, table

PLAN = Plan(29, 32)
WIFI_PLAN = Plan(48, 32, trials=3, rows=55)
KERNELS = ("native", "viper")
PICO = Firmware(has_viper=True, heap=228_000, folder="lib", mpy=0x1306)
_BLOCK_BYTES, _BLOCKS, _LITTLEFS_2_0 = 4096, 352, 0x20000  # the Pico's file system
_HEAP = """\
import gc
gc.collect()
before = gc.mem_alloc()
import chainsketch
encoder = chainsketch.Encoder(banks=1)
encoder.update(1)
encoder.poll()
gc.collect()
print(gc.mem_alloc() - before)
"""


class Case(NamedTuple):
    label: str
    plan: Plan
    keys: str
    form: str
    loop: str


CASES = [
    Case("Distinct keys, in a batch", PLAN, "distinct", "array", "batch"),
    Case("Distinct keys, one at a time", PLAN, "distinct", "array", "single"),
    Case("The same, in a `dict`", PLAN, "distinct", "array", "dict"),
    Case("The boat's keys, in a batch", PLAN, "boat", "array", "batch"),
    Case("The boat's keys, one at a time", PLAN, "boat", "array", "single"),
    Case("The same, with `poll` after each", PLAN, "boat", "array", "polled"),
    Case("The same, in a `dict`", PLAN, "boat", "array", "dict"),
    Case("Wi-Fi addresses as bytes, one at a time", WIFI_PLAN, "wifi", "bytes", "single"),
    Case("The same, in a `dict`", WIFI_PLAN, "wifi", "bytes", "dict"),
    Case("Wi-Fi addresses as integers, one at a time", WIFI_PLAN, "wifi", "int", "single"),
]

# The README's cases, with the plans that the `sizes` section finds, and the bits in a counter.
JOBS = [
    ("Wi-Fi a", WIFI_PLAN, 32),
    ("Wi-Fi a", WIFI_PLAN, 16),
    ("Small changes", Plan(32, 32, profile="exact", trials=4, rows=57), 32),
    ("Small changes, with jitter", Plan(32, 32, trials=4, rows=43), 32),
    ("Boat, minute 2 minus 3", Plan(29, 32, trials=3, rows=41), 32),
]


class Pico:
    """The emulated board, with the benchmark's program and files of keys."""

    def __init__(self, firmware: str, signals: Mapping[str, Signal]) -> None:
        self._firmware, self._signals = firmware, signals
        self._files = {"benchmark.py": library.stripped("device/programs/benchmark.py").encode()}
        for name, (keys, _) in signals.items():
            self._files[name] = keys.astype(np.uint64 if keys.max() >> 32 else np.uint32).tobytes()

    def run(self, code: str, flashed: Mapping[str, bytes]) -> str:
        """The last line that the code prints, after a fresh start."""
        with tempfile.TemporaryDirectory() as folder:
            image = Path(folder, "disk.img")
            image.write_bytes(_disk({**self._files, **flashed}))
            program = [str(Path(sys.executable).with_name("rp2040py")), "micropython"]
            options = ["--image", self._firmware, "--littlefs", str(image), "-c", code]
            done = subprocess.run(
                [*program, *options], stdin=subprocess.DEVNULL, capture_output=True, text=True
            )
        check(done.returncode == 0, done.stdout + done.stderr)
        return done.stdout.splitlines()[-1]

    def measure(self, function: str, plan: Plan, kernel: str, keys: str, *more: str) -> float:
        """A figure from one of the program's functions, once its frames have been checked."""
        call = f"benchmark.{function}(*{(plan.words, kernel, keys, *more)})"
        printed = self.run(f"import benchmark; {call}", _flashed(plan, kernel))
        figure, _, frames = printed.partition(" ")
        assembler, items = Assembler(), Parser().feed(bytes.fromhex(frames))
        steps = [s for item in items if isinstance(item, Frame) for s in assembler.accept(item, 0)]
        sketches = [window.sketch for step in steps for window in step.windows]
        check("dict" in more or sketches == [sketch_of(plan, self._signals[keys])], call)
        return float(figure)

    def heap(self, plan: Plan, kernel: str, **options: Any) -> int:
        """With the console as its link, and one bank of counters."""
        return int(self.run(_HEAP, _flashed(plan, kernel, **options)))


def _flashed(plan: Plan, kernel: str, **options: Any) -> dict[str, bytes]:
    """The files that `flash` would install."""
    settings = library.plan_module(plan, mode="window", kernel=kernel, **options)
    files = editions.files(editions.Edition.PACKAGE, PICO, **options)
    return files | {f"{PICO.folder}/{library.PLAN_MODULE}": settings.encode()}


def _disk(files: Mapping[str, bytes]) -> bytes:
    from littlefs import LittleFS

    disk = LittleFS(
        block_size=_BLOCK_BYTES, block_count=_BLOCKS, prog_size=256, disk_version=_LITTLEFS_2_0
    )
    for path, data in files.items():
        disk.makedirs(os.path.dirname(path) or ".", exist_ok=True)
        with disk.open(path, "wb") as file:
            file.write(data)
    return bytes(disk.context.buffer)


def _first(name: str, count: int) -> Signal:
    keys = stream(name)[0][:count]
    return keys, np.ones(count, np.int64)


def _rates(pico: Pico) -> Iterator[tuple[str, ...]]:
    for label, plan, *arguments in CASES:
        kernels = KERNELS[:1] if "dict" in arguments else KERNELS
        rates = [pico.measure("rate", plan, kernel, *arguments) for kernel in kernels]
        yield label, *(f"{float(f'{rate:.3g}'):,.0f}" for rate in (rates[0], rates[-1]))
    for label, function in ("The longest call", "longest_call"), ("A flush of a window", "flush"):
        times = [pico.measure(function, PLAN, kernel, "distinct") for kernel in KERNELS]
        yield label, *(f"{time / 1000:.3g} ms" for time in times)


def _heaps(pico: Pico) -> Iterator[tuple[str, ...]]:
    for label, lean in ("The library, beyond the counters", None), ("The same, lean", True):
        heaps = [pico.heap(PLAN, kernel, lean=lean) - PLAN.device_bytes for kernel in KERNELS]
        yield label, *(f"{heap:,}" for heap in heaps)


def _jobs(pico: Pico) -> Iterator[tuple[str, ...]]:
    for label, plan, bits in JOBS:
        heap = pico.heap(plan, "native", counter_bits=bits)
        yield label, f"{bits}", f"{plan.device_bytes * bits // 32:,}", f"{heap:,}"


def _bytes_sent() -> Iterator[tuple[str, ...]]:
    signal = stream("boat-minute-2.csv")
    with Simulator(PLAN) as board:
        check(round_trip(board, [Batch(*signal)]).sketch == sketch_of(PLAN, signal), "the boat")
    share = board.bytes_sent / PLAN.device_bytes
    yield f"{board.bytes_sent:,}", f"{PLAN.device_bytes:,}", f"{share:.0%}"


def run() -> None:
    table("Bytes sent for a minute of the boat | Bytes of counters | Share", _bytes_sent())
    firmware = os.environ.get(emulators.PICO_VARIABLE)
    if not firmware:
        print(f"\n{emulators.PICO_VARIABLE} names no firmware, so there is no emulated Pico")
        return
    signals = {
        "distinct": sparse(1, 29, 1280, "equal"),
        "few": sparse(1, 29, 320, "equal"),
        "boat": _first("boat-minute-2.csv", 2304),
        "wifi": _first("wifi-probes-a.csv", 1792),
    }
    pico = Pico(firmware, signals)
    table("Bytes of heap | `native` | `viper`", _heaps(pico))
    table("Case | Counter bits | Bytes of counters | Bytes of heap in all", _jobs(pico))
    table("Updates a second | `native` | `viper`", _rates(pico))
    rate = pico.measure("rate", PLAN, "portable", "few", "array", "single")
    table("Updates a second | `portable`", [("Distinct keys, one at a time", f"{rate:.0f}")])
