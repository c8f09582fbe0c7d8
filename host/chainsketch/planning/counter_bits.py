"""Whether a board with 16-bit counters would keep up with a sample, taken as one window."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..encoding import encoder, updates
from ..encoding.updates import Batch
from ..plan import Plan
from . import evaluation, sizing
from .evaluation import Signal

MAX_16_BIT = 2**15 - 1
_MOST_TRAFFIC = 4  # times the bytes of a window with 32-bit counters
_MOST_TRACKED = 10_000  # large values; with more, the answer no longer depends on the details


class Cost(NamedTuple):
    """What 16-bit counters add to one window."""

    peak: int
    """The largest magnitude that a counter would reach if it were never sent early."""
    large_values: int
    """Values that do not fit a counter. Each is sent as a frame of its own."""
    traffic: float
    """About how many times as many bytes the window takes."""

    @property
    def early_sends(self) -> int:
        """About how many times the board sends all its counters before the window ends."""
        return max(self.peak - 1, 0) // MAX_16_BIT

    @property
    def suits(self) -> bool:
        return self.traffic <= _MOST_TRAFFIC


class LargeValues:
    """Keeps account of the updates that would bypass 16-bit counters."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._count = 0
        self._batches: list[Batch] = []

    def watch(self, batches: Iterable[Batch]) -> Iterator[Batch]:
        for batch in batches:
            if batch.units is not None and (large := np.abs(batch.units) > MAX_16_BIT).any():
                self._count += int(large.sum())
                if self._count <= _MOST_TRACKED:
                    self._batches.append(Batch(batch.keys[large], batch.units[large]))
            yield batch

    def cost(self, plan: Plan, signal: Signal) -> Cost:
        """`signal` has the totals of all that was watched. It gives only the counters' final
        values, so values of both signs that cancel can cause more early sends than this says."""
        held = evaluation.change(signal, evaluation.sample_signal(self._plan, self._batches))
        peak = updates.peak(encoder.encode(plan.replace(basis="identity"), *held, threads=None))
        alone = self._count * (sizing.update_bytes(plan) + sizing.frame_overhead(plan))
        cost = Cost(peak, self._count, 0)
        return cost._replace(traffic=1 + cost.early_sends + alone / sizing.window_bytes(plan))
