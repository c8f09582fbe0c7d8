"""The self-test of a fast kernel, since compilers and loaders of machine code have had faults.

The kernel must give a known answer for a small plan that has the same kind of rows, keys and
counters as the real one. A test checks these answers with the portable kernel.
"""

from array import array

from micropython import const

from ..layout import Layout, zeros

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .kernel import Kernel

    Create = Callable[[Layout, int], Kernel]

_EXACT = const(2)  # profiles
_POWERSUM = const(3)
_HELD_END = const(9)  # the bank has the rows from 1 up to this
_UPDATES = const(12)
_CRC_BYTES = const(5)
_WORDS_AT = const(6)  # in the frame, after its first byte and the last CRC

# Trials with 2, 3, 1 and 1 buckets; a tapered one; and one so large that it rejects some hashes.
_PASSES = (2, 5, 4, 1, 0, 2, 2, 2, 1, 0, 1, 2, 3, 1, 1, 1, 2008872, 2, 1, 0)
_SUMS_PASS = (3, 3, 7, 3, 0)
# Three widths of key. With these seeds, the last trial rejects the first hash of the largest key.
_BITS = (30, 32, 64)
_SEEDS = (325, 398, 1802)
# For each width: 32-bit counters, 16-bit counters, the exact profile and power sums.
ANSWERS = (
    (13172675, 14220017, 13341913, 12369146),
    (13413586, 10406807, 12565174, 9547917),
    (16637376, 14609871, 13690787, 14529438),
)


def prove(create: "Create", layout: Layout, counter_bits: int) -> None:
    """Raises ValueError if this kernel gives a wrong answer for plans like this one."""
    width = (layout.bits > 30) + layout.wide
    kind = layout.profile if layout.modular else int(counter_bits == 16)
    if answer(create, Layout(case(width, kind)), counter_bits) != ANSWERS[width][kind]:
        raise ValueError("it fails its self-test on this firmware")


def case(width: int, kind: int) -> tuple[int, ...]:
    """The plan for one of the ANSWERS."""
    if kind == _POWERSUM:
        return (2, kind, min(_BITS[width], 60), 3, _SEEDS[width], 0, 1, 0) + _SUMS_PASS
    return (1, kind & _EXACT, _BITS[width], 1, _SEEDS[width], 0, 1, 0) + _PASSES


def answer(create: "Create", layout: Layout, counter_bits: int) -> int:
    """A checksum of all that the kernel makes of some updates."""
    kernel, last = create(layout, counter_bits), (1 << layout.bits) - 1
    end = min(layout.rows, _HELD_END)
    bank = zeros((end - 1) * layout.width, "h" if counter_bits == 16 else "i")
    keys, values = zeros(_UPDATES, "Q" if layout.wide else "I"), zeros(_UPDATES)
    kernel.hold(bank, 1, end, False)

    def update(key: "Any", value: int = 1) -> bool:
        values[0] = value
        return kernel.store_key(keys, 0, key) and kernel.add(keys, values, 0, 1) == 1

    fast = kernel.fast_paths(array("i", (1, 0, 0, 0)), update, bool, int)[0]
    for key in (1, 7, last // 3, b"\x12\x34\x56"):
        fast(key, -3)
    for at in range(_UPDATES):
        kernel.store_key(keys, at, last // max(_UPDATES - 1 - at, 1))
        values[at] = 99 * at - 500
    # The last two updates have the largest key, and a bit test has room for only one of them.
    values[-1] = values[-2] = 3 << counter_bits - 3
    added = kernel.add(keys, values, 0, _UPDATES)
    kernel.settle()

    words, rows = zeros(layout.column_words), zeros(layout.column_rows)
    kernel.column(keys, values, _UPDATES - 1, words, rows)
    frame = bytearray(_WORDS_AT + _CRC_BYTES * (layout.width + 3))
    _absorb(kernel, frame, kernel.put(frame, _WORDS_AT, -added))
    for part in (words, rows):
        for word in part:
            _absorb(kernel, frame, kernel.put(frame, _WORDS_AT, word))
    for start in range(0, len(bank), layout.width):
        at = kernel.put(frame, _WORDS_AT, kernel.find(bank, 0, len(bank)))
        _absorb(kernel, frame, kernel.pack(frame, at, len(frame), bank, start, layout.width))
    return int.from_bytes(frame[1:4], "big")


def _absorb(kernel: "Kernel", frame: bytearray, at: int) -> None:
    """Replace the CRC at the start of the frame by that of its bytes up to `at`."""
    kernel.seal(frame, at)
    frame[1:_WORDS_AT] = frame[at : at + _CRC_BYTES]
