"""Reading a numpy .npy file: a dense signal, or columns of keys and values."""

from __future__ import annotations

import math
import tokenize
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from ..encoding import text, updates
from ..encoding.updates import Batch
from ..errors import InputError
from .job import Job, choose_columns
from .sources import BLOCK_BYTES, Source

MAGIC = b"\x93NUMPY"


def read(source: Source, job: Job) -> Iterator[Batch]:
    shape, by_column, dtype = _header(source, job)
    job.unit, names = "row", dtype.names or ()
    dense = len(shape) == 1 and not (names or job.chose_columns or job.text or job.keys_only)
    count = len(names) or math.prod(shape[1:])
    if not (len(shape) == 1 or job.chose_columns or job.text or count == 2):
        raise job.error(f"it has {count} columns: save it flat, or choose --key and --value")
    key, value = (None, 0) if dense else choose_columns(job, names, count)
    done = 0
    for columns in _columns(source, shape, by_column, dtype, job):
        size = len(columns[0])
        keys = np.arange(done, done + size) if key is None else _keys(columns[key], job)
        values = None if value is None else _numbers(columns[value], "values", job)
        if dense and values is not None:
            keys, values = keys[values != 0], values[values != 0]
        places = keys + 1 if dense else np.arange(done + 1, done + size + 1)
        yield from _checked(keys, values, places, job)
        done += size


def _keys(column: NDArray[Any], job: Job) -> NDArray[Any]:
    if not job.text:
        return _numbers(column, "keys", job)
    if column.dtype.kind not in "SU" or column.ndim != 1:
        raise job.error("its keys are not strings: leave out --text")
    job.key_format = "hex"
    strings, inverse = np.unique(column, return_inverse=True)
    return np.array([text.key(each, job.plan.bits) for each in strings.tolist()], np.uint64)[
        inverse
    ]


def _numbers(column: NDArray[Any], what: str, job: Job) -> NDArray[Any]:
    if column.dtype.kind in "SU":
        raise job.error(f"its {what} are strings: save numbers, or pass --text for keys")
    if column.dtype.kind not in "biuf" or column.ndim != 1:
        raise job.error(f"its {what} are not plain numbers: save integers or floats")
    return column


def _checked(
    keys: NDArray[Any], values: NDArray[Any] | None, places: NDArray[Any], job: Job
) -> Iterator[Batch]:
    """Check the rows in bulk, and find any bad ones by bisection."""
    try:
        batch = updates.check(keys, values, job.plan)
    except InputError as error:
        if len(keys) == 1:
            job.reject(error, int(places[0]))
            return
        for half in np.s_[: len(keys) // 2], np.s_[len(keys) // 2 :]:
            yield from _checked(
                keys[half], None if values is None else values[half], places[half], job
            )
    else:
        yield batch


def _header(source: Source, job: Job) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    try:
        first = npy.read_magic(source) == (1, 0)
        shape, by_column, dtype = (
            npy.read_array_header_1_0 if first else npy.read_array_header_2_0
        )(source)
    except (ValueError, TypeError, SyntaxError, MemoryError, tokenize.TokenError):
        raise job.error("its .npy header is damaged: save it again") from None
    if dtype.hasobject:
        raise job.error("it holds pickled objects, which are never read: save numbers")
    flat = len(shape) == 1 or (len(shape) == 2 and not dtype.names and 0 < shape[1] <= 4096)
    if not flat or min(shape) < 0 or not 0 < dtype.itemsize <= BLOCK_BYTES:
        raise job.error(f"it has shape {shape}: save a flat signal, or rows of key and value")
    return shape, by_column, dtype


def _blocks(
    source: Source, dtype: np.dtype[Any], rows: int, width: int, job: Job
) -> Iterator[NDArray[Any]]:
    step = max(BLOCK_BYTES // (dtype.itemsize * width), 1)
    for start in range(0, rows, step):
        size = min(step, rows - start) * width * dtype.itemsize
        if len(data := source.read(size)) < size:
            raise job.error("it is truncated: save it again")
        yield np.frombuffer(data, dtype)
    if source.read(1):
        raise job.error("it has data after its array: save one array per file")


def _columns(
    source: Source, shape: tuple[int, ...], by_column: bool, dtype: np.dtype[Any], job: Job
) -> Iterator[list[NDArray[Any]]]:
    width = math.prod(shape[1:])
    blocks = _blocks(source, dtype, shape[0], width, job)
    if dtype.names:
        yield from ([block[name] for name in dtype.names] for block in blocks)
    elif not by_column:
        yield from (list(block.reshape(-1, width).T) for block in blocks)
    elif shape[0]:  # the keys all come before the values, so this one is read whole
        yield list(np.concatenate(list(blocks)).reshape(width, -1))
