"""The exceptions that the package raises. Each message names the cause and, if it can, the fix."""

from __future__ import annotations

import importlib
from typing import Any


class Error(Exception):
    """The base class of every error that chainsketch raises.

    Its message is one line that is fit to show to a user.
    """


class PlanError(Error, ValueError):
    """A plan's settings are invalid, or the plan does not support the operation.

    For example, `bits` is over 64, or two sketches with different plans are added.
    """


class InputError(Error, ValueError):
    """A key, a value or an option cannot be used.

    For example, a key is too wide for the plan, or a selection matches no window. The sketch or
    file involved is left unchanged.
    """


class FileError(Error):
    """A plan, sketch or recording cannot be read or written.

    The file may be missing, damaged, of another kind, or written by a newer release.
    """


class BoardError(Error):
    """A real or simulated board cannot be reached, or its program or an installation failed."""


class MissingExtra(Error, ImportError):
    """An optional dependency is not installed. The message gives the command that installs it."""


class InputWarning(UserWarning):
    """Input was accepted, but chainsketch had to guess its meaning or skip part of it.

    To make these errors, call `warnings.simplefilter("error", InputWarning)`.
    """


def import_extra(module: str, extra: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtra(
            f"{purpose} needs the {extra} extra: in the chainsketch checkout, "
            f'run pip install ".[{extra}]"'
        ) from error


def reason(error: BaseException) -> str:
    """The cause of a system error, without its number and path."""
    return getattr(error, "strerror", None) or str(error) or type(error).__name__


def counted(number: int, noun: str) -> str:
    """For a message, such as "1 row" or "1,200 rows"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
