"""Fitting a plan's shape to a sample of its signal, by trying shapes with many seeds."""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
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
_TRUSTED_RECALL = 0.8  # a plan fitted to a lower recall is expected to be overloaded
_MOST_STEPS = 24  # to get past an overload; they double the rows or halve the spikes

Step = Callable[[Plan], Plan | None]


class Tuned(NamedTuple):
    """A plan, and its recall with seeds that played no part in choosing its shape."""

    plan: Plan
    recall: float
    lowest: float
    seeds: int
    overloaded: bool
    """Whether the plan itself, with its own seed, gives that status on the sample."""


class Tuner:
    """Tries plans that have the settings of `base`, except for their spikes, rows and trials."""

    def __init__(
        self,
        base: Plan,
        signal: Signal,
        trials: int | None = None,
        progress: Callable[[], object] = lambda: None,
    ) -> None:
        if base.profile not in _TRIALS:
            raise PlanError(
                f"the size of a {base.profile} plan follows from its bits and spikes, so it cannot "
                "be fitted to a recall: choose the spikes yourself, or use compact or exact"
            )
        self._base, self._signal, self._progress = base, signal, progress
        self._trials = (trials,) if trials else _TRIALS[base.profile]
        self._seeds_used = 0

    def smallest(self, recall: float, ram: int | None = None) -> Tuned:
        """The plan with the fewest rows that reaches a mean recall and is not overloaded."""
        # With twice as many rows as keys, any signal is recovered exactly.
        most = min(max(2 * len(self._signal[0]), 16 * self._base.spikes, 256), self._rows_in(ram))
        best = None
        for trials in self._trials:
            rows = self._fewest_rows(trials, recall, best.rows - 1 if best else most)
            best = self._shape(rows, trials) if rows else best

        def larger(plan: Plan) -> Plan | None:
            rows = min(math.ceil(_STEP * plan.rows), most)
            return self._shape(rows, plan.trials) if rows > plan.rows else None

        if tuned := self._first_to_pass(best, larger, recall):
            return tuned
        nearest = self.best_shape(most * 4 * self._base.row_words)
        raise PlanError(
            f"no plan of up to {nearest.plan.device_bytes:,} bytes is sure to reach a recall of "
            f"{recall:g} on the sample, and the best has {nearest.recall:.3f}: "
            "ask for a lower recall or fewer spikes, or allow more RAM"
        )

    def best_shape(self, ram: int) -> Tuned:
        """The plan with the best recall in some RAM."""
        shapes = self._shapes_in(ram)
        return self.check(max(shapes, key=lambda plan: round(np.mean(self._recalls(plan)), 2)))

    def most_spikes(self, recall: float, ram: int) -> Tuned | None:
        """The plan with the most spikes that reaches a mean recall in some RAM, if any does."""
        best = max((self._widest(plan, recall) for plan in self._shapes_in(ram)), key=_spikes)

        def fewer_spikes(plan: Plan) -> Plan | None:
            spikes = int(plan.spikes / _STEP)
            return self._shape(plan.rows, plan.trials, spikes) if spikes else None

        return self._first_to_pass(best, fewer_spikes, recall)

    def check(self, plan: Plan) -> Tuned:
        recalls = self._recalls(plan, fresh=True)
        mean = float(np.mean(recalls))
        return Tuned(plan, mean, min(recalls), len(recalls), self._is_overloaded(plan))

    def _first_to_pass(self, start: Plan | None, step: Step, recall: float) -> Tuned | None:
        """Step to safer plans until one keeps its recall with new seeds. If that one is overloaded
        on the sample, prefer a nearby one that is not."""
        checks = map(self.check, _stepped(start, step))
        first = next((each for each in checks if each.recall >= recall), None)
        if first is None or not first.overloaded or recall < _TRUSTED_RECALL:
            return first
        nearby = itertools.islice(_stepped(step(first.plan), step), _MOST_STEPS)
        safer = (self.check(plan) for plan in nearby if not self._is_overloaded(plan))
        return next((each for each in safer if each.recall >= recall), first)

    def _is_overloaded(self, plan: Plan) -> bool:
        return evaluation.decoded(plan, self._signal).overloaded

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


def _stepped(plan: Plan | None, step: Step) -> Iterator[Plan]:
    while plan:
        yield plan
        plan = step(plan)


def _spikes(plan: Plan | None) -> int:
    return plan.spikes if plan else 0


def _ladder(low: int, high: int) -> Sequence[int]:
    """From low to high, in steps of a few percent."""
    steps = [low]
    while steps[-1] < high:
        steps.append(min(max(int(_STEP * steps[-1]), steps[-1] + 1), high))
    return steps
