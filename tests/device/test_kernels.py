"""The kernels as machine code, on the 32-bit processors that boards have.

CHAINSKETCH_MICROPYTHONS names further executables to test, separated as in PATH.
"""

import ast
import dataclasses
import functools
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pytest

import emulators
from chainsketch import Plan, Sketch
from chainsketch.boards import editions, library
from chainsketch.boards.firmware import Firmware
from helpers import vectors, wire
from helpers.support import BOARD, IN_CI, ROOT, sketch_of, sparse

VARIABLE = "CHAINSKETCH_MICROPYTHONS"
SECONDS = 600
MOST_HELD = 2**17  # bytes of counters
SMALL_HEAP = 17 * 1024
# mip installs source, which the board compiles, and flash installs what mpy-cross has compiled.
INSTALLED = [("flash", kernel) for kernel in library.KERNELS] + [("mip", "viper")]
PROBE = """\
import sys
try:
    exec('@micropython.viper\\ndef f(): pass')
    has_viper = True
except SyntaxError:
    has_viper = False
print('facts', (has_viper, sys.implementation.version[:2], getattr(sys.implementation, '_mpy', 0)))
"""


class Executable:
    """A MicroPython that has the unix port's command line, and its MICROPYPATH."""

    def __init__(self, name):
        self.path = os.path.abspath(shutil.which(name) or name)

    def run(self, folder, module, seconds):
        done = subprocess.run(
            [self.path, "-X", "heapsize=400K", folder / f"{module}.py"],
            cwd=folder,  # as on a board
            env=os.environ | {"MICROPYPATH": f"{folder}:.frozen"},
            input=b"",
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            timeout=seconds,
        )
        return done.stdout + f"\nexit status {done.returncode}".encode()


def targets():
    for core in emulators.CORES:
        why = f"{core.board} needs {core.command[0]}, and the firmware that tools/cores builds"
        absent = pytest.mark.skipif(not IN_CI and not core.present, reason=why)
        yield pytest.param(core, id=core.board, marks=absent)
    for name in filter(None, os.environ.get(VARIABLE, "").split(os.pathsep)):
        yield pytest.param(Executable(name), id=Path(name).name)


def lines(target, folder, module, start):
    """The rest of each line that has this start; and the end of the output, to show on failure."""
    output = target.run(folder, module, SECONDS).decode(errors="replace")
    found = [line.removeprefix(start) for line in output.splitlines() if line.startswith(start)]
    return found, output[-800:]


@functools.cache
def facts(target):
    """Its firmware, and the kernels that must work on it, fastest first."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "probe.py").write_text(PROBE)
        found, tail = lines(target, Path(folder), "probe", "facts ")
    assert found, tail
    has_viper, version, mpy = ast.literal_eval(found[0])
    firmware = Firmware(has_viper, 2**20, "", mpy)
    return firmware, [name for name in firmware.kernels if name != "viper" or version >= (1, 20)]


def vector_signals():
    for case in vectors.cases("sketches.json") + vectors.cases("proved.json"):
        plan = Plan.from_words(case["plan"])
        counters = np.zeros((plan.rows, plan.width), np.int64)
        for row, numbers in case["counters"].items():
            counters[int(row)] = numbers
        keys, values = ([each[field] for each in case["updates"]] for field in ("key", "value"))
        yield case["name"], keys, values, Sketch.from_counters(plan, counters)


def long_signals():
    """Batches that repeat more keys than a fast kernel's cache holds."""
    for bits, profile in ((29, "compact"), (48, "compact"), (24, "exact"), (32, "powersum")):
        plan = Plan(bits, 4, profile=profile)
        keys, values = sparse(1, plan.bits, 70)
        keys, values = 2 * keys.tolist(), 2 * (values % 201 - 100).tolist()
        yield f"a batch for {plan}", keys, values, sketch_of(plan, keys, values)


def ways(plan):
    """The options of each encoder that can make a sketch with this plan."""
    found = [{"mode": "stream"}]
    if plan.profile != "uniform" and plan.device_bytes <= MOST_HELD:
        found += [{"mode": "window"}, {"mode": "scan", "rows": plan.rows // 2 + 1}]
        if not plan.modulus:
            found.append({"mode": "window", "counter_bits": 16})
    return found


def install(files):
    for name, data in files.items():
        Path("disk", name).parent.mkdir(parents=True, exist_ok=True)
        Path("disk", name).write_bytes(data)
    return Path("disk").absolute()


def check_vectors(target, folder, asked, expected_kernel, turn):
    """Making an encoder is slow under emulation. So the vectors take the ways in rotation, from the
    one numbered `turn`. If that is None, all are streamed."""
    signals = []
    for number, (name, keys, values, sketch) in enumerate(vector_signals()):
        options = ways(sketch.plan)
        if expected_kernel == "portable" or sketch.plan.profile != "uniform":
            way = 0 if turn is None else (turn + number) % len(options)
            signals.append((name, keys, values, sketch, options[way]))
    if expected_kernel != "portable":
        signals += [(*each, {"mode": "window"}) for each in long_signals()]
    cases = [(sketch.plan.words, keys, values, way) for _, keys, values, sketch, way in signals]
    shutil.copy(BOARD / "kernel_vectors.py", folder)
    (folder / "cases.py").write_text(f"KERNEL = {asked!r}\nCASES = {cases!r}\n")

    found, tail = lines(target, folder, "kernel_vectors", "case ")
    for line, (name, _, _, sketch, way) in zip(found, signals, strict=False):
        *writes, used = line.split("\t")
        assert used.split()[:1] == [expected_kernel], f"{name}, {way}: {used}: {tail}"
        windows = wire.windows(b"".join(map(ast.literal_eval, writes)))
        assert [window.sketch for window in windows] == [sketch, sketch], f"{name}, {way}"
    assert len(found) == len(signals), tail


each_target = pytest.mark.parametrize("target", list(targets()))


@each_target
@pytest.mark.parametrize(("installer", "kernel"), INSTALLED)
def test_each_kernel_passes_the_vectors(target, installer, kernel):
    """The fastest is not asked for by name, so this also tests that the library picks it."""
    firmware, kernels = facts(target)
    if kernel not in kernels:
        assert target not in emulators.CORES
        pytest.skip(f"this firmware cannot run the {kernel} kernel")
    if installer == "mip":
        folder = shutil.copytree(ROOT / "device" / "lib", Path("disk").absolute())
    else:
        folder = install(editions.files(editions.Edition.PACKAGE, firmware))
    asked = None if kernel == kernels[0] else kernel
    check_vectors(target, folder, asked, kernel, turn=INSTALLED.index((installer, kernel)))


@each_target
def test_the_edition_for_small_boards_passes_the_vectors(target):
    firmware = dataclasses.replace(facts(target)[0], heap=SMALL_HEAP)
    folder = install(editions.files(editions.Edition.SMALL, firmware))
    check_vectors(target, folder, None, "portable", turn=None)


@each_target
def test_viper_guards_its_counters_and_never_allocates(target):
    if "viper" not in facts(target)[1]:
        pytest.skip("this firmware cannot run the viper kernel")
    folder = shutil.copytree(ROOT / "device" / "lib", Path("disk").absolute())
    (folder / "chainsketch" / "__init__.py").write_text("")  # the encoder needs a clock
    shutil.copy(BOARD / "viper_checks.py", folder)
    found, tail = lines(target, folder, "viper_checks", "passed")
    assert found, tail
