"""Puts an encoder together from the parts that its board, plan and options need.

This module, and the others that only set-up needs, are unloaded afterwards to free their code.
"""

import gc
import sys

from micropython import const

from . import board
from .frame import VERSION_AT, WORD_BYTES, Frame
from .layout import Layout, zeros
from .options import Options

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

    from .encoder import Encoder
    from .kernels.kernel import Kernel
    from .link import Link
    from .links.protocol import Stream
    from .modes.window import WindowEncoder
    from .sender import Sender

_SET_UP_MODULES = (
    "chainsketch.setup",
    "chainsketch.options",
    "chainsketch.layout",
    "chainsketch.board",
    "chainsketch.links.detect",
    "chainsketch.kernels.proof",
    "chainsketch.kernels.native",
)
_ROOM_FOR_ALL_LAYERS = const(32768)  # of free heap beyond the counters, with a fast kernel
_ROOM_FOR_FAST_KERNEL = const(24576)
_SPARE_SHARE = const(3)  # a second bank may take a third of the free heap
_FRAME_SHARE = const(16)
_ENDING_BYTES = const(38)  # at most: a frame's last words, but for two row numbers, and its seal
_SMALL_FRAME = const(256)  # with less room than this for records, rows are split to fill it
_MARK = const(0xFF)


def assemble(
    plan: tuple[int, ...] | None, stream: "Stream | None", given: "dict[str, Any]"
) -> "Encoder":
    try:
        if plan is None:
            plan, given = _flashed(given)
        options = Options(**given)
        options.check()
        return _assemble(Layout(tuple(plan)), stream, options)
    finally:
        for name in _SET_UP_MODULES:
            if sys.modules.pop(name, None):
                package, _, leaf = name.rpartition(".")
                if hasattr(sys.modules.get(package), leaf):
                    delattr(sys.modules[package], leaf)


def _flashed(given: "dict[str, Any]") -> "tuple[tuple[int, ...], dict[str, Any]]":
    try:
        import chainsketch_plan as flashed
    except ImportError:
        raise ValueError("no plan: run chainsketch flash")
    return flashed.PLAN, dict(flashed.OPTIONS, **given)


def _assemble(layout: Layout, stream: "Stream | None", options: Options) -> "Encoder":
    if options.link and stream is not None:
        raise ValueError("give a stream or a link, not both")
    kind, bank = _mode(layout, options)
    notes: list[str] = []
    _choose_layers(options, notes)
    from .kernels import choose

    kernel = choose(layout, options.counter_bits, options.kernel, options.fastest, notes)
    encoder = kind(_sender(layout, kernel, stream, options))
    encoder.mode, encoder.lean, encoder.notes = options.mode, bool(options.lean), notes
    _prepare_updates(encoder, layout, options)
    if bank:
        _prepare_banks(encoder, bank, layout, options)  # type: ignore[arg-type]
    else:
        _prepare_stream(encoder, layout)
    _finish(encoder, options)
    return encoder


def _mode(layout: Layout, options: Options) -> "tuple[type[Encoder], array[int] | None]":
    """The mode's class, and its first bank of counters."""
    if options.mode != "stream":
        if layout.stream_only:
            raise ValueError("this profile needs the stream mode")
        try:
            return _counting_mode(layout, options)
        except ImportError:  # on the smallest boards, `flash` installs only the stream mode
            pass
    from .modes.stream import StreamEncoder

    options.mode, options.counter_bits = "stream", 32
    return StreamEncoder, None


def _counting_mode(layout: Layout, options: Options) -> "tuple[type[Encoder], array[int]]":
    if options.counter_bits == 16 and layout.modular:
        raise ValueError("this profile needs 32-bit counters")
    rows = min(options.rows, layout.rows) if options.mode == "scan" else layout.rows
    bank = None
    try:  # before more code is loaded, since that breaks the free heap into pieces
        gc.collect()
        bank = zeros(rows * layout.width, "h" if options.counter_bits == 16 else "i")
    except MemoryError:  # no matter if the mode is not installed
        pass
    kind: type[Encoder]
    if options.mode == "scan":
        from .modes.scan import ScanEncoder as kind
    else:
        from .modes.window import WindowEncoder as kind
    if bank is None:
        raise MemoryError
    return kind, bank


def _choose_layers(options: Options, notes: list[str]) -> None:
    """Settle `options.lean`, and whether there is room to try a fast kernel."""
    needs_recovery = options.state is not None or options.woke is not None
    gc.collect()
    free = gc.mem_free()
    if options.lean is None and not needs_recovery and free < _ROOM_FOR_ALL_LAYERS:
        options.lean = options.link is None and options.banks is None
    if options.lean and free < _ROOM_FOR_FAST_KERNEL and not (options.kernel or options.fastest):
        options.fastest = "portable"
        notes.append("there is no room for a fast kernel")
    if options.lean and needs_recovery:
        raise ValueError("a lean encoder takes no state or woke")


def _sender(
    layout: Layout, kernel: "Kernel", stream: "Stream | None", options: Options
) -> "Sender":
    from .clock import Clock
    from .sender import Sender

    kind = Sender if options.lean else _recovering_sender(options) or Sender
    options.lean = kind is Sender
    link = options.link or _default_link(stream, options)
    board_id = board.unique_id() if options.board is None else options.board
    frame = _frame(layout, kernel, link, board_id, options)
    link.open(board_id)
    sender = kind(frame, link, Clock(options.period_ms), options)
    if not options.lean:
        woke = board.may_have_slept() if options.woke is None else options.woke
        sender.begin(woke, options.ack and not board.HAS_CHANCE)  # type: ignore[attr-defined]
    return sender


def _recovering_sender(options: Options) -> "type[Sender] | None":
    try:
        from .links.recovery import RecoveringSender
    except ImportError:  # on a small board, `flash` leaves it out
        if options.lean is False or options.state is not None or options.woke is not None:
            raise ValueError("this board has only the lean encoder")
        return None
    return RecoveringSender


def _default_link(stream: "Stream | None", options: Options) -> "Link":
    if stream is None:
        from .links.detect import console_link

        return console_link(options.ack, bool(options.lean))
    from .links.stream import StreamLink

    return StreamLink(stream, stream if options.ack else None)


def _frame(
    layout: Layout, kernel: "Kernel", link: "Link", board_id: int, options: Options
) -> Frame:
    """A frame with its start written: the mark, the version, the ids and the plan."""
    frame = Frame(kernel, layout.width)
    frame.data = bytearray(VERSION_AT + WORD_BYTES * (4 + len(layout.words)))
    frame.data[1], frame.at = _MARK, VERSION_AT
    frame.put(1)
    frame.put(board_id)
    frame.boot_at = frame.at
    frame.set_boot(board.chance())
    frame.at += WORD_BYTES
    for word in (len(layout.words),) + layout.words:
        frame.put(word)
    frame.start = frame.at

    ending = _ENDING_BYTES + 2 * kernel.put(bytearray(WORD_BYTES), 0, layout.rows)
    needed = _update_bytes(layout) if options.mode == "stream" else WORD_BYTES * (1 + layout.width)
    gc.collect()
    size = min(link.usual_frame, gc.mem_free() // _FRAME_SHARE)
    size = min(max(size, frame.start + needed + ending), link.max_frame)
    start, frame.data = frame.data[: frame.start], bytearray(size)
    frame.data[: frame.start] = start
    frame.limit = size - ending
    return frame


def _update_bytes(layout: Layout) -> int:
    """The most that one update's records take. A row's number has at most 24 bits."""
    return WORD_BYTES * layout.column_words + 4 * layout.column_rows


def _prepare_updates(encoder: "Encoder", layout: Layout, options: Options) -> None:
    key_type = "Q" if layout.wide else "I"
    terms = layout.bits + 1 if layout.basis else 1
    encoder.plan, encoder.rows, encoder.gate = layout.words, layout.rows, zeros(4)
    encoder.last_key = (1 << layout.bits) - 1
    encoder.least_value = -0x7FFFFFFF if layout.basis else -0x80000000  # a basis negates values
    encoder.single_keys, encoder.single_values = zeros(terms + 1, key_type), zeros(terms)
    encoder.spread = encoder.queue = None
    if layout.basis:
        from .basis import spreader

        encoder.spread = spreader(layout.basis, layout.bits)
    if options.queue:
        from .queue import Queue

        encoder.queue = Queue(encoder, zeros(options.queue + 1, key_type), zeros(options.queue + 1))


def _prepare_stream(encoder: "Any", layout: Layout) -> None:
    frame = encoder.sender.frame
    encoder.update_bytes = _update_bytes(layout)
    if frame.limit - frame.start < encoder.update_bytes:
        raise ValueError("an update does not fit the link's frames: use the window mode")
    encoder.column_words, encoder.column_rows = (
        zeros(layout.column_words),
        zeros(layout.column_rows),
    )


def _prepare_banks(
    encoder: "WindowEncoder", bank: "array[int]", layout: Layout, options: Options
) -> None:
    frame = encoder.sender.frame
    room, encoder.least_bytes = frame.limit - frame.start, WORD_BYTES * (1 + layout.width)
    if room < max(2 * encoder.least_bytes, _SMALL_FRAME):
        encoder.least_bytes = 2 * WORD_BYTES + layout.width  # one word is sure to fit
    narrow = options.counter_bits == 16
    if room < encoder.least_bytes + (WORD_BYTES * layout.trials if narrow else 0):
        raise ValueError("the link's frames are too small for this plan")
    encoder.spills, encoder.overflow_16 = options.overflow == "send", None
    if narrow:
        from .modes.narrow import overflow_handler

        encoder.overflow_16 = overflow_handler(zeros(layout.width), zeros(layout.trials))
    encoder.begin(bank, _second_bank(len(bank), options) or bank)


def _second_bank(count: int, options: Options) -> "array[int] | None":
    banks = options.banks or (1 if options.lean else None)
    if options.state:
        from .state import needs_two_banks

        banks = 2 if needs_two_banks(options.state) else banks
    gc.collect()
    roomy = _SPARE_SHARE * count * options.counter_bits // 8 <= gc.mem_free()
    if options.mode == "window" and (banks == 2 or (banks is None and roomy)):
        try:
            return zeros(count, "h" if options.counter_bits == 16 else "i")
        except MemoryError:  # the free heap is in pieces
            if banks:
                raise
    return None


def _finish(encoder: "Any", options: Options) -> None:
    from time import ticks_ms

    encoder.update, encoder.poll = encoder.kernel.fast_paths(
        encoder.gate, encoder.update, encoder.poll, ticks_ms
    )
    if options.state:
        from .state import resume

        resume(encoder, options.state, options.slept_ms)
