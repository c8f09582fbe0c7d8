"""What a recording costs: writes for each window, and the size and speed of a rolled-up month."""

from __future__ import annotations

import contextlib
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from chainsketch import Plan, Recording, Sketch, Window
from chainsketch.link.assembler import Assembler
from chainsketch.link.frames import Flag, Frame, Parser
from chainsketch.link.recorder import Recorder
from chainsketch.store import database, rows
from chainsketch.store.rollups import rollup
from chainsketch.store.writer import Writer

from .common import ROOT, check, duration, table

sys.path.insert(0, str(ROOT / "shared"))

import reference

PLAN = Plan(16, 32)
LOADS = 32, 1000  # random keys in a window, each with a value below 1,000
FRAME_BYTES = 1024, 2048  # a board's usual size, and one that a link may ask for
WINDOWS = 600
BOOTS = 20_000
HOUR, DAY = 3600, 86400


def signal(random: np.random.Generator, keys: int) -> Sketch:
    sketch = Sketch(PLAN)
    if keys <= 2**PLAN.bits:
        sketch.update(random.integers(0, 2**PLAN.bits, keys), random.integers(1, 1000, keys))
    else:  # the same sizes, with far fewer updates
        totals = random.normal(500, 577 / (keys / 2**PLAN.bits) ** 0.5, 2**PLAN.bits)
        sketch.update(np.arange(2**PLAN.bits), (totals * keys / 2**PLAN.bits).astype(int))
    return sketch


def frames_of(
    sketch: Sketch, window: int, boot: int = 1, flags: int = Flag.END, size: int = FRAME_BYTES[0]
) -> Iterator[Frame]:
    """A window in as few equal runs of rows as fit a board's frames."""

    def frame(sequence: int, span: range) -> bytes:
        is_last = span.stop == PLAN.rows
        words = [3 if is_last else 1, 1, boot, len(PLAN.words), *PLAN.words]
        for row in filter(lambda row: sketch.counters[row].any(), span):
            words += [2 * row, *sketch.counters[row].tolist()]
        ending = [flags, 1000, 0] if is_last else [0]  # a length of one second, and no age
        return reference.frame([*words, window, sequence, 0, span.start, span.stop, 0, *ending])

    count = len(frame(0, range(PLAN.rows))) // (size - 150) + 1  # minus each one's header
    cuts = [PLAN.rows * i // count for i in range(count + 1)]
    for sequence in range(count):
        (item,) = Parser().feed(frame(sequence, range(*cuts[sequence : sequence + 2])))
        assert isinstance(item, Frame)
        yield item


def written() -> int:
    """Bytes that this process has made Linux write to a disk, in whole pages."""
    lines = Path("/proc/self/io").read_text().splitlines()
    return int(dict(line.split(": ") for line in lines)["write_bytes"])


def writes(path: Path, keys: int, size: int) -> list[object]:
    random, assembler = np.random.default_rng(1), Assembler()
    sketches = [signal(random, keys) for _ in range(WINDOWS)]
    frames = [each for n, sketch in enumerate(sketches) for each in frames_of(sketch, n, size=size)]
    before, start = written(), time.time() - WINDOWS
    with contextlib.closing(Recorder(path, assembler)) as recorder:
        for frame in frames:
            recorder.store(assembler.accept(frame, start + frame.window))
            if frame.flags and frame.window % 60 == 59:  # as a listener does each minute
                recorder.checkpoint()
    cost = (written() - before) / WINDOWS
    check(Recording(path).sketch() == sum(sketches), "the recorded total")
    sizes = (f"{each / 1000:.1f} KB" for each in (cost, path.stat().st_size / WINDOWS))
    return [f"{keys:,}", f"{size:,}", f"{len(frames) / WINDOWS:.0f}", *sizes]


def processor_seconds(command: list[str]) -> float:
    before = os.times()
    subprocess.run(command, capture_output=True, check=True)
    after = os.times()
    return (
        after.children_user + after.children_system - before.children_user - before.children_system
    )


def month(path: Path, keys: int) -> list[object]:
    """The last day is stored a second at a time and rolled up. To save ten minutes, each earlier
    hour is stored as one window with an hour's updates."""
    random, total = np.random.default_rng(1), Sketch(PLAN)
    now = time.time()
    ages = [*range(30 * DAY, DAY, -HOUR), *range(DAY, 0, -1)]
    database.create(path)
    with contextlib.closing(Writer(path)) as writer, writer.transaction():
        for number, age in enumerate(ages):
            length = HOUR if age > DAY else 1
            sketch = signal(random, keys * length)
            started, ended = database.moment(now - age - length), database.moment(now - age)
            window = Window("00000001", number, ended, sketch, origin=(1, number))
            rows.append(writer.db, replace(window, started=started, ended=ended, duration=length))
            total += sketch
    start = time.process_time()
    rolled = rollup(path, time.time() - now + HOUR, "1m")
    rate = rolled.replaced / (time.process_time() - start)
    check(Recording(path).sketch() == total, "the rolled-up total")
    command = [sys.executable, "-m", "chainsketch", "decode", str(path)]
    decoding = statistics.median(processor_seconds(command) for _ in range(3))
    size = f"{path.stat().st_size / 1e6:.1f} MB"
    return [f"{keys:,}", size, duration(decoding), f"{round(rate, -2):,.0f}"]


def boots(path: Path) -> list[object]:
    assembler, random = Assembler(), np.random.default_rng(1)
    with contextlib.closing(Recorder(path, assembler)) as recorder:
        for ids in random.choice(2**32, BOOTS, replace=False).reshape(-1, 100).tolist():
            frames = [frames_of(Sketch(PLAN), 0, boot, Flag.END | Flag.LAST) for boot in ids]
            recorder.store([s for (frame,) in frames for s in assembler.accept(frame, time.time())])
    rollup(path, "0s", "1w")
    check(Recording(path).summary()[0].windows == BOOTS, "a window a boot")
    return [f"{BOOTS:,}", f"{path.stat().st_size / BOOTS:.0f}"]


def run() -> None:
    (ROOT / "build").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=ROOT / "build") as name:  # /tmp may be in memory
        folder = Path(name)
        if sys.platform == "linux":
            table(
                "Keys in a window | Bytes in a frame | Frames | Written for each window | Kept",
                (
                    writes(folder / f"writes{keys}-{size}.db", keys, size)
                    for size in FRAME_BYTES
                    for keys in LOADS
                ),
            )
        table(
            "Keys in a window | The month | `decode` | Windows rolled up a second",
            (month(folder / f"month{keys}.db", keys) for keys in LOADS),
        )
        table("Boots | Bytes kept for each", [boots(folder / "boots.db")])
