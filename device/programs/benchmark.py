"""What `tools/benchmark boards` runs on a board. The files "distinct" and "boat" hold keys."""

import gc
import os
import sys
import time
from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Sink:
    """Frames go out only when they are to be checked, so that no wire is timed."""

    open = False

    def write(self, frame: bytearray, start: int, size: int) -> int:
        if self.open:
            sys.stdout.buffer.write(frame[start : start + size])
        return size


def microseconds(repeats: int, work: Any, *arguments: Any) -> int:
    """The best time. An emulated Pico's clock counts cycles only while interrupts are off."""
    machine: Any = __import__("machine")
    best = 1 << 29
    for _ in range(repeats):
        gc.collect()
        state = sys.platform == "rp2" and machine.disable_irq()
        start = time.ticks_us()
        work(*arguments)
        best = min(best, time.ticks_diff(time.ticks_us(), start))
        if sys.platform == "rp2":
            machine.enable_irq(state)
    return best


def in_a_batch(encoder: Any, keys: Any) -> None:
    encoder.update_many(keys)
    encoder.kernel.settle()


def one_at_a_time(encoder: Any, keys: Any) -> None:
    for key in keys:
        encoder.update(key)
    encoder.kernel.settle()


def in_a_dict(counts: dict[int, int] | None, keys: Any) -> None:
    counts = {} if counts is None else counts
    for key in keys:
        counts[key] = counts.get(key, 0) + 1


def load(name: str) -> Any:
    keys: Any = array("I", range(os.stat(name)[6] // 4))
    with open(name, "rb") as file:
        file.readinto(keys)
    return keys


def main(words: tuple[int, ...], kernel: str, repeats: int) -> None:
    sink = Sink()
    gc.collect()
    before = gc.mem_alloc()
    encoder = __import__("chainsketch").Encoder(words, sink, ack=False, kernel=kernel)
    __import__("cs_ack")
    gc.collect()
    heap = gc.mem_alloc() - before
    distinct, boat = load("distinct"), load("boat")
    sink.open = True
    for keys in (distinct, boat):
        encoder.update_many(keys)
        encoder.flush()
    sink.open = False
    grown: dict[int, int] = {}
    in_a_dict(grown, distinct)
    rates = [
        len(keys) * 1e6 / microseconds(repeats, work, target, keys)
        for work, target, keys in (
            (in_a_batch, encoder, distinct),
            (in_a_dict, None, distinct),
            (in_a_dict, grown, distinct),
            (in_a_batch, encoder, boat),
            (in_a_dict, None, boat),
            (one_at_a_time, encoder, distinct[: len(distinct) // 10]),
        )
    ]
    flush = microseconds(1, encoder.flush)
    print(heap, " ".join(str(rate) for rate in rates), flush)
