"""How each window differs from the mean of those before it on its board."""

from __future__ import annotations

import zlib
from collections import OrderedDict, deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..errors import InputError
from ..plan import Plan
from ..result import Result
from ..sketch import Sketch
from ..window import Window

MOST_BYTES = 2**28
"""For all the baselines."""
_GONE_ROUNDS = 4  # a board has gone once the others have sent this many windows each


@dataclass(frozen=True)
class Change:
    windows: int
    """How many the mean is of."""
    sketch: Sketch
    """Of the change times `windows`, which keeps its values whole."""

    @cached_property
    def result(self) -> Result:
        return self.sketch.decode()


class _Baseline:
    """A board's newest whole windows, compressed, and their sum."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.turn = 0
        """How many windows had come, from all boards, when this board was last heard."""
        self._windows: deque[tuple[bytes, bool]] = deque()  # counters, and whether they wrapped
        self._sum = Sketch(plan)
        self._wrapped = 0
        self.bytes = self._sum.counters.nbytes

    def trim(self, length: int) -> None:
        while len(self._windows) > length:
            packed, wrapped = self._windows.popleft()
            counters = np.frombuffer(zlib.decompress(packed), np.int64)
            self._sum -= Sketch.from_counters(self.plan, counters.reshape(self.plan.rows, -1))
            self._wrapped -= wrapped
            self.bytes -= len(packed)

    def add(self, sketch: Sketch, length: int) -> None:
        self.trim(length - 1)
        # Without its caveat, which would stay on the sum when the window has left it.
        self._sum += Sketch.from_counters(self.plan, sketch.counters)
        packed = zlib.compress(sketch.counters.tobytes(), 1)
        self._windows.append((packed, sketch.wrapped))
        self._wrapped += sketch.wrapped
        self.bytes += len(packed)

    def compare(self, sketch: Sketch) -> Change | None:
        count = len(self._windows)
        if not count:
            return None
        change = count * sketch - self._sum
        if self._wrapped or sketch.wrapped:
            # Wrapping cancels in one difference, but a multiple of that may itself pass 2^31.
            change = Sketch.from_counters(
                change.plan,
                change.counters,
                change.missing,
                incomplete=change.incomplete,
                wrapped=True,
                difference=count == 1,
            )
        return Change(count, change)


class Changes:
    """Compares each window with up to `length` whole ones before it, of the same board and plan.
    `earlier(board, count)` gives a board's newest stored windows, oldest first, to start from."""

    def __init__(
        self, length: int, earlier: Callable[[str, int], Iterable[Window]] = lambda *_: ()
    ) -> None:
        self.length = length
        """It falls if the baselines outgrow MOST_BYTES."""
        self._earlier = earlier
        self._baselines: OrderedDict[str, _Baseline] = OrderedDict()
        self._bytes = self._turn = 0

    def add(self, window: Window) -> Change | None:
        """None if there is nothing to compare it with."""
        baseline = self._baselines.pop(window.board, None)
        self._bytes -= baseline.bytes if baseline else 0
        try:
            if baseline is None or baseline.plan != window.sketch.plan:
                baseline = self._start(window)
            change = baseline.compare(window.sketch)
            if window.complete:
                baseline.add(window.sketch, self.length)
        except InputError:  # counters near 2^62 must not stop a listener
            return None
        self._turn = baseline.turn = self._turn + 1
        self._baselines[window.board] = baseline
        self._bytes += baseline.bytes
        while self._bytes > MOST_BYTES:
            self._make_room()
        return change

    def _make_room(self) -> None:
        """Boards take turns, so the one silent longest is likely the next to speak. Forgetting it
        would mean loading a baseline again for every window."""
        baselines = self._baselines.values()
        gone = self._turn - next(iter(baselines)).turn > _GONE_ROUNDS * len(baselines)
        if gone or self.length == 1:
            self._bytes -= self._baselines.popitem(last=False)[1].bytes
            return
        self.length -= 1
        for baseline in baselines:
            baseline.trim(self.length)
        self._bytes = sum(baseline.bytes for baseline in baselines)

    def _start(self, window: Window) -> _Baseline:
        baseline = _Baseline(window.sketch.plan)
        for each in self._earlier(window.board, self.length + 1):  # it may be stored already
            if each.complete and each.number < window.number and each.sketch.plan == baseline.plan:
                baseline.add(each.sketch, self.length)
        return baseline
