"""`time`, `select` and `micropython`, adapted to the simulated clock and its interrupts."""

import io
import select
import sys
import time

import micropython

from . import clock, ending, host

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_TICKS = 1 << 30  # a 32-bit board's ticks wrap here
_EINVAL = 22
POLL_REQUEST = 3  # the `ioctl` by which `select` asks a stream whether it is ready


class Module:
    """A copy of a built-in module, with some names replaced."""

    def __init__(self, real: object, **replaced: object) -> None:
        for name in dir(real):
            if not name.startswith("__"):
                setattr(self, name, replaced.pop(name, None) or getattr(real, name))
        for name, value in replaced.items():
            setattr(self, name, value)


def wall_us() -> int:
    """The RTC's time, in microseconds since 1970."""
    return int(host.kept["rtc_offset"] + clock.read())


def _calendar(seconds: float | None = None) -> "tuple[int, ...]":
    return tuple(time.gmtime(wall_us() // 10**6 if seconds is None else int(seconds)))[:8]


def seconds_of(date: "tuple[int, ...]") -> int:
    """A board's `mktime`, which knows no time zone."""
    year, month, day, hour, minute, second = date[:6]
    years, month = divmod(12 * year + month - 3, 12)  # from March, so that a leap day comes last
    days = 365 * years + years // 4 - years // 100 + years // 400 + (153 * month + 2) // 5 + day
    return (days - 719469) * 86400 + 3600 * hour + 60 * minute + second


def _time() -> Module:
    def ticks_us() -> int:
        return (clock.read() - clock.booted) % _TICKS

    return Module(
        time,
        ticks_ms=lambda: (clock.read() - clock.booted) // 1000 % _TICKS,
        ticks_us=ticks_us,
        ticks_cpu=ticks_us,
        ticks_add=lambda ticks, delta: (ticks + delta) % _TICKS,
        ticks_diff=lambda later, earlier: (later - earlier + _TICKS // 2) % _TICKS - _TICKS // 2,
        sleep=lambda seconds: ending.sleep(int(seconds * 10**6)),
        sleep_ms=lambda count: ending.sleep(1000 * _whole(count)),
        sleep_us=lambda count: ending.sleep(_whole(count)),
        time=lambda: wall_us() // 10**6,
        time_ns=lambda: 1000 * wall_us(),
        gmtime=_calendar,
        localtime=_calendar,
        mktime=seconds_of,
    )


def _whole(count: int) -> int:
    if not isinstance(count, int):
        raise TypeError("can't convert %s to int" % type(count).__name__)
    return count


class _Interrupts(io.IOBase):
    """A stream that is never ready. A poller asks it every millisecond while it waits."""

    def ioctl(self, request: int, _: int) -> int:
        if request != POLL_REQUEST:
            return -_EINVAL
        clock.read()
        return 0


def _poll() -> "Any":
    poller = select.poll()
    poller.register(_Interrupts(), select.POLLIN)
    return poller


def install(name: str, module: object) -> None:
    sys.modules[name] = sys.modules["u" + name] = module  # type: ignore[assignment]


def install_all() -> None:
    if sys.implementation.name == "micropython":
        install("select", Module(select, poll=_poll))
        try:
            import asyncio  # now, since its C half keeps real time, and so must the rest
        except ImportError:
            pass
        else:
            loop: Any = asyncio.get_event_loop()
            loop.set_exception_handler(lambda _, context: host.crash(context["exception"]))
    install("time", _time())
    install("micropython", Module(micropython, schedule=clock.schedule))
