"""What a board's firmware can do."""

from __future__ import annotations

from dataclasses import dataclass

from .repl import Repl

FREE_HEAP = "import gc\ngc.collect()\nprint(gc.mem_free())"

_FACTS = """\
import os, sys
folder = None
if hasattr(os, 'mkdir'):
 folder = 'lib' if os.getcwd().rstrip('/') + '/lib' in sys.path else ''
print((folder, getattr(sys.implementation, '_mpy', 0)))
"""
_ARMV7M = ("armv7m", "armv7em", "armv7emsp", "armv7emdp")
_ARCHITECTURES = (None, "x86", "x64", "armv6", "armv6m", *_ARMV7M, "xtensa", "xtensawin", "rv32imc")
_NATIVE_BUILDS = {name: name for name in ("x64", "armv6m", "rv32imc")} | dict.fromkeys(
    _ARMV7M, "armv7m"
)
_NATIVE_MPY_VERSION = (6, 3)  # MicroPython 1.23 and later


@dataclass(frozen=True)
class Firmware:
    has_viper: bool
    heap: int
    """Free bytes after a reset."""
    folder: str | None
    """Where libraries go, or None if it has no folders."""
    mpy: int
    """`sys.implementation._mpy`, or 0 if it loads no .mpy files, or does not say which."""

    @classmethod
    def of(cls, repl: Repl) -> Firmware:
        has_viper = repl.can("@micropython.viper\ndef f(): pass")
        return cls(has_viper, repl.value(FREE_HEAP), *repl.value(_FACTS))

    @property
    def kernels(self) -> tuple[str, ...]:
        """Those that it may be able to run, fastest first."""
        return ("native",) * bool(self.native_build) + ("viper",) * self.has_viper + ("portable",)

    @property
    def mpy_version(self) -> tuple[int, int]:
        """Bytecode must match the first number, and machine code both."""
        return self.mpy & 0xFF, self.mpy >> 8 & 3

    @property
    def architecture(self) -> str | None:
        """As mpy-cross names it."""
        number = self.mpy >> 10 & 15
        return _ARCHITECTURES[number] if number < len(_ARCHITECTURES) else None

    @property
    def native_build(self) -> str | None:
        """The architecture of the C kernel's build that it can load, if there is one."""
        if self.mpy_version != _NATIVE_MPY_VERSION:
            return None
        return _NATIVE_BUILDS.get(self.architecture or "")

    @property
    def shortcoming(self) -> str | None:
        """Why it cannot run the fastest kernel that its processor could."""
        if self.kernels == ("portable",):
            return (
                "this firmware cannot run machine code, so it has only the portable kernel: a "
                "build with the native emitter, of 1.20 or later (1.24 on RISC-V), is far faster"
            )
        if self.architecture in _NATIVE_BUILDS and not self.native_build:
            return "this firmware cannot load the native kernel: MicroPython 1.23 to 1.29 can"
        return None
