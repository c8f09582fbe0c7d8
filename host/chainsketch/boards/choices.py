"""What a board is to be flashed with: the plan, and the options that go beside it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from ..errors import BoardError, InputError
from ..link import frames
from ..plan import Plan
from . import inventory, library
from .editions import Edition
from .firmware import Firmware
from .repl import Repl
from .room import counter_bytes

_TIGHT_HEAP = 40 * 1024  # below this, a plan that cannot fit is refused before anything is changed
_LEAN_BYTES = 26 * 1024  # of heap that the lean package needs to start, beside its counters
_FEWEST_BYTES = 1024  # of counters that are worth advising


@dataclass(frozen=True)
class Choices:
    plan: Plan
    mode: str = "window"
    kernel: str | None = None
    """None for the fastest that works."""
    ack: bool = True
    lean: bool | None = None
    counter_bits: int | None = None
    others: dict[str, Any] = field(default_factory=dict)
    """Options that were added to the board's plan module by hand."""

    @classmethod
    def of(cls, plan: Plan, options: dict[str, Any]) -> Choices:
        """Checked choices, from `Encoder`'s options."""
        others = dict(options)
        others.pop("fastest", None)  # found again by testing
        streams = plan.profile == "uniform"
        mode = others.pop("mode", "stream" if streams else "window")
        kernel, bits = others.pop("kernel", None), others.pop("counter_bits", None)
        library.check_choices(mode, kernel)
        frames.check_plan(plan)
        if bits not in (None, 16, 32):
            raise InputError(f"counter_bits must be 16 or 32, not {bits!r}")
        if bits == 16 and plan.modulus:
            raise InputError(
                f"the {plan.profile} profile's counters are residues that need their full width: "
                "use --counter-bits 32"
            )
        if streams and (mode != "stream" or kernel in ("native", "viper")):
            raise InputError(
                "a uniform plan runs only in stream mode, on the portable kernel: "
                "use --mode stream, with no --kernel"
            )
        kernel = "portable" if streams else None if kernel == library.FASTEST else kernel
        ack, lean = others.pop("ack", True), others.pop("lean", None)
        return cls(plan, mode, kernel, ack, lean, None if bits == 32 else bits, others)

    @classmethod
    def on_board(cls, repl: Repl, firmware: Firmware, changes: dict[str, Any]) -> Choices:
        """What the board was flashed with before, with some options changed."""
        settings = inventory.settings(repl)
        if settings is None:
            raise BoardError(
                f"{repl.device} has no plan to keep: give one, as in `chainsketch flash plan.json`"
            )
        options = dict(settings.options or {"mode": "stream"})
        if inventory.Inventory.of(repl, firmware).release == "1.0.0":
            options.pop("kernel", None)  # it recorded the kernel that it found, unasked
        return cls.of(settings.plan, options | changes)

    def editions(self, device: str, firmware: Firmware) -> list[Edition]:
        """The editions to try, in order. Raises BoardError if the board can run none of them."""
        largest = Edition.largest_for(firmware)
        kernels = largest.kernels(firmware)
        lack = "no folders" if firmware.folder is None else f"{firmware.heap:,} bytes of heap"
        if self.kernel and self.kernel not in kernels:
            raise BoardError(
                f"{device} cannot run the {self.kernel} kernel: "
                f"leave out --kernel, or use --kernel {kernels[0]}"
            )
        if largest is not Edition.PACKAGE and self.lean is False:
            raise BoardError(
                f"the optional layers do not fit {device}, which has {lack}: leave out --no-lean"
            )
        is_basic = self.plan.words[0] == 1  # the plans that the micro:bit's encoder knows
        if largest is Edition.MICROBIT and not is_basic:
            raise BoardError(
                f"{device} has room only for the micro:bit's encoder, which cannot run a "
                f"{self.plan.profile} plan: use the compact, paper or exact profile"
            )
        too_large = f"the library and the counters do not fit {device}, which has {lack}"
        if largest is Edition.MICROBIT and self.mode != "stream":
            raise BoardError(f"{too_large}: flash with --mode stream")
        if largest is Edition.PACKAGE and self.mode == "window" and firmware.heap < _TIGHT_HEAP:
            most = firmware.heap - _LEAN_BYTES
            if counter_bytes(self.plan, self.counter_bits) > most:
                smaller = f"make a plan with --ram {most}, or " if most >= _FEWEST_BYTES else ""
                raise BoardError(f"{too_large}: {smaller}flash with --mode stream")

        editions = [largest]
        if self.mode == "stream" and self.kernel in (None, "portable") and self.lean is not False:
            if largest is Edition.PACKAGE:
                editions.append(Edition.SMALL)
            elif largest is Edition.SMALL and is_basic:
                editions.append(Edition.MICROBIT)
        return editions
