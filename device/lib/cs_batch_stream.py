"""The fast kernels in the stream mode: one update's contribution and rows. See cs_portable."""

from micropython import const

import cs_batch

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_STREAM = const(19)
_INDEPENDENCE = const(20)
_BUCKETS = const(21)
_TAPER = const(22)
_REJECTED = const(23)
_FIRST_ROW = const(24)
_HELD = const(26)
_ROW_BYTES = const(27)
_STOP = const(420)  # the end of a list of one
_ROWS = const(20)
_ROW = const(101)  # that entry's first row, as a word of `work`


class Kernel(cs_batch.Kernel):
    def column(self, keys: Any, values: Any, at: int) -> Any:
        work = self.work
        self.restart(0)
        self.add(keys, values, at, at + 1)
        self.lists.scramble(work, _STOP)
        work[_ROW] = 0
        self.add_rows(_STOP, _ROWS + 4)
        work[_HELD], work[_ROW_BYTES] = self.rows, 1  # so that offsets are row numbers
        return self.counters

    def row(self, trial: int) -> int:
        """To be called for each trial in turn."""
        work = self.work
        if not trial:
            work[_STREAM], work[_FIRST_ROW] = 16, 0
        for count, work[_BUCKETS], work[_INDEPENDENCE], work[_TAPER], work[_REJECTED] in self.runs:
            trial -= count
            if trial < 0:
                break
        self.hashes.locate(work, _STOP, _ROWS)
        return work[_ROW]
