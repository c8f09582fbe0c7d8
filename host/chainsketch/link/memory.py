"""The listener's memory bound, and how it is shared out (docs/recordings.md, "Memory")."""

from __future__ import annotations

import contextlib
import ctypes
import re
import sys
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError

DEFAULT_BYTES = 4 * 10**9
LEAST_BYTES = 500 * 10**6

_UNITS = {"m": 10**6, "g": 10**9, "mi": 2**20, "gi": 2**30}
_CGROUPS = Path("/sys/fs/cgroup")
_M_ARENA_MAX = -8  # an option of glibc's mallopt
_PROGRAM_BYTES = 300 * 10**6  # the interpreter, its libraries, and the stacks of its threads


class Budget(NamedTuple):
    """The memory limit in bytes, and its shares. What is not shared out is for decoding."""

    total: int = DEFAULT_BYTES

    @classmethod
    def parse(cls, size: int | str | None) -> Budget:
        """A number of bytes, or text such as "1.5GB". None gives the default, or the system's
        limit for this process if that is lower."""
        if size is None:
            return cls(max(min([DEFAULT_BYTES, *_system_limits()]), LEAST_BYTES))
        found = re.fullmatch(r"(\d{1,6}(?:\.\d+)?) ?([mg]i?)b?", str(size).strip().lower())
        total = int(float(found[1]) * _UNITS[found[2]]) if found else size
        if not isinstance(total, int) or total < LEAST_BYTES:
            raise InputError(
                f"cannot use {size!r} as the memory limit: write a size such as 800MB or 2GB, "
                f"of at least {LEAST_BYTES // 10**6}MB"
            )
        return cls(total)

    @property
    def boards(self) -> int:
        """For the state and the open windows of the boards that are being served."""
        return (self.total - _PROGRAM_BYTES) // 3

    @property
    def view(self) -> int:
        """For each of the `--changes` baselines, the metrics and the live view."""
        return (self.total - _PROGRAM_BYTES) // 12


def save_address_space() -> None:
    """glibc reserves 64 MB for each thread that allocates, and `ulimit -v` counts that although
    it is never used. Under such a limit, make new threads share one heap instead."""
    if sys.platform == "linux":
        import resource

        if resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY:
            with contextlib.suppress(AttributeError):  # other C libraries have no mallopt
                ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def _system_limits() -> list[int]:
    """From `ulimit`, and on Linux from the control groups of a container or a service."""
    if sys.platform == "win32":
        return []
    import resource

    limits = [resource.getrlimit(each)[0] for each in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    with contextlib.suppress(OSError):
        limits += cgroup_limits(_CGROUPS, Path("/proc/self/cgroup").read_text())
    return [each for each in limits if each > 0]


def cgroup_limits(root: Path, memberships: str) -> list[int]:
    """The limits of the process's group and of those above it, in version 2 or version 1."""
    limits = []
    for controller, group in re.findall(r"^\d+:(|memory):/(.*)$", memberships, re.MULTILINE):
        name = "memory.limit_in_bytes" if controller else "memory.max"
        for folder in (Path(group), *Path(group).parents):
            with contextlib.suppress(OSError, ValueError):  # "max" is no limit
                limits.append(int((root / controller / folder / name).read_text()))
    return limits
