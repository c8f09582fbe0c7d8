"""A ring of updates, filled by one interrupt handler and drained by the encoder.

The handler writes only `head` and `refused`, and the main program only `tail` and `reported`, so
no interrupt needs to be disabled.
"""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_SMALL = 0x3FFFFFFF  # boards allocate for anything larger


class Queue:
    def __init__(self, encoder: Any, size: int) -> None:
        self.encoder, self.slots = encoder, size + 1
        self.keys = array("Q" if encoder.kernel.bits > 32 else "I", range(self.slots))
        self.values = array("i", range(self.slots))
        self.last_key, self.least = encoder.last_key, -0x7FFFFFFF - (not encoder.basis)
        self.head = self.tail = self.refused = self.reported = 0

    def put(self, key: int, value: int = 1) -> bool:
        """Safe in a hard interrupt. False if the queue is full or the update is out of range:
        it is counted, and the host is told."""
        head = self.head
        after = head + 1 if head + 1 < self.slots else 0
        if after == self.tail or not (
            0 <= key <= self.last_key and self.least <= value <= 0x7FFFFFFF
        ):
            self.refused = self.refused + 1 if self.refused < _SMALL else 0
            return False
        self.keys[head] = key
        self.values[head] = value
        self.head = after
        return True

    def drain(self, urgent: bool) -> None:
        """An update would hold up or restart a sweep, so they wait for one while there is room."""
        encoder, head = self.encoder, self.head
        waiting = encoder.row >= 0 and 2 * ((head - self.tail) % self.slots) < self.slots
        if encoder.busy or encoder.last or (waiting and not urgent):
            return
        while self.tail != head:
            start, stop = self.tail, head if head > self.tail else self.slots
            try:
                encoder.update_many(self.keys, self.values, start, stop)
            finally:
                self.tail = stop % self.slots
        refused = self.refused
        encoder.link.dropped += refused - self.reported & _SMALL
        self.reported = refused
