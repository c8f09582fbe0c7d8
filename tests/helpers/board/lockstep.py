"""A board whose every call and every byte is dealt by helpers/bench.py, a line at a time."""

import json
import random
import sys
from array import array
from binascii import hexlify, unhexlify

from world import Cable, clock, machine, radio

LONGEST_COMMAND_MS = 600000


def carry(data, time):
    print("frame", time, time - board.cable.first_write, hexlify(data).decode())
    return unhexlify(sys.stdin.readline().strip())


class TimedCable(Cable):
    """It notes when the frame on its way was first offered."""

    first_write, offering = 0, False

    def write(self, data, start=0, count=None):
        if not (self.offering or self._written):  # the next boot may close a frame that was cut
            self.first_write = clock.now
        taken = Cable.write(self, data, start, count)
        self.offering = count is not None and taken < count
        return taken


class Board:
    def connect(self, words, cable, grain):
        clock.now, clock.grain = 0, grain
        self.words, self.cable, self.encoder = words, TimedCable(carry, **cable), None
        self.key_type = "Q" if words[2] > 32 else "I"
        self.names = {"words": words, "cable": self.cable, "clock": clock, "machine": machine}

    def boot(self, options, cause, luck, ticks):
        """Two boots with the same `luck` and `ticks` draw the same id."""
        import chainsketch

        machine.cause = getattr(machine, cause)
        random.seed(luck)
        clock.start_ticks_at(ticks)
        if "state" in options:
            options["state"] = unhexlify(options["state"])
        if "max_frame" in options:
            options["link"] = radio(self.cable, options.pop("max_frame"))
        else:
            options["stream"] = self.cable
        self.encoder = chainsketch.Encoder(self.words, **options)

    def sample(self, keys, values, queued, polling, pause_ms, as_bytes=False):
        """Single updates. Returns whether each was kept."""
        add = self.encoder.queue.put if queued else self.encoder.update
        kept = []
        for key, value in zip(keys, values):
            before = clock.now
            kept.append(add(key.to_bytes(8, "big") if as_bytes else key, value))
            self.moments.append((before, clock.now))
            if polling:
                self.encoder.poll()
            clock.advance(pause_ms)
        return kept

    def update_many(self, keys, values):
        return self.encoder.update_many(array(self.key_type, keys), array("i", values))

    def scan(self, keys, values, last):
        return self.encoder.scan(lambda _: self.update_many(keys, values), last)

    def flush(self, wait, last):
        return self.encoder.flush(wait, last)

    def poll(self, count, pause_ms):
        for _ in range(count):
            clock.advance(pause_ms)
            done = self.encoder.poll()
        return done

    def save(self, limit):
        return hexlify(self.encoder.save(limit)).decode()

    def count_steadily(self, first, count, pause_ms):
        """The README's loop. Returns the longest wait in one turn of it."""
        longest = 0
        for number in range(first, first + count):
            before = clock.slept
            self.encoder.update(number * 7919 % 65536)
            self.encoder.poll()
            longest = max(longest, clock.slept - before)
            clock.advance(pause_ms)
        return longest

    def rest(self, count):
        clock.advance(count)

    def run(self, code):
        """A test's own code, which may set `encoder`. Returns what it calls `result`."""
        self.names.update(encoder=self.encoder, result=None)
        exec(code, self.names)
        self.encoder = self.names["encoder"]
        return self.names["result"]


def serve():
    for line in sys.stdin:
        name, *arguments = json.loads(line)
        clock.slept, clock.deadline = 0, clock.now + LONGEST_COMMAND_MS
        board.moments = []
        try:
            result = getattr(board, name)(*arguments)
        except Exception as error:
            sys.print_exception(error)
            print("raised", type(error).__name__, error)
        else:
            print("result", json.dumps([result, clock.now, clock.slept, board.moments]))


board = Board()
serve()
