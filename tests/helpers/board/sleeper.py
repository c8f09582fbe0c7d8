"""What a program that sleeps needs of an ESP32. Importing this adds it to the made-up `machine`."""

from world import clock, machine


class Stopped(Exception):
    """The chip has gone to sleep, or crashed."""


class Rtc:
    kept = b""

    def memory(self, data=None):
        if data is None:
            return self.kept
        assert len(data) <= 2048
        self.kept = bytes(data)


class Adc:
    level = 0  # None crashes the program

    def read_u16(self):
        if self.level is None:
            machine.cause = machine.WDT_RESET
            raise Stopped
        return self.level


def deepsleep(count):
    clock.advance(count)
    machine.cause = machine.DEEPSLEEP_RESET
    raise Stopped


def wake(path, level):
    adc.level = level
    clock.start_ticks_at(0)
    with open(path) as file:
        try:
            exec(file.read(), {})
        except Stopped:
            return
    raise AssertionError("the program did not sleep")


rtc, adc = Rtc(), Adc()
machine.RTC, machine.ADC, machine.Pin, machine.deepsleep = (
    lambda: rtc,
    lambda _: adc,
    int,
    deepsleep,
)
