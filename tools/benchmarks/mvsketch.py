"""MV-Sketch, as Tang, Huang and Lee describe it (INFOCOM 2019).

Each bucket keeps the sum of its values, and the candidate and lead of a running majority vote.
"""

from __future__ import annotations

import numpy as np

from chainsketch import Plan
from chainsketch.base.core import Integers, Keys

from .common import Signal


def bucket_bytes(bits: int, counter_bytes: int = 4) -> int:
    return (bits + 7) // 8 + 2 * counter_bytes


class MVSketch:
    def __init__(self, updates: Signal, depth: int, width: int, seed: int) -> None:
        self._hashes = Plan(64, 1, seed, trials=depth, rows=depth * width)._core
        keys, values = updates
        places, size = self._hashes.locate(keys), depth * width
        candidates, leads = [0] * size, [0] * size
        pairs = keys.tolist(), values.tolist()
        for row in places:
            for place, key, value in zip(row.tolist(), *pairs, strict=True):
                if candidates[place] == key:
                    leads[place] += value
                elif leads[place] >= value:
                    leads[place] -= value
                else:
                    candidates[place], leads[place] = key, value - leads[place]
        self._sums = np.zeros(size, np.int64)
        np.add.at(self._sums, places.ravel(), np.tile(values, depth))
        self._candidates, self._leads = np.array(candidates, np.uint64), np.array(leads)

    def candidates(self) -> Keys:
        return np.unique(self._candidates[self._sums > 0])

    def bounds(self, keys: Keys) -> tuple[Integers, Integers]:
        """The least and the most that each key can have. The most is the paper's estimate."""
        places = self._hashes.locate(keys)
        leading, leads = self._candidates[places] == keys, self._leads[places]
        most = (self._sums[places] + np.where(leading, leads, -leads)) // 2
        return np.where(leading, leads, 0).max(axis=0), most.min(axis=0)


def rankings(sketch: MVSketch, earlier: MVSketch | None = None) -> list[Keys]:
    """Keys, largest first, in more than one way: by the paper's rule, and by one that is often
    better for a short list."""
    keys = sketch.candidates()
    if earlier is None:
        least, most = sketch.bounds(keys)
        scores = [most, least]
    else:
        keys = np.union1d(keys, earlier.candidates())
        (least, most), (old_least, old_most) = sketch.bounds(keys), earlier.bounds(keys)
        scores = [np.maximum(abs(most - old_least), abs(least - old_most)), abs(most - old_most)]
    return [keys[np.argsort(-score)] for score in scores]
