"""Testing a board's encoder with the test vectors, and its link with a window."""

from __future__ import annotations

import ast
import contextlib
import json
from typing import Any

import numpy as np

from ..errors import BoardError
from ..link.assembler import Assembler
from ..link.frames import Frame, Parser
from ..plan import Plan
from ..sketch import Sketch
from ..window import Window
from . import library
from .repl import Repl
from .terminal import CodeError, LostError

_MOST_HELD = 4096  # bytes of counters; a vector with more is streamed
_UPDATES_A_BOOT = 3  # in one boot of a micro:bit, which cannot compile once it has an encoder
_ACK_TIMEOUT_MS = 6000
_KEY, _VALUE = 1, -3
_PROFILE = 1  # its place in a plan's words
# Frames are printed as literals, so that a console that mangles bytes fails only the link's test.
_PRINTER = """\
class Printer:
 def write(self, data, *span):
  start, count = span or (0, len(data))
  for at in range(start, start + count, 128):
   print(bytes(data[at:min(at + 128, start + count)]))
  return count
"""
_START = """\
e = None
import chainsketch
e = chainsketch.Encoder({})
"""


class LinkError(BoardError):
    """The board's console cannot carry the link. The message says what happened."""


def vectors(plan: Plan | None = None) -> list[dict[str, Any]]:
    """The standard test vectors, and those of the plan's profile if they do not cover it."""
    cases = _cases("sketches")
    if plan is not None and plan.words[_PROFILE] not in {case["plan"][_PROFILE] for case in cases}:
        cases += [c for c in _cases("proved") if c["plan"][_PROFILE] == plan.words[_PROFILE]]
    return cases


def _cases(name: str) -> list[dict[str, Any]]:
    path = library.resource(f"shared/vectors/{name}.json")
    return list(json.loads(path.read_text(encoding="ascii"))["cases"])


def start_code(plan: Plan, mode: str, **options: object) -> str:
    """Code that makes an encoder, `e`, whose frames are printed."""
    if mode == library.MICROBIT:
        return _START.format(plan.words)
    given = "".join(f", {name}={value!r}" for name, value in options.items() if value is not None)
    return _PRINTER + _START.format(f"{plan.words}, Printer(), mode={mode!r}, ack=False{given}")


def flashed_code(has_options: bool) -> str:
    """The same for the flashed plan and options."""
    return (
        _PRINTER + _START.format("None, Printer(), ack=False") if has_options else _START.format("")
    )


def lacks_room(error: object) -> bool:
    """Whether the board's error says that its heap is too small."""
    return "MemoryError" in str(error) or "no room" in str(error)


def _printed(output: bytes) -> bytes:
    """The frames that a Printer was given. Code that has gone wrong may print anything."""
    data = b""
    for line in output.decode(errors="replace").splitlines():
        with contextlib.suppress(SyntaxError, TypeError, ValueError):
            data += ast.literal_eval(line)
    return data


def failure(repl: Repl, case: dict[str, Any], mode: str, **options: object) -> str | None:
    """Why an encoder with these options fails a test vector on the board, or None if it passes."""
    plan = Plan.from_words(case["plan"])
    updates = [(update["key"], update["value"]) for update in case["updates"]]
    if plan.modulus:
        options.pop("counter_bits", None)
    try:
        outputs = _outputs(repl, plan, updates, mode, **options)
    except CodeError as error:
        return f"{case['name']}: {error}"
    return None if _agrees(outputs, plan, case["counters"]) else f"{case['name']}: wrong counters"


def _outputs(
    repl: Repl, plan: Plan, updates: list[tuple[int, int]], mode: str, **options: object
) -> list[bytes]:
    """The frames of each encoder that is made. A tight heap streams a few updates a boot."""
    if mode != library.MICROBIT:
        mode = mode if plan.device_bytes <= _MOST_HELD else "stream"
        code = start_code(plan, mode, **options) + _update_code(plan, mode, updates)
        with contextlib.suppress(CodeError):  # the heap may have no room left from the last case
            return [_printed(repl.output(code))]
        repl.reset()
        try:
            return [_printed(repl.output(code))]
        except CodeError as error:
            if not lacks_room(error):
                raise
        mode = "stream"
    outputs = []
    for at in range(0, len(updates), _UPDATES_A_BOOT):
        repl.reset()
        code = _update_code(plan, mode, updates[at : at + _UPDATES_A_BOOT])
        output = repl.output(start_code(plan, mode, **options) + code)
        outputs.append(output if mode == library.MICROBIT else _printed(output))
    return outputs


def _update_code(plan: Plan, mode: str, updates: list[tuple[int, int]]) -> str:
    if mode in ("stream", library.MICROBIT):
        return "".join(f"e.update{update}\n" for update in updates) + "e.flush()"
    keys, values = zip(*updates, strict=True)
    batch = f"e.update_many(array({'IQ'[plan.bits > 32]!r}, {keys}), array('i', {values}))"
    ending = f"e.scan(lambda e: {batch})" if mode == "scan" else f"{batch}\ne.flush()"
    return f"from array import array\n{ending}"


def _agrees(outputs: list[bytes], plan: Plan, counters: dict[str, list[int]]) -> bool:
    """Whether each output is one whole window, and they add up to the counters."""
    total = Sketch(plan)
    for output in outputs:
        host = _Host()
        host.hear(output)
        if (sketch := host.whole_window(plan)) is None:
            return False
        total += sketch
    expected = np.zeros((plan.rows, plan.width), np.int64)
    for row, numbers in counters.items():
        expected[int(row)] = numbers
    return np.array_equal(total.counters, expected)


def send_window(repl: Repl, plan: Plan, mode: str, ack: bool) -> int | None:
    """Have the encoder, as flashed, send a window over the console. Returns the heap that it
    leaves, or None if it does not fit. Raises LinkError unless the window comes, and the board
    hears that it did."""
    host, expected = _Host(), Sketch(plan)
    expected.update(_KEY, _VALUE)
    update = f"e.update({_KEY}, {_VALUE})"
    send = f"{update} and e.flush(last=True)"
    if mode == "scan":
        send = f"e.scan(lambda e: {update}, last=True)"
    start = _START.format("" if mode == library.MICROBIT else f"timeout_ms={_ACK_TIMEOUT_MS}")
    code = f"import gc\n{start}gc.collect()\nprint('', gc.mem_free(), {send})"
    repl.reset()
    try:
        output = repl.output(code, host.hear if ack else None)
    except CodeError as error:
        if lacks_room(error):
            return None
        raise LinkError(str(error).removeprefix("ValueError: ")) from None
    except LostError as error:
        if not error.silent:
            raise
        raise LinkError("the board hung while it used the console") from None
    if not ack:
        host.hear(output)
    free, taken = output.split()[-2:]
    if host.frames and taken != b"True":
        raise LinkError("the board receives no acknowledgements")
    if host.whole_window(plan) != expected:
        raise LinkError("the test window did not arrive complete")
    return int(free)


class _Host:
    """As much of a listener as these tests need."""

    def __init__(self) -> None:
        self._parser, self._assembler = Parser(), Assembler()
        self._windows: list[Window] = []
        self.frames = 0

    def hear(self, data: bytes) -> bytes:
        """Returns the answers."""
        answers = b""
        for item in self._parser.feed(data):
            if isinstance(item, Frame):
                self.frames += 1
                self._windows += [w for s in self._assembler.accept(item, 0) for w in s.windows]
                answers += self._assembler.answer(item)
        return answers

    def whole_window(self, plan: Plan) -> Sketch | None:
        """The sketch, if all that came is one whole window of this plan."""
        if len(self._windows) != 1:
            return None
        (window,) = self._windows
        return window.sketch if window.complete and window.sketch.plan == plan else None
