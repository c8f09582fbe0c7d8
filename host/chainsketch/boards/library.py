"""The device library's source files, and the plan module that goes on a board beside them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from .. import __version__
from ..errors import InputError
from ..plan import Plan
from .strip import strip

MODES = ("window", "stream", "scan")
MICROBIT = "microbit"
"""The stream mode as `microbit_modules` has it: one way, and with no options."""
KERNELS = ("native", "viper", "portable")
FASTEST = "thumb"
"""A kernel of releases 1.0 and 1.1. Its name now means the fastest kernel."""
PACKAGE, NATIVE_PACKAGE = "chainsketch", "chainsketch_native"
PLAN_MODULE = "chainsketch_plan.py"
MARK = f"#chainsketch {__version__}\n"
"""The first line of source that `flash` installs, which tells it from a user's files."""


def resource(path: str) -> Path:
    """A path of the project: in the installed package, or in the checkout that this runs from."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "_resources"
    return (installed if installed.is_dir() else package.parents[1]) / path


def _paths(pattern: str) -> list[str]:
    folder = resource("device/lib")
    return sorted(path.relative_to(folder).as_posix() for path in folder.glob(pattern))


def module_names(kernels: Sequence[str] = KERNELS) -> list[str]:
    """The paths of the library's Python modules, without those of other kernels."""
    others = tuple(f"{PACKAGE}/kernels/{name}" for name in KERNELS[:-1] if name not in kernels)
    return [name for name in _paths(f"{PACKAGE}/**/*.py") if not name.startswith(others)]


def native_names(architecture: str = "*") -> list[str]:
    """The paths of the C kernel's modules."""
    return _paths(f"{NATIVE_PACKAGE}/*_{architecture}.mpy")


def microbit_modules() -> dict[str, str]:
    """The micro:bit's own encoder, stripped."""
    names = sorted(path.name for path in resource("device/microbit").glob("*.py"))
    return {name: MARK + stripped(f"device/microbit/{name}") for name in names}


def text(path: str) -> str:
    return resource(path).read_text(encoding="utf-8")


def stripped(path: str) -> str:
    return strip(text(path))


def dotted(path: str) -> str:
    """The name by which the module at a path is imported."""
    return path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")


def marked_release(head: bytes) -> str | None:
    """The release that installed a source file that starts with these bytes, if it is marked."""
    found = re.match(rb"#chainsketch (\d[\w.+]*)\n", head)
    return found[1].decode() if found else None


def plan_module(plan: Plan, **options: object) -> str:
    """What `chainsketch.Encoder()` reads on a board: the plan, and defaults for its options."""
    if options.get("mode") == MICROBIT:
        return f"PLAN = {plan.words!r}\n"
    chosen = {name: value for name, value in options.items() if value is not None}
    return f"PLAN = {plan.words!r}\nOPTIONS = {chosen!r}\n"


def check_choices(mode: str, kernel: str | None) -> None:
    if mode not in MODES:
        raise InputError(f"mode must be one of {', '.join(MODES)}, not {mode!r}")
    if kernel not in (None, FASTEST, *KERNELS):
        raise InputError(f"kernel must be one of {', '.join(KERNELS)}, not {kernel!r}")
