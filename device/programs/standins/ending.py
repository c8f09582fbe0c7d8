"""Ends a run when its script or its duration is over, so that the host gets every update.

That takes a `flush`, which must not interrupt the library. So this module watches each encoder that
the program makes, and acts only when the program polls, sleeps or reads an input.
"""

from . import clock, host, script

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, NoReturn

_GRACE_US = 1_000_000  # after the script's end, for the program to use its last events

deadline: int = host.settings["duration_us"] or clock.NEVER
follows_script = host.settings["duration_us"] is None
_script_end = clock.NEVER
_encoders: "list[Watched]" = []
_depth = 0  # of calls into the library


class Watched:
    """Replaces the methods of an encoder that can send frames."""

    def __init__(self, encoder: "Any", options: "dict[str, Any]") -> None:
        self.sender = encoder.sender
        self.ack = options.get("ack", True)
        self._was_called = False
        self._may_flush = options.get("mode") != "scan"
        self._poll, self._flush, self._scan = encoder.poll, encoder.flush, encoder.scan
        encoder.poll, encoder.flush, encoder.scan = self.poll, self.flush, self.scan

    def poll(self) -> "Any":
        self._was_called = True
        clock.read()
        check()
        was_deferred, clock.deferred = clock.deferred, True
        try:
            return _inside(self._poll)
        finally:
            clock.deferred = was_deferred

    def flush(self, wait: bool = True, last: bool = False) -> "Any":
        self._was_called = True
        check()
        return _inside(self._flush, wait, last)

    def scan(self, read: object, last: bool = False) -> "Any":
        check()
        return _inside(self._scan, read, last)

    def send_the_rest(self) -> None:
        if self._may_flush and not self._was_called:
            host.note("never polled")
        while self._may_flush and not self._flush(last=True):
            clock.wait_until(clock.now() + 10_000)


def _inside(method: "Callable[..., Any]", *arguments: object) -> "Any":
    global _depth
    _depth += 1
    try:
        return method(*arguments)
    finally:
        _depth -= 1


def watch(library: "Any") -> None:
    """Replace the library's `Encoder` by a function that also watches what it makes."""
    make = library.Encoder

    def Encoder(plan: object = None, stream: object = None, **options: "Any") -> "Any":
        clock.now()
        clock.frozen = True  # compiling the library is the simulator's work, not the board's
        try:
            encoder = make(plan, stream, **options)
        finally:
            clock.start()
        flashed = __import__("chainsketch_plan").OPTIONS if plan is None else {}
        _encoders.append(Watched(encoder, dict(flashed, **options)))
        host.note("kernel", encoder.kernel.name)
        return encoder

    library.Encoder = Encoder


def _holds_frame() -> bool:
    for each in _encoders:  # noqa: SIM110, since a generator would allocate
        if each.ack and each.sender.held:
            return True
    return False


def _may_skip() -> bool:
    for each in _encoders:
        if not each.ack:  # nothing else would stop the board from outrunning the host
            return False
    return bool(host.settings["fast"]) and (not _holds_frame() or host.has_input())


clock.may_skip = _may_skip


def is_over() -> bool:
    global _script_end
    if follows_script and _script_end == clock.NEVER and script.is_over():
        _script_end = clock.now()
    return clock.now() >= min(deadline, _script_end + _GRACE_US)


def check() -> None:
    """End the run if it is over, and the library is not in the middle of something."""
    if not (_depth or clock.heap_is_locked()) and is_over() and not _holds_frame():
        finish()


def out_of_readings() -> "NoReturn":
    """The program wants a reading that the script does not have."""
    global _script_end, follows_script
    if clock.masked:
        _script_end, follows_script = min(_script_end, clock.now()), False
        raise clock.ABANDONED
    finish()


def finish() -> "NoReturn":
    global _depth
    clock.masked = True
    _depth += 1
    for each in _encoders:
        each.send_the_rest()
    host.halt("finished")


def power_down() -> None:
    """A deep sleep has begun, so the encoders are gone."""
    _encoders.clear()


def sleep(microseconds: int, wakes: bool = False) -> None:
    """The program's sleep. The end of the run cuts it short, and with `wakes` an interrupt does."""
    end = clock.now() + microseconds
    if not clock.masked:
        if wakes:
            end = min(end, clock.next_due())
        check()
        if clock.now() < deadline < end:
            clock.wait_until(deadline)
            check()
    clock.wait_until(end)
