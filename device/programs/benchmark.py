"""What `tools/benchmark boards` runs on a board. It uses only the library's documented calls.

Each file of keys has two parts. The first warms up the kernel's cache, and the second is timed.
"""

import gc
import os
import sys
import time
from array import array
from binascii import hexlify

import chainsketch

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from chainsketch.encoder import Encoder

WARM_UP = 256  # keys
HOUR_MS = 3600000


class Host(chainsketch.Link):
    """A link that keeps each frame, so that no wire is timed. If asked, it acknowledges each at
    once, except for a window's last frame, whose identity is not its CRC."""

    usual_frame = 512  # as on the console

    def __init__(self) -> None:
        self.frames: list[bytes] = []
        self._answer, self._read = b"", 0

    def send(self, frame: bytearray, size: int) -> bool:
        self.frames.append(bytes(memoryview(frame)[:size]))
        self._answer, self._read = b"#" + hexlify(self.frames[-1][-6:-1]), 0
        return True

    def receive(self) -> int:
        self._read += 1
        return self._answer[self._read - 1] if self._read <= len(self._answer) else -1


def microseconds(work: "Callable[..., object]", *arguments: object) -> int:
    """An emulated Pico's clock counts cycles only while interrupts are off."""
    import machine

    gc.collect()
    state = machine.disable_irq() if sys.platform == "rp2" else 0
    start = time.ticks_us()
    work(*arguments)
    taken = time.ticks_diff(time.ticks_us(), start)
    if sys.platform == "rp2":
        machine.enable_irq(state)
    return taken


def batch(encoder: "Encoder", keys: "Sequence[Any]") -> None:
    encoder.update_many(keys)


def single(encoder: "Encoder", keys: "Sequence[Any]") -> None:
    for key in keys:
        encoder.update(key)


def polled(encoder: "Encoder", keys: "Sequence[Any]") -> None:
    for key in keys:
        encoder.update(key)
        encoder.poll()


def in_a_dict(counts: "dict[object, int]", keys: "Sequence[Any]") -> None:
    for key in keys:
        counts[key] = counts.get(key, 0) + 1


def load(name: str, form: str) -> "Sequence[Any]":
    """A file's keys: in an array, or as 48-bit addresses in a list of "int" or of "bytes"."""
    kind, size = ("I", 4) if form == "array" else ("Q", 8)
    keys = array(kind, range(os.stat(name)[6] // size))
    with open(name, "rb") as file:
        file.readinto(keys)
    if form == "array":
        return keys
    return [key.to_bytes(6, "big") if form == "bytes" else key for key in keys]


def report(figure: float, host: Host) -> None:
    print(figure, end="")
    for frame in host.frames:
        print("", hexlify(frame).decode(), end="")
    print()


def rate(words: tuple[int, ...], kernel: str, name: str, form: str, loop: str) -> None:
    """Prints the updates a second, and the frames of a window with all the file's keys."""
    keys, host = load(name, form), Host()
    if loop == "dict":
        counts: dict[object, int] = {}
        in_a_dict(counts, keys)
        taken = microseconds(in_a_dict, counts, keys[WARM_UP:])
    else:
        work = {"batch": batch, "single": single, "polled": polled}[loop]
        encoder = chainsketch.Encoder(words, link=host, kernel=kernel, ack=False, period_ms=HOUR_MS)
        work(encoder, keys[:WARM_UP])
        taken = microseconds(work, encoder, keys[WARM_UP:])
        encoder.flush()
    report((len(keys) - WARM_UP) * 1e6 / taken, host)


def longest_call(words: tuple[int, ...], kernel: str, name: str) -> None:
    """Prints the longest call in microseconds, while a full window ends and is sent."""
    keys, host = load(name, "array"), Host()
    encoder = chainsketch.Encoder(words, link=host, kernel=kernel, banks=2)
    encoder.update_many(keys)
    times = []

    def timed(call: "Callable[..., object]", *arguments: object) -> None:
        start = time.ticks_us()
        call(*arguments)
        times.append(time.ticks_diff(time.ticks_us(), start))

    def work() -> None:
        timed(encoder.flush, False)
        for key in keys[:WARM_UP]:
            timed(encoder.update, key)
            timed(encoder.poll)

    microseconds(work)
    report(max(times), host)


def flush(words: tuple[int, ...], kernel: str, name: str) -> None:
    """Prints the microseconds that it takes to flush a full window."""
    keys, host = load(name, "array"), Host()
    encoder = chainsketch.Encoder(words, link=host, kernel=kernel, ack=False)
    encoder.update_many(keys)
    report(microseconds(encoder.flush), host)
