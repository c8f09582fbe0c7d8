"""The shape of a sketch, read from its plan's words (shared/sketch.md). Used only during set-up."""

from array import array

from micropython import const

_EXACT = const(2)  # profiles
_POWERSUM = const(3)
_UNIFORM = const(4)
_FIRST_PASS = const(8)
_PASS_WORDS = const(5)


class Layout:
    """The sizes that follow from a plan's `words`. Raises ValueError for an unknown plan."""

    def __init__(self, words: tuple[int, ...]) -> None:
        version, profile, self.bits, _, self.seed, self.basis = words[:6]
        if version not in (1, 2):
            raise ValueError("bad plan version")
        if not 0 <= profile <= (_EXACT if version == 1 else _UNIFORM):
            raise ValueError("unknown profile: update the library on the board")
        self.words = words
        self.profile = profile
        self.wide = self.bits > 32  # a key takes two words
        self.modular = profile in (_EXACT, _POWERSUM)  # counters are residues: none overflows
        self.stream_only = profile == _UNIFORM
        self.width = self.bits + 1  # words in a row
        if self.modular:
            self.width = 6 if self.wide or profile == _POWERSUM else 4
        self.trials = self.rows = 0
        for at in range(_FIRST_PASS, len(words), _PASS_WORDS):
            self.trials += words[at]
            self.rows += words[at + 1]
        # The lengths of the arrays that `Kernel.column` fills.
        self.column_rows = self.trials
        self.column_words = self.width * (self.rows if profile == _POWERSUM else 1)


def zeros(count: int, kind: str = "i") -> "array[int]":
    """An array made in one allocation: a range knows its length, and needs no buffer of its own."""
    made = array(kind, range(count))
    block = array(kind, (0,) * min(count, 64))
    for at in range(0, count, 64):
        at = min(at, count - len(block))
        made[at : at + len(block)] = block
    return made
