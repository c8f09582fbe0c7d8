"""The bench and the fault schedules, for the C library."""

import os
import subprocess
import sys

import cboards
from chainsketch import Plan
from chainsketch.boards.header import Header
from helpers.bench import POWER, Chips
from helpers.schedule import Schedule
from helpers.support import BOARD


class CChips(Chips):
    """One CPython process with the library, built for a `cboards.Host`, loaded into it."""

    def __init__(self, host):
        super().__init__(host.link("libchainsketch.so", "-shared"))

    def process(self, generator):
        if not self._processes:
            runtime = cboards.call("cc", "-print-file-name=libasan.so").strip()
            self._processes[None] = subprocess.Popen(
                [sys.executable, "-uS", BOARD / "c_encoder.py", self._library],
                env=os.environ | {"LD_PRELOAD": runtime, "ASAN_OPTIONS": "detect_leaks=0"},
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
            )
        return self._processes[None]


def boot_options(header):
    return {
        "mode": header.mode_name,
        "frame_bytes": header.frame_bytes,
        "memory_bytes": header.memory_bytes,
    }


class CSchedule(Schedule):
    """The library has no saved state, scan, queue or batches, and never takes itself for a wake."""

    def choose_troubles(self):
        super().choose_troubles()
        self.troubles &= {"resets", "sleep", "overflow", "repeated id", "no generator"}

    def choose_board(self, seed):
        pick = self.chance.choice
        profile = pick(("compact", "compact", "compact", "exact", "powersum"))
        self.plan = Plan(pick((16, 16, 29, 32, 48)), pick((4, 8, 32)), seed, profile=profile)
        self.mode = pick(("window", "window", "window", "stream"))
        self.options = {"period_ms": pick((0, 0, 300, 2000)), "queue": 0}
        self.narrow = True  # which rules out batches
        self.widths = (8, 16, 32) if self.mode == "window" and profile == "compact" else (32,)

    def new_updates(self):
        """Values that fill the counters quickly, and some that no counter holds."""
        keys, values = super().new_updates()
        largest = 2 ** (self.counter_bits - 1) - 1
        for at, value in enumerate(values):
            size = self.chance.randrange(largest) + 1
            if size not in self.sizes and self.happens(0.7 if "overflow" in self.troubles else 0.1):
                self.sizes.add(size)
                values[at] = size if value > 0 else -size
        return keys, values

    def boot(self, cause, saved=None):
        pick = self.chance.choice
        ticks = pick((self.chance.randrange(1000), 2**30 - self.chance.randrange(1, 5000)))
        draw = 0 if "no generator" in self.troubles else self.chance.randrange(1, 2**32), ticks
        if self.draws and self.troubles & {"no generator", "repeated id"} and self.happens(0.6):
            draw = pick(self.draws)
            self.oracle.counts["boots with a repeated draw"] += 1
        self.draws.append(draw)
        self.counter_bits = pick(self.widths)
        header = Header.of(self.plan, self.mode, self.counter_bits)
        least = header.least_frame_bytes
        header = header._replace(frame_bytes=max(least, pick((least + 60, 250, 250, 600))))
        self.booted_with = boot_options(header) | {"period_ms": self.options["period_ms"]}
        self.oracle.booted(False)
        self.bench.boot(POWER, 1, draw[1], boot=draw[0], one_way=not self.ack, **self.booted_with)
