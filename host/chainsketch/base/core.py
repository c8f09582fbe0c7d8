"""The one module that touches the C core. Arguments are checked by its callers.

cffi releases the GIL for every call.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core import ffi, lib

Keys = NDArray[np.uint64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Rows = NDArray[np.uint32]

ALL = 2**31 - 1
"""As a number of entries to keep."""
ENTRY = np.dtype([("key", np.uint64), ("value", np.int64), ("error", np.float64)])
_KERNEL_IDS = {
    "scalar": lib.CS_SCALAR,
    "portable": lib.CS_PORTABLE,
    "avx2": lib.CS_AVX2,
    "avx512": lib.CS_AVX512,
}
KERNELS = tuple(name for name, number in _KERNEL_IDS.items() if lib.cs_kernel_available(number))
"""The kernels that this processor can run, fastest last."""


class Measurements(NamedTuple):
    counters: Integers
    missing: Flags | None = None
    wrapped: bool = False


class Decoded(NamedTuple):
    entries: NDArray[np.void]
    found: int
    solved: bool
    unexplained: float
    noise: float
    out_of_range: bool


def _pointer(kind: str, array: NDArray[Any] | None) -> Any:
    return ffi.NULL if array is None else ffi.from_buffer(kind, array)


class Core:
    """A plan expanded into the C core's tables."""

    def __init__(self, words: Sequence[int], trials: int, kernel: str = KERNELS[-1]) -> None:
        plan = lib.cs_plan_new(list(words), len(words), _KERNEL_IDS[kernel])
        if plan == ffi.NULL:
            raise MemoryError("no memory for the plan's tables")
        self._plan = ffi.gc(plan, lib.cs_plan_free)
        self._trials = trials

    def locate(self, keys: Keys) -> Rows:
        rows = np.empty((self._trials, len(keys)), np.uint32)
        lib.cs_locate(
            self._plan, _pointer("uint64_t[]", keys), len(keys), _pointer("uint32_t[]", rows)
        )
        return rows

    def coefficients(self, trial: int, count: int) -> list[int]:
        return list(ffi.unpack(lib.cs_coefficients(self._plan, trial), count))

    def points(self, trial: int, keys: Keys) -> Rows:
        return self._in_place(lib.cs_points, trial, keys, np.empty(len(keys), np.uint32))

    def rows_from(self, trial: int, keys: Keys, evaluations: Sequence[int]) -> Rows:
        return self._in_place(lib.cs_rows_from, trial, keys, np.array(evaluations, np.uint32))

    def _in_place(self, function: Any, trial: int, keys: Keys, out: Rows) -> Rows:
        function(
            self._plan, trial, _pointer("uint64_t[]", keys), len(keys), _pointer("uint32_t[]", out)
        )
        return out

    def encode(
        self, counters: Integers, keys: Keys, values: Integers | None, rows: Rows | None = None
    ) -> None:
        arguments = (
            self._plan,
            _pointer("int64_t[]", counters),
            _pointer("uint64_t[]", keys),
            _pointer("int64_t[]", values),
            len(keys),
        )
        if rows is None:
            lib.cs_encode(*arguments)
        else:
            lib.cs_encode_at(*arguments, _pointer("uint32_t[]", rows))

    def decode(self, sketch: Measurements, keep: int) -> Decoded:
        return self._run(lib.cs_decode, sketch, keep)

    def residues(self, sketch: Measurements) -> Decoded:
        return self._run(lib.cs_residues, sketch)

    def chaining_pass(self, sketch: Measurements, number: int) -> NDArray[np.void]:
        return self._run(lib.cs_chaining_pass, sketch, number).entries

    def assess(self, sketch: Measurements, entries: NDArray[np.void], keep: int) -> Decoded:
        return self._run(lib.cs_assess, sketch, _pointer("cs_entry[]", entries), len(entries), keep)

    def estimate(
        self, sketch: Measurements, entries: NDArray[np.void], keys: Keys
    ) -> NDArray[np.void]:
        known, asked = _pointer("cs_entry[]", entries), _pointer("uint64_t[]", keys)
        return self._run(lib.cs_estimate, sketch, known, len(entries), asked, len(keys)).entries

    def _run(self, function: Any, sketch: Measurements, *arguments: Any) -> Decoded:
        counters = _pointer("int64_t[]", sketch.counters)
        missing = _pointer("uint8_t[]", sketch.missing)
        view = ffi.new("cs_sketch *", (counters, missing, sketch.wrapped))
        result = ffi.new("cs_result *")
        try:
            if function(self._plan, view, *arguments, result):
                raise MemoryError("no memory to decode the sketch")
            data = bytearray(ffi.buffer(result.entries, result.count * ENTRY.itemsize))
        finally:
            lib.cs_result_free(result)
        entries = np.frombuffer(data, ENTRY)
        solved, out_of_range = bool(result.solved), bool(result.out_of_range)
        return Decoded(
            entries, result.found, solved, result.unexplained, result.noise, out_of_range
        )


def unpack(data: bytes) -> NDArray[np.int32] | None:
    """The words of a frame, or None if its bytes are malformed."""
    words = np.empty(len(data), np.int32)
    count = lib.cs_unpack(data, len(data), _pointer("int32_t[]", words))
    return None if count < 0 else words[:count]


def add_records(
    records: NDArray[np.int32],
    width: int,
    first: int,
    end: int,
    sums: Integers | None,
    unsigned: bool = False,
) -> bool:
    """Add a frame's records to `sums`, or only check them. Returns whether they are well formed."""
    words = _pointer("int32_t[]", records)
    return not lib.cs_add_records(
        words, len(records), width, first, end, unsigned, _pointer("int64_t[]", sums)
    )


KEY_STYLES = ("decimal", "hex", "bare hex", "ipv4", "mac")


def read_table(
    table: dict[str, Any], text: bytes, offset: int, keys: Keys, values: Integers
) -> tuple[int, int]:
    """Fill the arrays from plain lines. `table` has the fields of cs_table. Returns the number of
    rows read, and the offset after them and any comments and empty rows that follow."""
    at = ffi.new("size_t *", offset)
    arrays = _pointer("uint64_t[]", keys), _pointer("int64_t[]", values)
    count = lib.cs_read_table(ffi.new("cs_table *", table), text, len(text), at, *arrays, len(keys))
    return count, at[0]
