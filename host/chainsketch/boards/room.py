"""Whether a plan fits a board's heap, and if not, what does."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ..errors import BoardError, PlanError
from ..plan import Plan
from ..planning import sizing
from . import library, selftest
from .firmware import Edition, Firmware
from .repl import CodeError, Repl

_MOST_NEEDED = 4096  # bytes of heap, for a small program
_REPORT = "import gc\ngc.collect()\nprint((gc.mem_free(), {}))"


class Started(NamedTuple):
    kernel: str
    notes: list[str]
    """Why the library passed over faster kernels."""
    is_lean: bool
    lean: bool | None
    """The option that it was given."""


@dataclass(frozen=True)
class Room:
    repl: Repl
    firmware: Firmware
    lean: bool | None
    """With None, the library chooses, and if that leaves no room the lean encoder is tried."""

    def start(self, plan: Plan, mode: str, kernel: str) -> Started | None:
        """Make an encoder on the board. None means that it leaves no room for a program."""
        first = self._start(plan, mode, kernel, self.lean)
        if self.lean is None and not (first and (first.is_lean or first.kernel == kernel)):
            second = self._start(plan, mode, kernel, True)
            if second and (second.kernel == kernel or not first):
                return second
        return first

    def _start(self, plan: Plan, mode: str, kernel: str, lean: bool | None) -> Started | None:
        plain = mode == library.MICROBIT
        facts = "'portable', [], False" if plain else "e.kernel.name, list(e.notes), e.lean"
        code = selftest.start_code(plan, mode, fastest=kernel, lean=lean) + _REPORT.format(facts)
        self.repl.reset()
        try:
            free, used, notes, is_lean = self.repl.value(code)
        except CodeError as error:
            if selftest.lacks_room(error):
                return None
            raise
        enough = free >= min(self.firmware.heap // 10, _MOST_NEEDED)
        return Started(used, notes, is_lean, lean) if enough else None

    def refusal(self, plan: Plan, mode: str, kernel: str) -> BoardError:
        mends = self._advice(plan, mode, kernel)
        shown = "stream" if mode == library.MICROBIT else mode
        return BoardError(
            f"the plan ({plan.device_bytes:,} bytes of counters) and the library do not fit the "
            f"{self.firmware.heap:,} bytes free on {self.repl.device} in {shown} mode: "
            + (", or ".join(mends) or "use fewer bits or trials, or a board with more RAM")
        )

    def _advice(self, plan: Plan, mode: str, kernel: str) -> list[str]:
        """What was tried on the board in place of a plan that is too large, and did fit."""
        mends, room = [], min(self.firmware.heap, plan.device_bytes)
        while mode == "window":
            try:
                smaller = sizing.shrunk(plan, int(0.7 * room))
            except PlanError:
                break
            if self.start(smaller, mode, kernel):
                mends.append(f"make a plan with {sizing.arguments(smaller)}")
                break
            room = smaller.device_bytes
        has_smaller = self.firmware.edition is not Edition.WHOLE  # if all else fails
        if mode in ("window", "scan") and (has_smaller or self.start(plan, "stream", kernel)):
            mends.append("flash this one with --mode stream")
        if not mends and kernel != "portable" and self.start(plan, mode, "portable"):
            mends.append("flash this one with --kernel portable")
        return mends
