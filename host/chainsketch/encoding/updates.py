"""Turning what a caller passes into checked arrays of keys and values, with nothing rounded."""

from __future__ import annotations

import ipaddress
import numbers
import warnings
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..base.core import Integers
from ..errors import InputError, InputWarning
from ..plan import Plan
from . import keys as addresses

MAX_COUNTER = 2**62 - 1
"""The largest magnitude of a counter on the host. The sum of two never wraps."""
BOARD_VALUES = (-(2**31), 2**31 - 1)
ARITHMETIC_ERROR = Fraction(1, 10**9)
"""The rounding error allowed in a float value, as a fraction of one unit."""

_KINDS = dict.fromkeys("UST", "strings") | {
    "c": "complex numbers",
    "M": "dates",
    "m": "lengths of time",
    "V": "records",
}

_BUFFER_AS_KEYS = "this buffer was read as one key for each byte: if it is an address, pass bytes()"

Numbers = ArrayLike | Iterable[Any] | ipaddress.IPv4Address


class Batch(NamedTuple):
    """Checked updates."""

    keys: NDArray[Any]
    units: Integers | None
    """The values times the plan's scale, or None if those are all 1."""

    def part(self, start: int, stop: int) -> Batch:
        return Batch(self.keys[start:stop], None if self.units is None else self.units[start:stop])


def check(keys: Numbers, values: Numbers | None, plan: Plan) -> Batch:
    """A single key or value is repeated to match the other. Values are 1 by default."""
    if isinstance(values, Mapping) or (isinstance(keys, Mapping) and values is not None):
        raise InputError("a mapping holds both keys and values: pass it alone")
    if isinstance(keys, Mapping):
        return check(keys.keys(), keys.values(), plan)
    keys, values = listed(keys), listed(values)
    checked = check_keys(keys, plan.bits)
    if values is None and plan.scale == 1:
        return Batch(checked, None)
    units = check_values(1 if values is None else values, plan)
    if values is None or np.ndim(values) == 0:
        units = np.repeat(units, len(checked))
    elif len(checked) == 1 and np.ndim(keys) == 0:
        checked = np.repeat(checked, len(units))
    if len(units) != len(checked):
        raise InputError(f"there are {len(checked)} keys but {len(units)} values")
    return Batch(checked, units)


def is_tally(keys: Any) -> bool:
    """Whether this is a pandas Series whose keys are probably its index, like the result of
    `value_counts` or `groupby`."""
    if not (hasattr(keys, "value_counts") and getattr(keys, "ndim", 0) == 1):
        return False
    index_names = getattr(getattr(keys, "index", None), "names", ())
    return getattr(keys, "name", None) == "count" or any(name is not None for name in index_names)


def showing(plan: Plan, keys: Any) -> Plan:
    """The plan, set to show keys as addresses if its format is "auto" and the first key is one.
    `keys` must have passed through `listed`."""
    if plan.key_format != "auto":
        return plan
    first = keys
    if (
        isinstance(keys, Iterable)
        and not isinstance(keys, str)
        and getattr(keys, "shape", None) != ()
    ):
        first = next(iter(keys), None)
    style = addresses.format_of(first)
    fits = style is not None and plan.bits <= addresses.FORMAT_BITS[style]
    return plan.replace(key_format=style) if fits else plan


def check_keys(keys: Numbers, bits: int) -> NDArray[Any]:
    """A one-dimensional integer array. It keeps its type, so that a large one is not copied."""
    keys = list(keys) if isinstance(keys, Mapping) else listed(keys)
    array = _whole(_vector(_addresses_as_ints(keys, bits), "keys"), 1, "key", 0, 2**bits - 1)
    return array.astype(np.uint64) if array.dtype.kind in "Of" else array


def _addresses_as_ints(keys: Any, bits: int) -> Any:
    """This comes before numpy sees a list, because numpy would turn the numbers in it into strings
    and drop the trailing zeros of bytes."""
    if isinstance(keys, bytearray | memoryview):  # buffers have always been arrays of keys
        if (
            bits in addresses.FORMAT_BITS.values()
            and 8 * len(keys) == 8 * memoryview(keys).nbytes == bits
        ):
            warnings.warn(_BUFFER_AS_KEYS, InputWarning, stacklevel=5)
        return keys
    if isinstance(keys, addresses.ADDRESS_TYPES):
        return _address(keys, bits)
    items = keys
    if hasattr(keys, "__array__"):
        array = np.asanyarray(keys)
        if array.dtype.kind not in "SUTO" or array.ndim > 1 or np.ma.is_masked(array):
            return keys
        if array.dtype.kind == "S":  # every item has the full width, with any trailing zeros
            array = np.asarray(array).view(f"V{array.itemsize}")
        items = np.atleast_1d(array).tolist()
    elif not isinstance(keys, Sequence) or isinstance(keys, range):
        return keys
    if not any(issubclass(kind, addresses.ADDRESS_TYPES) for kind in set(map(type, items))):
        return items
    return [
        _address(item, bits) if isinstance(item, addresses.ADDRESS_TYPES) else item
        for item in items
    ]


def _address(written: Any, bits: int) -> int:
    key = addresses.to_int(written)
    if key >> bits:
        raise InputError(out_of_range(key, bits, str(written)))
    return key


def check_values(values: Numbers, plan: Plan) -> Integers:
    """Values in the plan's units: multiplied by its scale."""
    array = _whole(_vector(values, "values"), plan.scale, "value", *value_range(plan))
    return np.ascontiguousarray(array, np.int64)


def check_counters(counters: ArrayLike, plan: Plan) -> Integers:
    array = np.asarray(counters)
    if array.shape not in ((plan.rows, plan.width), (plan.rows * plan.width,)):
        raise InputError(f"counters have shape {array.shape}, not {(plan.rows, plan.width)}")
    least, most = (0, plan.modulus - 1) if plan.modulus else (-MAX_COUNTER, MAX_COUNTER)
    flat = array.ravel() if array.dtype.kind == "i" else _vector(array.ravel(), "counters")
    array = _whole(flat, 1, "counter", least, most)
    return array.astype(np.int64).reshape(plan.rows, plan.width)


def value_range(plan: Plan) -> tuple[int, int]:
    wide_sums = plan.profile == "powersum" and plan.bits > 32
    return BOARD_VALUES if plan.modulus and not wide_sums else (-MAX_COUNTER, MAX_COUNTER)


def peak(array: NDArray[Any]) -> int:
    return max(int(array.max(initial=0)), -int(array.min(initial=0)))


def listed(data: Any) -> Any:
    """A set, a view or a generator as a list, since numpy would take it for a single object."""
    known = isinstance(data, Sequence | Mapping) or hasattr(data, "__array__")
    return list(data) if isinstance(data, Iterable) and not known else data


def _vector(given: Numbers, name: str) -> NDArray[Any]:
    data = listed(given)
    if isinstance(data, np.ma.MaskedArray) and np.ma.is_masked(data):
        raise InputError(f"{name} have masked entries: fill or remove them")
    try:
        array = np.atleast_1d(np.asarray(data))
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or a flat sequence of numbers") from None
    if array.dtype.kind == "f" and isinstance(data, Sequence) and (abs(array) >= 2**53).any():
        array = np.array(data, object)  # numpy has made floats of large integers
    if array.ndim != 1:
        fix = ": pass the keys and the values separately" if array.shape[1:] == (2,) else ""
        raise InputError(f"{name} must have one dimension, not shape {array.shape}{fix}")
    if array.dtype.kind not in "biufO":
        raise _not_numbers(name, array.dtype.kind)
    return array.view(np.uint8) if array.dtype.kind == "b" else array


def _not_numbers(name: str, kind: str) -> InputError:
    return InputError(
        f"{name} must be numbers, not {_KINDS.get(kind, 'other objects')}: convert them"
    )


def _whole(array: NDArray[Any], scale: int, name: str, least: int, most: int) -> NDArray[Any]:
    """The array times the scale, if that gives whole numbers in range."""
    if array.dtype.kind == "O":
        array = np.array([_whole_object(item, scale, name) for item in array], object)
    elif array.dtype.kind == "f":
        array = _whole_floats(array, scale, name)
    elif scale != 1 and len(array):
        _check_range(int(array.min()) * scale, int(array.max()) * scale, name, least, most)
        return array.astype(np.int64) * scale
    if len(array):
        _check_range(int(array.min()), int(array.max()), name, least, most)
    return array


def _check_range(low: int, high: int, name: str, least: int, most: int) -> None:
    if least <= low and high <= most:
        return
    culprit = low if low < least else high
    if name != "key":
        raise InputError(f"{name} {culprit} does not fit: in the plan's units, {least} to {most}")
    raise InputError(out_of_range(culprit, most.bit_length(), str(culprit)))


def out_of_range(key: int, bits: int, written: str) -> str:
    fix = "keys cannot be negative" if key < 0 else f"it needs {key.bit_length()} bits"
    return f"key {written} is out of range for a {bits}-bit plan: {fix}"


def _not_whole(item: object, scale: int, name: str) -> InputError:
    if isinstance(item, float | np.floating) and not np.isfinite(item):
        problem = "missing (NaN)" if np.isnan(item) else "infinite"
        return InputError(f"a {name} is {problem}, so not a whole number: fill it or leave it out")
    if name == "value":
        return InputError(
            f"value {item} is not a whole number at scale {scale}: "
            "give the plan a larger scale, or round it"
        )
    return InputError(f"{name} {item} is not a whole number")


def _whole_floats(array: NDArray[Any], scale: int, name: str) -> NDArray[Any]:
    """A float passes if it is the nearest of its type to a whole number of units, or if it is a
    value that differs from one only by rounding error."""
    with np.errstate(all="ignore"):
        units = np.rint(array.astype(np.float64) * scale)
        bad = ~np.isfinite(units) | ((units / scale).astype(array.dtype) != array)
        if name == "value" and bad.any():
            size, off = abs(units), abs(array.astype(np.float64) * scale - units)
            allowed = np.clip(float(ARITHMETIC_ERROR), size / 2**51, size / 2**40)
            bad &= ~((off <= allowed) & (size < 2**48))
    if bad.any():
        raise _not_whole(array[bad.argmax()], scale, name)
    if peak(units) > 2**53:
        raise InputError(
            f"{name} {peak(units) / scale:g} does not fit a float exactly: use integers"
        )
    digits = np.finfo(array.dtype).nmant + 1
    if name == "key" and digits < 53 and peak(units) >= 2**digits:
        raise InputError(f"key {peak(units)} may have been rounded by its float type: use integers")
    return units


def _whole_object(item: object, scale: int, name: str) -> int:
    if isinstance(item, float | np.floating):
        return int(_whole_floats(np.array([item]), scale, name)[0])
    if isinstance(item, numbers.Integral):
        return int(item) * scale
    if isinstance(item, Fraction) or (isinstance(item, Decimal) and item.is_finite()):
        units = Fraction(item) * scale
        if units.denominator != 1:
            raise _not_whole(item, scale, name)
        return units.numerator
    if item is None:
        raise InputError(f"a {name} is missing (None): fill it or leave it out")
    scalar = isinstance(item, str | bytes | complex | np.generic)
    raise _not_numbers(f"{name}s", np.asarray(item).dtype.kind if scalar else "O")
