"""Saves an encoder and resumes it, so that a board can sleep and lose nothing.

The resumed encoder continues the same boot: the host sees only a pause. shared/state.md has the
format.
"""

import sys
import time

from micropython import const

from . import board
from .clock import UNKNOWN, later
from .encoder import BUSY, CLOSED, QUIET_MS, STATE
from .frame import END, LAST, MIXED
from .sender import UNTIMED
from .state_bytes import Reader, Writer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .encoder import Encoder
    from .links.recovery import RecoveringSender
    from .modes.window import WindowEncoder

_VERSION = const(2)
_MODES = ("window", "stream", "scan")
_SWEEPING_AT = const(3)  # in a state
_TRUE = const(3)  # the word 1, packed
_IDENTITY_AT = const(3)  # in a frame: the board, the boot and the plan
_MOST_JUMP = const(0xFFFFF)
_RTC_RUNS_IN_SLEEP = ("esp32", "pyboard")


def needs_two_banks(state: bytes) -> bool:
    return len(state) > _SWEEPING_AT and state[_SWEEPING_AT] == _TRUE


def save(encoder: "Encoder", limit: int | None) -> bytes:
    if encoder.lean:
        raise ValueError("a lean encoder cannot save its state")
    if encoder.gate[STATE] == BUSY:
        raise ValueError("cannot save from a callback")
    if encoder.queue:
        encoder.queue.drain(True)
    encoder.gate[STATE], encoder.gate[QUIET_MS] = BUSY, 0
    try:
        return _save(encoder, limit)
    finally:
        encoder.gate[STATE] = CLOSED


def resume(encoder: "Encoder", data: bytes, slept_ms: int | None) -> None:
    sender, frame, clock = _sender(encoder), encoder.sender.frame, encoder.sender.clock
    state = Reader(encoder.kernel, data)
    version = state.take()
    if version > _VERSION:
        raise ValueError("the state is from a later release: upgrade the library")
    sweeping, mode, boot, sender.window = state.take_many(4)
    board.set_boot(frame, boot)
    if _MODES[mode] != encoder.mode or state.take_bytes() != frame.data[_IDENTITY_AT : frame.start]:
        raise ValueError("the state is from another board, plan or mode")
    sender.jump = 1 + (board.chance() & _MOST_JUMP)
    sender.resting = False
    sender.length_ms, clock.open_ms, clock.ended_ms = UNTIMED, UNKNOWN, UNKNOWN
    if state.is_over():  # its windows were given up
        return

    if version > 1:
        sender.length_ms, open_ms, clock.ended_ms, age_ms, seconds, ms = state.take_many(6)
        asleep_ms = _asleep_ms(seconds, ms) if slept_ms is None else int(slept_ms)
        clock.read()
        clock.open_ms, clock.age_ms = later(open_ms, asleep_ms), later(age_ms, asleep_ms)
    _resume_frame(encoder, state)
    banks = _with_banks(encoder)
    if banks and encoder.mode == "window":
        _resume_banks(banks, state, sweeping)
    sender.carried = _windows_held(encoder)
    if not (banks or sender.held) and frame.at > frame.full:
        encoder.announce()  # a state of version 1 kept less room for the frame's last words


def _save(encoder: "Encoder", limit: int | None) -> bytes:
    banks = _with_banks(encoder)
    if banks and encoder.mode == "scan" and (banks.first or banks.sweeping):
        encoder.flags |= MIXED  # the signal may change during the sleep
    if banks and banks.would_wait():
        banks.give_up_sweep()
    state = _whole_state(encoder, limit)
    if banks and banks.sweeping and not state.fits():
        from .modes.merge import merge_banks

        if merge_banks(banks):
            state = _whole_state(encoder, limit)
    if not state.fits():
        # Skipping the numbers of the windows that are given up tells the host of their loss.
        state = _begin(encoder, False, encoder.sender.window + _windows_held(encoder), limit)
    if not state.fits():
        raise ValueError("even an empty state is over the limit")
    return state.sealed()


def _begin(encoder: "Encoder", sweeping: bool, window: int, limit: int | None) -> Writer:
    frame = encoder.sender.frame
    state = Writer(encoder.kernel, limit)
    state.put(_VERSION, sweeping, _MODES.index(encoder.mode), frame.boot, window)
    state.put_bytes(frame.data[_IDENTITY_AT : frame.start])
    return state


def _whole_state(encoder: "Encoder", limit: int | None) -> Writer:
    sender, frame, clock = _sender(encoder), encoder.sender.frame, encoder.sender.clock
    encoder.kernel.settle()
    clock.read()
    state = _begin(encoder, encoder.sweeping, sender.window, limit)
    state.put(sender.length_ms, clock.open_ms, clock.ended_ms, clock.age_ms, *_rtc())
    state.put(sender.sequence, sender.sweep, sender.first, sender.end, sender.dropped, sender.flags)
    state.put(sender.held, sender.resting, sender.woke, sender.muted)
    state.put(encoder.flags, encoder.dropped, encoder.updated, len(frame.data))
    state.put_bytes(frame.data[frame.start : frame.at])
    banks = _with_banks(encoder)
    if banks and banks.sweeping:
        flags = banks.sweep_flags & ~LAST
        state.put(banks.sweep_row, banks.sweep_split, flags, banks.sweep_dropped)
        state.put_rows(banks.swept, frame.width)
    if banks and encoder.mode == "window":
        state.put_rows(banks.bank, frame.width)
    return state


def _resume_frame(encoder: "Encoder", state: Reader) -> None:
    sender, frame = _sender(encoder), encoder.sender.frame
    sender.sequence, sender.sweep, sender.first, sender.end = state.take_many(4)
    sender.dropped, sender.flags, held, resting, woke, sender.muted = state.take_many(6)
    encoder.flags, encoder.dropped, updated, size = state.take_many(4)
    sender.resting, sender.woke, encoder.updated = bool(resting), bool(woke), bool(updated)
    records = state.take_bytes()
    if records and size > len(frame.data):  # the heap had more room when it was saved
        if size > sender.link.max_frame:
            raise ValueError("the state holds a frame that is too large for this link")
        growth = size - len(frame.data)
        frame.limit, frame.full = frame.limit + growth, frame.full + growth
        frame.data += bytes(growth)
    frame.at = frame.start + len(records)
    frame.data[frame.start : frame.at] = records
    if held:
        sender.seal(sender.flags)


def _resume_banks(encoder: "WindowEncoder", state: Reader, sweeping: int) -> None:
    width, narrow = encoder.sender.frame.width, encoder.overflow_16 is not None
    if sweeping:
        encoder.sweep_row, split, encoder.sweep_flags, encoder.sweep_dropped = state.take_many(4)
        encoder.sweep_split, encoder.sweeping = bool(split), True
        encoder.ending = encoder.sweep_flags & END != 0
        state.take_rows(encoder.swept, width, narrow)
    state.take_rows(encoder.bank, width, narrow)
    encoder.hold()


def _sender(encoder: "Encoder") -> "RecoveringSender":
    """Only an encoder that has the recovery layer saves or resumes."""
    return encoder.sender  # type: ignore[return-value]


def _with_banks(encoder: "Encoder") -> "WindowEncoder | None":
    return None if encoder.mode == "stream" else encoder  # type: ignore[return-value]


def _windows_held(encoder: "Encoder") -> int:
    """How many have updates that are not yet delivered."""
    return encoder.windows_unsent() + encoder.updated


def _rtc() -> tuple[int, int]:
    """The real-time clock's seconds, modulo 2^30, and its milliseconds; or -1 twice on a board
    where that clock is not known to run during deep sleep."""
    if sys.platform not in _RTC_RUNS_IN_SLEEP or not hasattr(time, "time_ns"):
        return -1, -1
    seconds, ms = divmod(time.time_ns() // 1000000, 1000)
    return seconds & UNKNOWN, ms


def _asleep_ms(saved_seconds: int, saved_ms: int) -> int:
    """Any reset other than a wake may have restarted the real-time clock."""
    seconds, ms = _rtc()
    if min(seconds, saved_seconds) < 0 or not board.may_have_slept():
        return UNKNOWN
    return 1000 * (seconds - saved_seconds) + ms - saved_ms
