"""The peak memory of some code, in a process of its own. Linux only."""

from __future__ import annotations

import subprocess
import sys

_SCRIPT = """\
import chainsketch, numpy, pathlib, re
def kilobytes(field):
    return int(re.search(field + r":\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1])
{}
before = kilobytes("VmRSS")
{}
print(kilobytes("VmHWM") - before)
"""


def growth(preparation: str, work: str) -> str:
    """How far the work takes the process past its size once prepared."""
    if sys.platform != "linux":
        return "not measured"
    said = subprocess.check_output([sys.executable, "-c", _SCRIPT.format(preparation, work)])
    return f"{int(said) / 1024:,.1f} MB"
