"""Builds programs with the C library, and runs them on the host or on emulated processors."""

from __future__ import annotations

import shutil
import struct
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
LIBRARY = ROOT / "device" / "c"
SUPPORT = ROOT / "tools" / "c"
SOURCES = sorted(LIBRARY.glob("src/*/*.c"))
STRICT = "-std=c99 -pedantic -Wall -Wextra -Wshadow -Wconversion -Werror"
SANITIZERS = "-fsanitize=address,undefined -fno-sanitize-recover=all"
_SECONDS = 120
_PICO_FLASH = 0x1000_0000
_MOST_PICO_CYCLES = 10**7
_SEMIHOSTING_EXIT = 0x18


def call(*command: str | Path, folder: Path | None = None) -> str:
    """Run a command, and return what it prints. Raises RuntimeError if it fails."""
    done = subprocess.run(
        command,
        cwd=folder,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=_SECONDS,
    )
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed:\n{done.stdout[-2000:]}{done.stderr[-4000:]}")
    return done.stdout


class Target:
    """A processor and its compiler. The library is compiled into `folder` when first needed."""

    def __init__(self, compiler: str, folder: Path, linking: Sequence[str] = ()) -> None:
        self.folder, self._linking = folder, linking
        self._compiler = [*compiler.split(), *STRICT.split(), f"-I{LIBRARY / 'src'}"]
        self._compiler += ["-ffunction-sections", "-fdata-sections"]

    def objects(self) -> list[Path]:
        objects = [self.folder / f"{source.stem}.o" for source in SOURCES]
        if not all(path.exists() for path in objects):
            self.folder.mkdir(parents=True, exist_ok=True)
            call(*self._compiler, "-c", *SOURCES, folder=self.folder)
        return objects

    def link(self, name: str, *arguments: str | Path) -> Path:
        """Link the library with these sources and options."""
        options = [*self._linking, "-Wl,--gc-sections", "-o", str(self.folder / name)]
        call(*self._compiler, *arguments, *self.objects(), *options)
        return self.folder / name

    def build(self, source: Path, *options: str) -> Path:
        """Build a program that is written against tools/c/console.h."""
        return self.link(source.stem, source, SUPPORT / "console.c", f"-I{SUPPORT}", *options)

    def run(self, program: Path) -> str:
        raise NotImplementedError


class Host(Target):
    """This computer, with ASan and UBSan."""

    def __init__(self, folder: Path) -> None:
        super().__init__(f"cc -O1 -g -fPIC {SANITIZERS}", folder)

    def run(self, program: Path) -> str:
        # The leak checker needs ptrace, which containers may forbid.
        return call("env", "ASAN_OPTIONS=detect_leaks=0", program)


class Avr(Target):
    """An AVR in simavr. An Uno's is the atmega328p."""

    def __init__(self, folder: Path, chip: str = "atmega328p") -> None:
        super().__init__(f"avr-gcc -Os -mmcu={chip}", folder)
        self._chip = chip

    def command(self, program: Path) -> list[str]:
        """What runs the program, with its UART on standard input and output."""
        runner = self.folder / "simavr"
        if not runner.exists():
            self.folder.mkdir(parents=True, exist_ok=True)
            call("cc", "-O1", SUPPORT / "simavr.c", "-lsimavr", "-o", runner)
        return [str(runner), self._chip, str(program)]

    def run(self, program: Path) -> str:
        return call(*self.command(program))


class CortexM(Target):
    """One of QEMU's machines."""

    def __init__(self, folder: Path, core: str, machine: str, flash: int = 0) -> None:
        linking = ["-nostartfiles", f"-Wl,--defsym=FLASH_START={flash}", f"-T{SUPPORT}/cortex_m.ld"]
        super().__init__(f"arm-none-eabi-gcc -O2 -mthumb -mcpu={core}", folder, linking)
        self._machine = machine

    def run(self, program: Path) -> str:
        options = f"-M {self._machine} -nic none -display none -serial none -monitor none"
        options += " -chardev stdio,id=console -semihosting-config enable=on,chardev=console"
        return call("qemu-system-arm", *options.split(), "-kernel", program)


class Pico(CortexM):
    """An RP2040 in rp2040py, which counts cycles."""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder, "cortex-m0plus", "", _PICO_FLASH)

    def run(self, program: Path) -> str:
        from rp2040py.rp2040 import RP2040

        call("arm-none-eabi-objcopy", "-O", "binary", program, program.with_suffix(".bin"))
        image, chip = program.with_suffix(".bin").read_bytes(), RP2040()
        chip.flash[: len(image)] = image
        stack, start = struct.unpack_from("<II", image)
        core, printed = chip.core, []
        core.sp, core.pc = stack, start & ~1

        def semihost(_code: int) -> None:
            if core.registers[0] == _SEMIHOSTING_EXIT:
                raise StopIteration
            character = chr(chip.read_uint8(core.registers[1]))
            printed.append(f"@{core.cycles}\n" if character == "@" else character)

        chip.on_break = semihost
        try:
            while core.cycles < _MOST_PICO_CYCLES:
                chip.step()
        except StopIteration:
            return "".join(printed)
        raise RuntimeError(f"{program.name} did not end")


class Size(NamedTuple):
    """In bytes."""

    flash: int
    static_ram: int


def avr_size(program: Path) -> Size:
    code, data, zeros = map(int, call("avr-size", program).splitlines()[1].split()[:3])
    return Size(code + data, data + zeros)


def build_for_uno(sketch: Path, folder: Path) -> Path:
    """Build an Arduino sketch with Debian's packages. A warning about our code is an error."""
    libraries, built = folder / "libraries", folder / "built"
    shutil.copytree(LIBRARY, libraries / "chainsketch", dirs_exist_ok=True)
    built.mkdir(exist_ok=True)
    options = (
        "-hardware /usr/share/arduino/hardware -hardware /usr/share/arduino-builder -tools /usr/bin"
        " -fqbn arduino:avr:uno -warnings all"
        " -prefs=compiler.cpp.extra_flags=-DDECIMAL_DIG=9"  # Debian 12's core needs it
    )
    paths = ("-libraries", libraries, "-build-path", built, sketch)
    said = call("sh", "-c", f'arduino-builder {options} "$@" 2>&1', "sh", *paths)
    for line in said.splitlines():
        if "warning" in line.lower() and not line.startswith("/usr/"):
            raise RuntimeError(said)
    return built / f"{sketch.name}.elf"
