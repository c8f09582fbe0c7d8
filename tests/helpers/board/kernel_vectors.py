"""Runs the cases of test_kernels.py, and prints each one's frames on a line."""

import gc
import sys
from array import array

try:
    import time
except ImportError:  # as on the qemu port

    class time:
        ticks_ms = ticks_us = lambda: 0
        ticks_diff = lambda later, earlier: later - earlier  # noqa: E731
        ticks_add = lambda ticks, delta: ticks + delta  # noqa: E731
        sleep_ms = lambda ms: None  # noqa: E731

    sys.modules["time"] = time

from cases import CASES, KERNEL

import chainsketch


class Printer:
    def write(self, data):
        print(repr(bytes(data)), end="\t")
        return len(data)


def run(words, keys, values, options):
    """Two windows: one from a batch, and one from single updates."""
    encoder = chainsketch.Encoder(words, Printer(), ack=False, kernel=KERNEL, **options)

    def batch(encoder):
        encoder.update_many(array("Q" if words[2] > 32 else "I", keys), array("i", values))

    def singly(encoder):
        for key, value in zip(keys, values):
            encoder.update(key, value)

    for read in (batch, singly):
        if options["mode"] == "scan":
            assert encoder.scan(read)
        else:
            read(encoder)
            assert encoder.flush()
    return encoder.kernel.name, encoder.notes


for case in CASES:
    gc.collect()
    print("case", end=" ")
    print(*run(*case))
