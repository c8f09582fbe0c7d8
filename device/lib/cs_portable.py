"""The kernel in plain Python: a key's rows and contribution. cs_counters adds the counters."""

from cs_hash import P, evaluate, expand, row

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MASK = 0xFFFFFFFF


class Kernel:
    name = "portable"
    row = row

    def __init__(self, shape: tuple[Any, ...], counters: Any) -> None:
        from cs_pack import move, seal  # not at the top: a micro:bit compiles it later

        self.words, self.exact, self.bits, self.width, self.trials, self.rows, self.runs = shape
        self.amounts, self.expand, self.move, self.seal = counters, expand, move, seal
        self.x = 0  # the scrambled key of the last column

    def column(self, keys: Any, values: Any, at: int) -> Any:
        """An update's contribution. Remembers its key for `row`."""
        bits, value, seed = min(self.bits, 32), values[at], self.words[4]
        x, high, words = keys[at] & MASK, keys[at] >> 32, self.expand(seed, 0, 3)
        for _ in range(1 + (self.bits > 32)):
            x ^= high ^ words[0]
            for i in (1, 2):
                x = x * (words[i] | 1) & (1 << bits) - 1
                x ^= x >> (bits + 1) // 2
            high ^= x >> 64 - self.bits
        self.x = x = high << 32 | x
        if self.exact:
            value *= evaluate(x, self.expand(seed, 1, 6)) + 1
        for i in range(self.width):
            if self.exact:
                amount = value * (1, x & MASK, high)[i // 2] % (P << 30 | P)
                self.amounts[i] = amount >> 31 * (i & 1) & P
            else:
                self.amounts[i] = value if i == 0 or x >> i - 1 & 1 else 0
        return self.amounts
