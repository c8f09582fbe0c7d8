"""Each profile's counters: their moduli, and the 32-bit words that boards and frames hold."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..base import core
from ..base.core import Integers
from ..plan import MODULUS, Plan
from ..profiles import powersum


def reduced(plan: Plan, counters: Integers) -> Integers:
    """The counters modulo their primes, if they have any."""
    return counters % moduli(plan) if plan.modulus else counters


def moduli(plan: Plan) -> Integers:
    """The prime of each counter of a plan that has a modulus, as an array that broadcasts."""
    if plan.profile != "powersum":
        return np.array(plan.modulus, np.int64)
    primes = np.full((plan.rows, plan.width), plan.modulus, np.int64)
    primes.flat[plan.passes[0].independence] = powersum.CHECK_PRIME
    return primes


def add_records(
    plan: Plan, records: NDArray[np.int32], first: int, end: int, sums: Integers | None
) -> bool:
    """Add a frame's records to `sums`, which has `plan.row_words` columns, or only check them.
    Returns whether they are well formed."""
    unsigned = plan.modulus not in (None, MODULUS)  # a residue that fills its one word
    return core.add_records(records, plan.row_words, first, end, sums, unsigned)


def from_words(plan: Plan, sums: Integers) -> Integers:
    """The counters, given the sums of their words."""
    if plan.modulus == MODULUS:  # the low 31 bits and the high 30; 2^61 is 1 modulo the prime
        low, high = sums[:, ::2] % MODULUS, sums[:, 1::2] % MODULUS
        sums = low + ((high & 2**30 - 1) << 31) + (high >> 30)
    return reduced(plan, sums)


def to_words(plan: Plan, counters: Integers) -> Integers:
    """The smallest sums of words that give these counters."""
    if plan.modulus != MODULUS:
        return counters
    return np.stack([counters & 2**31 - 1, counters >> 31], axis=2).reshape(plan.rows, -1)
