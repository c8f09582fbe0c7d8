"""The device library in MicroPython and a listener, in lock step on a simulated clock."""

import collections
import functools
import json
import random
import subprocess
import textwrap

import numpy as np
import pytest

from chainsketch import Faults, Notice, Window
from chainsketch.link.frames import Frame, Parser
from helpers.listening import Wired
from helpers.support import BOARD, ROOT, micropython, sketch_of

POWER, WATCHDOG, WAKE = "PWRON_RESET", "WDT_RESET", "DEEPSLEEP_RESET"
FOR_EVER = float("inf")
EPOCH = 1_800_000_000  # the host's time when the simulated clock reads 0


class Raised(Exception):
    """On the board. The text starts with the exception's name."""


class Chips:
    """Use it in `with`. It keeps an interpreter for boards with a generator, and one for those
    without, since starting one takes longer than most tests."""

    def __init__(self, library=ROOT / "device" / "lib"):
        self._library, self._processes = library, {}

    def process(self, generator):
        if generator not in self._processes:
            flags = [] if generator else ["no-generator"]
            command = micropython(BOARD / "lockstep.py", *flags, library=self._library)
            pipes = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
            self._processes[generator] = subprocess.Popen(**command, **pipes, text=True)
        return self._processes[generator]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        while self._processes:
            with self._processes.popitem()[1] as process:
                process.kill()


def shared_chips():
    """A fixture for a module of tests that need no interpreter of their own."""

    def chips():
        with Chips() as running:
            yield running

    return pytest.fixture(chips, scope="module")


class Host:
    """A listener at the far end of a cable that may be faulty."""

    def __init__(self, recording=None, faults=None, chance=None):
        self.recording, self.faults = recording, faults or Faults()
        self._chance = chance or random.Random(1)
        self.now = 0  # in milliseconds, when the last frame came
        self.longest_delay = 0  # from the first write of a frame to its arrival
        self._start()
        self.away_until = 0
        self.events = []
        self.frames = []  # that came whole
        self.copies = collections.Counter()  # of all that the board has sent, by their identity
        self.largest_frame = 0

    @property
    def windows(self):
        return [event for event in self.events if isinstance(event, Window)]

    @property
    def sketches(self):
        return [window.sketch for window in self.windows]

    @property
    def total(self):
        return sum(self.sketches)

    @property
    def losses(self):
        return [loss for window in self.windows for loss in window.losses]

    @property
    def notices(self):
        return [event.message for event in self.events if isinstance(event, Notice)]

    def carry(self, data, time):
        """Returns what goes back to the board."""
        self.now = max(self.now, time)
        self.copies.update(item.checksum for item in Parser().feed(data) if isinstance(item, Frame))
        self.largest_frame = max(self.largest_frame, len(data))
        if time < self.away_until:
            return b""
        data = self.faults.apply(data, self._chance)
        self.frames += [item for item in self._parser.feed(data) if isinstance(item, Frame)]
        self.events += self._wired.deliver(data)
        answers, self._wired.answers[:] = list(self._wired.answers), []
        return b"".join(self.faults.apply(answer, self._chance) for answer in answers)

    def restart(self):
        self.close()
        self._start()

    def _start(self):
        self._wired = Wired(self.recording, clock=lambda: EPOCH + self.now / 1000)
        self._parser = Parser()

    def plug_in_again(self):
        self.events += self._wired.plug_in_again()
        self._parser = Parser()

    def close(self):
        self.events += self._wired.listener.close()


class Bench:
    """A board, a cable (the options of `world.Cable`) and a host. Any other method is one of
    `lockstep.Board`. After each, `now` is the time, `waited` what it spent waiting, and `moments`
    has the times before and after each single update."""

    def __init__(self, chips, plan, host=None, generator=True, grain=1, **cable):
        self.plan, self.host = plan, host or Host()
        self._process = chips.process(generator)
        self._boots = self._counted = self.now = 0
        self.connect(plan.words, cable, grain)

    def boot(self, cause=POWER, luck=None, ticks=0, **options):
        """The options are the encoder's, and `max_frame` gives it a link in place of a stream."""
        self._boots += 1
        if "state" in options:
            options["state"] = options["state"].hex()
        self._call("boot", options, cause, luck or self._boots, ticks)

    def update(self, keys, values):
        return all(self.sample(keys, values, False, False, 0))

    def loop(self, seconds, pause_ms=5):
        """Update and poll for as many turns as fill that time, if none waits. Returns the longest
        wait."""
        first, self._counted = self._counted, self._counted + int(1000 * seconds / pause_ms)
        return self.count_steadily(first, self._counted - first, pause_ms)

    def check_loops(self):
        """Flush, and check that the host has every update of `loop`, once, in whole windows."""
        assert any(self.flush() for _ in range(3))
        assert self.host.losses == []
        assert self.host.total == sketch_of(self.plan, np.arange(self._counted) * 7919 % 65536)

    def flush(self, wait=True, last=False):
        return self._call("flush", wait, last)

    def save(self, limit=None):
        return bytes.fromhex(self._call("save", limit))

    def run(self, code):
        return self._call("run", textwrap.dedent(code))

    def __getattr__(self, name):
        return functools.partial(self._call, name)

    def _call(self, *command):
        self._tell(json.dumps(command))
        traceback = ""
        while line := self._process.stdout.readline():
            kind, _, rest = line.partition(" ")
            if kind == "frame":
                time, delay, data = rest.split()
                self.host.longest_delay = max(self.host.longest_delay, int(delay))
                self._tell(self.host.carry(bytes.fromhex(data), int(time)).hex())
            elif kind == "result":
                result, self.now, self.waited, self.moments = json.loads(rest)
                return result
            elif kind == "raised":
                raise Raised(rest + traceback)
            else:
                traceback += line
        raise Raised("the interpreter stopped\n" + traceback)

    def _tell(self, line):
        self._process.stdin.write(line + "\n")
        self._process.stdin.flush()
