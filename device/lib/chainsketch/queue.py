"""A ring of updates, filled by one interrupt handler and drained by the encoder.

The handler writes only `_head` and `_refused`, and the main program only `_tail` and `_reported`,
so no interrupt needs to be disabled.
"""

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from .encoder import Encoder
    from .kernels.kernel import Key

_SMALL = const(0x3FFFFFFF)  # boards allocate for anything larger


class Queue:
    def __init__(self, encoder: "Encoder", keys: "array[int]", values: "array[int]") -> None:
        """The arrays have one slot more than the queue holds."""
        self._encoder = encoder
        self._keys, self._values, self._slots = keys, values, len(keys)
        self._head = self._tail = self._refused = self._reported = 0

    def put(self, key: "Key", value: int = 1) -> bool:
        """Safe in a hard interrupt. False if the queue is full or the update is out of range:
        it is counted, and the host is told."""
        encoder, head = self._encoder, self._head
        after = head + 1 if head + 1 < self._slots else 0
        if (
            after == self._tail
            or not encoder.least_value <= value <= 0x7FFFFFFF
            or not encoder.kernel.store_key(self._keys, head, key)
        ):
            self._refused = self._refused + 1 if self._refused < _SMALL else 0
            return False
        self._values[head] = value
        self._head = after
        return True

    def drain(self, urgent: bool) -> None:
        """Updates that would have to wait stay here while there is room."""
        encoder, head = self._encoder, self._head
        half_empty = 2 * ((head - self._tail) % self._slots) < self._slots
        if encoder.last or (half_empty and not urgent and encoder.would_wait()):
            return
        while self._tail != head:
            start, stop = self._tail, head if head > self._tail else self._slots
            try:
                encoder.update_many(self._keys, self._values, start, stop)
            finally:
                self._tail = stop % self._slots
        refused = self._refused
        if refused != self._reported:
            encoder.dropped += refused - self._reported & _SMALL
            encoder.updated = True
            self._reported = refused
