"""Whether a plan fits a board's heap, and if not, what does."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

from ..errors import BoardError, PlanError
from ..plan import Plan
from ..planning import sizing
from . import library, selftest
from .editions import Edition
from .firmware import Firmware
from .repl import CodeError, Repl

_MOST_NEEDED = 4096  # bytes of heap, for a small program
_FACTS = "e.kernel.name, list(e.notes), e.lean"
_REPORT = "import gc\ngc.collect()\nprint((gc.mem_free(), {}))"


class Started(NamedTuple):
    kernel: str
    notes: list[str]
    """Why the library skipped faster kernels."""
    lean: bool | None
    """The option that it was given."""
    is_lean: bool
    """Whether the optional layers were left out, which the library may decide by itself."""


def counter_bytes(plan: Plan, counter_bits: int | None) -> int:
    """The size of one bank."""
    return plan.device_bytes // (2 if counter_bits == 16 else 1)


@dataclass(frozen=True)
class Room:
    repl: Repl
    firmware: Firmware
    lean: bool | None
    """With None, the optional layers are left out only if there is no room for them."""
    counter_bits: int | None

    def start(self, plan: Plan, mode: str, kernel: str) -> Started | None:
        """Make an encoder on the board. None means that it leaves no room for a program."""
        first = self._start(plan, mode, kernel, self.lean)
        if self.lean is None and not (first and first.kernel == kernel):
            second = self._start(plan, mode, kernel, True)
            if second and (second.kernel == kernel or not first):
                return second
        return first

    def _start(self, plan: Plan, mode: str, kernel: str, lean: bool | None) -> Started | None:
        facts = "'portable', [], True" if mode == library.MICROBIT else _FACTS
        options = {"fastest": kernel, "lean": lean, "counter_bits": self.counter_bits}
        self.repl.reset()
        try:
            code = selftest.start_code(plan, mode, **options) + _REPORT.format(facts)
            free, used, notes, is_lean = self.repl.value(code)
        except CodeError as error:
            if selftest.lacks_room(error):
                return None
            raise
        enough = free >= min(self.firmware.heap // 10, _MOST_NEEDED)
        return Started(used, notes, lean, is_lean) if enough else None

    def refusal(self, plan: Plan, mode: str, kernel: str) -> BoardError:
        fixes = self._advice(plan, mode, kernel)
        shown = "stream" if mode == library.MICROBIT else mode
        size = f" ({counter_bytes(plan, self.counter_bits):,} bytes of counters)"
        return BoardError(
            f"the plan{size if mode == 'window' else ''} and the library do not fit the "
            f"{self.firmware.heap:,} bytes free on {self.repl.device} in {shown} mode: "
            + (", or ".join(fixes) or "use fewer bits or trials, or a board with more RAM")
        )

    def _advice(self, plan: Plan, mode: str, kernel: str) -> list[str]:
        """The alternatives that were tried on the board, and did fit."""
        edition, fixes = Edition.largest_for(self.firmware), []
        if mode == "window" and edition is Edition.PACKAGE:
            if smaller := self._smaller_plan(plan, kernel):
                fixes.append(f"make a plan with {sizing.arguments(smaller)}")
            can_halve = self.counter_bits != 16 and not plan.modulus
            if can_halve and replace(self, counter_bits=16).start(plan, mode, kernel):
                fixes.append("flash this one with --counter-bits 16")
        # In stream mode, a small board can fall back on the micro:bit's encoder.
        if mode in ("window", "scan") and (
            edition is not Edition.PACKAGE or self.start(plan, "stream", kernel)
        ):
            fixes.append("flash this one with --mode stream")
        if not fixes and kernel != "portable" and self.start(plan, mode, "portable"):
            fixes.append("flash this one with --kernel portable")
        return fixes

    def _smaller_plan(self, plan: Plan, kernel: str) -> Plan | None:
        room = min(self.firmware.heap, plan.device_bytes)
        while True:
            try:
                smaller = sizing.shrunk(plan, int(0.7 * room))
            except PlanError:
                return None
            if self.start(smaller, "window", kernel):
                return smaller
            room = smaller.device_bytes
