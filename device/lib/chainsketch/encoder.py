"""The calls of docs/device.md, and the open window. A mode decides what happens to an update."""

from time import ticks_diff, ticks_ms

from micropython import const

from .frame import END, LAST, LATE, MIXED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable, Sequence
    from typing import Any

    from .basis import Spread
    from .kernels.kernel import Key
    from .layout import Layout
    from .options import Options
    from .queue import Queue
    from .sender import Sender

# The words of the gate, which the kernel's fast `update` and `poll` read (kernels/kernel.pyi).
STATE = const(0)
_QUIET_FROM = const(1)
QUIET_MS = const(2)  # `poll` has nothing to do for this long
_ALL_SENT = const(3)  # and returns this meanwhile
# The values of its STATE.
CLOSED = const(0)
OPEN = const(1)
BUSY = const(2)  # in a call, so another can only be from a callback that interrupted it

_IDLE_MS = const(1000)  # the longest that `poll` goes without doing its work
_AWAITING_MS = const(2)  # the same while something is left to send


class Encoder:
    """The base of the modes."""

    def __init__(self, sender: "Sender", layout: "Layout", options: "Options") -> None:
        from .layout import zeros  # here, so that the module can be unloaded

        self.sender, self.kernel = sender, sender.frame.kernel
        self.plan, self.rows = layout.words, layout.rows
        self.mode, self.lean, self.notes = options.mode, options.lean, options.notes
        self.last_key = (1 << layout.bits) - 1
        self.least_value = -0x7FFFFFFF if layout.basis else -0x80000000  # a basis negates values
        self.error: object = None  # why the last `flush` or `scan` returned False
        self.gate = zeros(4)
        self.queue: Queue | None = None
        self.spread: Spread | None = None  # turns an update into its terms in the plan's basis

        # The terms of one update. One more key is stored only to check it.
        terms = layout.bits + 1 if layout.basis else 1
        self._keys, self._values = zeros(terms + 1, "Q" if layout.wide else "I"), zeros(terms)

        # The open window.
        self.flags = self.dropped = 0
        self.updated = False
        self.due = False  # it is to end as soon as it can
        self.last = False

        self.sweeping = False  # a bank of counters is being moved into frames
        self.ending = False  # and that ends the window before the open one
        self._awaited = 0  # a flush is unfinished until the sender has delivered this many windows
        self._just_flushed = False

    def update(self, key: "Key", value: int = 1) -> bool:
        """Add `value` to `key`. False means that it was dropped, which the host is told."""
        self._check(key, value)
        return self.take(key, value, 0, 1, True)

    def update_many(
        self,
        keys: "Sequence[Key]",
        values: "Sequence[int] | None" = None,
        start: int = 0,
        stop: int | None = None,
    ) -> bool:
        """Add a batch, or if any of it is invalid, nothing. Arrays "I" and "i" are fastest."""
        if stop is None:
            stop = len(keys)
        if not 0 <= start <= stop <= len(keys) or (values is not None and len(values) != len(keys)):
            raise ValueError("lengths differ")
        if not self.spread and self.kernel.accepts(keys, values, start, stop):
            return self.take(keys, values, start, stop, False)
        for i in range(start, stop):
            self._check(keys[i], 1 if values is None else values[i])
        kept = True
        for i in range(start, stop):
            kept = self.update(keys[i], 1 if values is None else values[i]) and kept
        return kept

    def flush(self, wait: bool = True, last: bool = False) -> bool:
        """End the window. True once the host has all of it; until then, call this or `poll` again.

        Called again, it continues with the same window. If it waits, it ends later updates too.
        """
        sender = self.sender
        if self.gate[STATE] == BUSY:
            self.error = "another call is running"
            return False
        if self.queue:
            self.queue.drain(wait or last or not self._awaited)
        if not self.last and (last or not self._awaited or (wait and self.updated)):
            unsent = self.windows_unsent()
            self.due, self.last = True, last
            self._awaited = sender.delivered + unsent + 1
            sender.may_rest = not unsent
        elif wait:  # the period may have ended later windows
            self._awaited = max(self._awaited, sender.delivered + self.windows_unsent())
        self._send(wait)
        self._just_flushed = not self._is_flushed()
        if not self._just_flushed:
            self._awaited = 0
        return self.report(not self._just_flushed)

    def poll(self) -> bool:
        """Do what is due, without waiting for the host. True if nothing is left to send."""
        gate, clock = self.gate, self.sender.clock
        if 0 <= ticks_diff(ticks_ms(), gate[_QUIET_FROM]) < gate[QUIET_MS]:
            return bool(gate[_ALL_SENT])
        if gate[STATE] == BUSY:
            return False
        if self.queue:
            self.queue.drain(False)
        self.keep_period(False)
        progress = self.has_unsent() and self._send(False)
        if self._just_flushed:  # a loop that calls both must see its end from `flush`
            self._just_flushed = False
            return False
        if self._awaited and self._is_flushed():
            self._awaited = 0
        all_sent = not self.has_unsent()
        if all_sent:
            self.sender.link.tend()
        if not (progress or self.queue):
            gate[_QUIET_FROM], gate[_ALL_SENT] = clock.ticks, all_sent  # type: ignore[call-overload]
            idle_ms = min(max(clock.left_ms, 0), _IDLE_MS) if clock.period_ms else _IDLE_MS
            gate[QUIET_MS] = idle_ms if all_sent else _AWAITING_MS
        return all_sent

    def scan(self, read: "Callable[[Encoder], object]", last: bool = False) -> bool:
        raise ValueError("scan needs the scan mode")

    def save(self, limit: int | None = None) -> bytes:
        """All that is not yet delivered, for `Encoder(state=...)`, in at most `limit` bytes."""
        from .state import save

        return save(self, limit)

    if TYPE_CHECKING:  # what each mode provides

        def add(self, keys: array[int], values: array[int] | None, start: int, stop: int) -> bool:
            """Take updates that have been checked. False if any was dropped."""

        def would_wait(self) -> bool:
            """Whether an update now would have to wait."""

        def end_window(self) -> None:
            """The window is due: end it now, if that can be done without a free frame."""

        def next_frame(self) -> bool:
            """The frame is free: send another, if there is anything to send."""

        def announce(self) -> None:
            """The frame is free: tell the host that a window has opened."""

    # For the modes and the queue.

    def close_window(self) -> int:
        """Open the next window. Returns the flags of the last frame of the one before."""
        flags = self.flags | (END | LAST if self.last else END)
        self.flags = self.dropped = 0
        self.updated = self.due = False
        clock = self.sender.clock
        clock.read()
        clock.ended_ms, clock.open_ms = clock.open_ms, 0
        return flags

    def has_unsent(self) -> bool:
        sender = self.sender
        return self.sweeping or self.due or sender.held or (self.updated and sender.resting)

    def windows_unsent(self) -> int:
        """How many have ended and are not yet delivered."""
        return self.ending + (self.sender.held and self.sender.flags & END)

    def spoil(self) -> None:
        """A call was interrupted, as by Ctrl-C, so the window must not pass as complete."""
        self.dropped += 1
        frame = self.sender.frame
        if not self.sender.held and frame.at != frame.start:
            frame.at = frame.start
            self.flags |= MIXED

    def report(self, delivered: bool) -> bool:
        """Set `error`, and return `delivered`."""
        sender = self.sender
        if delivered:
            self.error = None
            return True
        reason = "the link takes no data" if sender.offering else "the host does not answer"
        self.error = sender.link.explain() or (
            reason if sender.absent else "the window is still being sent"
        )
        return False

    def keep_period(self, behind: bool) -> None:
        """Make the window due if its period is up. `behind` says that the time went on sending."""
        clock = self.sender.clock
        clock.read()
        self.gate[QUIET_MS] = 0
        if clock.period_ms and clock.left_ms <= 0:
            clock.left_ms = clock.left_ms % clock.period_ms or clock.period_ms  # keep to its grid
            if self.sender.absent:  # no fault of the link's speed
                self.flags &= ~LATE
            elif behind or self.due or self.ending:
                self.flags |= LATE
            self.due = self.due or not self.last

    def _check(self, key: object, value: int) -> None:
        if not self.kernel.store_key(self._keys, len(self._values), key):
            raise ValueError("key out of range")
        is_integer = isinstance(value, int) or value is True or value is False
        if not (is_integer and self.least_value <= value <= 0x7FFFFFFF):
            raise ValueError("value out of range")

    def take(self, keys: "Any", values: "Any", start: int, stop: int, single: bool) -> bool:
        """Give checked updates to the mode: arrays, or with `single` one key and one value."""
        gate, sender = self.gate, self.sender
        if self.last:
            raise ValueError("after the last window")
        self.updated = True
        if self.ending:
            sender.may_rest = False
        if gate[STATE] == BUSY:
            self.dropped += stop - start
            return False
        gate[STATE], state = BUSY, CLOSED
        try:
            if single:
                self.kernel.store_key(self._keys, 0, keys)
                self._values[0] = values
                keys, values = self._keys, self._values
                stop = self.spread(keys, values) if self.spread else 1
            kept = self.add(keys, values, start, stop)
            if sender.resting and sender.step():
                self.announce()
            if gate[_ALL_SENT] and (sender.held or sender.resting or self.sweeping):
                gate[QUIET_MS] = 0
            # Until the next call that sends, updates need nothing but the kernel.
            if self.mode != "stream" and not self.spread and (sender.absent or not sender.resting):
                state = OPEN
            return kept
        except BaseException:
            self.spoil()
            raise
        finally:
            gate[STATE] = state

    def _is_flushed(self) -> bool:
        return 0 < self._awaited <= self.sender.delivered or not self.has_unsent()

    def _send(self, wait: bool) -> bool:
        """Send one frame if it is free; or with `wait`, all that a flush awaits. True if any."""
        gate, sender = self.gate, self.sender
        gate[STATE], gate[QUIET_MS] = BUSY, 0
        try:
            if not wait:
                return self._send_next(sender.step())
            free = sender.wait(True)
            while not self._is_flushed() and self._send_next(free):
                free = sender.wait()
            return True
        except BaseException:
            self.spoil()
            raise
        finally:
            gate[STATE] = CLOSED

    def _send_next(self, free: bool) -> bool:
        if self.due:
            self.end_window()
        if not free:
            return False
        if self.next_frame():
            return True
        if self.updated and self.sender.resting:
            self.announce()
        return self.sender.held
