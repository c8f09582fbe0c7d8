"""Puts an encoder together from the parts that its board, plan and options need.

This module, and the others that only set-up needs, are unloaded afterwards to free their code.
"""

import gc
import sys
from time import ticks_ms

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
    from .sender import Sender

_SET_UP_MODULES = (
    "chainsketch.setup",
    "chainsketch.options",
    "chainsketch.layout",
    "chainsketch.board",
    "chainsketch.links.detect",
    "chainsketch.kernels.proof",
    "chainsketch.kernels.native",
    "chainsketch.kernels.viper",
)
_ROOM_FOR_ALL_LAYERS = const(32768)  # of free heap beyond the counters, with a fast kernel
_ROOM_FOR_FAST_KERNEL = const(24576)
_SPARE_SHARE = const(3)  # a second bank may take a third of the free heap
_FRAME_SHARE = const(16)
_ENDING_BYTES = const(38)  # at most: a frame's last words, but for two row numbers, and its seal
_SMALL_FRAME = const(256)  # with less room than this for records, rows are always split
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
    was_loaded = "chainsketch_plan" in sys.modules
    try:
        import chainsketch_plan as flashed
    except ImportError:
        raise ValueError("no plan: run chainsketch flash")
    if not was_loaded:
        del sys.modules["chainsketch_plan"]
    return flashed.PLAN, dict(flashed.OPTIONS, **given)


def _assemble(layout: Layout, stream: "Stream | None", options: Options) -> "Encoder":
    if options.link and stream is not None:
        raise ValueError("give a stream or a link, not both")
    bank = _first_bank(layout, options)
    _choose_layers(options)
    from .kernels import choose

    kernel = choose(layout, options.counter_bits, options.kernel, options.fastest, options.notes)
    sender = _sender(layout, kernel, stream, options)
    encoder: Encoder
    if bank:
        encoder = _counting_encoder(sender, layout, options, bank)
    else:
        from .modes.stream import StreamEncoder

        encoder = StreamEncoder(sender, layout, options)
    _add_extras(encoder, layout, options)
    return encoder


def _first_bank(layout: Layout, options: Options) -> "array[int] | None":
    """It is allocated before most code is loaded, since that breaks the free heap into pieces."""
    bank = None
    if options.mode != "stream":
        rows = min(options.rows, layout.rows) if options.mode == "scan" else layout.rows
        gc.collect()
        try:
            if not layout.stream_only:
                bank = zeros(rows * layout.width, "h" if options.counter_bits == 16 else "i")
        except MemoryError:
            pass
        if _has_counters():
            if layout.stream_only:
                raise ValueError("this profile needs the stream mode")
            if options.counter_bits == 16 and layout.modular:
                raise ValueError("this profile needs 32-bit counters")
            if not bank:
                raise MemoryError
            return bank
    options.mode, options.counter_bits = "stream", 32
    return None


def _has_counters() -> bool:
    """On the smallest boards, `flash` installs only the stream mode, which then serves for all."""
    try:
        from .modes import window  # noqa: F401
    except ImportError:
        return False
    return True


def _choose_layers(options: Options) -> None:
    """Settle `options.lean`, and whether there is room to try a fast kernel."""
    needs_recovery = options.state is not None or options.woke is not None
    gc.collect()
    free = gc.mem_free()
    if options.lean is None and not needs_recovery and free < _ROOM_FOR_ALL_LAYERS:
        options.lean = options.link is None and options.banks is None
    if options.lean and free < _ROOM_FOR_FAST_KERNEL and not (options.kernel or options.fastest):
        options.fastest = "portable"
        options.notes.append("there is no room for a fast kernel")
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
    return kind(frame, link, Clock(options.period_ms), options)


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
    board.set_boot(frame, board.chance())
    frame.at += WORD_BYTES
    for word in (len(layout.words),) + layout.words:
        frame.put(word)
    frame.start = frame.at
    _size_frame(frame, layout, link, options)
    return frame


def _size_frame(frame: Frame, layout: Layout, link: "Link", options: Options) -> None:
    """It takes the link's usual size if the heap has room, or more if a row or an update must."""
    ending = _ENDING_BYTES + 2 * frame.kernel.put(bytearray(WORD_BYTES), 0, layout.rows)
    streams = options.mode == "stream"
    least = WORD_BYTES * (1 + layout.width)
    if streams:  # a row's number takes at most four bytes
        least = WORD_BYTES * layout.column_words + 4 * layout.column_rows
    gc.collect()
    size = min(link.usual_frame, gc.mem_free() // _FRAME_SHARE)
    size = min(max(size, frame.start + least + ending), link.max_frame)
    room = size - ending - frame.start
    if streams and room < least:
        raise ValueError("an update does not fit the link's frames: use the window mode")
    # Rows are split to fill a frame, except on a one-way link, where a lost frame would then spoil
    # a row of its neighbour's too.
    if not streams and (options.ack or room < max(2 * least, _SMALL_FRAME)):
        least = 2 * WORD_BYTES + layout.width  # one word is sure to fit
    if options.counter_bits == 16:
        room -= WORD_BYTES * layout.trials
    if room < least and not streams:
        raise ValueError("the link's frames are too small for this plan")
    start, frame.data = frame.data[: frame.start], bytearray(size)
    frame.data[: frame.start] = start
    frame.limit, frame.full = size - ending, size - ending - least


def _counting_encoder(
    sender: "Sender", layout: Layout, options: Options, bank: "array[int]"
) -> "Encoder":
    from .modes.window import WindowEncoder

    if options.mode == "scan":
        from .modes.scan import ScanEncoder

        encoder: WindowEncoder = ScanEncoder(sender, layout, options, [bank])
    else:
        second = _second_bank(len(bank), options)
        encoder = WindowEncoder(sender, layout, options, [bank, second or bank])
    if options.counter_bits == 16:
        from .modes.narrow import overflow_handler

        encoder.overflow_16 = overflow_handler(zeros(layout.trials))
    return encoder


def _second_bank(count: int, options: Options) -> "array[int] | None":
    banks = options.banks or (1 if options.lean else None)
    if options.state:
        from .state import needs_two_banks

        banks = 2 if needs_two_banks(options.state) else banks
    gc.collect()
    roomy = _SPARE_SHARE * count * options.counter_bits // 8 <= gc.mem_free()
    if banks == 2 or (banks is None and roomy):
        try:
            return zeros(count, "h" if options.counter_bits == 16 else "i")
        except MemoryError:  # the free heap is in pieces
            if banks:
                raise
    return None


def _add_extras(encoder: "Encoder", layout: Layout, options: Options) -> None:
    encoder.update, encoder.poll = encoder.kernel.fast_paths(  # type: ignore[method-assign]
        encoder.gate,
        encoder.update,
        encoder.poll,
        ticks_ms,  # type: ignore[arg-type]
    )
    if layout.basis:
        from .basis import spreader

        encoder.spread = spreader(layout.basis, layout.bits)
    if options.queue:
        from .queue import Queue

        slots = options.queue + 1
        encoder.queue = Queue(encoder, zeros(slots, "Q" if layout.wide else "I"), zeros(slots))
    if options.state:
        from .state import resume

        resume(encoder, options.state, options.slept_ms)
    # A frame that the host may have received cannot be merged with later windows. So a program that
    # saves its state starts each wake with an empty frame, and holds only that if the host is away.
    if options.state is not None and options.ack and not encoder.sender.held:
        encoder.sender.resting = True
