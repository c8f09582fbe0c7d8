"""Running the test vectors on a board, through its whole encoder, and reading its frames."""

from __future__ import annotations

import ast
import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..link.assembler import Assembler
from ..link.frames import Frame, Parser
from ..plan import Plan
from . import library
from .repl import CodeError, Repl

_MOST_HELD = 4096  # bytes of counters; a vector with more is streamed

# Frames are printed, since raw bytes would end the REPL's reply.
_START = """\
e = None
import chainsketch
class S:
 def write(s, b): print(b)
e = chainsketch.Encoder({words}, S(), mode={mode!r}, ack=False, kernel={kernel!r})
"""
_BATCH = """\
from array import array
k, v = array({code!r}, {keys}), array('i', {values})
"""


def vectors() -> list[dict[str, Any]]:
    path = library.resource("shared/vectors/sketches.json")
    return list(json.loads(path.read_text(encoding="ascii"))["cases"])


def start_encoder(repl: Repl, plan: Plan, mode: str, kernel: str) -> None:
    """Make an encoder, `e`, on the board."""
    repl.run(_START.format(words=plan.words, mode=mode, kernel=kernel))


def run(repl: Repl, kernel: str, mode: str) -> Iterator[str | None]:
    """For each vector, why the kernel fails it on this board, or None if it passes."""
    repl.reset()
    for case in vectors():
        plan = Plan.from_words(case["plan"])
        used = mode if plan.device_bytes <= _MOST_HELD else "stream"
        try:
            try:
                output = _encode(repl, plan, used, kernel, case["updates"])
            except CodeError:  # a small heap has no room left from the last case
                repl.reset()
                output = _encode(repl, plan, used, kernel, case["updates"])
        except CodeError as error:
            yield f"{case['name']}: {error}"
        else:
            yield None if _agrees(output, plan, case["counters"]) else f"{case['name']}: wrong counters"


def _encode(repl: Repl, plan: Plan, mode: str, kernel: str, updates: list[dict[str, Any]]) -> str:
    start_encoder(repl, plan, mode, kernel)
    keys, values = ([update[part] for update in updates] for part in ("key", "value"))
    if mode == "stream":  # one at a time, which the smallest heaps need
        calls = [f"e.update({key}, {value})" for key, value in zip(keys, values, strict=True)]
        return "".join(map(repl.run, [*calls, "e.flush()"]))
    repl.run(_BATCH.format(code="Q" if plan.bits > 32 else "I", keys=keys, values=values))
    if mode == "scan":
        return repl.run("e.scan(lambda e: e.update_many(k, v))")
    return repl.run("e.update_many(k, v)\ne.flush()")


def _agrees(output: str, plan: Plan, counters: dict[str, list[int]]) -> bool:
    try:
        lines = [line.removeprefix("bytearray") for line in output.splitlines()]
        data = b"".join(map(ast.literal_eval, lines))
    except (ValueError, SyntaxError, TypeError):
        return False
    assembler = Assembler()
    frames = [item for item in Parser().feed(data) if isinstance(item, Frame)]
    windows = [w for frame in frames for step in assembler.accept(frame, 0) for w in step.windows]
    expected = np.zeros((plan.rows, plan.width), np.int64)
    for row, numbers in counters.items():
        expected[int(row)] = numbers
    return len(windows) == 1 and windows[0].complete and np.array_equal(
        windows[0].sketch.counters, expected
    )
