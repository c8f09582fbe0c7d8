"""Loading the C kernel, which is a native module for each processor and family of profiles."""

import sys
from array import array

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..layout import Layout
    from .kernel import Kernel

_FORMAT = const(0x306)  # .mpy 6.3, which MicroPython 1.23 introduced
_PACKAGE = "chainsketch_native"
_EXACT = const(2)  # profiles
_POWERSUM = const(3)
_CACHE_WORDS = const(96)  # at most. A slot takes two, or three for a wide key
_SETTLE_WORK = const(10000)  # the most that emptying the cache may cost: about 2 ms on a Pico


def create(layout: "Layout", counter_bits: int) -> "Kernel":
    """Raises ImportError if the module is not installed, and ValueError if it cannot work here."""
    features = getattr(sys.implementation, "_mpy", 0)
    processor = _processor(features >> 10 & 15)
    if features & 0x3FF != _FORMAT:
        raise ValueError("it needs MicroPython 1.23 or later, with .mpy format 6.3")
    if not processor:
        raise ValueError("there is no build for this processor")
    if layout.profile > _POWERSUM:
        raise ValueError("it does not support this profile")
    family = {_EXACT: "exact", _POWERSUM: "powersum"}.get(layout.profile, "bits%d" % counter_bits)
    # The module must stay in sys.modules, unlike its package. Firmware never frees native code, so
    # importing it again would load a second copy.
    module = __import__("%s.%s_%s" % (_PACKAGE, family, processor), None, None, ("create",))
    sys.modules.pop(_PACKAGE, None)
    kernel: Kernel = module.create(array("I", layout.words), _slots(layout), 1 << 63)

    # The module reads the digits of a long integer, whose layout is private to MicroPython.
    key = 0xFEDCBA9876543210 >> 64 - layout.bits
    keys = array("Q" if layout.wide else "I", (0,))
    if not kernel.store_key(keys, 0, key) or keys[0] != key:
        raise ValueError("this firmware stores long integers in another way")
    return kernel


def _slots(layout: "Layout") -> int:
    """The size of the cache. Work is counted in units of about 25 processor cycles."""
    if layout.profile == _POWERSUM:
        work = 50 * layout.rows
    else:
        work = 40 if layout.modular else layout.width
        for at in range(8, len(layout.words), 5):
            trials, _, terms = layout.words[at : at + 3]
            work += trials * (8 + terms + (10 if layout.modular else layout.width // 4))
    return max(1, min(_CACHE_WORDS // (3 if layout.wide else 2), _SETTLE_WORK // work))


def _processor(number: int) -> str | None:
    """The build that serves one of MicroPython's numbered architectures."""
    if 5 <= number <= 8:  # armv7m, and armv7em with or without floating point
        return "armv7m"
    return {2: "x64", 4: "armv6m", 11: "rv32imc"}.get(number)
