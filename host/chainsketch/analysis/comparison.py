"""Comparing two sketches: each key's change, and its value before and after."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..encoding.updates import Numbers
from ..errors import InputError
from ..result import Result
from ..sketch import Sketch

NEW, GONE = "new", "gone"
FROM_NEAR_ZERO, TO_NEAR_ZERO = "from ~0", "to ~0"

_NEAR_ZERO = 0.1  # of the other side's value, at the least favorable ends of both error bars
_RATIO_TOLERANCE = 1e-6  # far below the error of a board's clock
_FACTOR_LIMITS = [2**bits for bits in range(4, 21, 2)]


class Column(NamedTuple):
    """A value for each key of a comparison."""

    result: Result
    length: float | None
    """What the result's values are divided by to give rates, or None if they are totals."""

    @property
    def values(self) -> NDArray[Any]:
        return self.result.values if self.length is None else self.result.values / self.length

    @property
    def errors(self) -> NDArray[np.float64]:
        return self.result.errors / (self.length or 1)


@dataclass(eq=False)
class Comparison:
    """What `compare` returns.

    `change`, `before` and `after` each have `values` and `errors`: arrays in the order of `keys`.
    """

    change: Column
    _after: Sketch
    _before: Sketch
    _lengths: tuple[float, float] | None

    @property
    def keys(self) -> NDArray[Any]:
        return self.change.result.keys

    @property
    def status(self) -> str:
        """The status of the change, as in `Result.status`."""
        return self.change.result.status

    @property
    def after(self) -> Column:
        return self._sides[0]

    @property
    def before(self) -> Column:
        return self._sides[1]

    @cached_property
    def _sides(self) -> tuple[Column, Column]:
        after, before = self._after._estimate(self.keys), self._before._estimate(self.keys)
        change = self.change.result
        if self._lengths is not None:
            return Column(after, self._lengths[0]), Column(before, self._lengths[1])
        if not (change.incomplete or change.wrapped):
            after, before = (
                _narrowed(after, before, change, 1),
                _narrowed(before, after, change, -1),
            )
        return Column(after, None), Column(before, None)

    @cached_property
    def marks(self) -> list[str | None]:
        """For each key: "new", "gone", "from ~0", "to ~0" or None.

        A key is new only if its error bars show that it was exactly zero before, and is not zero
        after. "from ~0" is weaker: noise hides whether it was zero, but it was under a tenth of
        its value after. "gone" and "to ~0" are the reverse.
        """
        new, rose = _absent(self.before, self.after)
        gone, fell = _absent(self.after, self.before)
        cases = np.select([new, gone, rose, fell], [NEW, GONE, FROM_NEAR_ZERO, TO_NEAR_ZERO], "")
        return [mark or None for mark in cases.tolist()]

    def to_pandas(self) -> Any:
        """A DataFrame with the columns of `Result.to_pandas` for the change, and then `before`,
        `before_error`, `after`, `after_error` and `mark`."""
        return self.change.result.to_pandas().assign(
            value=self.change.values,
            error=self.change.errors,
            before=self.before.values,
            before_error=self.before.errors,
            after=self.after.values,
            after_error=self.after.errors,
            mark=self.marks,
        )

    def __repr__(self) -> str:
        return f"<Comparison, {self.status}: {len(self.keys):,} keys>"


def compare(
    after: Sketch,
    before: Sketch,
    keys: Numbers | None = None,
    *,
    lengths: tuple[float, float] | None = None,
    method: str = "default",
    prune: bool = True,
) -> Comparison:
    """Find the largest changes between two sketches, with each key's value in both.

    Args:
        after: The later sketch.
        before: The sketch to subtract from it.
        keys: Compare these keys instead of finding the largest changes.
        lengths: How long `after` and `before` lasted, in any one unit. All values are then rates
            per that unit, so spans of different lengths can be compared.
        method: As for `Sketch.decode`.
        prune: As for `Sketch.decode`.
    """
    if lengths is None:
        difference, length = after - before, None
    else:
        if after.wrapped or before.wrapped:
            raise InputError("the board's counters wrapped, so rates cannot be compared")
        times_after, times_before = _factors(*lengths)
        difference, length = times_after * after - times_before * before, times_after * lengths[0]
    result = difference.decode(method, prune=prune) if keys is None else difference._estimate(keys)
    if length is not None:
        result.threshold /= length
    return Comparison(Column(result, length), after.copy(), before.copy(), lengths)


def _factors(after: float, before: float) -> tuple[int, int]:
    """Small whole numbers that scale the two spans to the same length. A sketch can be multiplied
    only by a whole number."""
    if not (0 < after < math.inf and 0 < before < math.inf):
        raise InputError(f"rates need two positive lengths, not {after} and {before}")
    ratio = Fraction(float(min(after, before))) / Fraction(float(max(after, before)))
    for limit in _FACTOR_LIMITS:
        near = ratio.limit_denominator(limit)
        if abs(near / ratio - 1) <= _RATIO_TOLERANCE:
            break
    if abs(near / ratio - 1) > 100 * _RATIO_TOLERANCE:
        raise InputError("one span is too many times longer than the other to compare their rates")
    small, large = near.as_integer_ratio()
    return (large, small) if after < before else (small, large)


def _narrowed(side: Result, other: Result, change: Result, sign: int) -> Result:
    """The change often has less noise than either side, so one side may be known best as the other
    side plus or minus the change."""
    errors = other.errors + change.errors
    better = errors < side.errors
    units = np.where(better, other.units + sign * change.units, side.units)
    return dataclasses.replace(side, units=units, errors=np.minimum(errors, side.errors))


def _absent(side: Column, other: Column) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Which keys of `other` are certainly absent from `side`, and which are nearly absent. Error
    bars do not cover lost updates, so an incomplete side proves neither."""
    least_other = abs(other.values) - other.errors
    possible = (least_other > 0) & (abs(side.values) <= side.errors) & (not side.result.incomplete)
    most_units = abs(side.result.units) + side.result.errors * side.result.plan.scale
    small = abs(side.values) + side.errors <= _NEAR_ZERO * least_other
    return possible & (most_units < 1), possible & small
