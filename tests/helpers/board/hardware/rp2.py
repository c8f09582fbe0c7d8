"""A made-up flash chip, of which two words change after the first scan."""

from array import array


class Flash:
    reads = 0

    def readblocks(self, block, words):
        self.reads += 1
        words[:] = array(
            "i", range(2000000000 - block * 1024, 2000000000 - block * 1024 - 1024, -1)
        )
        if self.reads > 64 and block == 3:
            words[5] += 1
            words[6] -= 2000000000
