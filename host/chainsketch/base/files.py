"""Reading and writing files safely, whatever they hold."""

from __future__ import annotations

import contextlib
import io
import json
import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any, BinaryIO, TypeGuard, cast

from ..errors import Error, FileError, reason

PathLike = str | os.PathLike[str]
PathOrFile = PathLike | IO[Any]


def is_path(given: object) -> TypeGuard[PathLike]:
    return isinstance(given, str | bytes | os.PathLike)


def name_of(given: PathOrFile) -> str:
    """What to call a path or an open file in a message."""
    name = given if is_path(given) else getattr(given, "name", None)
    return os.fsdecode(name) if is_path(name) else "the open file"


@contextlib.contextmanager
def reading(source: PathOrFile) -> Iterator[BinaryIO]:
    """Open a path. A file that is already open is read from its position, and left open."""
    try:
        if is_path(source):
            with open(source, "rb") as file:
                yield file
        else:
            _check_open(source, "read")
            yield cast(BinaryIO, source)
    except OSError as error:
        raise FileError(f"cannot read {name_of(source)}: {reason(error)}") from None


def read_up_to(file: BinaryIO, size: int) -> bytes:
    """Read until `size` bytes or the end. An unbuffered pipe can return fewer from one call."""
    parts = []
    while size > 0 and (part := file.read(size)):
        parts.append(part.encode() if isinstance(part, str) else part)
        size -= len(parts[-1])
    return b"".join(parts)


def is_text(file: object) -> bool:
    return isinstance(file, io.TextIOBase) or isinstance(getattr(file, "encoding", None), str)


def _check_open(file: Any, verb: str) -> None:
    if not hasattr(file, verb):
        raise FileError(f"expected a path or an open file, not {type(file).__name__}")
    if getattr(file, "closed", False):
        raise FileError(f"cannot {verb} {name_of(file)}: it is closed")
    stem = verb.removesuffix("e")
    if not getattr(file, f"{stem}able", lambda: True)():
        raise FileError(f"cannot {verb} {name_of(file)}: it is not open for {stem}ing")


def _write_to_open_file(file: IO[Any], parts: Iterable[bytes | memoryview]) -> None:
    _check_open(file, "write")
    for part in parts:
        if is_text(file):
            file.write(bytes(part).decode())
        elif isinstance(file, io.RawIOBase):  # it may take only some of the bytes
            while part:
                part = memoryview(part)[file.write(part) or 0 :]
        else:
            file.write(part)
    if hasattr(file, "flush"):
        file.flush()


def write_atomically(path: PathOrFile, parts: Iterable[bytes | memoryview]) -> None:
    """Leave either the old file or the whole new one, whatever happens. A file that is already
    open is simply written at its position, and left open."""
    try:
        if not is_path(path):
            _write_to_open_file(cast(IO[Any], path), parts)
            return
        if os.path.exists(path) and not os.path.isfile(path):  # a pipe or device is not replaced
            with open(path, "wb") as file:
                file.writelines(parts)
            return
        with replacing(Path(os.path.realpath(path))) as temporary, open(temporary, "xb") as file:
            file.writelines(parts)
            file.flush()
            _sync(file.fileno())
    except OSError as error:
        raise FileError(f"cannot write {name_of(path)}: {reason(error)}") from None


def _sync(descriptor: int) -> None:
    if sys.platform == "darwin":  # where fsync leaves the data in the drive's cache
        import fcntl

        with contextlib.suppress(OSError):  # some file systems do not support it
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
    os.fsync(descriptor)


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


def read_json(source: PathOrFile, limit: int, kind: str) -> Any:
    """JSON as an editor may have saved it: any Unicode encoding, with or without a BOM."""
    path = name_of(source)

    def no_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        for name, value in pairs:
            if name in fields:
                raise FileError(f"{path}: the field {name!r} is given twice: remove one")
            fields[name] = value
        return fields

    with reading(source) as file:
        try:
            data = read_up_to(file, limit + 1)
        except UnicodeError:
            raise FileError(f"{path} is not a {kind}: it is not JSON text") from None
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
