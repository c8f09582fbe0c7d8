"""Reading a plan's words (shared/sketch.md)."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def read(words: tuple[int, ...]) -> tuple[Any, ...]:
    """The plan's shape: its words; whether it is exact; its bits, words in a row, trials and rows;
    and its runs of like trials, as (count, buckets, independence, taper, rejected evaluations)."""
    if words[0] != 1:
        raise ValueError("bad plan version")
    exact, bits, runs = words[1] == 2, words[2], []
    all_trials = all_rows = 0
    for at in range(8, len(words), 5):
        trials, rows, independence, _, taper = words[at : at + 5]
        all_trials += trials
        all_rows += rows
        for buckets, count in enumerate((trials - rows % trials, rows % trials), rows // trials):
            if count:
                runs.append(
                    (count, buckets, independence, taper, 0 if taper else 0x7FFFFFFF % buckets)
                )
    return (
        words,
        exact,
        bits,
        (6 if bits > 32 else 4) if exact else bits + 1,
        all_trials,
        all_rows,
        runs,
    )
