"""Reading and writing files safely, whatever they hold."""

from __future__ import annotations

import contextlib
import json
import os
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

from ..errors import Error, FileError, reason

PathLike = str | os.PathLike[str]


@contextlib.contextmanager
def reading(path: PathLike) -> Iterator[BinaryIO]:
    try:
        with open(path, "rb") as file:
            yield file
    except OSError as error:
        raise FileError(f"cannot read {path}: {reason(error)}") from None


def write_atomically(path: PathLike, parts: Iterable[bytes | memoryview]) -> None:
    """Leave either the old file or the whole new one, whatever happens."""
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # a pipe or device is not replaced
            with open(path, "wb") as file:
                file.writelines(parts)
            return
        with replacing(Path(os.path.realpath(path))) as temporary, open(temporary, "xb") as file:
            file.writelines(parts)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise FileError(f"cannot write {path}: {reason(error)}") from None


@contextlib.contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """A name for a new file, which takes the target's place if all goes well."""
    temporary = target.with_name(f".chainsketch-{os.urandom(6).hex()}.tmp")
    try:
        yield temporary
        if target.exists():
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)


def read_json(path: PathLike, limit: int, kind: str) -> Any:
    """JSON as an editor may have saved it: any Unicode encoding, with or without a mark."""

    def no_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        for name, value in pairs:
            if name in fields:
                raise FileError(f"{path}: the field {name!r} is given twice: remove one")
            fields[name] = value
        return fields

    with reading(path) as file:
        data = file.read(limit + 1)
    if len(data) > limit:
        raise FileError(f"{path} is not a {kind}: it is over the limit of {limit:,} bytes")
    try:
        return json.loads(data, object_pairs_hook=no_repeats)
    except json.JSONDecodeError as error:
        raise FileError(
            f"{path} is not a {kind}: invalid JSON at line {error.lineno}, column {error.colno} "
            f"({error.msg})"
        ) from None
    except (ValueError, RecursionError):
        raise FileError(f"{path} is not a {kind}: it is not JSON text") from None


def check_version(found: object, supported: int, what: str, kind: type[Error] = FileError) -> None:
    if type(found) is not int or found < 1:
        raise kind(f"{what} has format version {found!r}: a version is a whole number from 1 up")
    if found != supported:
        raise kind(
            f"{what} has format version {found}, and this release reads {supported}: "
            "upgrade chainsketch"
        )
