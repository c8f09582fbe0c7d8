"""The committed native modules: that they are current, and what their glue does."""

import platform
import shutil
import subprocess
from pathlib import Path

import pytest

import emulators
import native
from helpers.support import BOARD, IN_CI, ROOT, micropython, needs_micropython


def test_the_modules_are_not_stale():
    """`python tools/native.py --check` rebuilds them all, which takes longer."""
    assert native.problems([native.Module("bits", "armv6m")] if IN_CI else []) == []


def test_a_changed_source_or_module_is_noticed(monkeypatch):
    monkeypatch.setattr(native, "MODULES", shutil.copytree(native.MODULES, Path("modules")))
    (native.MODULES / "bits_x64.mpy").write_bytes(b"M")
    assert "not those that were built" in native.problems([])[0]
    monkeypatch.setattr(native, "GLUE", shutil.copytree(native.GLUE, Path("glue")))
    with (native.GLUE / "module.c").open("a") as source:
        source.write("\n")
    assert "sources" in native.problems([])[0]


@pytest.fixture
def disk():
    """The kernels and the checks, without the encoder."""
    folder = Path(shutil.copytree(ROOT / "device" / "lib", "disk"))
    (folder / "chainsketch" / "__init__.py").write_text("")
    shutil.copy(BOARD / "native_glue.py", folder)
    return folder


@needs_micropython
@pytest.mark.skipif(platform.machine() != "x86_64", reason="the unix module is for x64")
def test_the_glue_on_the_unix_port(disk):
    command = micropython("-m", "native_glue", library=disk, heap="256K")
    done = subprocess.run(**command, capture_output=True)
    assert done.stdout == b"passed\n", done.stdout + done.stderr


@pytest.mark.parametrize("processor", ["armv6m", "armv7m", "rv32imc"])
def test_the_glue_on_32_bit_processors(processor, disk):
    core = emulators.CORES[processor == "rv32imc"]
    if not IN_CI and not core.present:
        pytest.skip("run tools/cores, and install QEMU")
    for module in disk.glob("*/*_armv6m.mpy") if processor == "armv6m" else ():
        module.replace(str(module).replace("armv6m", "armv7m"))  # a Cortex-M3 runs both
    output = core.run(disk, "native_glue", 120)
    assert b"\npassed" in output, output.decode()
