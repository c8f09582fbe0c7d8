"""The board's clock and its interrupts.

The clock follows real time, with two exceptions. It waits for an interrupt that is overdue, so a
busy computer slows the board down instead of overflowing its queues. And in a fast run it jumps
over sleeps, unless the board is waiting for the host.

Times are in microseconds since the board was first switched on.
"""

import _thread
import time

import micropython

from . import host

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

NEVER = 1 << 60
LATE_US = 1000  # how far the clock may run past an interrupt that has not been raised yet
_NAP_US = 50_000  # the longest real sleep
_FAST_NAP_US = 1000  # the same in a fast run, where an acknowledgement should end it soon
_SCHEDULE_DEPTH = 8


class Source:
    """Something that happens at a time: a timer, or the next event of a script."""

    due = NEVER

    def fire(self) -> None:
        """Do it, and set `due` again."""
        raise NotImplementedError


class Abandoned(BaseException):
    """Ends an interrupt handler early."""


ABANDONED = Abandoned()  # made in advance, since a hard handler cannot allocate

_real_us: "Callable[[], int]" = time.ticks_us  # type: ignore[assignment]
booted: int = host.kept["time"]
_now = booted
_offset = booted - _real_us()
_sources: list[Source] = []
_next = NEVER
_scheduled: "list[Any]" = [None] * (2 * _SCHEDULE_DEPTH)  # functions and their arguments
_scheduled_count = 0
_tick_pending = _ticking = False

masked = False
"""No interrupt is raised: a handler is running, or the program has disabled them."""
deferred = False
"""Interrupts wait until the program next sleeps, or this is cleared."""
frozen = True
"""Time stands still until the program next sleeps, or this is cleared."""


def may_skip() -> bool:
    """Whether to jump over a sleep. `ending` replaces this, since it knows the encoders."""
    return False


def now() -> int:
    """The time. This allocates nothing, and raises no interrupt."""
    global _now, _offset
    real = _real_us()
    if frozen:
        _offset = _now - real
    elif not masked and real + _offset > _next + LATE_US:
        _offset = max(_next + LATE_US, _now) - real
    _now = real + _offset
    return _now


def start() -> None:
    """Let time run again."""
    global frozen
    now()
    frozen = False


def stop_all(keep: "Callable[[Source], bool]") -> None:
    for source in list(_sources):
        if not keep(source):
            plan(source, NEVER)


def plan(source: Source, due: int) -> None:
    """Fire `source` at that time, or with NEVER not at all."""
    global _next
    source.due = due
    if due < NEVER and source not in _sources:
        _sources.append(source)
        _start_ticking()
    elif due == NEVER and source in _sources:
        _sources.remove(source)
    _next = NEVER
    for each in _sources:
        _next = min(_next, each.due)


def next_due() -> int:
    """When the next interrupt comes."""
    return _now if _scheduled_count else _next


def heap_is_locked() -> bool:
    micropython.heap_lock()
    return bool(micropython.heap_unlock())


def read() -> int:
    """The time, after raising the interrupts that are due."""
    if not (deferred or frozen):
        _service()
    return now()


def _service() -> None:
    global masked
    if masked or (_next > now() and not _scheduled_count) or heap_is_locked():
        return
    until, masked = now(), True
    try:
        _run_scheduled()
        while _next <= until:
            for source in _sources:
                if source.due == _next:
                    source.fire()
                    break
            _run_scheduled()
    finally:
        masked = False


def interrupt(handler: "Callable[..., object]", argument: object, hard: bool = False) -> None:
    """Call a handler. A hard one cannot allocate, and an exception in either is a crash."""
    try:
        if hard:
            micropython.heap_lock()
        try:
            handler(argument)
        finally:
            if hard:
                micropython.heap_unlock()
    except Abandoned:
        pass
    except Exception as error:
        host.crash(error, "in the hard interrupt handler %r" % handler if hard else "")


def schedule(function: "Callable[[Any], object]", argument: object) -> None:
    """`micropython.schedule`. The real one would call it while a hard handler is still running."""
    global _scheduled_count
    if _scheduled_count == _SCHEDULE_DEPTH:
        raise RuntimeError("schedule queue full")
    _scheduled[2 * _scheduled_count] = function
    _scheduled[2 * _scheduled_count + 1] = argument
    _scheduled_count += 1
    if not masked:
        read()


def _run_scheduled() -> None:
    global _scheduled_count
    for _ in range(_scheduled_count):
        function, argument = _scheduled.pop(0), _scheduled.pop(0)
        _scheduled.extend((None, None))
        _scheduled_count -= 1
        interrupt(function, argument)


def wait_until(end: int) -> None:
    """Sleep, and raise interrupts meanwhile."""
    global _offset, deferred
    start()
    deferred = False
    while read() < end:
        raised_at = NEVER if masked or heap_is_locked() else _next
        step = min(end, raised_at) - _now
        if step <= 0:
            continue
        if may_skip():
            _offset += step
        else:
            host.has_input()
            time.sleep(min(step, _FAST_NAP_US if host.settings["fast"] else _NAP_US) / 1e6)
    read()


def _start_ticking() -> None:
    global _ticking
    if not _ticking:
        _ticking = True
        _thread.start_new_thread(_tick, ())


def _tick() -> None:
    """A thread that interrupts a program which neither sleeps nor reads the clock."""
    global _tick_pending
    while True:
        time.sleep(0.002)
        if not _tick_pending:
            _tick_pending = True
            micropython.schedule(_on_tick, _thread.get_ident())


def _on_tick(ticker: int) -> None:
    global _tick_pending
    _tick_pending = False
    if _thread.get_ident() != ticker:  # before 1.24, any thread may run what is scheduled
        read()
