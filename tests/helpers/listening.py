"""Driving a listener, and waiting for what it reports."""

import subprocess
from datetime import datetime, timezone

from chainsketch import Listener, Window
from chainsketch.link.sources.base import Arrival, Change
from chainsketch.link.timing import Clock
from chainsketch.simulation.cables import make_cable
from helpers.support import CLI, wait_until
from reference import acknowledgement


class Wired:
    """A listener on a port that has no thread and no device, so that a test sets the pace.
    `clock` gives the host's time in seconds, or is a Clock, whose wall time can then be stepped."""

    def __init__(self, recording=None, clock=None, **options):
        self.listener, self.answers = Listener((), recording, **options), []
        if clock is not None:
            self.listener._protocol.clock = Clock(clock, clock) if callable(clock) else clock
        self.listener._searching = False
        self._port = self.listener._serial_port("wire")
        self._port.answer = lambda answers: self.answers.extend(each.line for each in answers)
        self.listener._protocol.add(self._port)

    def deliver(self, data):
        """Returns the events."""
        return self._handle(Arrival(data))

    def offer(self, data):
        """Leave the polling to the test."""
        self.listener._inbox.put((self._port, Arrival(data)))

    def plug_in_again(self):
        return self._handle(Change(True, "plugged in"))

    def _handle(self, item):
        self.listener._inbox.put((self._port, item))
        events = self.listener.poll(0)
        while self.listener._protocol.pending:
            events += self.listener.poll(0)
        return events


class Listening:
    """Use it in `with`. The `listen` command, on a port to which the test sends as a board does."""

    def __init__(self, *options, stdout=subprocess.PIPE, **arguments):
        self._cable = make_cable(False, None)
        command = [*CLI, "listen", self._cable.port, *map(str, options)]
        self.process = subprocess.Popen(command, stdout=stdout, **arguments)

    def send(self, *frames, seconds=60):
        wait_until(self._cable.host_present)
        for frame in frames:
            self._deliver(frame, seconds)

    def write(self, data):
        """Send once, without waiting for an answer."""
        self._cable.write(data)

    def _deliver(self, frame, seconds):
        def acknowledged():
            self._cable.write(frame)
            return acknowledgement(frame) in self._cable.read()

        wait_until(acknowledged, seconds)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with self.process:
            self.process.kill()
        self._cable.close()


def window_of(sketch, board=1):
    return Window(f"{board:08x}", 0, datetime.now(timezone.utc), sketch)


def events_until(listener, condition):
    events = []
    wait_until(lambda: events.extend(listener.poll()) or any(map(condition, events)))
    return events


def poll_until(listener, condition):
    events = []
    wait_until(lambda: events.extend(listener.poll()) or condition())
    return events
