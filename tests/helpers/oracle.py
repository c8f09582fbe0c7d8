"""Judging what a listener reported against what a board's program did.

It believes nothing that the board counts. It finds each window's updates from the sketch alone, by
searching the updates that the program made for a run that gives it.
"""

import collections
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from chainsketch import Notice, Sketch, Window
from chainsketch.encoding.counters import moduli
from chainsketch.link.frames import Flag
from helpers.bench import EPOCH
from helpers.support import sketch_of

WORD = 2**32
ROUNDING_MS = 3


class Update(NamedTuple):
    key: int
    value: int
    life: "Life"
    events: int
    """How many the listener had given when it was made, and how many frames had come."""
    frames: int


@dataclass(eq=False)
class Life:
    """One encoder, from a reset or a wake to the next."""

    woke: bool
    """Whether it may take itself for a wake."""
    parent: "Life | None"
    """The one whose state it resumed."""
    history: list
    """The numbers of the updates that it took, after those that its state had."""
    first_frame: int
    rewound: set = field(default_factory=set)
    """Its updates that some later life's state was too old to have."""
    overlapped: bool = False
    """Whether its boot came back after another, or was that other. The host sees two boards."""

    @property
    def root(self):
        return self.parent.root if self.parent else self


def _place(frame):
    return frame.boot, frame.window, frame.sequence


class Oracle:
    def __init__(self, plan, host, stream):
        self._plan, self._host, self._stream = plan, host, stream
        self.updates, self.lives = [], []
        self._moments = {}  # for each update, a time before it was made and a time after
        self.prompt = True  # each update joins the window that is open when it is made
        self._promises, self._given_up = [], set()
        self._weights = np.random.default_rng(1).integers(WORD, size=plan.row_words) | 1
        self._moduli = np.full(plan.rows, WORD)  # of each row's digest
        if plan.modulus:
            self._moduli = np.broadcast_to(moduli(plan), (plan.rows, plan.width))[:, 0]
        self.counts = collections.Counter()

    # What the program did.

    def booted(self, woke, saved=None):
        parent, history = saved or (None, [])
        if parent:
            if self.lives[-1].root is not parent.root:
                parent.root.overlapped = self.lives[-1].root.overlapped = True
            kept = set(history)
            for number, update in enumerate(self.updates):
                if update.life.root is parent.root and number not in kept:
                    update.life.rewound.add(number)
        self.lives.append(Life(woke, parent, list(history), len(self._host.frames)))

    def saved(self):
        """What to give `booted` when the state that was just saved is resumed."""
        return self.lives[-1], list(self.lives[-1].history)

    def will_update(self, keys, values):
        """Returns the updates' numbers."""
        life, first = self.lives[-1], len(self.updates)
        moment = len(self._host.events), len(self._host.frames)
        self.updates += [Update(*pair, life, *moment) for pair in zip(keys, values, strict=True)]
        life.history += range(first, len(self.updates))
        return range(first, len(self.updates))

    def made(self, numbers, moments):
        self._moments.update(zip(numbers, moments, strict=True))

    def refused(self, number):
        self.lives[-1].history.remove(number)

    def gave_up(self, numbers):
        """The program went on after `scan` had told it that these were not sent."""
        self._given_up.update(numbers)

    def delivered(self):
        """The board says that the host has all its updates so far."""
        self._promises.append((list(self.lives[-1].history), len(self._host.events)))

    # The verdict.

    def judge(self):
        windows = self._host.windows
        numbers = [window.number + i for window in windows for i in range(window.span)]
        assert numbers == list(range(numbers[0], numbers[-1] + 1)), "numbers repeat or skip"
        self._sum_prefixes()
        counted, whole, reports = collections.defaultdict(set), {}, []
        for at, event in enumerate(self._host.events):
            if isinstance(event, Notice) and "before this" in event.message:
                reports.append(at)
            if not isinstance(event, Window):
                continue
            assert bool(event.losses) == event.sketch.incomplete, "a loss has no reason"
            run, history = self._run_of(event)
            if event.complete and run:
                self._check_times(event, run, history)
            rows = set(range(self._plan.rows)) - set(event.sketch.missing)
            for number in run:  # an old state may bring the rows that a reset had cut off
                assert not counted[number] & rows, f"window {event.number} counts an update again"
                counted[number] |= rows
            if event.complete:
                whole.update(dict.fromkeys(run, at))
            else:
                reports.append(at)
            self.counts["whole" if event.complete else "incomplete"] += 1
            self.counts["wrapped"] += event.sketch.wrapped
            self.counts["incomplete, with rows checked"] += bool(run) and not event.complete
        for history, events in self._promises:
            assert all(whole.get(each, 0) < events for each in history), "True came too soon"
        self._check_losses(whole, reports)

    def _digests(self, counters):
        """A number for each row, which adds as rows do."""
        if self._plan.modulus:
            return counters[:, 0].copy()
        return counters @ self._weights % WORD

    def _sum_prefixes(self):
        """For each life, the rows' digests after each of its updates."""
        sketch, digests = Sketch(self._plan), [np.zeros(self._plan.rows, np.int64)]
        for update in self.updates:
            sketch.update(update.key, update.value)
            digests.append(self._digests(sketch.counters))
        steps = np.diff(digests, axis=0) % self._moduli
        self._prefixes = {}
        for life in self.lives:
            sums = [digests[0]]
            for number in life.history:
                sums.append((sums[-1] + steps[number]) % self._moduli)
            self._prefixes[life] = np.array(sums)

    def _run_of(self, window):
        """The shortest run of updates that gives the window's whole rows, and its history."""
        if self._stream and not window.complete:  # it lacks updates, not rows
            return [], []
        sketch = window.sketch
        rows = np.delete(np.arange(self._plan.rows), sketch.missing)
        assert len(rows) == self._plan.rows or not window.complete
        wanted = sketch.counters[rows]
        if not (wanted % WORD if sketch.wrapped else wanted).any():
            return [], []
        for life in self.lives:
            prefixes = self._prefixes[life][:, rows]
            ends = (prefixes + self._digests(wanted)) % self._moduli[rows]
            starts = {row.tobytes(): start for start, row in enumerate(ends)}
            for stop, row in enumerate(prefixes):
                run = life.history[starts.get(row.tobytes(), stop) : stop]
                if run and self._gives(run, rows, sketch):
                    return run, life.history
        kind = "whole" if window.complete else f"incomplete {window.losses}"
        raise AssertionError(f"window {window.number}, {kind}, sketches no run of updates")

    def _check_times(self, window, run, history):
        """A window's times enclose its own updates and no others. They may be late by as long as a
        frame took to reach the host, but never early."""
        if self._passes_for_another_boot(self.updates[run[0]].life.root):
            self.counts["limit: the times of a boot that passes for an earlier one"] += 1
            return
        # A scan that was given up may never have read its updates.
        history = [each for each in history if each in run or each not in self._given_up]
        at, latest = history.index(run[0]), self._host.longest_delay + ROUNDING_MS
        edges = (
            ("started", history[:at], run),
            ("ended", run, history[at + len(run) :]),
        )
        for name, before, after in edges:
            moment = getattr(window, name)
            self.counts[f"{name} {'unknown' if moment is None else 'checked'}"] += 1
            if moment is None:
                continue
            time = 1000 * (moment.timestamp() - EPOCH)
            if before:
                earliest = self._moments[before[-1]][0] - ROUNDING_MS
                assert time >= earliest, f"window {window.number} {name} too early"
            if after and self.prompt:
                assert time <= self._moments[after[0]][1] + latest, (
                    f"window {window.number} {name} too late"
                )

    def _passes_for_another_boot(self, root):
        """It repeated the id and the first window of another, so its reset looks like a delay."""
        heard = [(life.root is root, frame) for _, life, frame in self._heard()]
        ended = {frame.boot for own, frame in heard if not own and frame.flags & Flag.END}
        return any(own and frame.window and frame.boot in ended for own, frame in heard)

    def _gives(self, run, rows, sketch):
        keys, values = zip(*(self.updates[number][:2] for number in run), strict=True)
        wrong = (sketch_of(self._plan, list(keys), values).counters - sketch.counters)[rows]
        return not (wrong % WORD if sketch.wrapped else wrong).any()

    def _check_losses(self, whole, reports):
        """An update that is in no whole window must be reported after it was made, and before any
        later update is in one. Resuming an old state upsets that order."""
        later = end = len(self._host.events)
        excuses = set()
        for number, update in reversed(list(enumerate(self.updates))):
            before = end if number in update.life.rewound or update.life.root.overlapped else later
            if number in whole:
                later = min(later, whole[number])
            elif not any(update.events <= at < before for at in reports):
                excuse = self._excuse(number)
                assert excuse, f"update {number} was lost, and nobody was told"
                excuses.add((update.life, excuse))
        self.counts.update(f"limit: {excuse}" for _, excuse in excuses)

    def _excuse(self, number):
        """The limits that shared/state.md lists: losses of which no sign can reach the host."""
        update = self.updates[number]
        root = update.life.root
        heard = self._heard()
        own = [(at, frame) for at, life, frame in heard if life.root is root]
        if not own:
            return "a boot that the host never heard"
        if root.overlapped and update.life.parent and own[-1][0] < update.life.first_frame:
            return "a return to an old state that the host never heard"
        earlier = [frame.checksum for at, frame in own if at < update.life.first_frame]
        fresh = {frame.checksum for at, frame in own if at >= update.life.first_frame}
        if fresh and fresh <= set(earlier) - set(earlier[-1:]):
            return "a return to an old state, of which the host heard only a late copy"
        if number in self._given_up:
            return "a scan that returned False"
        if excuse := self._excuse_of_a_repeated_id(own):
            return excuse
        if number in update.life.rewound:
            known = {frame.checksum for at, frame in own if at < update.frames}
            news = {
                frame.checksum
                for at, life, frame in heard
                if at >= update.frames and life.root is root and number in life.history
            }
            if len(news - known) <= 1:  # which the state may have held
                return "updates after a state that was resumed later"
        at, last = own[-1]
        later = [(life, frame) for place, life, frame in heard if place > at]
        # The next boot, and the next that the host did not refuse for having the same id
        following = [life for life, _ in later][:1]
        following += [life for life, frame in later if frame.boot != last.boot][:1]
        if last.flags & Flag.END and following:
            if last.window == 0 and any(life.root.woke for life in following):
                return "a reset like a wake, after a first window"
            if last.flags & Flag.LAST:
                return "a reset after a last window"
        return None

    def _excuse_of_a_repeated_id(self, own):
        """`own` has the frames that came from one boot, each after its place."""
        frames, notices = self._host.frames, "\n".join(self._host.notices)
        (start, first), (end, last) = own[0], own[-1]
        used = {frame.boot for frame in frames[:start]}
        next_id = frames[end + 1].boot if end + 1 < len(frames) else None
        taken_over = next_id == first.boot and frames[end + 1].window
        if taken_over or (first.boot in used and first.window):
            return "a shared id, and a state that gave up all its first windows"
        if all(frame.window == frame.sequence == 0 for _, frame in own):
            reused = all(frame.boot in used for _, frame in own)
            if reused and "one boot id twice" in notices:
                return "a used id that ended at its first frame, with only a notice"
            empty = not any(len(frame.records) for _, frame in own)
            if empty and (reused or next_id == first.boot):
                return "a shared id that ended at its first frame, which was empty"
        rivals = {frame.checksum for frame in frames[:end] if _place(frame) == _place(last)}
        if rivals - {last.checksum}:
            return "a refused boot whose new id the host never heard"
        if next_id in used and "both sending" in notices:
            return "a reset into a used id and a like first frame, with only a notice"
        return None

    def _heard(self):
        """Each frame that came whole, after its place and the life that sent it."""
        frames = self._host.frames
        stops = [life.first_frame for life in self.lives[1:]] + [len(frames)]
        return [
            (at, life, frames[at])
            for life, stop in zip(self.lives, stops, strict=True)
            for at in range(life.first_frame, stop)
        ]
