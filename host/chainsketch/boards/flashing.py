"""Installing the library, a plan and a program on a board, and testing them there."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from ..base.files import PathLike
from ..errors import BoardError
from ..link import ports
from ..plan import Plan
from . import editions, installing, library, mainfile, program, selftest
from .choices import Choices
from .editions import Edition
from .firmware import Firmware
from .repl import Repl
from .room import Room, Started
from .terminal import CodeError, LostError

Progress = Callable[[int, int, str], object]
"""Called with the steps done in a stage, the steps in it, and its name."""

_BEST_RELEASE = "1.28"  # the newest that the kernels are tested on
_MOST_LOSSES = 2  # times that the board may be lost while no kernel is being tested
_LEAN = (
    "the optional layers are left out (lean): the board resends frames at fixed times, cannot "
    "save its state, and reports a wake from deep sleep as a reset"
)
_LIMITS = {
    Edition.SMALL: "the board has the small build of the library, which holds no counters and "
    "streams every update: while no host is listening, updates are dropped and counted",
    Edition.MICROBIT: "the board has room only for the micro:bit's encoder, which has only update "
    "and flush, and sends without acknowledgements: start listen before you reset the board",
}


@dataclass(frozen=True)
class Flashed:
    """The outcome of `flash`."""

    port: str
    kernel: str
    vectors: int
    """How many test vectors the kernel passed on the board."""
    free_heap: int
    """Bytes left for the program, once it has made its encoder."""
    notes: tuple[str, ...]
    acknowledged: bool = True
    """Whether the test window was acknowledged. If not, the link is one way."""
    traceback: str | None = None
    """What the board's program printed as it started, if that was a traceback."""


def flash(
    plan: Plan | None,
    port: str,
    *,
    mode: str | None = None,
    main: PathLike | None = None,
    files: Iterable[PathLike] = (),
    kernel: str | None = None,
    counter_bits: int | None = None,
    ack: bool | None = None,
    lean: bool | None = None,
    baud: int = ports.BAUD,
    progress: Progress = lambda *_: None,
) -> Flashed:
    """Install the device library and a plan on a board, test them there, and start its program.

    Args:
        plan: The plan to install. None upgrades the library, and keeps the board's plan and each
            of its options that is not given here.
        port: The board's serial port.
        mode: "window" (the default), "stream" or "scan".
        main: A program to install as main.py. Without it, the board keeps its own main.py, or
            gets an example if it has none.
        files: Files and folders to install beside main.py.
        kernel: "native", "viper" or "portable". By default, the fastest that passes the tests.
        counter_bits: 32 (the default), or 16 to halve the counters' RAM.
        ack: False makes the link one way.
        lean: Whether to leave out the library's optional layers. By default they are left out
            only if they do not fit.
        baud: The port's speed.
        progress: Called with the steps done in a stage, the steps in it, and its name.

    Raises:
        InputError: An option is invalid, or a Python file does not compile. Nothing was changed.
        BoardError: The board cannot be flashed, or the new program crashed as it started.
    """
    given = {"mode": mode, "kernel": kernel, "counter_bits": counter_bits, "ack": ack, "lean": lean}
    options: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    choices = None if plan is None else Choices.of(plan, options)
    sources = program.load(main, files)
    with Repl(port, baud) as repl:
        job = _Job(repl, choices or options, sources, progress)
        try:
            done = job.finish()
        except BaseException as error:
            if not isinstance(error, LostError):
                with contextlib.suppress(BoardError):
                    repl.reset()
                    mainfile.release(repl)
            if isinstance(error, CodeError):
                message = f"{port} failed while being flashed ({error}): try again"
                raise BoardError(message) from None
            raise
        progress(0, 1, f"{repl.device}: starting its program")
        traceback, fatal = program.start(repl, job.start_seconds)
    if traceback and fatal and sources:
        raise program.ProgramError(repl.device, traceback)
    return replace(done, traceback=traceback)


@dataclass
class _Job:
    """One run of `flash`. It starts again whenever the board is lost, and skips what is already
    done or known to fail."""

    repl: Repl
    wanted: Choices | dict[str, Any]
    """The choices, or the changes to make to the board's own."""
    sources: dict[str, bytes]
    progress: Progress

    compiled: bool = True
    """Whether to install .mpy files."""
    failures: dict[str, str] = field(default_factory=dict)
    """Why each kernel is not used."""
    on_trial: str | None = None
    restarted: bool = False
    """Once the chip has been reset, main.py's watchdog is off."""
    notes: list[str] = field(default_factory=list)
    start_seconds: float = 0
    """How long the board takes to make an encoder and send a window."""

    def finish(self) -> Flashed:
        losses = 0
        while True:
            try:
                if self.restarted:
                    mainfile.hold(self.repl)
                else:
                    self.restarted = mainfile.stop_watchdog(self.repl)
                return self._attempt()
            except LostError as error:
                kernel, self.on_trial = self.on_trial, None
                if self._recover(error, kernel):
                    continue
                if kernel:
                    self.failures[kernel] = _fault(kernel, "crashes", error.cause)
                elif (losses := losses + 1) > _MOST_LOSSES:
                    raise BoardError(f"{error}, and that boot.py starts no watchdog") from None

    def _recover(self, error: LostError, kernel: str | None) -> bool:
        """Get back in. True means that main.py's watchdog may have been the cause."""
        try:
            unaided = self._reconnect()
        except LostError:
            if kernel in (None, "portable"):
                raise error from None
            slower = library.KERNELS[library.KERNELS.index(str(kernel)) + 1]
            message = f"the {kernel} kernel crashed it: reset it, and give --kernel {slower}"
            raise LostError(self.repl.device, error.cause, fix=message) from None
        rebooted = mainfile.hold(self.repl).moved or not error.silent
        suspect = unaided and rebooted and not self.restarted and self.repl.exists(program.MAIN)
        self.restarted |= rebooted
        return suspect

    def _reconnect(self) -> bool:
        return self.repl.reconnect(lambda: self._show(0, 1, "press its reset button"))

    def _attempt(self) -> Flashed:
        self.repl.reset()
        firmware = Firmware.of(self.repl)
        if not isinstance(self.wanted, Choices):
            self.wanted = Choices.on_board(self.repl, firmware, self.wanted)
        choices = self.wanted
        *larger, smallest = choices.editions(self.repl.device, firmware)
        for edition in larger:
            try:
                return self._flash(firmware, edition, choices)
            except _NoRoomError:
                note = f"the larger build does not fit in {firmware.heap:,} bytes of heap"
                self.failures, self.notes = {}, [note]
            self.repl.reset()
        return self._flash(firmware, smallest, choices)

    def _flash(self, firmware: Firmware, edition: Edition, choices: Choices) -> Flashed:
        if edition is Edition.MICROBIT:
            choices = replace(choices, mode=library.MICROBIT, ack=False)
        lean = choices.lean if edition is Edition.PACKAGE else True
        room = Room(self.repl, firmware, lean, choices.counter_bits)
        contents, started = self._install(room, edition, choices)
        contents[library.PLAN_MODULE] = library.plan_module(
            choices.plan,
            mode=choices.mode,
            ack=None if choices.ack else False,
            **{"kernel" if choices.kernel else "fastest": started.kernel},
            lean=started.lean,
            counter_bits=choices.counter_bits,
            **choices.others,
        ).encode()
        self.repl.reset()
        self.repl.write(library.PLAN_MODULE, contents[library.PLAN_MODULE])
        free = self._test_link(choices, contents)
        if free is None:
            raise _NoRoomError(room.refusal(choices.plan, choices.mode, started.kernel))

        notes = [*self.failures.values(), *self.notes]
        if edition is not Edition.PACKAGE:
            notes.append(_LIMITS[edition])
        elif started.is_lean:
            notes.append(_LEAN)
        if firmware.shortcoming and edition is Edition.PACKAGE and not choices.kernel:
            notes.append(firmware.shortcoming)
        notes += self._install_program(choices.mode, contents)
        vectors = len(selftest.vectors(choices.plan))
        return Flashed(self.repl.device, started.kernel, vectors, free, tuple(notes), choices.ack)

    def _install(
        self, room: Room, edition: Edition, choices: Choices
    ) -> tuple[dict[str, bytes], Started]:
        """Returns the library's files, and an encoder with the fastest kernel that works."""
        usual = choices.mode, bool(choices.lean), choices.counter_bits or 32
        while True:
            contents = editions.files(edition, room.firmware, self.compiled, *usual)
            installing.install(
                self.repl,
                room.firmware,
                contents,
                lambda done, total: self._show(done, total, "installing"),
            )
            if started := self._choose_kernel(room, edition, choices):
                return contents, started
            if contents == editions.files(edition, room.firmware, False, *usual):
                last = list(self.failures.values())[-1]
                raise BoardError(f"{self.repl.device}: {last}")
            self.compiled, self.failures = False, {}
            self.notes = [
                "the library is installed as source, because it fails on this board as .mpy files"
            ]
            self.repl.reset()

    def _choose_kernel(self, room: Room, edition: Edition, choices: Choices) -> Started | None:
        kernels = (choices.kernel,) if choices.kernel else edition.kernels(room.firmware)
        for kernel in kernels:
            if kernel not in self.failures:
                self.on_trial = kernel
                outcome = self._try_kernel(room, choices, kernel)
                self.on_trial = None
                if isinstance(outcome, Started):
                    return outcome
                if outcome is None and kernel == kernels[-1]:
                    raise _NoRoomError(room.refusal(choices.plan, choices.mode, kernel))
                self.failures[kernel] = outcome or f"there is no room for the {kernel} kernel"
        return None

    def _try_kernel(self, room: Room, choices: Choices, kernel: str) -> Started | str | None:
        """An encoder that has passed, or why the kernel cannot be used, or None for no room."""
        cases, stage = selftest.vectors(choices.plan), f"testing the {kernel} kernel"
        self._show(0, len(cases), stage)
        try:
            started = room.start(choices.plan, choices.mode, kernel)
        except CodeError as error:
            return _fault(kernel, "does not start", error)
        if started is None:
            return None
        if started.kernel != kernel:
            return started.notes[0]
        options = {"kernel": kernel, "lean": started.lean, "counter_bits": choices.counter_bits}
        for done, case in enumerate(cases, 1):
            if failure := selftest.failure(self.repl, case, choices.mode, **options):
                no_room = selftest.lacks_room(failure)
                return None if no_room else _fault(kernel, "fails the test vectors", failure)
            self._show(done, len(cases), stage)
        return started

    def _test_link(self, choices: Choices, contents: dict[str, bytes]) -> int | None:
        """Returns the heap that the flashed encoder leaves, or None if it does not fit."""
        self._show(0, 1, "testing the connection")
        start = time.monotonic()
        try:
            free = selftest.send_window(self.repl, choices.plan, choices.mode, choices.ack)
        except selftest.LinkError as error:
            with contextlib.suppress(LostError):  # the program may have a link of its own
                self._reconnect()
                self._install_program(choices.mode, contents)
            raise BoardError(
                f"{self.repl.device} has the library and the plan, but its console cannot carry "
                f"the link ({error}): give Encoder a UART as its stream"
                + (", or flash with --no-ack" if choices.ack else "")
            ) from None
        self.start_seconds = time.monotonic() - start
        return free

    def _install_program(self, mode: str, contents: dict[str, bytes]) -> list[str]:
        repl = self.repl
        repl.reset()
        mainfile.release(repl)
        example = None if mode == "scan" else program.example(mode == library.MICROBIT)
        notes = program.install(repl, self.sources, example)
        # Each file was checked when written, but a worn file system can spoil it with a later one.
        if changed := repl.differing(contents):
            raise BoardError(
                f"{changed[0]} changed on {repl.device} after it was written: "
                "install the firmware again, which erases the board's files, and then flash"
            )
        return notes

    def _show(self, done: int, total: int, stage: str) -> None:
        self.progress(done, total, f"{self.repl.device}: {stage}")


class _NoRoomError(BoardError):
    """The library and the plan do not fit the board's heap."""


def _fault(kernel: str, what: str, cause: object) -> str:
    return (
        f"the {kernel} kernel {what} on this board ({cause}): "
        f"try the official MicroPython {_BEST_RELEASE}"
    )
