"""Made-up hardware for the examples."""

import select
import sys
import time

import micropython

_timers = []


class ADC:
    def __init__(self, pin):
        self.count = 0

    def read_u16(self):
        self.count += 1
        return 1000 if self.count % 4 else 60000


class Timer:
    def __init__(self, number):
        _timers.append(self)

    def init(self, freq, callback, hard):
        self.callback = callback


def idle():
    time.sleep_ms(1)
    micropython.heap_lock()  # as in a hard interrupt
    _timers[0].callback(_timers[0])
    micropython.heap_unlock()


class Bus:
    def __init__(self):
        self.text = b"\rT09F8010A2FFFF\rt1231AA\rtxyz0\rT09F8010A0\r"

    def write(self, data):
        pass

    def read(self, count):
        time.sleep_ms(1)
        part, self.text = self.text[:7], self.text[7:]
        return part or None


class Console:
    def __init__(self):
        poller = select.poll()
        poller.register(sys.stdin, select.POLLIN)
        self.any = lambda: len(poller.poll(0))
        self.write, self.readinto = sys.stdout.buffer.write, sys.stdin.buffer.readinto


def Pin(number):
    return number


def UART(number, baud, **options):
    if not number:
        raise ValueError("UART(0) is the console, as on an ESP32")
    return Console() if "txbuf" in options else Bus()
