"""Reading a plan's words (shared/sketch.md). Each kernel builds on this."""


class Plan:
    def __init__(self, words: tuple[int, ...]) -> None:
        if words[0] != 1:
            raise ValueError("unknown plan version")
        self.words, self.exact, self.bits = words, words[1] == 2, words[2]
        self.width = (6 if self.bits > 32 else 4) if self.exact else self.bits + 1
        self.trials = self.rows = self.first_row = 0
        self.runs = []  # of trials that are alike: (count, buckets, independence, taper, rejected)
        for at in range(8, len(words), 5):
            trials, rows, independence, _, taper = words[at : at + 5]
            self.trials += trials
            self.rows += rows
            for more, count in enumerate((trials - rows % trials, rows % trials)):
                buckets = rows // trials + more
                rejected = 0x7FFFFFFF % buckets
                if count:
                    self.runs.append((count, buckets, independence, taper, 0 if taper else rejected))

    def select(self, trial: int) -> tuple[int, ...]:
        """A trial's run. Sets `first_row`."""
        self.first_row = 0
        for run in self.runs:
            self.first_row += min(trial, run[0]) * run[1]
            trial -= run[0]
            if trial < 0:
                break
        return run
