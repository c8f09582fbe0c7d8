"""The sketch: a plan's counters, and what is known to be wrong with them."""

from __future__ import annotations

import operator
import threading
import warnings
from typing import Any, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .base.core import Flags, Integers, Measurements
from .base.files import PathOrFile
from .decoding import decoders
from .encoding import basis, embedding, encoder, updates
from .encoding.counters import moduli, reduced
from .encoding.updates import Numbers
from .errors import InputError, InputWarning, PlanError
from .formats import sketchfile
from .plan import Plan
from .result import Caveats, Result

_IN_PLACE = 1024  # updates; a longer batch is encoded separately, so Ctrl-C cannot add half of it
_MAX_EXACT_FACTOR = 2**20  # an `exact` entry of 2^40, times this, stays below q / 2
_TALLY = "this Series was read as a list of keys: if the keys are its index, pass its to_dict()"


class Sketch:
    """A fixed-size summary of a signal, from which its largest entries can be recovered.

    A sketch is linear: `a + b` is the sketch of the sum of two signals, `a - b` of their
    difference, and `n * a` of an integer multiple. Both sides must have the same plan. Sketches
    can be pickled, and updated from several threads.

    Args:
        plan: The settings of the sketch. It starts as the sketch of an all-zero signal.
    """

    __array_ufunc__ = None  # so that a numpy integer leaves `n * sketch` to us

    def __init__(self, plan: Plan) -> None:
        if not isinstance(plan, Plan):
            raise PlanError(f"a sketch needs a Plan, not {type(plan).__name__}: see Plan.load")
        self._plan = plan
        self._counters: Integers = np.zeros((plan.rows, plan.width), np.int64)
        self._missing: Flags | None = None
        self._caveats = Caveats()
        self._bound = 0  # no counter is larger in magnitude
        self._lock = threading.Lock()

    @classmethod
    def from_counters(
        cls,
        plan: Plan,
        counters: ArrayLike,
        missing: ArrayLike | None = None,
        *,
        incomplete: bool = False,
        wrapped: bool = False,
        difference: bool = False,
    ) -> Sketch:
        """A sketch that has the given counters, for example ones with noise added.

        Args:
            plan: The plan that the counters were made with.
            counters: Integers of shape `(plan.rows, plan.width)`, or the same flattened.
            missing: The rows that were lost, as row numbers or as one flag for each row. Decoding
                ignores them, and the sketch is marked incomplete.
            incomplete: Whether updates were lost.
            wrapped: Whether the counters are known only modulo 2**32.
            difference: Whether wrapped counters come from a subtraction, so that the wrapping can
                be assumed to have cancelled.

        Raises:
            InputError: If the counters or the row numbers do not fit the plan.
        """
        flags = _row_flags(missing, plan.rows)
        caveats = Caveats(incomplete, wrapped and not plan.modulus, difference)
        checked = updates.check_counters(counters, plan)
        if plan.modulus and (checked >= moduli(plan)).any():
            raise InputError("the check sum must be below 2^31 - 1: reduce it modulo that prime")
        return cls._of(plan, checked, flags, caveats)

    @classmethod
    def _of(cls, plan: Plan, counters: Integers, missing: Flags | None, caveats: Caveats) -> Sketch:
        sketch = cls(plan)
        if missing is not None and missing.any():
            counters[missing] = 0
            sketch._missing = missing
            caveats = caveats._replace(incomplete=True)
        if caveats.difference and not caveats.wrapped:
            caveats = caveats._replace(difference=False)
        sketch._caveats = caveats
        sketch._store(counters)
        return sketch

    def _store(self, counters: Integers) -> None:
        if self._caveats.wrapped:
            counters = counters.astype(np.int32).astype(np.int64)
        counters = reduced(self._plan, counters)
        bound = 0 if self._plan.modulus else updates.peak(counters)
        if bound > updates.MAX_COUNTER:
            raise InputError("a counter would exceed 2^62: use smaller values or a smaller scale")
        self._counters, self._bound = counters, bound

    @property
    def plan(self) -> Plan:
        """The plan that this sketch was made with."""
        return self._plan

    @property
    def counters(self) -> Integers:
        """The counters, as a read-only view of shape `(plan.rows, plan.width)`."""
        view = self._counters.view()
        view.flags.writeable = False
        return view

    @property
    def missing(self) -> NDArray[np.intp]:
        """The numbers of the rows that were lost."""
        return np.flatnonzero(() if self._missing is None else self._missing)

    @property
    def incomplete(self) -> bool:
        """Whether rows or updates were lost."""
        return self._caveats.incomplete

    @property
    def wrapped(self) -> bool:
        """Whether the counters are known only modulo 2^32."""
        return self._caveats.wrapped

    @property
    def total(self) -> int | float | None:
        """The sum of all values, exactly, or None if the counters do not give it: in the `exact`
        and `powersum` profiles, with a basis, after wrapping, or if every trial has lost a row."""
        plan, counters, missing, caveats = self._parts()
        if plan.modulus or plan.basis != "identity" or caveats.wrapped != caveats.difference:
            return None
        ends = np.cumsum([buckets for each in plan.passes for buckets in each.buckets])
        for rows in np.split(np.arange(plan.rows), ends[:-1]):
            if missing is None or not missing[rows].any():
                units: int = sum(counters[rows, 0].tolist())
                return units if plan.scale == 1 else units / plan.scale
        return None

    def update(
        self, keys: Numbers, values: Numbers | None = None, *, threads: int | None = None
    ) -> None:
        """Add each value to its key.

        Args:
            keys: Integers, MAC or IPv4 strings, or bytes (1 to 8, big-endian): one, or any iterable
                of them. A mapping of keys to values is also accepted, with no `values`.
            values: One number for each key, or one for all of them. The default is 1. Each must be
                a whole number after it is multiplied by the plan's scale.
            threads: The most threads to use for a large batch. The default is one for each core.

        Raises:
            InputError: If a key or value is invalid, or a counter would overflow. Nothing is added.
        """
        if values is None and updates.is_tally(keys):
            warnings.warn(_TALLY, InputWarning, stacklevel=2)
        keys = updates.listed(keys)
        self._add(*updates.check(keys, values, self._plan), threads)
        self._plan = updates.showing(self._plan, keys)

    def _add(self, keys: NDArray[Any], values: Integers | None, threads: int | None = None) -> None:
        """Add checked updates whose values are in the plan's units."""
        plan = self._plan
        growth = 0 if plan.modulus else _mass(values, len(keys)) * basis.terms_per_sample(plan)
        if growth > updates.MAX_COUNTER and (len(keys) > 1 or plan.basis != "identity"):
            raise InputError("the values add up to more than 2^62: use a smaller scale")
        with self._lock:
            plain = self._missing is None and not self.wrapped and plan.basis == "identity"
            if plain and len(keys) <= _IN_PLACE and self._bound + growth <= updates.MAX_COUNTER:
                self._bound += growth
                encoder.add_updates(plan, self._counters, keys, values)
                return
            added = encoder.encode(plan, keys, values, threads)
            if self._missing is not None:
                added[self._missing] = 0
            added += self._counters
            self._store(added)

    def decode(self, method: str = "default", *, prune: bool = True) -> Result:
        """Recover the largest entries of the signal.

        Args:
            method: "default" is the profile's own decoder, which is the proved one for `powersum`
                and `uniform`. "chaining" is the paper's Figure 2, for profiles with bit tests.
            prune: Whether to list at most `plan.spikes` entries. If False, the result has every
                entry that can be read.

        Returns:
            The entries, largest magnitude first. Check the result's `status` before using them.
        """
        with self._lock:
            sketch = Measurements(self._counters, self._missing, self._caveats.wrapped)
            return decoders.decode(self._plan, sketch, self._caveats, method, prune)

    def estimate(self, keys: Numbers) -> tuple[NDArray[Any], NDArray[np.float64]]:
        """Estimate the values of given keys, whether or not they are among the largest.

        Ask for all the keys that you know in one call: each reduces the noise for the others.

        Args:
            keys: Keys in any form that `update` accepts. With a basis, they number coefficients.

        Returns:
            The values, and the half-widths of their 95% confidence intervals, in the order of
            `keys`. A half-width is infinite if the sketch cannot determine that value.
        """
        result = self._estimate(keys)
        return result.values, result.errors

    def _estimate(self, keys: Numbers) -> Result:
        asked = updates.check_keys(keys, self._plan.bits).astype(np.uint64)
        plan, counters, missing, caveats = self._parts()
        sketch = Measurements(counters, missing, caveats.wrapped)
        return decoders.estimate(plan, sketch, caveats, asked)

    def distance(self, other: Sketch) -> float:
        """Estimate the l1 distance between two signals, without decoding. It tends to be low.

        Args:
            other: A sketch with the same plan.

        Raises:
            PlanError: If the plans differ, or the profile is `exact` or `powersum`.
        """
        change = self - other
        return embedding.norm(self._plan, change._counters, change._missing)

    def _combine(self, other: Sketch, sign: int) -> Sketch:
        self._plan.check_same(other._plan)
        missing = self._missing
        if other._missing is not None:
            missing = other._missing if missing is None else missing | other._missing
        plan = other._plan if self._plan.key_format == "auto" else self._plan
        counters = (np.add if sign > 0 else np.subtract)(self._counters, other._counters)
        return Sketch._of(plan, counters, missing, self._caveats.joined(other._caveats, sign < 0))

    def __add__(self, other: Sketch) -> Sketch:
        return self._combine(other, 1) if isinstance(other, Sketch) else NotImplemented

    def __sub__(self, other: Sketch) -> Sketch:
        return self._combine(other, -1) if isinstance(other, Sketch) else NotImplemented

    def __radd__(self, other: int) -> Sketch:
        """Lets `sum(sketches)` start from 0."""
        return self.copy() if isinstance(other, int) and other == 0 else NotImplemented

    def __mul__(self, factor: SupportsIndex) -> Sketch:
        try:
            times = operator.index(factor)
        except TypeError:
            return NotImplemented
        plan, counters, missing, caveats = self._parts()
        if plan.modulus:
            if abs(times) > _MAX_EXACT_FACTOR:
                raise InputError(
                    f"the {plan.profile} profile takes factors up to 2^20, not {times}"
                )
            product = (counters.astype(object) * times % moduli(plan)).astype(np.int64)
        elif abs(times) * max(updates.peak(counters), 1) > updates.MAX_COUNTER:
            raise InputError(f"a counter would exceed 2^62: use a smaller factor than {times}")
        else:
            product = counters * times
        if updates.peak(product) > updates.BOARD_VALUES[1]:  # so wrapping no longer cancels
            caveats = caveats._replace(difference=False)
        return Sketch._of(plan, product, missing, caveats)

    __rmul__ = __mul__

    def __neg__(self) -> Sketch:
        return self * -1

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sketch):
            return NotImplemented
        return (
            (self._plan, self._caveats) == (other._plan, other._caveats)
            and np.array_equal(self._counters, other._counters)
            and np.array_equal(self.missing, other.missing)
        )

    def copy(self) -> Sketch:
        """An independent sketch with the same counters and state."""
        return Sketch._of(*self._parts())

    def _with_plan(self, plan: Plan) -> Sketch:
        """A copy with an equal plan that shows keys another way."""
        return Sketch._of(plan, *self._parts()[1:])

    def __reduce__(self) -> tuple[Any, ...]:
        return Sketch._of, self._parts()

    def _parts(self) -> sketchfile.Parts:
        with self._lock:
            return self._plan, self._counters.copy(), self._missing, self._caveats

    def __repr__(self) -> str:
        flags = "".join(f", {name}" for name, on in self._caveats._asdict().items() if on)
        return f"<Sketch of {self._plan}{flags}>"

    def save(self, path: PathOrFile) -> None:
        """Write the sketch, with its plan and a checksum.

        Args:
            path: A path, which is replaced atomically, or a file open in binary mode, which is
                used from its current position and left open.
        """
        sketchfile.write(path, self._parts())

    @classmethod
    def load(cls, path: PathOrFile) -> Sketch:
        """Read a sketch that `save` or a command wrote.

        Args:
            path: A path, or a file open in binary mode, which is used from its current position
                and left open.

        Raises:
            FileError: If the file cannot be read, is damaged, or is from a newer release.
        """
        return cls._of(*sketchfile.read(path))


def _mass(values: Integers | None, count: int) -> int:
    """An upper bound on the sum of the magnitudes, which is tight if it matters."""
    if values is None:
        return count
    rough = updates.peak(values) * count
    if rough < 2**50:
        return rough
    sizes = np.abs(values)
    return (int((sizes >> 31).sum()) << 31) + int((sizes & 2**31 - 1).sum())


def _row_flags(missing: ArrayLike | None, rows: int) -> Flags | None:
    given = np.atleast_1d(np.asarray(() if missing is None else missing))
    if given.dtype.kind == "b" and given.shape == (rows,):
        return given.copy()
    if not given.size:
        return None
    if given.dtype.kind not in "iu" or given.min() < 0 or given.max() >= rows:
        raise InputError(f"missing must be {rows} flags, or row numbers from 0 to {rows - 1}")
    flags = np.zeros(rows, bool)
    flags[given] = True
    return flags
