"""The portable kernel for the powersum profile, in which an update adds to every row."""

from .portable import WORD, P, PortableKernel, mix

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Iterator


class PowerSumKernel(PortableKernel):
    def bucket(self, stream: int, at: int, count: int, x: int) -> int:
        return 0  # each trial is one row

    def amounts(self, x: int, value: int) -> list[int]:
        words = [0] * (self.words[9] * self.width)
        self._add_terms(words, 0, len(words), x, value)
        return words

    def apply(self, x: int, value: int) -> bool:
        self._add_terms(self.bank, self.first * self.width, self.end * self.width, x, value)
        return True

    def _terms(self, x: int, value: int) -> "Iterator[tuple[int, int, int]]":
        """Each counter that an update changes: its number, what is added, and its modulus."""
        count, words = self.words[10], self.expand(1, 2)
        prime = (1 << 61) - 1 if self.bits > 32 else WORD - 4
        yield count, value * ((mix(mix(x + words[0]) + (x >> 32) + words[1]) >> 2) + 1), P
        if x >= prime:
            yield count + 1 + x - prime, value, prime
            return
        for i in range(count):
            yield i, value, prime
            value = value * x % prime

    def _add_terms(
        self, bank: "array[int] | list[int]", start: int, stop: int, x: int, value: int
    ) -> None:
        """The bank holds the sketch's words from `start` up to `stop`."""
        for at, word, prime in self._terms(x, value):
            at = (2 * at if self.bits > 32 else at) - start
            if not 0 <= at < stop - start:
                continue
            if self.bits > 32:
                word = (word + bank[at] + (bank[at + 1] << 31)) % prime
                bank[at], bank[at + 1] = word & P, word >> 31
            else:  # an unsigned residue, in a signed word
                word = (word + (bank[at] & WORD)) % prime
                bank[at] = word - (word >> 31 << 32)
