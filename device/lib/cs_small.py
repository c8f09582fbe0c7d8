"""The entry point for a micro:bit with 9 KB of heap, on which `flash` names it chainsketch.py.

It makes the same encoder as cs_setup would for mode="stream", kernel="portable" and ack=False, but
without cs_extras, and only once a boot. There is no room for choices, nor for choosing.
"""

import gc
import random
from array import array

import machine
import microbit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def Encoder(plan: Any = None, stream: Any = microbit.uart) -> Any:
    global Encoder
    del Encoder
    parts: Any = "encoder pack hash portable link plan stream".split()
    for i in range(7):  # the largest first, each with the heap in one piece
        gc.collect()
        parts[i] = __import__("cs_" + parts[i])
    plan = parts[5].read(plan or __import__("chainsketch_plan").PLAN)
    del parts[5].read
    kernel = parts[3].Kernel(plan, array("i", range(plan[3])))
    board = int.from_bytes(machine.unique_id()[:4], "little")
    ends = board, random.getrandbits(30), None, None, stream.write
    return parts[6].Encoder(kernel, parts[4].Link(kernel, ends, 0, 0, 0))
