"""Installing the library and a plan on a board, and proving that they work there."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, field

from ..base import files
from ..errors import BoardError
from ..link import frames, ports
from ..plan import Plan
from . import installing, library, mainfile, selftest
from .firmware import Edition, Firmware
from .repl import Repl
from .room import Room, Started
from .terminal import CodeError, LostError

Progress = Callable[[int, int, str], object]
"""Called with the steps done in a stage, the steps in it, and its name."""

_BEST_RELEASE = "1.28"  # the newest that the kernels are tested on
_LIMITS = {
    Edition.LEAN: "the board has the lean encoder: updates wait while a window is sent, and it has "
    "no MQTT and no saved state",
    Edition.SMALL: "the board has the small encoder, which holds no counters and streams every "
    "mode: while no host listens, updates are dropped and counted",
    Edition.MICROBIT: "the board takes only the micro:bit's encoder, which has update and flush, "
    "no options, and a one-way link: start listen first",
}
_MOST_LOSSES = 2  # that no kernel is to blame for


@dataclass(frozen=True)
class Flashed:
    port: str
    kernel: str
    vectors: int
    """The test vectors that the kernel passed on the board."""
    free_heap: int
    """Bytes left for the program, once it has made its encoder."""
    notes: tuple[str, ...]
    acknowledged: bool = True
    """Whether the window that proved the link was acknowledged. If not, the link is one way."""


def flash(
    plan: Plan,
    port: str,
    *,
    mode: str = "window",
    main: files.PathLike | None = None,
    kernel: str | None = None,
    ack: bool = True,
    lean: bool | None = None,
    baud: int = ports.BAUD,
    progress: Progress = lambda *_: None,
) -> Flashed:
    """Install the library and the plan, test them and the link on the board, and restart it.

    `main` becomes the board's main.py, and any that it replaces is kept. Without it, a main.py is
    left alone, and a board that has none gets an example. Without `ack`, the link is one way.
    `lean` chooses the lean encoder or the full one, which is otherwise used wherever it fits.
    """
    library.check_choices(mode, kernel)
    frames.check_plan(plan)
    program = None if main is None else mainfile.read(main)
    with Repl(port, baud) as repl:
        try:
            return _Job(repl, plan, mode, kernel, ack, lean, program, progress).finish()
        except BaseException as error:
            if not isinstance(error, LostError):
                with contextlib.suppress(BoardError):
                    repl.reset()
                    mainfile.release(repl)
            if isinstance(error, CodeError):
                message = f"{port} failed while being flashed ({error}): try again"
                raise BoardError(message) from None
            raise


@dataclass
class _Job:
    """It starts again whenever the board is lost, and skips what is done or known to fail."""

    repl: Repl
    plan: Plan
    mode: str
    named_kernel: str | None
    ack: bool
    lean: bool | None
    program: bytes | None
    progress: Progress

    ahead: bool = True
    """Whether to install .mpy files."""
    failures: dict[str, str] = field(default_factory=dict)
    """Why each kernel is not used."""
    on_trial: str | None = None
    restarted: bool = False
    """Once the chip has been reset, main.py's watchdog is off."""
    notes: list[str] = field(default_factory=list)

    def finish(self) -> Flashed:
        losses = 0
        while True:
            try:
                self._stop_watchdog()
                return self._attempt()
            except LostError as error:
                kernel, self.on_trial = self.on_trial, None
                if self._recover(error, kernel):
                    continue
                if kernel:
                    self.failures[kernel] = _fault(kernel, "crashes", error.cause)
                elif (losses := losses + 1) > _MOST_LOSSES:
                    raise BoardError(f"{error}, and that boot.py starts no watchdog") from None

    def _stop_watchdog(self) -> None:
        running = mainfile.hold(self.repl).watchdog and not self.restarted
        if running and self.repl.can("from machine import reset"):
            self.repl.restart()
            self.restarted = True
            mainfile.hold(self.repl)

    def _recover(self, error: LostError, kernel: str | None) -> bool:
        """Get back in. True means that main.py's watchdog may have been the cause."""
        try:
            unaided = self._reconnect()
        except LostError:
            if kernel in (None, "portable"):
                raise error from None
            slower = library.KERNELS[library.KERNELS.index(str(kernel)) + 1]
            message = f"the {kernel} kernel crashed it: reset it, and give --kernel {slower}"
            raise LostError(self.repl.device, error.cause, mend=message) from None
        rebooted = mainfile.hold(self.repl).moved or not error.silent
        suspect = unaided and rebooted and not self.restarted and self.repl.exists("main.py")
        self.restarted |= rebooted
        return suspect

    def _reconnect(self) -> bool:
        return self.repl.reconnect(lambda: self._show(0, 1, "press its reset button"))

    def _attempt(self) -> Flashed:
        self.repl.reset()
        firmware = Firmware.of(self.repl)
        self._check(firmware)
        *larger, smallest = self._editions(firmware.edition)
        for edition in larger:
            try:
                return self._flash(firmware, edition)
            except (LostError, _NoLinkError):
                raise
            except BoardError as error:
                name = edition.name.lower()
                self.failures, self.notes = {}, [f"the {name} encoder cannot be used: {error}"]
            self.repl.reset()
        return self._flash(firmware, smallest)

    def _editions(self, most: Edition) -> list[Edition]:
        """Those to try, in order. A smaller one will do for the stream mode, if nothing else was
        asked for."""
        editions = list(Edition)
        plain = self.mode == "stream" and self.named_kernel in (None, "portable") and not self.lean
        return editions[editions.index(most) :] if plain and most is not Edition.WHOLE else [most]

    def _flash(self, firmware: Firmware, edition: Edition) -> Flashed:
        repl, mode, ack = self.repl, self.mode, self.ack
        if edition is Edition.MICROBIT:
            mode, ack = library.MICROBIT, False
        room = Room(repl, firmware, self.lean if edition is Edition.WHOLE else True)
        contents, started = self._install(room, edition, mode)
        kernel = started.kernel

        choice = {"kernel" if self.named_kernel else "fastest": kernel, "lean": started.lean}
        settings = library.plan_module(self.plan, mode=mode, ack=None if ack else False, **choice)
        contents[library.PLAN_MODULE] = settings.encode()
        repl.reset()
        repl.write(library.PLAN_MODULE, contents[library.PLAN_MODULE])
        self._show(0, 1, "testing the link")
        try:
            free = selftest.prove_link(repl, self.plan, mode, ack)
        except selftest.LinkError as error:
            with contextlib.suppress(LostError):  # a program may yet have a link of its own
                self._reconnect()
                self._place_main(mode, contents)
            raise _NoLinkError(repl.device, str(error), ack) from None
        if free is None:
            raise room.refusal(self.plan, mode, kernel)
        placed = self._place_main(mode, contents)

        notes = [*self.failures.values(), *self.notes]
        if not edition.is_package:
            notes.append(_LIMITS[edition])
        elif started.is_lean:
            notes.append(_LIMITS[Edition.LEAN])
        if firmware.shortcoming and edition.is_package and not self.named_kernel:
            notes.append(firmware.shortcoming)
        return Flashed(repl.device, kernel, len(selftest.vectors()), free, (*notes, placed), ack)

    def _check(self, firmware: Firmware) -> None:
        """Refusals that leave the board as it is."""
        device = self.repl.device
        kernels = firmware.kernels_of(firmware.edition)
        if self.named_kernel and self.named_kernel not in kernels:
            raise BoardError(
                f"{device} cannot run the {self.named_kernel} kernel: use {kernels[0]}"
            )
        lack = "no folders" if firmware.folder is None else f"{firmware.heap:,} bytes of heap"
        if firmware.edition is Edition.MICROBIT and self.mode != "stream":
            raise BoardError(
                f"the library and the counters do not fit {device}, which has {lack}: "
                "flash this one with --mode stream, for a smaller encoder"
            )
        too_large = self.mode == "window" and self.plan.device_bytes > firmware.most_counters
        if firmware.edition is Edition.LEAN and too_large:
            raise BoardError(
                f"the library and the counters do not fit {device}, which has {lack}: make a plan "
                f"with --ram {firmware.most_counters}, or flash this one with --mode stream"
            )
        if firmware.edition is not Edition.WHOLE and self.lean is False:
            raise BoardError(
                f"the full encoder does not fit {device}, which has {lack}: leave out --no-lean"
            )

    def _install(self, room: Room, edition: Edition, mode: str) -> tuple[dict[str, bytes], Started]:
        """Returns the library's files, and an encoder with the fastest kernel that works."""
        while True:
            contents = installing.library_files(room.firmware, self.ahead, edition)
            installing.install(
                self.repl,
                room.firmware,
                contents,
                lambda done, total: self._show(done, total, "installing"),
            )
            if started := self._choose_kernel(room, edition, mode):
                return contents, started
            if not any(name.endswith(".mpy") for name in contents):
                last = list(self.failures.values())[-1]
                raise BoardError(f"{self.repl.device}: {last}")
            self.ahead, self.failures = False, {}
            self.notes = ["the library is installed as source, since it fails here as .mpy files"]
            self.repl.reset()

    def _choose_kernel(self, room: Room, edition: Edition, mode: str) -> Started | None:
        kernels = room.firmware.kernels_of(edition)
        if self.named_kernel:
            kernels = (self.named_kernel,)
        for kernel in kernels:
            if kernel not in self.failures:
                self.on_trial = kernel
                outcome = self._try_kernel(room, mode, kernel)
                self.on_trial = None
                if isinstance(outcome, Started):
                    return outcome
                if outcome is None and kernel == kernels[-1]:
                    raise room.refusal(self.plan, mode, kernel)
                self.failures[kernel] = outcome or f"there is no room for the {kernel} kernel"
        return None

    def _try_kernel(self, room: Room, mode: str, kernel: str) -> Started | str | None:
        """An encoder that has passed, or why the kernel cannot be used, or None for no room."""
        stage, total = f"testing the {kernel} kernel", len(selftest.vectors())
        self._show(0, total, stage)
        try:
            started = room.start(self.plan, mode, kernel)
        except CodeError as error:
            return _fault(kernel, "does not start", error)
        if started is None:
            return None
        if started.kernel != kernel:
            return started.notes[0]
        for done, failure in enumerate(selftest.run(self.repl, kernel, mode, started.is_lean), 1):
            if failure:
                no_room = selftest.lacks_room(failure)
                return None if no_room else _fault(kernel, "fails the test vectors", failure)
            self._show(done, total, stage)
        return started

    def _place_main(self, mode: str, contents: dict[str, bytes]) -> str:
        repl = self.repl
        repl.reset()
        mainfile.release(repl)
        note = mainfile.place(repl, self.program, mode)
        # Each file was checked when written, but a worn file system can spoil it with a later one.
        if changed := repl.differing(contents):
            raise BoardError(
                f"{changed[0]} changed on {repl.device} after it was written: "
                "install the firmware again, which erases the board's files, and then flash"
            )
        return note

    def _show(self, done: int, total: int, stage: str) -> None:
        self.progress(done, total, f"{self.repl.device}: {stage}")


def _fault(kernel: str, what: str, cause: object) -> str:
    return (
        f"the {kernel} kernel {what} here ({cause}): try the official MicroPython {_BEST_RELEASE}"
    )


class _NoLinkError(BoardError):
    def __init__(self, device: str, cause: str, ack: bool) -> None:
        super().__init__(
            f"{device} has the library and the plan, but its console cannot carry the link "
            f"({cause}): give Encoder a UART as its stream"
            + (", or flash with --no-ack" if ack else "")
        )
