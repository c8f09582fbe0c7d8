"""The C library, compiled once for each processor."""

import shutil

import pytest

import cboards
from helpers.support import IN_CI


@pytest.fixture(scope="session")
def targets(tmp_path_factory):
    """Gives a target by name, or skips the test if its tools are not installed."""
    folder = tmp_path_factory.mktemp("c")
    avr, arm = ("avr-gcc", "simavr", "arduino-builder"), ("arm-none-eabi-gcc", "qemu-system-arm")
    known = {
        "host": (cboards.Host(folder / "host"), ("cc",)),
        "uno": (cboards.Avr(folder / "uno"), avr),
        "avr": (cboards.Avr(folder / "avr", "atmega1284p"), avr),  # it has RAM for every vector
        "cortex-m0": (cboards.CortexM(folder / "m0", "cortex-m0", "microbit"), arm),
        "cortex-m3": (cboards.CortexM(folder / "m3", "cortex-m3", "mps2-an385"), arm),
    }

    def target(name):
        chosen, programs = known[name]
        if not IN_CI and not all(map(shutil.which, programs)):
            pytest.skip(f"this needs {', '.join(programs)}")
        return chosen

    return target
