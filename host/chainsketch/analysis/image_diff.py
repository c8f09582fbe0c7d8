"""Finding the 32-bit words in which a board's memory differs from a firmware image."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..decoding import decoders
from ..errors import PlanError
from ..plan import Plan
from ..result import Result
from ..sketch import Sketch

WORD_BYTES = 4
_WORD = 2**32
_MOST_GUESSES = 1024


class Word(NamedTuple):
    address: int
    expected: int | None
    """None if the address is past the end of the image."""
    actual: int | None
    """None if the sketch is too full to give the exact word."""


class ImageDiff(NamedTuple):
    words: list[Word]
    """In order of address."""
    result: Result
    """The board's sketch minus the image's."""
    ends_early: bool
    """The image's last word reads as zero, as it would if the board did not read that far."""


def find(board: Sketch, start: int, image: NDArray[np.uint32]) -> ImageDiff:
    """`image[k]` is the word at the address `start + 4k`, which the board sketched as key k."""
    plan = board.plan
    if plan.basis != "identity":
        raise PlanError(
            f"words cannot be compared in the {plan.basis} basis: use a plan without it"
        )
    signed = image.view(np.int32).astype(np.int64)
    difference = board - _sketch(plan, np.arange(len(image)), signed)
    result = difference.decode(prune=False)
    if result.overloaded and plan.profile == "powersum":
        result = _beyond_the_prime(difference, signed) or result
    # Profiles with a modulus verify each entry. Otherwise only a fully explained sketch is certain.
    certain = bool(plan.modulus) or result.unexplained == 0
    words = []
    for key, change in sorted(zip(result.keys.tolist(), result.units.tolist(), strict=True)):
        old = int(image[key]) if key < len(image) else None
        new = ((old or 0) + change) % _WORD if certain else None
        if new is None or new != old:  # the same word, read as unsigned, is 2^32 larger
            words.append(Word(start + WORD_BYTES * key, old, new))
    last = start + WORD_BYTES * (len(image) - 1)
    return ImageDiff(words, result, any(w.address == last and w.actual == 0 for w in words))


def _sketch(plan: Plan, keys: ArrayLike, units: ArrayLike) -> Sketch:
    sketch = Sketch(plan)
    sketch._add(np.asarray(keys, np.uint64), np.asarray(units, np.int64))
    return sketch


def _beyond_the_prime(difference: Sketch, image: NDArray[np.int64]) -> Result | None:
    """Power sums give a change only modulo 2^32 - 5, and two words can differ by more than half of
    that. But the actual word must fit in 32 bits, which leaves one candidate, or two for the ten
    words nearest to 0x80000000. A guess is accepted only if it reproduces the whole sketch."""
    plan = difference.plan
    found = None if difference.incomplete else decoders.residues(plan, difference.counters)
    if found is None or plan.modulus is None:
        return None
    residues = dict(zip(found[0].tolist(), found[1].tolist(), strict=True))
    # A word that changed by exactly the prime leaves no residue.
    hidden = np.flatnonzero(abs(image + 0.5) > plan.modulus - _WORD // 2).tolist()
    residues = dict.fromkeys(hidden, 0) | residues
    keys = sorted(residues, key=lambda key: residues[key] != 0)
    old = [int(image[key]) if key < len(image) else 0 for key in keys]
    options = [
        _candidates(word, residues[k], plan.modulus) for k, word in zip(keys, old, strict=True)
    ]
    expected = difference + _sketch(plan, keys, old)
    for new in itertools.islice(itertools.product(*options), _MOST_GUESSES):
        if _sketch(plan, keys, new) == expected:
            changes = np.subtract(new, old, dtype=np.int64)
            changed = np.flatnonzero(changes)
            entries = np.array(keys, np.int64)[changed], changes[changed], np.zeros(len(changed))
            return Result(plan, *entries, exact=True, unexplained=0, found=len(changed))
    return None


def _candidates(old: int, residue: int, prime: int) -> list[int]:
    """The likeliest first: an unchanged word, and then 0x80000000 and 0x7FFFFFFF."""
    words = (old + residue + turns * prime for turns in (-1, 0, 1))
    fitting = [word for word in words if -_WORD // 2 <= word < _WORD // 2]
    return sorted(fitting, key=lambda word: (word != old, -abs(word + 0.5)))
