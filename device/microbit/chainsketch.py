"""The encoder for a micro:bit v1: the stream mode, on a one-way link, holding only the plan.
Other boards get it too if they have no room for the small build of the library.

A micro:bit compiles one module at a time in 9 KB of heap, and has the stack for five nested
calls. That is why the modules are short, the hardest to compile come first, and nothing is
buffered.
"""

# ruff: noqa: E402
import gc

gc.collect()
import chainsketch_words  # noqa: F401  # from the next module, the stack would not reach it

gc.collect()
from chainsketch_frames import Link

gc.collect()
from chainsketch_hash import scramble

gc.collect()
from chainsketch_rows import rows

gc.collect()
from chainsketch_counters import contribution

gc.collect()
from chainsketch_updates import check, terms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from micropython import const

_VERSION = const(0)  # places in a plan's words
_BITS = const(2)
_SEED = const(4)
_BASIS = const(5)
_END = const(1)  # a frame's flags
_LAST = const(2)
_STREAM = const(8)


class Encoder:
    def __init__(self, plan: tuple[int, ...] | None = None) -> None:
        """`plan` is a plan's words, by default those that were flashed."""
        if plan is None:
            from chainsketch_plan import PLAN

            plan = PLAN
        assert plan[_VERSION] == 1  # not powersum or uniform. A message would not fit the heap
        self.plan = plan
        self.link = Link(plan)
        self.last_key = 2 ** plan[_BITS] - 1
        self.last = False

    def update(self, key: int, value: int = 1) -> bool:
        """Add `value` to `key`, and send that at once."""
        plan, link = self.plan, self.link
        check(plan[_BASIS], plan[_BITS], key, value)
        if self.last:
            raise ValueError("after the last window")
        try:
            for term, amount in terms(plan[_BASIS], plan[_BITS], key, value):
                x = scramble(plan[_SEED], plan[_BITS], term)
                others = rows(plan, x)
                row = next(others)
                link.begin()
                link.put(2 * row)
                for word in contribution(plan, x, amount):
                    link.put(word)
                for row in others:
                    link.put(2 * row + 1)
                link.send(_STREAM)
        except BaseException:  # after Ctrl-C, the window must not pass as whole
            link.drop()
            raise
        return True

    def flush(self, wait: bool = True, last: bool = False) -> bool:
        """End the window. A one-way link has nothing to `wait` for."""
        if not self.last:
            self.link.begin()
            self.link.send(_STREAM | _END | _LAST if last else _STREAM | _END)
            self.last = last
        return True
