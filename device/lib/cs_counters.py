"""The portable kernel with counters, for the window and scan modes."""

import cs_portable
from cs_hash import P, expand
from cs_portable import MASK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_KEPT_STREAMS = 12
_Q = (1 << 61) - 1


class Kernel(cs_portable.Kernel):
    append = None  # a fast kernel's short cut for one update

    def __init__(self, shape: tuple[Any, ...], counters: Any) -> None:
        super().__init__(shape, counters[-shape[3] :])
        self.counters, self.span = counters, len(counters) // self.width - 1
        self._kept: dict[int, Any] = {}
        self.expand = self._expand
        self.restart(0)

    def _expand(self, seed: int, stream: int, count: int) -> Any:
        words = self._kept.get(stream) or expand(seed, stream, count)
        if count <= 6 and len(self._kept) < _KEPT_STREAMS:
            self._kept[stream] = words
        return words

    def restart(self, first: int) -> None:
        """Hold the rows from `first` on, starting from zero."""
        for i in range(len(self.counters)):
            self.counters[i] = 0
        self.first, self.end = first, min(first + self.span, self.rows)
        sizes = [run[1] for run in self.runs for _ in range(run[0])]
        self._trials, start = [], 0  # those that have rows here
        for trial, buckets in enumerate(sizes):
            if first - buckets < start < self.end:
                self._trials.append(trial)
            start += buckets
        self._room = P
        self._guarded = not self.exact
        self._checksum = 0

    def allow_wrapping(self) -> None:
        self._guarded = False

    def checksum(self) -> int:
        return self._checksum

    def settle(self) -> None:
        """Updates are never kept back here, so the counters are always up to date."""

    def measure(self) -> None:
        self._room = P - min(max(max(self.counters), -min(self.counters)), P)

    def add(self, keys: Any, values: Any, start: int, stop: int) -> int:
        """Add updates until one might overflow a counter. Returns the first that was not added."""
        for at in range(start, stop):
            size = min(abs(values[at]), P) if self._guarded else 0
            if size > self._room:
                return at
            self._room -= size
            self.column(keys, values, at)
            self._checksum = self._checksum + values[at] * (self.x | 1) & MASK
            for trial in self._trials:
                row = self.row(trial)
                if self.first <= row < self.end:
                    self._add_to((row - self.first) * self.width)
        return stop

    def _add_to(self, at: int) -> None:
        counters, amounts = self.counters, self.amounts
        if self.exact:
            for i in range(0, self.width, 2):
                low, high = counters[at + i] + amounts[i], counters[at + i + 1] + amounts[i + 1]
                total = (low + (high << 31)) % _Q
                counters[at + i], counters[at + i + 1] = total & P, total >> 31
            return
        for i in range(self.width):
            if amounts[i]:
                total = counters[at + i] + amounts[i]
                counters[at + i] = total if self._guarded else (total + P + 1 & MASK) - P - 1

    def next_row(self, row: int) -> int:
        """The first row from here on that is not zero, or `end`."""
        for i in range((row - self.first) * self.width, (self.end - self.first) * self.width):
            if self.counters[i]:
                return self.first + i // self.width
        return self.end
