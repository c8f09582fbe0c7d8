"""Made-up surroundings for the device library: a clock that only the test moves, a chip, and a
cable. Import this first, since it stands in for `time`, `os` and `machine`."""

import random
import sys

TICKS = 1 << 30  # after which a board's ticks wrap
_MOST_READINGS = 100000  # of a clock that stands still


class Clock:
    def __init__(self):
        self.now = 0  # in milliseconds, through every boot
        self.slept = 0  # by the library, which is how it waits
        self.grain = 1  # the shortest sleep
        self.deadline = None
        self._offset = self._readings = 0
        # MicroPython 1.25 cannot import a method with `from time import`, but can an attribute.
        for name in ("ticks_ms", "ticks_us", "ticks_add", "ticks_diff", "sleep_ms"):
            setattr(self, name, getattr(self, name))

    def start_ticks_at(self, ticks):
        self._offset = ticks - self.now

    def advance(self, count):
        self.now += count
        self._readings = 0

    def ticks_ms(self):
        self._readings += 1
        assert self._readings < _MOST_READINGS, "the board spins"
        return (self.now + self._offset) % TICKS

    def ticks_us(self):
        return 1000 * self.ticks_ms() % TICKS

    def ticks_add(self, ticks, delta):
        return (ticks + delta) % TICKS

    def ticks_diff(self, later, earlier):
        return (later - earlier + TICKS // 2) % TICKS - TICKS // 2

    def sleep_ms(self, count):
        assert self.deadline is None or self.now < self.deadline, "the board waits for ever"
        count = max(count, self.grain)
        self.slept += count
        self.advance(count)


class Os:
    def __init__(self, generator):
        if generator:
            self.urandom = lambda count: bytes([random.getrandbits(8) for _ in range(count)])


class Machine:
    """An ESP32's, which knows a wake from any other reset."""

    PWRON_RESET, WDT_RESET, DEEPSLEEP_RESET = 1, 3, 4
    cause = PWRON_RESET

    def reset_cause(self):
        return self.cause

    def unique_id(self):
        return b"\x01"


class Cable:
    """A stream to the host. `carry(data, time)` gives the host a frame and returns its answers.

    Bytes leave at `baud` from a buffer of `room` bytes, and one write takes at most a `piece`.
    Zero means no limit. A `blocking` write returns once its bytes have left.
    """

    def __init__(self, carry, baud=0, late_ms=0, room=0, piece=0, blocking=False):
        self._carry = carry
        self._room, self._piece, self._blocking = room, piece, blocking
        self.baud, self.late_ms = baud, late_ms
        self._idle_at = 0
        self._written = self._inbox = b""
        self._coming = []  # answers, each after the time at which it arrives

    def write(self, data, start=0, count=None):
        if count is None:
            count = len(data)
        count = min(count, self._piece or count)
        byte_ms = 10000 / self.baud if self.baud else 0
        self._idle_at = max(self._idle_at, clock.now)
        if self._room and byte_ms:
            waiting = int((self._idle_at - clock.now) / byte_ms)
            count = min(count, max(self._room - waiting, 0))
        self._idle_at += count * byte_ms
        if self._blocking:
            clock.advance(int(self._idle_at - clock.now))
        self._written += data[start : start + count]
        if len(self._written) > 1 and not self._written[-1]:
            answers = self._carry(self._written, int(self._idle_at))
            self._coming.append((self._idle_at + self.late_ms, answers))
            self._written = b""
        return count

    def any(self):
        while self._coming and self._coming[0][0] <= clock.now:
            self._inbox += self._coming.pop(0)[1]
        return len(self._inbox)

    def readinto(self, buffer):
        buffer[0], self._inbox = self._inbox[0], self._inbox[1:]
        return 1


def radio(cable, most):
    """A `chainsketch.Link` over the cable, for frames of at most so many bytes."""
    import chainsketch

    class Radio(chainsketch.Link):
        max_frame = most
        offered, taken = None, 0

        def send(self, frame, size):
            assert size <= most, "a frame is too large"
            data = bytes(frame[:size])
            assert self.offered in (None, data), "a frame changed while it was on offer"
            self.offered = data
            self.taken += cable.write(data, self.taken, size - self.taken)
            if self.taken < size:
                return False
            self.offered, self.taken = None, 0
            return True

        def receive(self):
            byte = bytearray(1)
            return byte[0] if cable.any() and cable.readinto(byte) else -1

    return Radio()


clock = sys.modules["time"] = Clock()
machine = sys.modules["machine"] = Machine()
sys.modules["os"] = Os("no-generator" not in sys.argv)
