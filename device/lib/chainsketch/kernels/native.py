"""Loading the C kernel, which is a native module for each processor and family of profiles."""

import sys
from array import array

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..layout import Layout
    from .kernel import Kernel

_FORMAT = const(0x306)  # .mpy 6.3, which MicroPython 1.23 introduced
_FAMILIES = ("bits", "bits", "exact", "powersum")  # by profile


def create(layout: "Layout", counter_bits: int) -> "Kernel":
    """Raises ImportError if the module is not installed, and ValueError if it cannot work here.
    The kernel takes the counters' size from each bank."""
    features = getattr(sys.implementation, "_mpy", 0)
    processor = _processor(features >> 10 & 15)
    if features & 0x3FF != _FORMAT:
        raise ValueError("it needs MicroPython 1.23 or later, with .mpy format 6.3")
    if not processor:
        raise ValueError("there is no build for this processor")
    if layout.profile >= len(_FAMILIES):
        raise ValueError("it does not support this profile")
    # The module must stay in sys.modules. Firmware never frees native code, so importing it again
    # would load a second copy.
    name = "chainsketch_native.%s_%s" % (_FAMILIES[layout.profile], processor)
    module = __import__(name, None, None, ("create",))
    kernel: Kernel | None = module.create(array("I", layout.words), "native", 0x8000000000012345)
    if kernel is None:
        raise ValueError("this firmware stores long integers in another way")
    return kernel


def _processor(number: int) -> str | None:
    """The build that serves one of MicroPython's numbered architectures."""
    if 5 <= number <= 8:  # armv7m, and armv7em with or without floating point
        return "armv7m"
    return {2: "x64", 4: "armv6m", 11: "rv32imc"}.get(number)
