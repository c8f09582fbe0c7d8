"""What decoding gives: the entries, and how far to trust them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .base.core import Integers
from .display import labels, notebook, verdict
from .encoding import basis, updates
from .errors import InputError, PlanError, import_extra
from .plan import Plan

MAX_DENSE_BITS = 26
_SHOWN = 8  # entries in a repr


class Caveats(NamedTuple):
    """What is known to be wrong with a sketch."""

    incomplete: bool = False
    wrapped: bool = False
    difference: bool = False
    """The wrapped counters have been subtracted, so their wrapping is taken to have cancelled."""

    def joined(self, other: Caveats, subtracted: bool) -> Caveats:
        wrapped = [each for each in (self, other) if each.wrapped]
        difference = subtracted or all(each.difference for each in wrapped)
        return Caveats(self.incomplete or other.incomplete, bool(wrapped), difference)


@dataclass(eq=False, repr=False)
class Result:
    """Entries of a signal, largest magnitude first. With a basis, they are its coefficients."""

    plan: Plan
    keys: NDArray[Any]
    units: Integers
    """The values times the plan's scale."""
    errors: NDArray[np.float64]
    """The half-width of a 95% interval round each value."""
    exact: bool
    """True only if these entries explain the whole sketch."""
    unexplained: float
    """The share of the sketch that these entries leave, from 0 to 1."""
    overloaded: bool = False
    """The largest entries cannot be trusted to be there. Those given still stand."""
    needed_spikes: int | None = None
    """The spikes that a plan would need to list every entry; an estimate, if overloaded."""
    incomplete: bool = False
    """Rows or updates were lost on the way."""
    wrapped: bool = False
    """Values are known only modulo 2^32."""
    found: int = 0
    """How many entries the decoder found, before it kept the largest."""
    threshold: float = 0
    """Entries smaller than about this may have been lost in the noise."""
    needed_rows: int | None = None
    """An estimate of the rows with which this plan would give its largest entries, if that takes
    less than `needed_plan`."""

    @property
    def values(self) -> NDArray[Any]:
        """Integers, or floats if the plan has a scale."""
        return self.units if self.plan.scale == 1 else self.units / self.plan.scale

    @property
    def status(self) -> str:
        """One of "exact", "approximate", "overloaded" and "incomplete"."""
        if self.incomplete:
            return "incomplete"
        return "exact" if self.exact else "overloaded" if self.overloaded else "approximate"

    @property
    def needed_plan(self) -> Plan | None:
        """The plan with `needed_spikes`, if there is one within the limits."""
        try:
            return self.plan.replace(spikes=self.needed_spikes) if self.needed_spikes else None
        except PlanError:
            return None

    def to_dict(self) -> dict[int, Any]:
        """Each key's value, largest first."""
        return dict(zip(self.keys.tolist(), self.values.tolist(), strict=True))

    def to_pandas(self) -> Any:
        """A DataFrame of `key`, `value` and `error`, with the status in its `attrs`."""
        pandas = import_extra("pandas", "pandas", "to_pandas")
        frame = pandas.DataFrame({"key": self.keys, "value": self.values, "error": self.errors})
        frame.attrs["status"] = self.status
        return frame

    def __repr__(self) -> str:
        keys, values, errors = (
            each[:_SHOWN].tolist() for each in (self.keys, self.values, self.errors)
        )
        shown = [
            f"{key}: {value}" + f" +- {error:.3g}" * bool(error)
            for key, value, error in zip(keys, values, errors, strict=True)
        ]
        if len(self.keys) > _SHOWN:
            shown.append(f"... {len(self.keys) - _SHOWN:,} more")
        return f"<Result, {self.status}{', wrapped' * self.wrapped}: {{{', '.join(shown)}}}>"

    def _repr_html_(self) -> str:
        header = ["key", "value"] if self.exact else ["key", "value", "error"]
        shown = (
            each[: notebook.MAX_ROWS].tolist() for each in (self.keys, self.units, self.errors)
        )
        rows = [
            [
                labels.key(self.plan, key),
                labels.value(self.plan, units, ","),
                "±" + labels.error(error),
            ][: len(header)]
            for key, units, error in zip(*shown, strict=True)
        ]
        return notebook.table(header, rows, len(self.keys), verdict.of_decoding(self))

    def signal(self, keys: ArrayLike | None = None) -> NDArray[Any]:
        """The recovered signal at some keys, or at all of them, with the basis undone."""
        if keys is None:
            if self.plan.bits > MAX_DENSE_BITS:
                raise InputError(f"2^{self.plan.bits} samples are too many: say which keys to read")
            keys = np.arange(2**self.plan.bits)
        at = updates.check_keys(keys, self.plan.bits).astype(np.uint64)
        units = basis.samples(self.plan, self.keys, self.units, at)
        return units if self.plan.scale == 1 else units / self.plan.scale
