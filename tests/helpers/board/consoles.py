"""Made-up consoles, which behave as some ports' do. `install` one before the library is loaded."""

import sys

from world import clock

POLLIN, POLLOUT = 1, 4


class Names:
    def __init__(self, **names):
        for name, value in names.items():
            setattr(self, name, value)


class Console:
    """Both halves of a UART console, which polls readable truly, and never writable."""

    def __init__(self, cable):
        self.cable = cable

    def write(self, data, start=0, count=None):
        data = bytes(data[start:] if count is None else data[start : start + count])
        self.put(data)
        return len(data)

    def put(self, data):
        self.cable.write(data)

    def readinto(self, buffer):
        while not self.cable.any():
            clock.sleep_ms(1000)
        return self.cable.readinto(buffer)

    def is_ready(self, event):
        return event == POLLIN and self.cable.any()


class NeverReadable(Console):
    """A Renesas RA's UART."""

    def is_ready(self, event):
        return False


class AlwaysReadable(Console):
    """Zephyr's, with CONFIG_CONSOLE_SUBSYS."""

    def is_ready(self, event):
        return event == POLLIN


class TinyUsb(Console):
    """While the host has the port open and does not read, a packet waits for room, and is cut."""

    PACKET, FIFO, PATIENCE_MS = 64, 256, 500
    stalled = False
    fifo = b""

    def put(self, data):
        for at in range(0, len(data), self.PACKET):
            packet, room = data[at : at + self.PACKET], self.FIFO - len(self.fifo)
            if len(packet) > room:
                clock.sleep_ms(self.PATIENCE_MS)
            if not room:
                return
            self.fifo += packet[:room]
            if not self.stalled:
                self.read_again()

    def read_again(self):
        self.cable.write(self.fifo)
        self.stalled, self.fifo = False, b""

    def is_ready(self, event):
        return len(self.fifo) < self.FIFO if event == POLLOUT else self.cable.any()


class Esp32Usb(TinyUsb):
    """An ESP32-S2's or S3's, which always polls writable."""

    def is_ready(self, event):
        return event == POLLOUT or self.cable.any()


class Mirrored(Console):
    """One that WebREPL has joined, through `os.dupterm`."""

    def __init__(self, cable):
        super().__init__(cable)
        self.browser = self.terminal = bytearray()
        sys.modules["webrepl"] = Names()
        sys.modules["os"].dupterm = self.dupterm

    def dupterm(self, terminal, index=0):
        previous, self.terminal = self.terminal, terminal
        return previous

    def put(self, data):
        if self.terminal is not None:
            self.terminal.extend(data)
        super().put(data)


class Poller:
    def register(self, stream, event):
        self._stream, self._event = stream, event

    def ipoll(self, wait_ms):
        until = clock.now + wait_ms
        while not self._stream.is_ready(self._event):
            if clock.now >= until:
                return []
            clock.sleep_ms(1)
        return [(self._stream, self._event)]


def install(console, platform, board="a board", binary=True):
    half = Names(buffer=console) if binary else Names()
    sys.modules["select"] = Names(poll=Poller, POLLIN=POLLIN, POLLOUT=POLLOUT)
    sys.modules["os"].uname = lambda: Names(machine=board)
    shared = {name: getattr(sys, name) for name in ("implementation", "modules", "path", "maxsize")}
    sys.modules["sys"] = Names(platform=platform, stdin=half, stdout=half, **shared)
    return console
