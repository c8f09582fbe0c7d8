"""A fault schedule: a seed picks a board, a link, a program and what goes wrong with each."""

import random

from chainsketch import Faults, Plan
from helpers.bench import POWER, WAKE, WATCHDOG, Bench, Host
from helpers.oracle import Oracle

TICKS = 2**30
STEPS = 16
MOST_TRIES = 60  # of a call that the board may answer with False, on a link that works


class MovingHost(Host):
    """One that now and then stalls, is unplugged or is restarted."""

    restless = True

    def carry(self, data, time):
        chance = self._chance
        if self.restless and chance.random() < 0.02:
            self.away_until = time + chance.choice((0, 500, 3000, 10000))
            if self.recording:
                self.restart()
            elif chance.random() < 0.5:
                self.plug_in_again()
        return super().carry(data, time)


class Schedule:
    def __init__(self, chips, seed):
        self.chance = chance = random.Random(seed)
        self.ack = self.happens(0.75)
        self.choose_troubles()
        self.choose_board(seed)
        rate = chance.choice((0, 0.05, 0.05, 0.2))
        faults = Faults(drop=rate, corrupt=rate, duplicate=rate, cut=rate, text=rate)
        self.host = MovingHost(f"{seed}.db" if self.happens(0.12) else None, faults, chance)
        self.host.away_until = chance.choice((0, 0, 0, 8000))
        self.cable = self.choose_cable()
        generator = "no generator" not in self.troubles
        self.bench = Bench(chips, self.plan, self.host, generator, grain=20, **self.cable)
        self.oracle = Oracle(self.plan, self.host, self.mode == "stream")
        self.draws, self.states, self.sizes = [], [], set()
        self.keys = [0, 2**self.plan.bits - 1]
        # A queue that is drained into a stream with no host drops updates, and `put` cannot say so.
        self.lossless = self.ack and not (self.mode == "stream" and self.options["queue"])
        self.oracle.prompt = not (self.options.get("queue") or "stale state" in self.troubles)

    def happens(self, probability):
        return self.chance.random() < probability

    def choose_board(self, seed):
        pick = self.chance.choice
        profile = pick(("compact",) * 4 + ("exact", "powersum"))
        bits = pick((16, 16, 29, 32, 48))
        # A spill may come between the terms of one update, so a basis has only small values.
        plain = bits > 16 or "overflow" in self.troubles
        basis = "identity" if plain else pick(("identity",) * 4 + ("difference", "haar"))
        spikes = pick((4, 8) if profile == "powersum" else (4, 8, 32))
        self.plan = Plan(bits, spikes, seed, profile=profile, basis=basis)
        self.mode = pick(("window", "window", "window", "stream", "scan"))
        self.options = {"mode": self.mode, "ack": self.ack, "rows": 40}
        if self.mode != "scan":
            self.options |= {"period_ms": pick((0, 0, 300, 2000)), "queue": pick((0, 0, 0, 8, 64))}
        # A batch or a queue cannot say which of its updates a 16-bit counter has dropped.
        self.narrow = profile == "compact" and basis == "identity" and self.happens(0.25)
        if self.narrow:
            self.options |= {"counter_bits": 16, "queue": 0}
        self.frame_size = pick((None, None, None, 600, 300, 250, 250))
        long_update = self.plan.row_words > 30 or profile == "powersum"
        if self.frame_size and self.mode == "stream" and long_update:
            self.frame_size = 600  # an update must fit

    def choose_troubles(self):
        chances = {"resets": 0.25, "sleep": 0.2, "state": 0.4, "limit": 0.15, "overflow": 0.15}
        if self.ack:  # only a board that hears the host can learn that it is refused
            chances |= {"stale state": 0.15, "repeated id": 0.12, "no generator": 0.12}
        self.troubles = {name for name, chance in chances.items() if self.happens(chance)}

    def choose_cable(self):
        pick = self.chance.choice
        return {
            "baud": pick((0, 0, 9600, 38400, 115200)),
            "late_ms": pick((0, 0, 20, 250, 1000)),
            "room": pick((0, 0, 256, 1100)),
            "piece": pick((0, 0, 0, 64, 200)),
        }

    def boot_options(self):
        """Those that may differ from one boot to the next."""
        pick = self.chance.choice
        options = {"kernel": pick(("native",) * 4 + ("viper",) * 3 + ("portable",))}
        if self.mode != "stream" and not self.narrow:
            options["overflow"] = pick(("send", "send", "wrap"))
        if self.mode == "window":
            options["banks"] = pick((1, 2))
        if self.frame_size:
            options["max_frame"] = self.frame_size
        return options

    def boot(self, cause, saved=None):
        chance = self.chance
        ticks = chance.choice((chance.randrange(1000), TICKS - chance.randrange(1, 5000)))
        draw = chance.randrange(1, TICKS), ticks
        repeats = self.troubles & ({"no generator"} if saved else {"no generator", "repeated id"})
        if self.draws and repeats and self.happens(0.6):
            draw = chance.choice(self.draws)
            self.oracle.counts["boots with a repeated draw"] += 1
        self.draws.append(draw)
        self.booted_with = self.options | self.boot_options()
        state, past, saved_at = saved or (None, None, None)
        resuming = {"state": state} if state else {}
        if state and self.happens(0.7):
            resuming["slept_ms"] = self.bench.now - saved_at
        self.oracle.booted(cause == WAKE, past)
        self.bench.boot(cause, *draw, **self.booted_with, **resuming)
        self.oracle.counts["boots from a state" if saved else "fresh boots"] += 1

    def new_updates(self):
        """No two have values of one size, so that each run of them has a sketch of its own."""
        chance, keys, values = self.chance, [], []
        for _ in range(chance.randrange(1, 8 if self.mode == "stream" else 24)):
            bits = chance.choice((22, 30, 31) if "overflow" in self.troubles else (6, 12, 20))
            if self.narrow and self.happens(0.85):
                bits = chance.choice((10, 15, 15))
            size = chance.randrange(1, 2**bits)
            while size in self.sizes:
                size += 1
            self.sizes.add(size)
            self.keys.append(chance.getrandbits(self.plan.bits))
            keys.append(chance.choice(self.keys[:4]) if self.happens(0.2) else self.keys[-1])
            values.append(chance.choice((size, -size)))
        return keys, values

    # The program's steps.

    def sample(self):
        updates, queued = self.new_updates(), bool(self.options["queue"])
        numbers = self.oracle.will_update(*updates)
        if not (queued or self.narrow) and self.happens(0.3):
            before = self.bench.now
            self.lossless &= self.bench.update_many(*updates)
            self.oracle.made(numbers, [(before, self.bench.now)] * len(numbers))
        else:
            pause_ms = self.chance.choice((0, 1, 30, 200))
            kept = self.bench.sample(
                *updates, queued, self.happens(0.6), pause_ms, self.happens(0.2)
            )
            self.oracle.made(numbers, self.bench.moments)
            for number, was_kept in zip(numbers, kept, strict=True):
                if not was_kept:
                    self.oracle.refused(number)
            self.lossless &= all(kept)
        self.check_that_it_did_not_wait()

    def poll(self):
        self.bench.poll(self.chance.choice((1, 3, 20)), self.chance.choice((0, 10, 150)))
        self.check_that_it_did_not_wait()

    def check_that_it_did_not_wait(self):
        options = self.booted_with
        may_spill = "overflow" in self.troubles and options.get("overflow") == "send"
        if options.get("banks") == 2 and not (may_spill or self.narrow):
            assert not self.bench.waited, "a board with two banks waited"

    def flush(self, last=False):
        if self.bench.flush(True, last) and self.ack:
            self.oracle.delivered()

    def begin_flush(self):
        self.bench.flush(False)
        self.check_that_it_did_not_wait()

    def scan(self):
        """Until it is sent, or the board restarts."""
        updates = self.new_updates()
        numbers = self.oracle.will_update(*updates)
        before, tries = self.bench.now, 0
        while not self.bench.scan(*updates, False):
            tries += 1
            assert tries < 2 * MOST_TRIES, "a scan does not end, though the link works"
            if tries == MOST_TRIES:  # a scan that sends 16-bit counters early needs a steady link
                self.repair_link()
            self.oracle.made(numbers, [(before, self.bench.now)] * len(numbers))
            if self.narrow:  # a scan that drops an update ends its window as incomplete
                self.lossless = False
            if self.happens(0.3) and self.restart():
                self.oracle.gave_up(numbers)
                self.lossless = False
                return
        self.oracle.made(numbers, [(before, self.bench.now)] * len(numbers))
        if self.ack:
            self.oracle.delivered()

    def save(self):
        limit = self.chance.choice((64, 150, 400, 2048)) if "limit" in self.troubles else None
        state = self.bench.save(limit)
        assert len(state) <= (limit or len(state)), "a state is over its limit"
        self.lossless &= limit is None
        self.states.append((state, self.oracle.saved(), self.bench.now))

    def restart(self):
        """In one of the ways that this schedule has, if it has any."""
        ways = sorted(self.troubles & {"resets", "sleep", "state", "limit", "stale state"})
        ways += ["resets"] if self.troubles & {"repeated id", "no generator"} else []
        if not ways:
            return False
        way, saved = self.chance.choice(ways), None
        if way != "resets" and self.mode != "scan" and self.happens(0.5):
            self.flush(last=self.happens(0.2))
        if way in ("state", "limit") or (way == "stale state" and not self.states):
            self.save()
            saved = self.states[-1]
        elif way == "stale state":
            saved = self.chance.choice(self.states[-2:])
            self.oracle.counts["stale states"] += 1
        self.lossless &= way == "state"
        self.bench.rest(self.chance.choice((0, 300, 5000)))
        self.boot(self.chance.choice((POWER, WATCHDOG, WAKE)) if way == "resets" else WAKE, saved)
        return True

    def step(self):
        if self.mode == "scan":
            self.scan()
        else:
            steps = self.sample, self.flush, self.begin_flush, self.poll
            self.chance.choices(steps, (5, 1.5, 1.5, 2))[0]()
        if "stale state" in self.troubles and self.happens(0.1):
            self.save()  # and continue
        if self.happens(0.2):
            self.restart()

    def repair_link(self):
        self.host.restless, self.host.away_until, self.host.faults = False, 0, Faults()

    def finish(self):
        """Repair the link, and end two windows: the second says what became of the first."""
        self.repair_link()
        for _ in range(2):
            for _ in range(MOST_TRIES):
                if self.bench.scan([], [], False) if self.mode == "scan" else self.bench.flush():
                    break
            else:
                raise AssertionError("a window does not end, though the link works")

    def run(self):
        """Returns counts of what happened."""
        try:
            self.boot(POWER)
            for _ in range(STEPS // 3 if self.mode == "scan" else STEPS):
                self.step()
            self.finish()
        finally:
            self.host.close()
        self.oracle.judge()
        windows = self.host.windows
        if self.lossless:
            assert windows[0].number == 0, "windows were lost without a cause"
            assert all(window.complete for window in windows), "a loss has no cause"
        self.oracle.counts.update(schedules=1, updates=len(self.oracle.updates))
        self.oracle.counts[f"schedules with the {self.plan.profile} profile"] += 1
        self.oracle.counts["schedules with 16-bit counters"] += self.narrow
        self.oracle.counts["schedules that may lose nothing"] += self.lossless
        return self.oracle.counts


class LeanSchedule(Schedule):
    """Without the optional layers, a board hears no refusal and has no saved state."""

    def choose_troubles(self):
        super().choose_troubles()
        self.troubles &= {"resets", "sleep", "overflow"}

    def boot_options(self):
        return super().boot_options() | {"lean": True}

    def boot(self, cause, saved=None):
        super().boot(POWER)  # it never takes itself for a wake, so the oracle must not either
