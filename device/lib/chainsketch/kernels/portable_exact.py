"""The portable kernel for the exact profile, whose counters are residues of two words each."""

from .portable import WORD, P, PortableKernel

Q = (1 << 61) - 1


class ExactKernel(PortableKernel):
    def amounts(self, x: int, value: int) -> list[int]:
        value *= self.polynomial(1, 4, x) + 1
        words: list[int] = []
        for word in (1, x & WORD, x >> 32)[: self.width // 2]:
            word = word * value % Q
            words += (word & P, word >> 31)
        return words

    def apply(self, x: int, value: int) -> bool:
        words, bank = self.amounts(x, value), self.bank
        for row in self.locate(x, self.first, self.end):
            for i in range(0, self.width, 2):
                at = row * self.width + i
                value = (bank[at] + words[i] + (bank[at + 1] + words[i + 1] << 31)) % Q
                bank[at], bank[at + 1] = value & P, value >> 31
        return True
