"""The frame parser (shared/frames.md). It takes bytes, returns frames, and does no I/O."""

from __future__ import annotations

import enum
import weakref
import zlib
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..base import core, files
from ..encoding import counters
from ..errors import PlanError
from ..plan import Plan

VERSION = 3
MAX_FRAME_BYTES = 8192
MAX_WORDS = 2**22
"""The most 32-bit words in a plan that a frame may carry: 32 MB of sums on the host."""
MAX_LINE_BYTES = 1024

_MARK = 0xFF
_CRC_BYTES = 5
_HIGH_BYTES = bytes(range(128, 256))
_PREFIX_WORDS = 4
_TRAILER_WORDS = 7
_TIME_WORDS = 2  # after the trailer, in version 3
_TIMED_VERSION = 3
_UNKNOWN_MS = 2**30 - 1


class Flag(enum.IntFlag):
    END = 1
    """The frame ends its window."""
    LAST = 2
    """No window follows in this boot."""
    WRAPPED = 4
    """The window is known only modulo 2^32."""
    STREAM = 8
    """The frame holds whole updates, not a run of rows."""
    MIXED = 16
    """If the window ends here, its rows do not all sketch the same signal."""
    WOKE = 32
    """This boot may have begun with a wake from deep sleep."""
    REST = 64
    """The board holds no later update, and will say so as soon as it does."""
    LATE = 128
    """The window is longer than its period, because the one before was still being sent."""
    SPLIT = 256
    """The first and last row covered may be only partly in the frame."""


_KNOWN_FLAGS = {1: int(Flag.WOKE) - 1, 2: int(sum(Flag)), 3: int(sum(Flag))}  # by version
_plans: weakref.WeakValueDictionary[bytes, Plan] = weakref.WeakValueDictionary()


class Frame(NamedTuple):
    content: bytes
    """Everything between the frame's two zeros."""
    board: int
    boot: int
    plan: Plan
    records: NDArray[np.int32]
    window: int
    sequence: int
    sweep: int
    first: int
    end: int
    dropped: int
    flags: int
    times: tuple[int, ...] = ()
    """The words `length` and `age`, in version 3."""

    @property
    def length(self) -> float | None:
        """The length of the window that the frame ends, in seconds, if the board knows it."""
        return _seconds(self.times[0]) if self.times else None

    @property
    def age(self) -> float | None:
        """The seconds from the window's end to the making of this copy, if the board knows."""
        return _seconds(self.times[1]) if self.times else None

    @property
    def checksum(self) -> bytes:
        """The frame's identity. It leaves out the age, so all copies of a frame have the same."""
        if not self.times:
            return self.content[-_CRC_BYTES:]
        # Only the last byte of a word is below 128.
        return _crc(self.content[: -_CRC_BYTES - 1].rstrip(_HIGH_BYTES))

    @property
    def acknowledgement(self) -> bytes:
        return b"#%s\n" % self.checksum.hex().encode()

    @property
    def refusal(self) -> bytes:
        """Every byte of a checksum has its top bit set, so this is nobody's acknowledgement."""
        return b"#%s\n" % bytes(byte & 127 for byte in self.checksum).hex().encode()


class Line(NamedTuple):
    """Text that the board printed between frames."""

    text: str


class Damage(NamedTuple):
    """Bytes that are neither a frame nor text. A `cause` means that the checksum was right, so
    sending the frame again will not help."""

    cause: str | None = None


class Parser:
    """Splits a byte stream into frames, lines and damage, holding at most one frame's bytes."""

    def __init__(self) -> None:
        self._rest = b""
        self._skipping = False  # the rest of something too long to be a frame

    def feed(self, data: bytes) -> list[Frame | Line | Damage]:
        *chunks, rest = (self._rest + data).split(b"\0")
        if self._skipping:
            if not chunks:
                return []
            self._skipping, chunks = False, chunks[1:]
        items: list[Frame | Line | Damage] = []
        for chunk in filter(None, chunks):
            items += [parse(chunk)] if chunk[0] == _MARK else _lines(chunk)
        if rest and rest[0] != _MARK:
            text, _, rest = rest.rpartition(b"\n")
            if len(rest) > MAX_LINE_BYTES:
                text, rest = text + b"\n" + rest, b""
            items += _lines(text)
        elif len(rest) > MAX_FRAME_BYTES:
            items.append(Damage())
            self._skipping, rest = True, b""
        self._rest = rest
        return items


def _lines(chunk: bytes) -> list[Line | Damage]:
    items: list[Line | Damage] = []
    for line in chunk.split(b"\n"):
        text = line[:MAX_LINE_BYTES].decode(errors="replace").rstrip("\r")
        # The tail of a frame that lost its start, or a boot log at another baud rate.
        if 4 * sum(c == "\ufffd" or c < "\t" for c in text) > len(text):
            items += [] if items[-1:] == [Damage()] else [Damage()]
        elif text.strip():
            items.append(Line(text))
    return items


def parse(content: bytes) -> Frame | Damage:
    """Read the bytes between two zeros."""
    if len(content) + 2 > MAX_FRAME_BYTES:
        return Damage()
    body = content[:-_CRC_BYTES]
    if content[-_CRC_BYTES:] != _crc(body):
        return Damage()
    try:
        return _read(content, core.unpack(body[1:]))
    except PlanError as error:
        return Damage(str(error))


def _crc(data: bytes) -> bytes:
    crc = zlib.crc32(data)
    return bytes([crc >> at & 127 | 128 for at in (0, 7, 14, 21, 28)])


def _seconds(milliseconds: int) -> float | None:
    return milliseconds / 1000 if milliseconds < _UNKNOWN_MS else None


def _read(content: bytes, words: NDArray[np.int32] | None) -> Frame | Damage:
    malformed = Damage("a frame is malformed: flash the board again")
    if words is None or len(words) < _PREFIX_WORDS + _TRAILER_WORDS:
        return malformed
    unsigned = words.view(np.uint32)
    version, board, boot, size = unsigned[:_PREFIX_WORDS].tolist()
    if version not in _KNOWN_FLAGS:
        files.check_version(version, VERSION, "a frame", PlanError)
    start = _PREFIX_WORDS + size
    stop = len(words) - _TRAILER_WORDS - _TIME_WORDS * (version == _TIMED_VERSION)
    if start > stop:
        return malformed
    plan = plan_from(unsigned[_PREFIX_WORDS:start].tobytes())
    records = words[start:stop]
    window, sequence, sweep, first, end, dropped, flags, *times = unsigned[stop:].tolist()
    trailer = window, sequence, sweep, first, end, dropped, flags, tuple(times)
    frame = Frame(content, board, boot, plan, records, *trailer)
    if frame.flags > _KNOWN_FLAGS[version]:
        return Damage("a frame has flags that are unknown in its version: upgrade chainsketch")
    if not frame.first <= frame.end <= plan.rows or (times and not flags & Flag.END):
        return malformed
    valid = counters.add_records(plan, records, frame.first, frame.end, None)
    return frame if valid else malformed


def plan_from(words: bytes) -> Plan:
    """Boards with the same plan share one object. It is not cached beyond their use of it, since
    its tables can be large."""
    plan = _plans.get(words)
    if plan is None:
        plan = Plan.from_words(np.frombuffer(words, np.uint32).tolist())
        check_plan(plan)
        _plans[words] = plan
    return plan


def check_plan(plan: Plan) -> None:
    """Raise PlanError unless frames can carry sketches of this plan."""
    if plan.rows * plan.row_words > MAX_WORDS:
        raise PlanError(
            f"the plan has {plan.device_bytes:,} bytes of counters, over a link's limit of "
            f"{4 * MAX_WORDS:,}: ask for fewer spikes or rows"
        )
