"""Runs in MicroPython: the native module gives the shared vectors. Prints "passed"."""

from array import array

from cases import FRAMES, SKETCHES

from chainsketch.kernels import native
from chainsketch.layout import Layout, zeros

MOST_ROWS = 100  # of a plan that is held whole


def check_sketch(name, words, updates, expected):
    """`expected` has the words of each row that is not zero."""
    layout = Layout(words)
    kernel = native.create(layout, 32)
    keys = array("Q" if layout.wide else "I", [key for key, _, _ in updates])
    values = array("i", [value for _, value, _ in updates])

    column, rows = zeros(layout.column_words), zeros(layout.column_rows)
    for at, update in enumerate(updates):
        kernel.column(keys, values, at, column, rows)
        assert list(rows) == update[2], name

    slices = [(row, row + 1) for row in expected] + [(0, min(layout.rows, MOST_ROWS))]
    for first, end in slices:
        bank = zeros((end - first) * layout.width)
        kernel.hold(bank, first, end, True)
        assert kernel.add(keys, values, 0, len(keys)) == len(keys), name
        kernel.settle()
        for row in range(first, end):
            at = (row - first) * layout.width
            found = [word % 2**32 for word in bank[at : at + layout.width]]
            assert found == expected.get(row, [0] * layout.width), (name, row)


def check_frame(name, words, expected):
    kernel = native.create(Layout(SKETCHES[0][1]), 32)
    signed = array("i", [(word + 2**31) % 2**32 - 2**31 for word in words])
    for packed in (False, True):
        frame, at = bytearray(len(expected)), 2
        frame[1] = 0xFF
        if packed:
            at = kernel.pack(frame, at, len(frame), signed, 0, len(signed))
        else:
            for word in words:
                at = kernel.put(frame, at, word)
        kernel.seal(frame, at)
        assert frame == expected, name


for case in SKETCHES:
    check_sketch(*case)
for case in FRAMES:
    check_frame(*case)
print("passed")
