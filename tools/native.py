"""Builds the C kernel's native modules from Debian's MicroPython source, with Debian's compilers.

    python tools/native.py          rebuilds device/lib/chainsketch_native
    python tools/native.py --check  fails if those modules are stale

device/native/built.json records a hash of the sources and of each module, and the compilers'
versions. The check always compares the hashes. Where this machine has the recorded compiler, it
also builds the module again and compares the bytes; another compiler would give other bytes.
"""

from __future__ import annotations

import argparse
import hashlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parents[1]
GLUE = ROOT / "device" / "native"
C_SOURCE = ROOT / "device" / "c" / "src"
MODULES = ROOT / "device" / "lib" / "chainsketch_native"
RECORD = GLUE / "built.json"
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "chainsketch")
MICROPYTHON = CACHE / "source"

FAMILIES = ("bits16", "bits32", "exact", "powersum")
COMPILERS = {
    "armv6m": "arm-none-eabi-gcc -mthumb -mcpu=cortex-m0plus",
    "armv7m": "arm-none-eabi-gcc -mthumb -mcpu=cortex-m3",
    "rv32imc": "riscv64-unknown-elf-gcc -march=rv32imc -mabi=ilp32 -mno-relax"
    " -isystem /usr/lib/picolibc/riscv64-unknown-elf/include",
    "x64": "x86_64-linux-gnu-gcc -fcf-protection=none -U_FORTIFY_SOURCE",
}
# No runtime library is linked, so the code must not need one: hence no jump tables.
FLAGS = (
    "-std=c99 -Os -Wall -Wextra -Wno-unused-parameter -Werror -fpic -fwhole-program -fno-common"
    " -fno-jump-tables -fno-stack-protector -fno-tree-loop-distribute-patterns"
    " -DNDEBUG -DNO_QSTR -DMICROPY_ENABLE_DYNRUNTIME -DMP_CONFIGFILE=<config.h>"
    " -DMICROPY_LONGINT_IMPL=MICROPY_LONGINT_IMPL_MPZ"
)
# The first Thumb instruction is 0x2000, which is also the top half of an address in an ARM board's
# RAM. MicroPython's garbage collector scans machine code, and would keep whatever is at that
# address for good. The second instruction has the same effect.
NO_FALSE_POINTER = ("\tmovs\tr0, #0\n", "\teors\tr0, r0\n")


class Module(NamedTuple):
    family: str
    processor: str

    @property
    def name(self) -> str:
        return f"{self.family}_{self.processor}.mpy"

    def build(self) -> bytes:
        linker = [sys.executable, str(MICROPYTHON / "tools" / "mpy_ld.py")]
        linker += ["--arch", self.processor]
        source = str(GLUE / "module.c")
        compiler = [*COMPILERS[self.processor].split(), *FLAGS.split()]
        compiler += [f"-DFAMILY_{self.family.upper()}", "-I.", f"-I{C_SOURCE}"]
        with tempfile.TemporaryDirectory() as folder:

            def run(*command: str) -> None:
                done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
                if done.returncode:
                    sys.exit(f"{self.name} could not be built:\n{done.stdout}{done.stderr}")

            run(*linker, "--preprocess", "-o", "config.h", source)
            run(*compiler, "-isystem", str(MICROPYTHON), "-S", source)
            assembly = Path(folder, "module.s")
            assembly.write_text(assembly.read_text().replace(*NO_FALSE_POINTER))
            run(*compiler, "-c", assembly.name)
            run(*linker, "--qstrs", "config.h", "-o", "kernel", "module.o")
            return Path(folder, "kernel").read_bytes()


ALL = [Module(family, processor) for processor in COMPILERS for family in FAMILIES]


def _hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def sources_hash() -> str:
    paths = sorted([*GLUE.glob("*.[ch]"), *(C_SOURCE / "kernel").glob("*.[ch]")])
    texts = [path.read_text(encoding="utf-8") for path in paths]
    return _hash(json.dumps([texts, COMPILERS, FLAGS, NO_FALSE_POINTER]).encode())


def compiler_version(processor: str) -> str | None:
    program = COMPILERS[processor].split()[0]
    if not shutil.which(program):
        return None
    return subprocess.check_output([program, "--version"], text=True).splitlines()[0]


def _build(modules: list[Module]) -> dict[Module, bytes]:
    if modules:
        subprocess.run([ROOT / "tools" / "cores", "source"], check=True)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return dict(zip(modules, pool.map(Module.build, modules), strict=True))


def _micropython_hash() -> str:
    """Of what the build takes from MicroPython's source."""
    paths = [*sorted(MICROPYTHON.glob("py/*.h")), MICROPYTHON / "tools" / "mpy_ld.py"]
    return _hash(b"".join(path.read_bytes() for path in paths))


def rebuild() -> None:
    versions = {processor: compiler_version(processor) for processor in COMPILERS}
    for processor, version in versions.items():
        if not version:
            sys.exit(f"{COMPILERS[processor].split()[0]} is missing: .ci/run lists the packages")
    built = _build(ALL)
    for module, data in built.items():
        (MODULES / module.name).write_bytes(data)
        print(f"{module.name}: {len(data):,} bytes")
    record = {
        "sources": sources_hash(),
        "micropython": _micropython_hash(),
        "compilers": versions,
        "modules": {module.name: _hash(data) for module, data in built.items()},
    }
    RECORD.write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")


def problems(rebuilding: Iterable[Module]) -> list[str]:
    """Why the modules are stale. Those named are also built again, where that is reproducible."""
    record: dict[str, Any] = json.loads(RECORD.read_text(encoding="utf-8"))
    if record["sources"] != sources_hash():
        return ["the C sources or the compiler options have changed since the modules were built"]
    found = {path.name: _hash(path.read_bytes()) for path in MODULES.glob("*.mpy")}
    if found != record["modules"]:
        return ["the modules are not those that were built"]
    same = {
        name for name, version in record["compilers"].items() if compiler_version(name) == version
    }
    built = _build([module for module in rebuilding if module.processor in same])
    if built and _micropython_hash() != record["micropython"]:
        return []
    stale = [module.name for module, data in built.items() if _hash(data) != found[module.name]]
    return [f"{name} differs from a new build" for name in stale]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--check", action="store_true", help="Fail if the modules are stale.")
    if not parser.parse_args().check:
        rebuild()
    elif found := problems(ALL):
        sys.exit("\n".join([*found, "Run: python tools/native.py"]))


if __name__ == "__main__":
    main()
