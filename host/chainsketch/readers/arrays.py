"""Reading a numpy .npy file: a dense signal, or columns of keys and values."""

from __future__ import annotations

import math
import tokenize
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from .. import updates
from ..errors import InputError
from ..updates import Batch
from .job import Job, column_index
from .sources import BLOCK_BYTES, Source

MAGIC = b"\x93NUMPY"


def read(source: Source, job: Job) -> Iterator[Batch]:
    shape, by_column, dtype = _header(source, job)
    try:
        if len(shape) == 1 and not dtype.names and job.key is None and job.value is None:
            yield from _dense(_blocks(source, dtype, shape[0], 1), job)
            return
        for columns in _columns(source, shape, by_column, dtype):
            key, value = _choose(job, list(dtype.names or ()), len(columns))
            yield updates.check(columns[key], None if value is None else columns[value], job.plan)
    except InputError as error:
        raise job.error(error) from None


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


def _blocks(source: Source, dtype: np.dtype[Any], rows: int, width: int) -> Iterator[NDArray[Any]]:
    step = max(BLOCK_BYTES // (dtype.itemsize * width), 1)
    for start in range(0, rows, step):
        size = min(step, rows - start) * width * dtype.itemsize
        if len(data := source.read(size)) < size:
            raise InputError("it is truncated: save it again")
        yield np.frombuffer(data, dtype)
    if source.read(1):
        raise InputError("it has more after its array: save one array a file")


def _dense(blocks: Iterator[NDArray[Any]], job: Job) -> Iterator[Batch]:
    start = 0
    for block in blocks:
        units = updates.check_values(block, job.plan)
        keys = np.flatnonzero(units)
        yield Batch(updates.check_keys(keys + start, job.plan.bits), units[keys])
        start += len(block)


def _columns(
    source: Source, shape: tuple[int, ...], by_column: bool, dtype: np.dtype[Any]
) -> Iterator[list[NDArray[Any]]]:
    width = math.prod(shape[1:])
    blocks = _blocks(source, dtype, shape[0], width)
    if dtype.names:
        yield from ([block[name] for name in dtype.names] for block in blocks)
    elif not by_column:
        yield from (list(block.reshape(-1, width).T) for block in blocks)
    elif shape[0]:  # the keys all come before the values, so this one is read whole
        yield list(np.concatenate(list(blocks)).reshape(width, -1))


def _choose(job: Job, names: list[str], count: int) -> tuple[int, int | None]:
    if not names and job.key is None and job.value is None:
        if count != 2:
            raise InputError(f"it has {count} columns: save it flat, or choose --key and --value")
        return 0, 1
    key = column_index(("key" if names else 1) if job.key is None else job.key, names, count)
    value = column_index("value" if job.value is None else job.value, names, count)
    if key is None or key == value or (value is None and job.value is not None):
        raise InputError(f"choose --key and --value from {', '.join(names) or f'1 to {count}'}")
    if value is None and count > 1 and not job.notes:
        job.notes.append("no value column was chosen, so each row counts 1; see --value")
    return key, value
