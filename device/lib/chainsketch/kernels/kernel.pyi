"""What a kernel provides: all the arithmetic of shared/hash.md, sketch.md and frames.md.

A board never loads this file. Keys are an array "I", or "Q" if the plan's keys have over 32 bits,
and values are an array "i". A bank of counters is an array "i", or "h" if the kernel was made for
16-bit counters. Except in the portable kernel, no method allocates.
"""

from array import array
from collections.abc import Callable
from typing import Protocol, TypeAlias

Key: TypeAlias = int | bytes | bytearray | memoryview
Update: TypeAlias = Callable[..., bool]
Poll: TypeAlias = Callable[[], bool]

class Kernel(Protocol):
    name: str

    def hold(self, bank: array[int], first: int, end: int, wraps: bool) -> None:
        """From now on add to this bank, which has the rows from `first` up to `end`. Other rows are
        left out. The bank may hold anything. With `wraps`, counters wrap and `add` takes every
        update. The caller settles first."""

    def store_key(self, keys: array[int], at: int, key: object) -> bool:
        """Put an integer, a bool, or 1 to 8 big-endian bytes, in `keys[at]`. False if it is no key
        of the plan. This is safe in a hard interrupt, even in the middle of another method."""

    def accepts(self, keys: object, values: object, start: int, stop: int) -> bool:
        """Whether this batch is in range, and in a form that `add` takes as it is."""

    def add(self, keys: array[int], values: array[int] | None, start: int, stop: int) -> int:
        """Add updates until one might overflow a counter, judged by the counters as they are now.
        Returns the index of the first that was not added. With no values, each is 1. A bank of
        zeros takes any one value that fits a counter."""

    def settle(self) -> int:
        """Bring the bank up to date, since `add` may keep updates in a cache. Returns the sum,
        modulo 2^30, of a digest of each update that this kernel has taken, whatever its rows."""

    def column(
        self,
        keys: array[int],
        values: array[int] | None,
        at: int,
        words: array[int],
        rows: array[int],
    ) -> None:
        """Put the rows that one update touches in `rows`, in rising order, and what it adds to them
        in `words`, an array "i". If `words` holds fewer rows than that, its last row repeats. The
        update counts towards the digest, and the bank is not touched."""

    def find(self, bank: array[int], start: int, stop: int) -> int:
        """The index of the first counter that is not zero, or `stop`."""

    def put(self, frame: bytearray, at: int, word: int) -> int:
        """Write the low 32 bits of `word` at `frame[at]`, as a frame's word. Returns its end."""

    def pack(
        self, frame: bytearray, at: int, limit: int, bank: array[int], start: int, count: int
    ) -> int:
        """Move up to 127 counters to `frame[at:limit]`, and zero them. Returns where they end.
        There is a byte of room for each. One that does not fit is written as zero, and stays."""

    def seal(self, frame: bytearray, at: int) -> None:
        """Write the CRC of `frame[1:at]`, and the closing zero, in the next six bytes."""

    def fast_paths(
        self, gate: array[int], update: Update, poll: Poll, ticks_ms: Callable[[], int]
    ) -> tuple[Update, Poll]:
        """Faster stand-ins for the encoder's `update` and `poll`, which they call, with the same
        arguments, for all but the usual case. `gate` is an array "i" that the encoder keeps:

        0. 0 if closed, 1 if open and 2 if a call is under way. Only while it is open may the fast
           `update` add a valid update itself and return True. It sets 2 while it works.
        1. A time from `ticks_ms`.
        2. For this many milliseconds from then, the fast `poll` returns the next word as a bool.
           Where the ticks wrap, it may call `poll` early.
        3. What `poll` would return.
        """
