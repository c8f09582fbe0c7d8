"""`machine`: ADC, Pin, Timer, UART, RTC and WDT, with sleep and resets."""

import time

from . import clock, ending, host, pins, script, system
from .pins import Pin as Pin
from .uart import UART as UART

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, NoReturn

PWRON_RESET, HARD_RESET, WDT_RESET, DEEPSLEEP_RESET, SOFT_RESET = 1, 2, 3, 4, 5
SLEEP, DEEPSLEEP = 2, 4
PIN_WAKE, EXT0_WAKE, EXT1_WAKE, TIMER_WAKE, TOUCHPAD_WAKE, ULP_WAKE = 2, 2, 3, 4, 5, 6

_RTC_BYTES = 2048
_FULL_SCALE_UV = 3_300_000
_NOISE = script.Noise()
_frequency = 125_000_000
_hardware_timers: "dict[object, clock.Source]" = {}


class ADC:
    CORE_TEMP = 4
    ATTN_0DB, ATTN_2_5DB, ATTN_6DB, ATTN_11DB = 0, 1, 2, 3
    WIDTH_9BIT, WIDTH_10BIT, WIDTH_11BIT, WIDTH_12BIT, WIDTH_13BIT = 9, 10, 11, 12, 13

    def __init__(self, _id: "int | str | Pin", *, atten: int = -1) -> None:
        name = "adc-%s" % pins.number(_id)
        levels = host.settings["levels"]
        if name not in script.inputs and name not in levels:
            name = "adc"  # the script for every ADC, if there is one
        self._level: int | None = levels.get(name)
        self._readings: script.Readings | None = script.inputs.get(name)
        self._bits = 12
        if self._readings:
            self._readings.open()

    def read_u16(self) -> int:
        clock.read()
        if self._readings:
            if self._readings.is_over():
                ending.out_of_readings()
            return self._readings.take()
        if self._level is not None:
            return self._level
        # A 12-bit converter at half scale, with a few steps of noise.
        raw = 2045 + _NOISE.next() % 4 + _NOISE.next() % 4
        return raw << 4 | raw >> 8

    def read(self) -> int:
        return self.read_u16() >> (16 - self._bits)

    def read_uv(self) -> int:
        return self.read_u16() * _FULL_SCALE_UV // 65535

    def init(self, *, atten: int = -1) -> None:
        pass

    def deinit(self) -> None:
        pass

    def atten(self, _atten: int) -> None:
        pass

    def width(self, _bits: int) -> None:
        self._bits = _bits


def _claim(hardware: object, owner: clock.Source) -> None:
    """A new object for a hardware timer stops the previous one."""
    clock.plan(_hardware_timers.get(hardware, owner), clock.NEVER)
    _hardware_timers[hardware] = owner


class Timer(clock.Source):
    ONE_SHOT, PERIODIC = 0, 1

    def __init__(self, _id: int = -1, **settings: "Any") -> None:
        self._started = clock.now()
        if _id >= 0:
            _claim(_id, self)
        if settings:
            self.init(**settings)

    def init(
        self,
        *,
        mode: int = PERIODIC,
        callback: "Callable[[Timer], object] | None" = None,
        period: int = -1,
        tick_hz: int = 1000,
        freq: float | None = None,
        hard: bool = False,
    ) -> None:
        self._mode, self._callback, self._hard = mode, callback, hard
        if freq is None and period < 0:
            self.deinit()
            return
        self._period_us = max(int(10**6 / freq) if freq else period * 10**6 // tick_hz, 1)
        self._started = clock.now()
        clock.plan(self, self._started + self._period_us)

    def value(self) -> int:
        """The milliseconds since the period began, as on an ESP32."""
        return (clock.now() - self._started) // 1000

    def deinit(self) -> None:
        clock.plan(self, clock.NEVER)

    def fire(self) -> None:
        # A handler that takes too long makes a timer skip periods, and builds up no backlog.
        self._started = self.due
        following = max(self.due + self._period_us, clock.now() - 2 * clock.LATE_US)
        clock.plan(self, following if self._mode == Timer.PERIODIC else clock.NEVER)
        if self._callback:
            clock.interrupt(self._callback, self, self._hard)


class WDT(clock.Source):
    def __init__(self, id: int = 0, timeout: int = 5000) -> None:
        _claim(WDT, self)
        self._timeout_us = 1000 * timeout
        self.feed()

    def feed(self) -> None:
        clock.plan(self, clock.now() + self._timeout_us)

    def fire(self) -> None:
        _restart(WDT_RESET)


class RTC:
    def datetime(self, _date: "tuple[int, ...] | None" = None) -> "tuple[int, ...] | None":
        """Year, month, day, weekday, hours, minutes, seconds and microseconds."""
        if _date is None:
            seconds, fraction = divmod(system.wall_us(), 10**6)
            year, month, day, hour, minute, second, weekday = time.gmtime(seconds)[:7]
            return year, month, day, weekday, hour, minute, second, fraction
        year, month, day, _, hour, minute, second, fraction = _date
        self.init((year, month, day, hour, minute, second, fraction, 0))
        return None

    def init(self, _date: "tuple[int, ...]") -> None:
        """Year, month, day, hours, minutes, seconds, microseconds and an unused time zone."""
        host.kept["rtc_offset"] = 10**6 * system.seconds_of(_date) + _date[6] - clock.now()

    def memory(self, _data: "bytes | str | None" = None) -> bytes | None:
        if _data is None:
            return bytes.fromhex(host.kept["rtc_memory"])
        data = _data.encode() if isinstance(_data, str) else bytes(memoryview(_data))
        if len(data) > _RTC_BYTES:
            raise ValueError("buffer too long")
        host.kept["rtc_memory"] = data.hex()
        return None


def idle() -> None:
    ending.sleep(1000, wakes=True)


def lightsleep(_time_ms: int | None = None) -> None:
    _sleep(_time_ms)


sleep = lightsleep


def deepsleep(_time_ms: int | None = None) -> "NoReturn":
    ending.power_down()
    pins.power_down()
    clock.stop_all(keep=lambda source: isinstance(source, script.Events))
    for name, events in script.inputs.items():
        if name.startswith(("ble", "uart")):
            events.take = lambda *_: False
    clock.masked = False
    if script.is_over() and ending.follows_script:
        ending.finish()
    _sleep(_time_ms)
    _restart(DEEPSLEEP_RESET)


def _sleep(time_ms: int | None) -> None:
    """Until that time is up, or a pin wakes the board."""
    end = clock.NEVER if time_ms is None else clock.now() + 1000 * time_ms
    pins.woke = False
    while clock.now() < end and not pins.woke:
        if end == clock.next_due() == clock.NEVER:  # nothing will ever wake it
            ending.finish()
        ending.sleep(end - clock.now(), wakes=True)
    host.kept["wake"] = PIN_WAKE if pins.woke else TIMER_WAKE


def _restart(cause: int) -> "NoReturn":
    host.kept.update(time=clock.now(), cause=cause)
    host.halt("restart")


def reset() -> "NoReturn":
    _restart(SOFT_RESET)  # an ESP32 gives this cause for every reset by software


soft_reset = reset


def reset_cause() -> int:
    return int(host.kept["cause"])


def wake_reason() -> int:
    return int(host.kept["wake"])


def unique_id() -> bytes:
    return host.ADDRESS


def freq(_hz: int | None = None) -> int | None:
    global _frequency
    if _hz is None:
        return _frequency
    _frequency = _hz
    return None


def disable_irq() -> int:
    state, clock.masked = clock.masked, True
    return int(state)


def enable_irq(_state: int) -> None:
    clock.masked = bool(_state)
