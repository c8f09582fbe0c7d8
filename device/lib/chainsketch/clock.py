"""Stopwatches for the windows. They count up from the board's ticks, which wrap within days."""

from time import ticks_diff, ticks_ms

from micropython import const

UNKNOWN = const(0x3FFFFFFF)  # a time that is too long to measure, or that was never measured


def later(time_ms: int, elapsed_ms: int) -> int:
    """A stopwatch's next reading. It stays a small integer, and stays UNKNOWN once it is."""
    return time_ms + elapsed_ms if 0 <= elapsed_ms < UNKNOWN - time_ms else UNKNOWN


class Clock:
    def __init__(self, period_ms: int) -> None:
        self.ticks = ticks_ms()  # at the last reading
        self.period_ms = self.left_ms = period_ms
        self.open_ms = 0  # how long the open window has been open
        self.ended_ms = 0  # the length of the window before it
        self.age_ms = 0  # the time since the end of the window in the held frame

    def read(self) -> None:
        """Bring the stopwatches, and the time left of the period, up to date."""
        now = ticks_ms()
        elapsed_ms = ticks_diff(now, self.ticks)
        self.ticks = now
        self.open_ms = later(self.open_ms, elapsed_ms)
        self.age_ms = later(self.age_ms, elapsed_ms)
        if self.period_ms:
            self.left_ms = self.left_ms - elapsed_ms if elapsed_ms >= 0 else 0
