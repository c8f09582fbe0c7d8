"""`bluetooth`, as far as scanning needs it."""

from . import clock, host, script

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_IRQ_SCAN_RESULT, _IRQ_SCAN_DONE = 5, 6
_ENODEV, _EALREADY = 19, 114
_MOST_DATA = 255
_NEIGHBOURS = 256
_NEIGHBOUR_US = 10_000
_FLAGS_ONLY = "020106"  # the shortest usual advertising data

FLAG_READ, FLAG_WRITE_NO_RESPONSE, FLAG_WRITE, FLAG_NOTIFY, FLAG_INDICATE = 2, 4, 8, 16, 32


class UUID:
    def __init__(self, value: int | str | bytes) -> None:
        if isinstance(value, int):
            if not 0 <= value <= 0xFFFF:
                raise ValueError("invalid UUID")
            value = value.to_bytes(2, "little")
        elif isinstance(value, str):
            value = bytes(reversed(bytes.fromhex(value.replace("-", ""))))
        self._bytes = bytes(value)
        if len(self._bytes) not in (2, 4, 16):
            raise ValueError("invalid UUID")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, UUID) and other._bytes == self._bytes

    def __hash__(self) -> int:
        return hash(self._bytes)

    def __repr__(self) -> str:
        return "UUID(0x%s)" % bytes(reversed(self._bytes)).hex()


class _Neighbours(clock.Source):
    """What is heard without a script: generated devices, a few of which advertise far more often
    than the rest."""

    def __init__(self) -> None:
        self._noise = script.Noise()

    def fire(self) -> None:
        clock.plan(self, self.due + _NEIGHBOUR_US)
        device = int(_NEIGHBOURS ** (self._noise.next() / 32768))
        _radio.hear("c0de000000%02x" % device, 1, 0, -40 - device // 5, _FLAGS_ONLY)


class _Radio(clock.Source):
    """It is due when the scan's duration is over."""

    def __init__(self) -> None:
        self._active = self._scanning = False
        self._handler: Callable[[int, Any], object] | None = None
        self._config: dict[str, Any] = {
            "mac": (0, host.ADDRESS),
            "gap_name": b"MPY",
            "mtu": 256,
        }
        self._address, self._data = bytearray(6), bytearray(_MOST_DATA)
        self._neighbours = _Neighbours()
        self._events: script.Events | None = script.inputs.get("ble")
        if self._events:
            self._events.take = self.hear

    def active(self, *active: object) -> bool:
        if active:
            self._active = bool(active[0])
            if not self._active:
                self._stop()
        return self._active

    def config(self, *name: str, **settings: object) -> "Any":
        if name and settings:
            raise TypeError
        for each in name or settings:
            if each not in self._config and (name or each not in _SETTINGS):
                raise ValueError("unknown config param")
        self._config.update(settings)
        return self._config[name[0]] if name else None

    def irq(self, *handler: "Callable[[int, Any], object] | None") -> None:
        if len(handler) != 1:
            raise TypeError("function takes 2 positional arguments")
        if handler[0] is not None and not callable(handler[0]):
            raise ValueError("invalid handler")
        self._handler = handler[0]
        if self._scanning and self._events:
            self._events.open()

    def gap_scan(self, *arguments: int | None) -> None:
        """Takes `duration_ms`, `interval_us`, `window_us` and `active`, only by position. Every
        advertisement is heard, whatever the interval and window."""
        if len(arguments) > 4:
            raise TypeError("function expected at most 5 arguments")
        if not self._active:
            raise OSError(_ENODEV)
        duration_ms = arguments[0] if arguments else 0
        if duration_ms is None:
            if self._scanning:
                self.fire()
            return
        if self._scanning:
            raise OSError(_EALREADY)
        self._scanning = True
        clock.plan(self, clock.now() + 1000 * duration_ms if duration_ms else clock.NEVER)
        if self._events:
            self._events.open()
        else:
            clock.plan(self._neighbours, clock.now() + _NEIGHBOUR_US)

    def gap_advertise(
        self,
        interval_us: int | None,
        adv_data: bytes | None = None,
        *,
        resp_data: bytes | None = None,
        connectable: bool = True,
    ) -> None:
        """Nobody hears it."""
        if not self._active:
            raise OSError(_ENODEV)

    def hear(self, address: str, addr_type: int, adv_type: int, rssi: int, data: str) -> bool:
        """As on a board, the handler gets views of buffers that the next result overwrites."""
        if not (self._scanning and self._handler):
            return False
        size = len(data) // 2
        self._address[:], self._data[:size] = bytes.fromhex(address), bytes.fromhex(data)
        views = memoryview(self._address), memoryview(self._data)[:size]
        self._raise(_IRQ_SCAN_RESULT, (addr_type, views[0], adv_type, rssi, views[1]))
        return True

    def fire(self) -> None:
        self._stop()
        self._raise(_IRQ_SCAN_DONE, ())

    def _stop(self) -> None:
        self._scanning = False
        clock.plan(self, clock.NEVER)
        clock.plan(self._neighbours, clock.NEVER)

    def _raise(self, event: int, data: "tuple[Any, ...]") -> None:
        handler = self._handler
        if handler:
            clock.interrupt(lambda data: handler(event, data), data)


_SETTINGS = ("addr_mode", "rxbuf", "bond", "mitm", "io", "le_secure")
_radio = _Radio()


def BLE() -> _Radio:
    return _radio
