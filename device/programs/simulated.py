"""The simulated board's program. Its sensor is a file of updates for each window."""

import gc
import os
import sys
import time
from array import array

from chainsketch_plan import OPTIONS, PLAN

import chainsketch

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

BLOCK = 128
SLICE_WORDS = 3000


def pause(most_ms: int = 25) -> None:
    """Sleep until the host sends something. Waking each millisecond, as a board does, would let
    a few simulators fill a core."""
    if sys.implementation.name != "micropython":
        time.sleep_ms(1)
        return
    import select

    host = select.poll()
    host.register(sys.stdin, select.POLLIN * encoder.link.held)
    for _, events in host.poll(most_ms):
        if events & ~select.POLLIN:  # the simulator has gone
            sys.exit()


def read(encoder: Any) -> None:
    with open("current", "rb") as file:
        file.read(1)
        while file.readinto(count):
            file.readinto(keys)
            file.readinto(values)
            if OPTIONS["mode"] != "stream":
                encoder.update_many(keys, values, 0, count[0])
                continue
            for i in range(count[0]):
                while not encoder.poll():  # a file can wait for the host, so drop nothing
                    pause()
                encoder.update(keys[i], values[i])


def send(source: Any, last: bool) -> None:
    if OPTIONS["mode"] == "scan":
        while not encoder.scan(source, last):
            pause()
        return
    source(encoder)
    while not encoder.flush(last=last):
        pause()


def is_last() -> bool:
    with open("current", "rb") as file:
        return bool(file.read(1)[0])


def run() -> None:
    if "current" in os.listdir() and is_last():  # reset in the last window: let the host see it
        send(lambda _: None, True)
        return
    idle_ms = 0
    while True:
        numbers = [int(name[7:]) for name in os.listdir() if name.startswith("window-")]
        if not numbers:
            encoder.poll()
            idle_ms = min(idle_ms + 1, 100)
            pause(idle_ms)
            continue
        idle_ms = 0
        if "current" in os.listdir():
            os.remove("current")
        os.rename("window-%d" % min(numbers), "current")
        last = is_last()
        send(read, last)
        if last:
            return


gc.collect()
before = gc.mem_alloc()
options: Any = {"rows": SLICE_WORDS // (PLAN[2] + 6)} if OPTIONS["mode"] == "scan" else {}
encoder = chainsketch.Encoder(timeout_ms=10000, **options)
gc.collect()
used = gc.mem_alloc() - before
if OPTIONS["ack"]:
    waiting: Any = sys.modules["cs_ack"]
    waiting.sleep_ms = lambda _: pause()
count = array("I", [0])
keys = array("Q" if PLAN[2] > 32 else "I", range(BLOCK))
values = array("i", range(BLOCK))
if "report" not in os.listdir():
    with open("draft", "w") as report:
        report.write('["%s", %d]' % (encoder.kernel.name, used))
    os.rename("draft", "report")
run()
