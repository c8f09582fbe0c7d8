"""Results go to stdout and messages to stderr. No input is overwritten."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable

from ..base.secrets import hide_passwords
from ..display.escape import plain
from ..errors import FileError
from .filekinds import kind_of


def show(lines: Iterable[str]) -> None:
    sys.stdout.writelines(f"{line}\n" for line in lines)
    sys.stdout.flush()


def say(*messages: str) -> None:
    for message in messages:
        print(safe(message), file=sys.stderr, flush=True)


def safe(message: str) -> str:
    """The message as one line, with control codes escaped and any password in a URL hidden."""
    return plain(hide_passwords(message))


def ascii_only() -> bool:
    return "utf" not in (sys.stdout.encoding or "").lower()


def check_target(target: str, *inputs: str | None) -> None:
    """Refuse, before any long work, a file that cannot or should not be written."""
    if target == "-":
        raise FileError("this command cannot write to standard output: name a file instead of -")
    if os.path.isdir(target) or not os.path.isdir(os.path.dirname(target) or "."):
        problem = "it is a folder" if os.path.isdir(target) else "its folder does not exist"
        raise FileError(f"cannot write {target}: {problem}")
    if not os.path.isfile(target):
        return
    if any(name and os.path.exists(name) and os.path.samefile(name, target) for name in inputs):
        raise FileError(f"{target} is an input too: give -o another name")
    if kind_of(target) == "recording":
        raise FileError(f"{target} is a recording, which would be lost: give -o another name")
