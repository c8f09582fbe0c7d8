"""The kernel in plain Python: a key's rows and contribution. cs_counters adds the counters."""

from cs_hash import MASK, P, word
from cs_pack import Packer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Kernel(Packer):
    name = "portable"
    append = None
    x = 0  # the scrambled key of the last column

    def __init__(self, words: tuple[int, ...], counters: Any) -> None:
        super().__init__(words)
        self.amounts = counters[-self.width :]

    def word(self, stream: int, index: int) -> int:
        return word(self.words[4], stream, index)

    def takes(self, keys: Any, values: Any, start: int, stop: int) -> bool:
        return False

    def column(self, keys: Any, values: Any, at: int) -> None:
        """Set `amounts` to an update's contribution, and remember its key for `row`."""
        bits, value = min(self.bits, 32), values[at]
        x, high, mask = keys[at] & MASK, keys[at] >> 32, (1 << bits) - 1
        for _ in range(1 + (self.bits > 32)):
            x ^= high ^ self.word(0, 0)
            for index in (1, 2):
                x = x * (self.word(0, index) | 1) & mask
                x ^= x >> (bits + 1) // 2
            high ^= x >> 64 - self.bits
        self.x = x = high << 32 | x
        if self.exact:
            weight = value * (self.evaluate(1, 4) + 1)
            for i in range(self.width):
                amount = weight * (1, x & MASK, high)[i // 2] % (P << 30 | P)
                self.amounts[i] = amount >> 31 * (i & 1) & P
        else:
            x = 2 * x + 1
            for i in range(self.width):
                self.amounts[i] = value if x >> i & 1 else 0

    def evaluate(self, stream: int, independence: int) -> int:
        point, g = self.x & 0x3FFFFFFF, 0
        for i in range((self.bits - 1) // 30):
            point += (self.word(stream, i) >> 1) * (self.x >> 30 + 30 * i & 0x3FFFFFFF)
        for i in range(independence):
            g = (g * point + (self.word(stream, 2 + i) >> 1)) % P
        return g

    def row(self, trial: int) -> int:
        _, buckets, independence, taper, rejected = self.select(trial)
        for attempt in range(16):
            g = self.evaluate(16 * (trial + 1) + attempt, independence)
            if taper:
                bucket = 0
                while bucket < buckets - 1 and g < P >> taper + bucket:
                    bucket += 1
                return self.first_row + bucket
            if g < P - rejected:
                break
        return self.first_row + g % buckets
