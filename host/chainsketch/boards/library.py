"""The files that go on a board."""

from __future__ import annotations

from collections.abc import Sequence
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


def modules(kernels: Sequence[str] = KERNELS) -> dict[str, str]:
    """The source of the device library, by file name, less what only other kernels need."""
    left_out = ["cs_small"]
    left_out += [] if "thumb" in kernels else ["cs_thumb"]
    left_out += [] if "viper" in kernels else ["cs_viper", "cs_batch", "cs_native"]
    paths = sorted(resource("device/lib").glob("*.py"))
    return {p.name: _source(p.stem) for p in paths if not p.name.startswith(tuple(left_out))}


def small_modules() -> dict[str, str]:
    """The part of it that fits a micro:bit, under the entry point made for that."""
    names = "encoder", "pack", "hash", "portable", "link", "plan", "stream", "basis"
    return {"chainsketch.py": _source("cs_small")} | {f"cs_{n}.py": _source(f"cs_{n}") for n in names}


def _source(module: str) -> str:
    return resource(f"device/lib/{module}.py").read_text(encoding="utf-8")


def plan_module(plan: Plan, **options: object) -> str:
    """What `chainsketch.Encoder()` reads on a board: the plan, and defaults for its options."""
    chosen = {name: value for name, value in options.items() if value is not None}
    return f"PLAN = {plan.words!r}\nOPTIONS = {chosen!r}\n"


def check_choices(mode: str, kernel: str | None) -> None:
    if mode not in MODES:
        raise InputError(f"mode must be one of {', '.join(MODES)}, not {mode!r}")
    if kernel not in (None, *KERNELS):
        raise InputError(f"kernel must be one of {', '.join(KERNELS)}, not {kernel!r}")
