"""The passes that each profile gives a plan. docs/benchmarks.md and docs/paper.md measure them."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..errors import PlanError

MAX_TRIALS = 1024
TRIALS = 4
INDEPENDENCE = 4
GAUGE_ROWS = 8
MIN_VOTERS = 11
"""The fewest trials in which a vote of more than 9/10 survives one miss."""


class Pass(NamedTuple):
    """A group of trials (hash functions) with the same shape.

    Attributes:
        trials: The number of trials.
        rows: The rows of all these trials, which are divided between them as evenly as possible.
        independence: The number of coefficients in each trial's hash polynomial. In a `powersum`
            plan, the number of sums.
        spikes: How many entries the paper's Figure 2 keeps from each trial.
        taper: If not zero, the buckets are unequal: all but the first share 2**-taper of the keys,
            and each takes half as many as the one before.
    """

    trials: int
    rows: int
    independence: int
    spikes: int
    taper: int = 0

    @property
    def buckets(self) -> list[int]:
        """The number of buckets in each trial."""
        return [(self.rows + place) // self.trials for place in range(self.trials)]


class PaperConstants(NamedTuple):
    """The constants of the `paper` profile, which the paper itself does not fix.

    Attributes:
        shrink: Pass k, counted from 0, has `spikes / shrink**k` spikes to find.
        trials: Pass k has `trials * (k + 1) * bits` trials.
        buckets: Each trial of pass k has `(buckets * spikes + spare_buckets) / 2**k` buckets.
        spare_buckets: These help small plans, in which one collision affects much of the signal.
    """

    shrink: float = 4
    trials: float = 0.35
    buckets: float = 16
    spare_buckets: float = 256


def compact(spikes: int, rows: int | None, trials: int | None) -> tuple[Pass, ...]:
    if rows is None:
        rows = max(4 * spikes, min(2 * spikes + 64, 128))
    trials = trials or TRIALS
    _need_rows(rows, trials)
    return (Pass(trials, rows, INDEPENDENCE, spikes),)


def exact(spikes: int, rows: int | None, trials: int | None) -> tuple[Pass, ...]:
    """One pass to peel, and a tapered trial whose empty rows show how large an overload is."""
    if trials == 1:
        raise PlanError("the exact profile needs at least 2 trials, as one only measures overloads")
    if rows is None:
        rows = math.ceil(1.35 * spikes + 3 * math.sqrt(spikes)) + 9 + GAUGE_ROWS
        rows = max(rows, min(spikes + 48, 96))
    # Small plans fail when two keys share every row, which a fifth trial makes rare.
    roomy = 1.8 * spikes <= rows - GAUGE_ROWS and rows >= 28
    peeled = trials - 1 if trials else TRIALS + 1 if roomy else TRIALS
    _need_rows(rows, peeled + GAUGE_ROWS)
    return (
        Pass(peeled, rows - GAUGE_ROWS, INDEPENDENCE, spikes),
        Pass(1, GAUGE_ROWS, INDEPENDENCE, spikes, taper=min(rows.bit_length() - 1, 22)),
    )


def paper(bits: int, spikes: int, rows: int | None, constants: PaperConstants) -> tuple[Pass, ...]:
    shrink, trial_factor, bucket_factor, spare_buckets = constants
    if shrink < 2 or not all(0 <= each < 1e6 for each in constants) or 0 in constants[:3]:
        raise PlanError("paper constants need shrink of 2 or more, and positive trials and buckets")
    remaining = [spikes]
    while remaining[-1] > 1:
        remaining.append(math.ceil(spikes / shrink ** len(remaining)))
    trials = [
        max(math.ceil(trial_factor * (k + 1) * bits), MIN_VOTERS) for k in range(len(remaining))
    ]
    shares = [count * spikes / 2**k for k, count in enumerate(trials)]
    if rows is None:
        sizes = [
            n * math.ceil((bucket_factor * spikes + spare_buckets) / 2**k)
            for k, n in enumerate(trials)
        ]
    else:
        _need_rows(rows, sum(trials))
        spare = (rows - sum(trials)) / sum(shares)
        sizes = [n + int(spare * share) for n, share in zip(trials, shares, strict=True)]
        sizes[0] += rows - sum(sizes)
    return tuple(
        Pass(n, size, max(m, 2), m) for n, size, m in zip(trials, sizes, remaining, strict=True)
    )


def _need_rows(rows: int, least: int) -> None:
    if rows < least:
        raise PlanError(f"rows is {rows}, but this profile needs at least {least}")
