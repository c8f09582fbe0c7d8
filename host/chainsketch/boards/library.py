"""The files that go on a board."""

from __future__ import annotations

from pathlib import Path

from ..errors import InputError
from ..plan import Plan

MODES = ("window", "stream", "scan")
KERNELS = ("thumb", "viper", "portable")
PLAN_MODULE = "chainsketch_plan.py"


def resource(path: str) -> Path:
    """A path of the project: in the installed package, or in the checkout that this runs from."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "_resources"
    return (installed if installed.is_dir() else package.parents[1]) / path


def modules() -> dict[str, str]:
    """The device library's source, by file name."""
    paths = sorted(resource("device/lib").glob("*.py"))
    return {path.name: path.read_text(encoding="utf-8") for path in paths}


def plan_module(plan: Plan, **options: object) -> str:
    """What `chainsketch.Encoder()` reads on a board: the plan, and defaults for its options."""
    chosen = {name: value for name, value in options.items() if value is not None}
    return f"PLAN = {plan.words!r}\nOPTIONS = {chosen!r}\n"


def check_choices(mode: str, kernel: str | None) -> None:
    if mode not in MODES:
        raise InputError(f"mode must be one of {', '.join(MODES)}, not {mode!r}")
    if kernel not in (None, *KERNELS):
        raise InputError(f"kernel must be one of {', '.join(KERNELS)}, not {kernel!r}")
