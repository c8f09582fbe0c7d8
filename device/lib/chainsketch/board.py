"""The ids of the board and of this boot, its sources of randomness, and why it started."""

import os
import sys
import time

try:
    import machine
except ImportError:
    machine = None  # type: ignore[assignment]

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .frame import Frame

HAS_CHANCE = hasattr(os, "urandom")


def _digest(data: bytes) -> int:
    result = 0
    for byte in data:
        result = (result * 0x1000193 + byte) % 0xFFFFFFFB
    return result


def unique_id() -> int:
    return _digest(machine.unique_id()) if hasattr(machine, "unique_id") else 0


def chance() -> int:
    """32 random bits. With no generator they come from the clocks, and from the noise of the
    chip's thermometer, so they may repeat."""
    if HAS_CHANCE:
        return _digest(os.urandom(4) + str(time.ticks_us()).encode())
    readings: list[object] = [time.ticks_us(), getattr(time, "time", int)()]
    if "microbit" in sys.platform:  # its `random` is seeded by the hardware
        import random

        readings.append(random.getrandbits(30))
    if hasattr(getattr(machine, "ADC", None), "CORE_TEMP"):
        thermometer = machine.ADC(machine.ADC.CORE_TEMP)
        readings += [thermometer.read_u16() for _ in range(32)]
    return _digest(repr(readings).encode())


def set_boot(frame: "Frame", number: int) -> None:
    """Every boot id takes five bytes, so whatever follows it in the frame stays in place."""
    frame.boot = number & 0x7FFFFFFF | 0x10000000
    frame.kernel.put(frame.data, frame.boot_at, frame.boot)


def may_have_slept() -> bool:
    """False if the firmware knows that this boot is no wake from deep sleep."""
    if not hasattr(machine, "reset_cause"):
        return True
    if hasattr(machine, "DEEPSLEEP_RESET") and sys.platform != "samd":
        return bool(machine.reset_cause() == machine.DEEPSLEEP_RESET)
    # An RP2 or a SAMD wakes by an ordinary reset.
    return machine.reset_cause() != getattr(machine, "PWRON_RESET", None)
