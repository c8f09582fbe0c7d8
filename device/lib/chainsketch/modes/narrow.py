"""What the window and scan modes do when a 16-bit counter would overflow. It never wraps."""

from array import array

from micropython import const

from ..frame import MIXED, WORD_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from .window import WindowEncoder

    Overflow = Callable[[WindowEncoder, array[int], array[int] | None, int], int]

_LARGEST = const(32767)


def overflow_handler(rows: "array[int]") -> "Overflow":
    """`rows` has room for the rows of one update."""

    def overflow(
        encoder: "WindowEncoder", keys: "array[int]", values: "array[int] | None", at: int
    ) -> int:
        """Deal with the update that the kernel refused. Returns the next that it is to add."""
        if not values or -_LARGEST <= values[at] <= _LARGEST:
            if encoder.spill():
                return at
        elif encoder.finish_sweep() and encoder.sender.wait():
            words = array("i", range(encoder.sender.frame.width))  # rare, so it is not kept
            encoder.kernel.column(keys, values, at, words, rows)
            if _send_column(encoder, words, rows):
                return at + 1
            encoder.flags |= MIXED  # the host may have a part of it
        encoder.dropped += 1
        return at + 1

    return overflow


def _send_column(encoder: "WindowEncoder", words: "array[int]", rows: "array[int]") -> bool:
    """Send an update that no counter can hold, in frames of its own. A frame has as many of its
    words as are sure to fit. False if the host went away before the last frame."""
    frame = encoder.sender.frame
    room = frame.limit - frame.start - len(words) - WORD_BYTES * len(rows)
    count = room // (WORD_BYTES - 1)
    for start in range(0, len(words), count):
        if not encoder.sender.wait():
            return False
        for row in rows:
            if not encoder.first <= row < encoder.end:
                continue
            repeats = frame.at != frame.start
            frame.put(2 * row + repeats)
            for i in range(0 if repeats else len(words)):
                frame.put(words[i] if start <= i < start + count else 0)
        flags = encoder.flags | MIXED  # if the window ends here, earlier updates are missing
        encoder.sender.send(encoder.first, encoder.end, flags, encoder.dropped, True)
    return True
