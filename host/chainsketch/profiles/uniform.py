"""The shape of a uniform plan (shared/sketch.md): bit tests in Reed-Solomon buckets.

A key's digits in base q are the coefficients of a polynomial of some degree, so two keys share at
most that many rows. docs/paper.md proves the error bound from this.
"""

from __future__ import annotations

import itertools
import math

from ..errors import PlanError
from . import MAX_TRIALS, Pass

_MAX_BUCKETS = 2**16 - 1  # so that a board's arithmetic fits 32 bits
_MAX_DEGREE = 63


def least_trials(spikes: int, degree: int) -> int:
    """The fewest for which the l1 error is at most 4 times the best."""
    return 4 * spikes * degree - 1


def shape(bits: int, spikes: int, rows: int | None, trials: int | None) -> Pass:
    """The pass with the fewest rows. A higher degree needs fewer buckets, but more trials."""
    shapes = []
    for degree in range(1, _MAX_DEGREE + 1):
        count = least_trials(spikes, degree)
        fewest_buckets = math.floor(2 ** (bits / (degree + 1)))
        if count > MAX_TRIALS or fewest_buckets > _MAX_BUCKETS:
            continue
        candidates = filter(_is_prime, itertools.count(max(fewest_buckets, trials or count)))
        buckets = next(q for q in candidates if q ** (degree + 1) >= 2**bits)
        shapes.append(
            (count, Pass(trials or count, (trials or count) * buckets, degree + 1, spikes))
        )
    if not shapes:
        raise PlanError(
            f"a uniform plan of {bits} bits and {spikes:,} spikes needs over {MAX_TRIALS:,} "
            "trials, which is the limit: ask for fewer spikes or bits"
        )
    enough = [each for count, each in shapes if each.trials >= count and each.trials % 2]
    if not enough:
        raise PlanError(
            f"the uniform profile's guarantee needs an odd number of trials, and at least "
            f"{shapes[0][0]:,} for this plan, not {trials}"
        )
    made = min(enough, key=lambda each: each.rows)
    if rows not in (None, made.rows):
        raise PlanError("bits and spikes set the rows of a uniform plan: leave rows out")
    return made


def check(bits: int, spikes: int, given: Pass) -> None:
    """Raise PlanError unless this pass has the profile's guarantee."""
    buckets, uneven = divmod(given.rows, given.trials)
    degree = given.independence - 1
    if uneven or buckets > _MAX_BUCKETS or not _is_prime(buckets):
        fault = "every trial needs the same prime number of buckets, below 65,536"
    elif degree > _MAX_DEGREE or buckets**given.independence < 2**bits:
        fault = f"its independence must cover a key's digits in base {buckets}, and be at most 64"
    elif not least_trials(spikes, degree) <= given.trials <= buckets or not given.trials % 2:
        fault = (
            f"it needs an odd number of trials, at least {least_trials(spikes, degree):,}, "
            "and no more trials than buckets"
        )
    elif given.spikes != spikes or given.taper:
        fault = "its pass must have the plan's spikes, and no taper"
    else:
        return
    raise PlanError(f"this uniform plan would not have the guarantee: {fault}")


def _is_prime(number: int) -> bool:
    return number > 1 and all(number % factor for factor in range(2, math.isqrt(number) + 1))
