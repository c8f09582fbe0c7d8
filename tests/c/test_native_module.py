"""The committed native modules: they are current, give the vectors, and their glue works."""

import platform
import shutil
import subprocess
from pathlib import Path

import pytest

import emulators
import native
import reference
from helpers.support import BOARD, IN_CI, ROOT, micropython, needs_micropython
from helpers.vectors import cases

SCRIPTS = ("native_vectors", "native_glue")


def test_the_modules_are_not_stale():
    """`python tools/native.py --check` rebuilds them all, which takes longer."""
    assert native.problems([native.Module("bits32", "armv6m")] if IN_CI else []) == []


def test_a_changed_source_or_module_is_noticed(monkeypatch):
    monkeypatch.setattr(native, "MODULES", shutil.copytree(native.MODULES, Path("modules")))
    (native.MODULES / "bits32_x64.mpy").write_bytes(b"M")
    assert "not those that were built" in native.problems([])[0]
    monkeypatch.setattr(native, "GLUE", shutil.copytree(native.GLUE, Path("glue")))
    with (native.GLUE / "module.c").open("a") as source:
        source.write("\n")
    assert "sources" in native.problems([])[0]


def sketch_vectors():
    """A basis is applied before the kernel, and the uniform profile has no C kernel."""
    for case in cases("sketches.json") + cases("proved.json"):
        plan = reference.Plan(case["plan"])
        if not plan.basis and plan.profile != reference.UNIFORM:
            updates = [(each["key"], each["value"], each["rows"]) for each in case["updates"]]
            rows = {
                int(row): [word % 2**32 for word in reference.board_words(plan, counters)]
                for row, counters in case["counters"].items()
            }
            yield case["name"], tuple(case["plan"]), updates, rows


@pytest.fixture
def disk():
    """The kernels and the checks, without the encoder."""
    folder = Path(shutil.copytree(ROOT / "device" / "lib", "disk"))
    (folder / "chainsketch" / "__init__.py").write_text("")
    for script in SCRIPTS:
        shutil.copy(BOARD / f"{script}.py", folder)
    frames = [(c["name"], c["words"], bytes.fromhex(c["bytes"])) for c in cases("frames.json")]
    (folder / "cases.py").write_text(f"SKETCHES = {list(sketch_vectors())}\nFRAMES = {frames}\n")
    return folder


@needs_micropython
@pytest.mark.skipif(platform.machine() != "x86_64", reason="the unix module is for x64")
@pytest.mark.parametrize("script", SCRIPTS)
def test_the_modules_work_on_the_unix_port(script, disk):
    command = micropython("-m", script, library=disk, heap="512K")
    done = subprocess.run(**command, capture_output=True)
    assert done.stdout == b"passed\n", done.stdout + done.stderr


@pytest.mark.parametrize("processor", ["armv6m", "armv7m", "rv32imc"])
@pytest.mark.parametrize("script", SCRIPTS)
def test_the_modules_work_on_32_bit_processors(script, processor, disk):
    core = emulators.CORES[processor == "rv32imc"]
    if not IN_CI and not core.present:
        pytest.skip("run tools/cores, and install QEMU")
    for module in disk.glob("*/*_armv6m.mpy") if processor == "armv6m" else ():
        module.replace(str(module).replace("armv6m", "armv7m"))  # a Cortex-M3 runs both
    output = core.run(disk, script, 120)
    assert b"\npassed" in output, output.decode()
