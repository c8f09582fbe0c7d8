"""Numbers frames, and holds each until the host acknowledges it (shared/frames.md)."""

from time import ticks_diff, ticks_ms

from micropython import const

from .frame import CRC_BYTES, END, VERSION_AT, WOKE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .clock import Clock
    from .frame import Frame
    from .link import Link
    from .options import Options

# What an answer from the host says of the held frame.
ACKNOWLEDGED = const(1)
REFUSED = const(2)
STALE = const(4)  # it answers some other frame

UNTIMED = const(-1)  # in place of a window's length, for a frame that has no times
_SMALL = const(0x3FFFFFFF)  # boards allocate for anything larger
_TIMEOUT_MS = const(2000)  # the least default
_LATENCY_MS = const(1000)  # allowed for on top of the pause before a resend
_LONGEST_SLEEP_MS = const(25)
_STALE_AGE_MS = const(50)  # a frame that waits for the link gets a new age this often
_DIGITS = const(10)  # of an answer
_HASH_SIGN = const(35)
_DIGIT_0 = const(48)
_LETTER_A = const(97)
_MOST_BYTES = const(96)  # read in one call, so that noise cannot hold the program up


class Sender:
    """`links/recovery.py` extends this with refusals, wakes and measured round trips."""

    def __init__(self, frame: "Frame", link: "Link", clock: "Clock", options: "Options") -> None:
        self.frame, self.link, self.clock = frame, link, clock
        self._ack, self._timed = options.ack, options.timed
        self.retry_ms = options.retry_ms or link.retry_ms
        self._timeout_ms = options.timeout_ms

        # The frame's last words. The first two move on when it has been delivered.
        self.window = self.sequence = self.sweep = self.first = self.end = 0
        self.dropped = self.flags = self.length_ms = self._age_ms = 0

        self.held = False  # the frame is sealed, and not yet delivered
        self.absent = False  # the host has not answered within the timeout
        self.offering = False  # the link has yet to take a copy
        self.copies = 0  # that it has taken
        self.first_sent = self._last_sent = clock.ticks
        self.delivered = 0  # windows

        self._answer = 0  # the host's, until it is acted on
        self._digits = _DIGITS  # of the answer being read
        self._possible = 0  # what that answer could still be

        # The encoder shares these with the recovery layer.
        self.may_rest = False  # the first window's end may say that the board holds nothing more
        self.resting = False  # the host must hear of the next update at once
        self.carried = 0  # windows to come that hold updates from a saved state

    def send(self, first: int, end: int, flags: int, dropped: int, new_sweep: bool) -> None:
        """Send the records put so far, which cover the rows from `first` up to `end`."""
        if new_sweep and first < self.end:
            self.sweep = self.sweep + 1 & _SMALL
        self.first, self.end = first, end
        self.flags, self.dropped = flags, min(dropped, _SMALL)
        self.length_ms = self.clock.ended_ms if self._timed and flags & END else UNTIMED
        self.clock.age_ms = self.clock.open_ms
        self.seal(flags)
        self._offer()

    def seal(self, flags: int) -> None:
        """Write the fields that follow the records, and hold the frame. It can be done again."""
        frame, records_end = self.frame, self.frame.at
        version = 3 if self.length_ms != UNTIMED else 2 if flags >= WOKE else 1
        frame.kernel.put(frame.data, VERSION_AT, version)
        frame.put(self.window)
        frame.put(self.sequence)
        frame.put(self.sweep)
        frame.put(self.first)
        frame.put(self.end)
        frame.put(self.dropped)
        frame.put(flags)
        frame.age_at = 0
        if version == 3:
            frame.put(self.length_ms)
            frame.age_at, self._age_ms = frame.at, UNTIMED
        frame.seal(frame.at)
        for i in range(CRC_BYTES):
            frame.identity[i] = frame.data[frame.at + i]
        frame.at = records_end
        self.first_sent = ticks_ms()
        self.copies = self._answer = self._possible = 0
        self.absent = False
        self.held = self.offering = True

    def step(self) -> bool:
        """Do what the held frame needs now, without waiting. True if the frame is free."""
        if self.held and self._ack:
            self._answer = self._answer or self.read_answer() & ~STALE
            if self._answer and not self.offering:  # a copy that is partly sent is finished first
                self.answered(self._answer)
        if self.held:
            if ticks_diff(ticks_ms(), self.first_sent) >= self._patience_ms(False):
                self.absent = True
            if self.offering or self._is_time_to_resend(self.absent):
                self._offer()
        return not self.held

    def wait(self, probing: bool = False) -> bool:
        """Wait for the frame to be free, unless the host is absent. So an absent host costs one
        wait in all. With `probing`, it gets one more copy, and the time to answer that."""
        probing = probing and not self.step() and self.absent
        if probing and self._is_time_to_resend(False):
            self._offer()
        start = ticks_ms()
        while not self.step():
            if self.absent and not (
                probing and ticks_diff(ticks_ms(), start) < self._patience_ms(True)
            ):
                return False
            self.link.idle(1 if self.offering else _LONGEST_SLEEP_MS)
        return True

    def pause_ms(self) -> int:
        """How long to wait for an answer before sending the frame again."""
        return self.retry_ms + slowest_ms(self.frame.size)

    def read_answer(self) -> int:
        """What the host's next answer says of the held frame, or 0 if none has come."""
        for _ in range(_MOST_BYTES):
            byte = self.link.receive()
            if byte < 0:
                break
            if byte == _HASH_SIGN:
                self._digits, self._possible = 0, ACKNOWLEDGED | REFUSED
            elif self._digits < _DIGITS:
                pair = self.frame.identity[self._digits >> 1]
                digit = pair & 15 if self._digits & 1 else pair >> 4
                given = byte - (_LETTER_A - 10 if byte >= _LETTER_A else _DIGIT_0)
                if given != digit:
                    self._possible &= ~ACKNOWLEDGED
                if given != (digit if self._digits & 1 else digit & 7):
                    self._possible &= ~REFUSED  # which has the top bit of each byte cleared
                self._digits += 1
                if self._digits == _DIGITS:
                    self.link.receive()  # the line feed, which is not for the program
                    return self._possible or STALE
        return 0

    def answered(self, answer: int) -> None:
        self._answer = 0
        if answer == ACKNOWLEDGED:
            self.held = self.absent = False
            self.frame.at = self.frame.start
            self.sequence += 1
            if self.flags & END:
                self.window += 1
                self.delivered += 1
                self.sequence = self.sweep = self.end = 0

    def _patience_ms(self, probing: bool) -> int:
        """How long a host may take to answer before it counts as absent, or as still absent."""
        pause_ms = self.pause_ms()
        if self._timeout_ms:
            return min(pause_ms, self._timeout_ms) if probing else self._timeout_ms
        return self.link.grace_ms + (
            pause_ms if probing else max(_TIMEOUT_MS, pause_ms + _LATENCY_MS)
        )

    def _is_time_to_resend(self, absent: bool) -> bool:
        pause_ms = self.pause_ms()
        if absent:
            pause_ms = max(pause_ms, 5 * self.retry_ms, slowest_ms(self.frame.size))
        return not 0 <= ticks_diff(ticks_ms(), self._last_sent) < pause_ms

    def _offer(self) -> None:
        frame, clock = self.frame, self.clock
        if frame.age_at:
            clock.read()
            waits = self.offering and self._age_ms != UNTIMED  # the link has seen this copy before
            if not waits or (
                self.link.bytes_committed <= frame.age_at
                and clock.age_ms - self._age_ms >= _STALE_AGE_MS
            ):
                self._age_ms = clock.age_ms
                frame.seal(frame.kernel.put(frame.data, frame.age_at, clock.age_ms))
        self.offering = True
        if self.link.send(frame.data, frame.size):
            self.offering = False
            self._last_sent = ticks_ms()
            if not self.copies:
                self.first_sent, self.absent = self._last_sent, False
            self.copies += 1
            if not self._ack:
                self.answered(ACKNOWLEDGED)


def slowest_ms(size: int) -> int:
    """A little more than the time that so many bytes take at 9,600 baud."""
    return size * 9 // 8
