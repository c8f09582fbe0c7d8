"""The kernels as machine code, on the 32-bit processors that boards have.

CHAINSKETCH_MICROPYTHONS names further executables to test, separated as in PATH.
"""

import ast
import functools
import itertools
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pytest

import emulators
from chainsketch import Plan, Sketch
from chainsketch.boards import installing, library, selftest
from chainsketch.boards.firmware import Firmware
from helpers import wire
from helpers.support import BOARD, IN_CI, ROOT, installed, sketch_of, sparse

VARIABLE = "CHAINSKETCH_MICROPYTHONS"
SECONDS = 300
MOST_HELD = 2**17  # bytes of counters
PROBE = """\
import sys
kernels = ['portable']
for kernel, emitter in (('viper', 'viper'), ('thumb', 'asm_thumb')):
    try:
        exec('@micropython.%s\\ndef f(): pass' % emitter)
    except SyntaxError:
        break
    kernels.insert(0, kernel)
print('facts', (kernels, sys.implementation.version[:2], getattr(sys.implementation, '_mpy', 0)))
"""


class Executable:
    """A MicroPython that takes a script's path, and finds modules through MICROPYPATH."""

    def __init__(self, name):
        self.path = os.path.abspath(shutil.which(name) or name)

    def run(self, folder, module, seconds):
        done = subprocess.run(
            [self.path, folder / f"{module}.py"],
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
    """The rest of each line with this start, and the end of the output, to show on failure."""
    output = target.run(folder, module, SECONDS).decode(errors="replace")
    found = [line.removeprefix(start) for line in output.splitlines() if line.startswith(start)]
    return found, output[-800:]


@functools.cache
def facts(target):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "probe.py").write_text(PROBE)
        found, tail = lines(target, Path(folder), "probe", "facts ")
    assert found, tail
    kernels, version, mpy = ast.literal_eval(found[0])
    return Firmware(tuple(kernels), 2**20, "", mpy), version


def signals():
    """The vectors, and then batches that are longer than a fast kernel's list, and repeat keys."""
    for case in selftest.vectors():
        plan = Plan.from_words(case["plan"])
        counters = np.zeros((plan.rows, plan.width), np.int64)
        for row, numbers in case["counters"].items():
            counters[int(row)] = numbers
        keys, values = ([each[field] for each in case["updates"]] for field in ("key", "value"))
        yield case["name"], keys, values, Sketch.from_counters(plan, counters)
    for plan in (Plan(29, 32), Plan(48, 8), Plan(24, 20, profile="exact")):
        keys, values = (2 * each.tolist() for each in sparse(1, plan.bits, 70))
        yield f"a batch for {plan}", keys, values, sketch_of(plan, keys, values)


def install(folder, firmware, installer):
    if installer == "mip":
        shutil.copytree(ROOT / "device" / "lib", folder)
        return
    for name, data in installing.library_files(firmware, ahead=True).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)


def check(target, folder, asked, expected_kernel, only_stream=False):
    cases, expected = [], []
    for name, keys, values, sketch in signals():
        plan = sketch.plan
        large = plan.device_bytes > MOST_HELD
        modes = ("stream", "scan") if large else library.MODES
        ways = itertools.product(modes, (False,) if large else (False, True))
        for mode, lean in [("stream", True)] if only_stream else ways:
            rows = 1000 if large else plan.rows // 3 + 1
            cases.append((plan.words, keys, values, {"mode": mode, "rows": rows, "lean": lean}))
            expected.append((f"{name}, {mode} mode, {lean=}, {expected_kernel} kernel", sketch))
    shutil.copy(BOARD / "native.py", folder)
    (folder / "cases.py").write_text(f"KERNEL = {asked!r}\nCASES = {cases!r}\n")

    found, tail = lines(target, folder, "native", "case ")
    for line, (name, sketch) in zip(found, expected, strict=False):
        *writes, used = line.split("\t")
        assert used == expected_kernel, f"{name}: {tail}"
        windows = wire.windows(b"".join(map(ast.literal_eval, writes)))
        assert [window.sketch for window in windows] == [sketch, sketch], name
    assert len(found) == len(expected), tail


@pytest.mark.parametrize("installer", ["mip", "flash"])
@pytest.mark.parametrize("target", list(targets()))
def test_the_library_picks_the_fastest_kernel_and_it_is_right(target, installer, tmp_path):
    firmware, version = facts(target)
    trusted = [name for name in firmware.kernels if name != "viper" or version >= (1, 20)]
    if target in emulators.CORES:
        assert trusted[0] == ("thumb" if "arm" in target.command[0] else "viper")
    install(tmp_path / "disk", firmware, installer)
    check(target, tmp_path / "disk", None, trusted[0])
    if "viper" in trusted[1:]:
        check(target, tmp_path / "disk", "viper", "viper")


@pytest.mark.parametrize("target", list(targets()))
def test_the_small_encoder_is_right(target):
    check(target, installed(library.small_modules()), None, "portable", only_stream=True)
