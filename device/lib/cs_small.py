"""The entry point for a micro:bit with 9 KB of heap, on which `flash` names it chainsketch.py.

It makes the same encoder as cs_setup would for mode="stream", kernel="portable" and ack=False, but
without cs_extras, and only once a boot. There is no room for choices, nor for choosing.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def Encoder(shape: Any = None) -> Any:  # noqa: F811
    """`flash` has run cs_plan on the host, and stored the shape in place of the plan."""
    global Encoder
    del Encoder
    import gc
    from array import array

    shape = shape or __import__("chainsketch_plan").PLAN
    parts: Any = ["cs_encoder", "cs_link", "cs_hash", "cs_portable", "cs_stream", "cs_pack"]
    parts += ["cs_basis"] if shape[0][5] else []
    for i in range(len(parts)):  # the largest first, each with the heap in one piece
        gc.collect()
        parts[i] = __import__(parts[i])
    gc.collect()
    hole = bytearray(5 * (shape[3] + shape[4] + len(shape[0])) + 63)  # kept for the frame
    kernel = parts[3].Kernel(shape, array("i", range(shape[3])))
    board = int.from_bytes(__import__("machine").unique_id()[:4], "little")
    boot, port = __import__("random").getrandbits(30), __import__("microbit").uart
    del hole
    gc.collect()
    return parts[4].Encoder(kernel, parts[1].Link(kernel, board, boot, port.write, 0))
