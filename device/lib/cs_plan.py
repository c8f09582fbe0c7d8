"""Reading a plan's words (shared/sketch.md). Each kernel builds on this."""


class Plan:
    first_row = buckets = independence = taper = 0  # of the selected trial

    def __init__(self, words: tuple[int, ...]) -> None:
        if words[0] != 1:
            raise ValueError("unknown plan version")
        self.words = words
        self.exact = words[1] == 2
        self.bits = bits = words[2]
        self.width = (6 if bits > 32 else 4) if self.exact else bits + 1
        self.trials = sum(words[at] for at in range(8, len(words), 5))
        self.rows = sum(words[at] for at in range(9, len(words), 5))
        self.select(0)

    def select(self, trial: int) -> None:
        words, at, first = self.words, 8, 0
        while trial >= words[at]:
            trial -= words[at]
            first += words[at + 1]
            at += 5
        trials, rows = words[at], words[at + 1]
        self.first_row = first + trial * (rows // trials) + max(0, trial - trials + rows % trials)
        self.buckets = (rows + trial) // trials
        self.independence = words[at + 2]
        self.taper = words[at + 4]
