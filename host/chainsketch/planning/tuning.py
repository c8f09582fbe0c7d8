"""Fitting a plan's shape to a sample of its signal, by trying shapes with many seeds."""

from __future__ import annotations

import bisect
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .. import profiles
from ..errors import PlanError
from ..plan import MAX_COUNTERS, MAX_ROWS, Plan
from . import evaluation
from .evaluation import Signal

USUAL_RECALL = 0.95
_TRIALS = {"compact": (4, 3, 2), "exact": (6, 5, 4)}  # on a tie the first wins: it fails less
_MIN_BUCKETS = 4
_SEEDS = range(6, 49)  # for each shape that is tried: as many as _WORK allows
_WORK = 12_000  # rows decoded
_KEYS_A_ROW = 400  # that take as long to encode as a row takes to decode
_CHECK_FACTOR = 2  # a check has this many times the seeds
_STEP = 1.03


class Tuned(NamedTuple):
    """A plan, and its recall with seeds that played no part in choosing its shape."""

    plan: Plan
    recall: float
    lowest: float
    seeds: int


class Tuner:
    """Tries plans that have the settings of `base`, but for their spikes, rows and trials."""

    def __init__(
        self,
        base: Plan,
        signal: Signal,
        trials: int | None = None,
        progress: Callable[[], object] = lambda: None,
    ) -> None:
        if base.profile not in _TRIALS:
            raise PlanError(f"the {base.profile} profile cannot be fitted to a sample: use compact")
        self._base, self._signal, self._progress = base, signal, progress
        self._trials = (trials,) if trials else _TRIALS[base.profile]
        self._seeds_used = 0

    def smallest(self, recall: float, ram: int | None = None) -> Tuned:
        """The plan with the fewest rows that reaches a mean recall."""
        # With twice as many rows as keys, any signal comes back whole.
        most = min(max(2 * len(self._signal[0]), 16 * self._base.spikes, 256), self._rows_in(ram))
        best = None
        for trials in self._trials:
            rows = self._fewest_rows(trials, recall, best.rows - 1 if best else most)
            best = self._shape(rows, trials) if rows else best
        while best:
            if (checked := self.check(best)).recall >= recall:
                return checked
            rows = min(math.ceil(_STEP * best.rows), most)
            best = self._shape(rows, best.trials) if rows > best.rows else None
        nearest = self.best_shape(most * 4 * self._base.row_words)
        raise PlanError(
            f"no plan of up to {nearest.plan.device_bytes:,} bytes is sure to reach a recall of "
            f"{recall:g} on the sample, and the best has {nearest.recall:.3f}: "
            "ask for less or for fewer spikes, or allow more RAM"
        )

    def best_shape(self, ram: int) -> Tuned:
        """The plan with the best recall in some RAM."""
        shapes = self._shapes_in(ram)
        return self.check(max(shapes, key=lambda plan: round(np.mean(self._recalls(plan)), 2)))

    def most_spikes(self, recall: float, ram: int) -> Tuned | None:
        """The plan with the most spikes that reaches a mean recall in some RAM, if any does."""
        best = max((self._widest(plan, recall) for plan in self._shapes_in(ram)), key=_spikes)
        while best:
            if (checked := self.check(best)).recall >= recall:
                return checked
            spikes = int(best.spikes / _STEP)
            best = self._shape(best.rows, best.trials, spikes) if spikes else None
        return None

    def check(self, plan: Plan) -> Tuned:
        recalls = self._recalls(plan, fresh=True)
        return Tuned(plan, float(np.mean(recalls)), min(recalls), len(recalls))

    def _fewest_rows(self, trials: int, recall: float, most: int) -> int | None:
        def enough(rows: int) -> bool:
            return self._reaches(self._shape(rows, trials), recall)

        low = self._least_rows(trials)
        if low > most:
            return None
        high = min(max(2 * self._base.spikes, low), most)
        while not enough(high):
            if high == most:
                return None
            low, high = high + 1, min(2 * high, most)
        ladder = _ladder(low, high)
        return ladder[bisect.bisect(ladder, False, hi=len(ladder) - 1, key=enough)]

    def _widest(self, plan: Plan, recall: float) -> Plan | None:
        def too_many(spikes: int) -> bool:
            return not self._reaches(self._shape(plan.rows, plan.trials, spikes), recall)

        ladder = _ladder(1, max(min(2 * plan.rows, len(self._signal[0])), 1))
        count = bisect.bisect(ladder, False, key=too_many)
        return self._shape(plan.rows, plan.trials, ladder[count - 1]) if count else None

    def _reaches(self, plan: Plan, recall: float) -> bool:
        """With a standard error to spare, since the smallest that passes is likely a lucky one."""
        recalls = self._recalls(plan)
        return bool(np.mean(recalls) - np.std(recalls) / math.sqrt(len(recalls)) >= recall)

    def _recalls(self, plan: Plan, fresh: bool = False) -> list[float]:
        """Every shape is tried with the same seeds, and every check with new ones."""
        affordable = _WORK // (plan.rows + len(self._signal[0]) // _KEYS_A_ROW)
        first, count = 1, min(max(affordable, _SEEDS[0]), _SEEDS[-1])
        if fresh:
            first, count = _SEEDS.stop + self._seeds_used, _CHECK_FACTOR * count
            self._seeds_used += count
        recalls = []
        for offset in range(first, first + count):
            seeded = plan.replace(seed=(plan.seed + offset) % 2**32, basis="identity")
            result = evaluation.decoded(seeded, self._signal)
            recalls.append(evaluation.recall(result.keys, self._signal, plan.spikes))
            self._progress()
        return recalls

    def _shape(self, rows: int, trials: int, spikes: int | None = None) -> Plan:
        return self._base.replace(rows=rows, trials=trials, spikes=spikes or self._base.spikes)

    def _shapes_in(self, ram: int) -> list[Plan]:
        rows = self._rows_in(ram)
        shapes = [self._shape(rows, n) for n in self._trials if rows >= self._least_rows(n)]
        if not shapes:
            least = 4 * self._base.row_words * self._least_rows(min(self._trials))
            raise PlanError(f"no plan fits {ram:,} bytes, since the smallest takes {least:,}")
        return shapes

    def _rows_in(self, ram: int | None) -> int:
        most = min(MAX_ROWS, MAX_COUNTERS // self._base.width)
        return most if ram is None else min(ram // (4 * self._base.row_words), most)

    def _least_rows(self, trials: int) -> int:
        return _MIN_BUCKETS * trials + (profiles.GAUGE_ROWS if self._base.modulus else 0)


def _spikes(plan: Plan | None) -> int:
    return plan.spikes if plan else 0


def _ladder(low: int, high: int) -> Sequence[int]:
    """From low to high, in steps of a few percent."""
    steps = [low]
    while steps[-1] < high:
        steps.append(min(max(int(_STEP * steps[-1]), steps[-1] + 1), high))
    return steps
