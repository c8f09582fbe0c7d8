"""The optional layer of delivery: refusals, wakes and round trips. `lean=True` leaves it out."""

from time import ticks_diff, ticks_ms

from micropython import const

from ..frame import END, LAST, MIXED, REST, WOKE
from ..sender import ACKNOWLEDGED, STALE, Sender, slowest_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..clock import Clock
    from ..frame import Frame
    from ..link import Link
    from ..options import Options

_SMALL = const(0x3FFFFFFF)  # boards allocate for anything larger
_MOST_UNREAD = const(4096)  # bytes
_LONGEST_TRIP_MS = const(4000)  # an answer that takes longer may say only that the host was away


class RecoveringSender(Sender):
    def __init__(self, frame: "Frame", link: "Link", clock: "Clock", options: "Options") -> None:
        from .. import board  # here, so that the module can be unloaded

        Sender.__init__(self, frame, link, clock, options)
        self.woke = board.may_have_slept() if options.woke is None else options.woke
        # A boot id that may repeat is tried on two empty frames. Then the first frame of the next
        # boot with that id is an old one to the host, and not a repeat of its newest.
        self.resting = self._id_may_repeat = options.ack and not board.HAS_CHANCE
        for _ in range(_MOST_UNREAD if self._id_may_repeat else 0):
            if link.receive() < 0:  # answers to the last boot would pass for answers to this one
                break
        self.muted = 0  # windows to come whose records must not be sent
        self.jump = 0  # in the next sweep number, so that two lives of one state send unlike frames
        self._trip_ms = self._trip_size = 0  # the round trip, and the frame that was last timed
        self._doubted_ms = self._doubted_size = 0  # one that may have included a lost copy

    def send(self, first: int, end: int, flags: int, dropped: int, new_sweep: bool) -> None:
        if flags & (END | LAST) == END and self.may_rest and not self.window:
            flags |= REST
        self.sweep, self.jump = self.sweep + self.jump & _SMALL, 0
        trying_id = self._id_may_repeat and not (self.window or self.sequence or flags & END)
        self.resting = trying_id or flags & (REST | LAST) != 0
        Sender.send(self, first, end, flags, dropped, new_sweep)

    def seal(self, flags: int) -> None:
        if self.woke and not self.window:
            flags |= WOKE
        if self.muted:
            self.frame.at = self.frame.start
            flags |= MIXED
        Sender.seal(self, flags)

    def pause_ms(self) -> int:
        pause_ms = max(self.retry_ms, self._trip_ms * 3 // 2)
        extra = max(self.frame.size - self._trip_size, 0)  # a larger frame may take longer
        if self._trip_size:
            return pause_ms + min(slowest_ms(extra), extra * self._trip_ms // self._trip_size)
        return pause_ms + slowest_ms(extra)

    def read_answer(self) -> int:
        answer = Sender.read_answer(self)
        if answer != STALE:
            return answer
        if self._doubted_ms:  # the last frame was answered twice, so its first copy did arrive
            self._time_trip(self._doubted_ms, self._doubted_size, False)
        return Sender.read_answer(self)

    def answered(self, answer: int) -> None:
        if answer == ACKNOWLEDGED:
            trip_ms = ticks_diff(ticks_ms(), self.first_sent)
            self._time_trip(trip_ms, self.frame.size, self.copies > 1)
            if self.flags & END:
                self.carried = max(self.carried - 1, 0)
                self.muted = max(self.muted - 1, 0)
            Sender.answered(self, answer)
            return
        # The host has had other frames under this boot's id: it was drawn twice, or one saved state
        # was resumed twice. Then the host may have counted that state's updates already.
        from .. import board

        board.set_boot(self.frame, board.chance() + self.frame.boot)
        self.woke = self.woke and not self.window  # a later window is from a stale state
        self.window = 0
        self.muted = self.carried
        self.seal(self.flags)

    def _time_trip(self, trip_ms: int, size: int, resent: bool) -> None:
        """A frame was acknowledged `trip_ms` after it was first sent. If it was sent again, that
        is the round trip only if the first copy arrived."""
        self._doubted_ms = 0
        if trip_ms > _LONGEST_TRIP_MS or (trip_ms >= 0 and resent and self._trip_size):
            self._doubted_ms, self._doubted_size = min(trip_ms, _LONGEST_TRIP_MS), size
        elif trip_ms >= 0:
            self._trip_ms, self._trip_size = max(trip_ms, (trip_ms + self._trip_ms) // 2), size
