"""`machine.Pin`. A script sets the inputs' levels, and the host is told how the outputs change."""

from array import array

from . import clock, host, script

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

woke = False
"""Set when a pin ends a sleep."""

_lines: "dict[str, _Line]" = {}


class _Line:
    """The state of one pin, which every `Pin` for it shares."""

    def __init__(self, name: str) -> None:
        self.output = False
        self.pulled = self.driven = 0
        self.handler: Callable[[Pin], object] | None = None
        self.pin: Pin | None = None
        self.trigger, self.hard, self.wakes = 0, False, False
        self.events: script.Events | None = script.inputs.get("pin-" + name)
        self._name = name
        self._change = array("q", (0, 0))  # a time and a level
        self._changes = open(host.FOLDER + "output-" + name, "ab")
        if self.events:
            self.events.take = self._apply

    def level(self) -> int:
        if self.output:
            return self.driven
        return int(host.kept["applied"].get(self._name, self.pulled))

    def drive(self, level: int) -> None:
        """This allocates nothing, since hard handlers set pins."""
        if self.output and level != self.driven:
            self._change[0], self._change[1] = clock.now(), level
            self._changes.write(self._change)
            self._changes.flush()
        self.driven = level

    def listen(self) -> None:
        if self.events:
            self.events.open()

    def _apply(self, level: int) -> bool:
        global woke
        before = self.level()
        host.kept["applied"][self._name] = level
        if self.level() == before:
            return True
        if self.wakes and self.trigger in (Pin.WAKE_LOW, Pin.WAKE_HIGH):
            woke = woke or self.trigger == (Pin.WAKE_HIGH if level else Pin.WAKE_LOW)
        elif self.trigger & (Pin.IRQ_RISING if level else Pin.IRQ_FALLING):
            woke = woke or self.wakes or self.handler is not None
            if self.handler:
                clock.interrupt(self.handler, self.pin, self.hard)
        return True


class Pin:
    IN, OUT, OPEN_DRAIN, ALT = 0, 1, 2, 3
    PULL_UP, PULL_DOWN = 1, 2
    IRQ_RISING, IRQ_FALLING = 1, 2
    WAKE_LOW, WAKE_HIGH = 4, 5
    DRIVE_0, DRIVE_1, DRIVE_2, DRIVE_3 = 0, 1, 2, 3

    def __init__(
        self, _id: "int | str | Pin", mode: int | None = -1, pull: int | None = -1, **settings: int
    ) -> None:
        self._name = number(_id)
        if self._name not in _lines:
            _lines[self._name] = _Line(self._name)
        self._line = _lines[self._name]
        self.init(mode, pull, **settings)

    def __repr__(self) -> str:
        return "Pin(%s)" % self._name

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Pin) and other._line is self._line

    def __hash__(self) -> int:
        return hash(self._name)

    def init(
        self,
        mode: int | None = -1,
        pull: int | None = -1,
        *,
        value: object = None,
        drive: int = 0,
        alt: int = -1,
        hold: object = None,
    ) -> None:
        if mode not in (-1, None):
            self._line.output = mode in (Pin.OUT, Pin.OPEN_DRAIN)
        if pull != -1:
            self._line.pulled = int(pull == Pin.PULL_UP)
        if value is not None:
            self.value(value)

    def value(self, _level: object = None) -> int | None:
        if _level is not None:
            self._line.drive(1 if _level else 0)
            return None
        if not clock.heap_is_locked():
            self._line.listen()
            clock.read()
        return self._line.level()

    __call__ = value

    def on(self) -> None:
        self._line.drive(1)

    def off(self) -> None:
        self._line.drive(0)

    high, low = on, off

    def toggle(self) -> None:
        self._line.drive(1 - self._line.driven)

    def irq(
        self,
        handler: "Callable[[Pin], object] | None" = None,
        trigger: int = IRQ_RISING | IRQ_FALLING,
        hard: bool = False,
        *,
        wake: int | None = None,
    ) -> None:
        line = self._line
        line.handler, line.pin, line.trigger = handler, self, trigger
        line.hard, line.wakes = hard, bool(wake)
        line.listen()


def number(pin: "int | str | Pin") -> str:
    """A pin's name in the script: its number, or a name such as LED."""
    if isinstance(pin, Pin):
        return pin._name
    if not isinstance(pin, (int, str)):
        raise ValueError("invalid pin")
    return str(pin)


def power_down() -> None:
    for line in _lines.values():
        line.handler = None
