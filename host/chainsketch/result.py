"""The result of decoding: the recovered entries, and how far they can be trusted."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .base.core import Integers
from .display import charts, labels, notebook, verdict
from .encoding import basis, updates
from .encoding import keys as addresses
from .errors import InputError, PlanError, import_extra
from .plan import Plan

MAX_DENSE_BITS = 26
_SHOWN = 8  # entries in a repr


class Caveats(NamedTuple):
    """What is known to be wrong with a sketch."""

    incomplete: bool = False
    wrapped: bool = False
    difference: bool = False
    """Wrapped counters were subtracted, so the wrap-around is assumed to have cancelled."""

    def joined(self, other: Caveats, subtracted: bool) -> Caveats:
        wrapped = [each for each in (self, other) if each.wrapped]
        difference = subtracted or all(each.difference for each in wrapped)
        return Caveats(self.incomplete or other.incomplete, bool(wrapped), difference)


@dataclass(eq=False, repr=False)
class Result:
    """The entries that `Sketch.decode` recovered, largest magnitude first.

    `keys`, `values` and `errors` are numpy arrays of equal length. Check `status` before you rely
    on them. If the plan has a basis, the entries are coefficients in that basis, and `signal`
    converts them back to samples.

    Attributes:
        plan: The plan of the sketch that was decoded.
        keys: The keys, as integers. `labels` has them as text.
        units: The values multiplied by the plan's scale, as integers.
        errors: The half-width of the 95% confidence interval of each value.
        exact: True only if these entries explain the whole sketch.
        unexplained: The fraction of the sketch that these entries do not explain, from 0 to 1.
        overloaded: The signal has too many large entries for the plan, so some of the largest may
            be missing. The entries that are listed are still valid.
        needed_spikes: The `spikes` that a plan needs to list every entry, or None. It is an
            estimate if the result is overloaded.
        incomplete: Rows or updates were lost between the board and the host.
        wrapped: The board's counters overflowed, so values are known only modulo 2^32.
        found: The number of entries that the decoder found, before it kept the largest.
        threshold: Entries smaller than about this may be hidden by the noise.
        needed_rows: If the result is overloaded, an estimate of the `rows` that this plan needs to
            find its largest entries. It is None unless that takes less memory than `needed_plan`.
        needed_is_lower_bound: The sketch is too full to tell how many entries it holds, so
            `needed_spikes` is only a minimum, and `needed_plan` may be overloaded too.
        guaranteed: The `uniform` profile's bound holds: the l1 error is at most 4 times that of the
            best `spikes` entries. False in other profiles, and if data was lost or wrapped.
        out_of_range: A `powersum` sketch is overloaded because an entry is too large in magnitude,
            not because it has too many entries.
    """

    plan: Plan
    keys: NDArray[Any]
    units: Integers
    errors: NDArray[np.float64]
    exact: bool
    unexplained: float
    overloaded: bool = False
    needed_spikes: int | None = None
    incomplete: bool = False
    wrapped: bool = False
    found: int = 0
    threshold: float = 0
    needed_rows: int | None = None
    needed_is_lower_bound: bool = False
    guaranteed: bool = False
    out_of_range: bool = False

    @property
    def labels(self) -> list[str]:
        """Each key as text in the plan's `key_format`, such as "10.0.0.1"."""
        return [labels.key(self.plan, key) for key in self.keys.tolist()]

    @property
    def values(self) -> NDArray[Any]:
        """The value of each key: integers, or floats if the plan has a scale."""
        return self.units if self.plan.scale == 1 else self.units / self.plan.scale

    @property
    def status(self) -> str:
        """How far the entries can be trusted.

        - "exact": they explain the whole sketch.
        - "approximate": they are the largest entries, each with an error bar.
        - "overloaded": the plan is too small for the signal. See `needed_plan`.
        - "incomplete": data was lost on the way, so values may be wrong.
        """
        if self.incomplete:
            return "incomplete"
        return "exact" if self.exact else "overloaded" if self.overloaded else "approximate"

    @property
    def needed_plan(self) -> Plan | None:
        """This plan with `needed_spikes`, or None if none is needed or it would be too large."""
        try:
            return self.plan.replace(spikes=self.needed_spikes) if self.needed_spikes else None
        except PlanError:
            return None

    def to_dict(self) -> dict[int, Any]:
        """A dictionary from each integer key to its value, largest magnitude first."""
        return dict(zip(self.keys.tolist(), self.values.tolist(), strict=True))

    def to_pandas(self) -> Any:
        """A DataFrame with the columns `key`, `value`, `error` and `label`.

        The status is in `attrs["status"]`. It needs the `pandas` extra.
        """
        pandas = import_extra("pandas", "pandas", "to_pandas")
        frame = pandas.DataFrame(
            {"key": self.keys, "value": self.values, "error": self.errors, "label": self.labels}
        )
        frame.attrs["status"] = self.status
        return frame

    def plot(self, ax: Any = None, *, names: Mapping[Any, str] | None = None) -> Any:
        """Draw the 32 largest entries as bars with error bars. It needs the `plot` extra.

        Args:
            ax: The matplotlib axes to draw on. Default: a new figure.
            names: A name to show beside each key, such as `Names.for_plan` returns.

        Returns:
            The axes.
        """
        named = {addresses.to_int(key): name for key, name in (names or {}).items()}
        captions = [
            charts.caption(labels.key(self.plan, key), named.get(key))
            for key in self.keys[: charts.MAX_BARS].tolist()
        ]
        ax = charts.axes_or_new(ax, charts.bars_height(len(captions)))
        charts.bars(ax, captions, self.values, self.errors, verdict.of_decoding(self))
        return ax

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
        rows = []
        for at, key in enumerate(self.keys[: notebook.MAX_ROWS].tolist()):
            value = labels.value(self.plan, int(self.units[at]), ",")
            error = "±" + labels.error(self.errors[at])
            rows.append([labels.key(self.plan, key), value, error][: len(header)])
        return notebook.table(header, rows, len(self.keys), verdict.of_decoding(self))

    def signal(self, keys: updates.Numbers | None = None) -> NDArray[Any]:
        """The recovered signal as an array of samples, converted back from the plan's basis.

        Args:
            keys: The keys to read: integers, MAC or IPv4 strings, or bytes. Default: every key,
                which needs a plan of at most 26 bits.

        Returns:
            One value for each key. Entries that were not recovered count as 0.
        """
        if keys is None:
            if self.plan.bits > MAX_DENSE_BITS:
                raise InputError(f"2^{self.plan.bits} samples are too many: pass the keys to read")
            keys = np.arange(2**self.plan.bits)
        at = updates.check_keys(keys, self.plan.bits).astype(np.uint64)
        units = basis.samples(self.plan, self.keys, self.units, at)
        return units if self.plan.scale == 1 else units / self.plan.scale
