"""What a simulated board's sensors and radios give its program."""

from __future__ import annotations

import contextlib
import itertools
import json
import math
import numbers
import os
import re
from array import array
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime, timezone
from pathlib import Path
from typing import Any, TypeGuard

from ..base import files
from ..errors import FileError, InputError
from . import hardware_files

FIELDS = ("adc", "pins", "uart", "ble", "flash", "rtc")
_MOST_EVENTS = 5_000_000
_MOST_SECONDS = 10**9
_MOST_JSON_BYTES = 64 * 2**20
_ADVERTISEMENT_GAP_US = 10_000
_ADVERTISEMENT = {"addr_type": 0, "adv_type": 0, "rssi": -60, "data": b"\x02\x01\x06"}
_UART_CHUNK, _UART_BYTE_US = 32, 87  # about 115,200 baud
_MAC = re.compile(r"[0-9a-f]{2}([:-]?)(?:[0-9a-f]{2}\1){4}[0-9a-f]{2}", re.IGNORECASE)


class Hardware:
    """A script for the stand-ins of a simulated board. Whatever is left out has a default.

    Each input may be given as the path of a file instead; docs/simulator.md has the formats. Times
    are in seconds, from when the program first uses that input.

    Args:
        adc: The readings of `read_u16`, from 0 to 65535: a list, or one number for a steady level.
            A mapping gives each pin its own.
        pins: For each input pin, a level, or a list of `(time, level)` changes.
        uart: For each UART, the bytes that it receives, or a list of `(time, bytes)`.
        ble: The advertisements that a scan hears. Each is an address (a MAC string, six bytes or
            an integer), a `(time, address)` pair, or a mapping with `address` and any of `time`,
            `rssi`, `data`, `addr_type` and `adv_type`. Those without a time come 10 ms apart, and
            are never missed.
        flash: What `rp2.Flash` holds, as bytes. The rest is erased.
        rtc: The date and time when the board is switched on. Default: now.
    """

    def __init__(
        self,
        *,
        adc: Any = None,
        pins: Mapping[Any, Any] | None = None,
        uart: Mapping[Any, Any] | None = None,
        ble: Any = None,
        flash: bytes | files.PathLike | None = None,
        rtc: datetime | str | None = None,
    ) -> None:
        self.inputs: dict[str, bytes] = {}
        """The files that the stand-ins read, in the formats of standins/script.py."""
        self.adc_levels: dict[str, int] = {}
        self.pin_levels: dict[str, int] = {}
        if adc is not None:
            for pin, given in adc.items() if isinstance(adc, Mapping) else [(None, adc)]:
                self._add_adc("adc" if pin is None else f"adc-{_name(pin)}", given)
        for pin, given in _by_name("pins", pins):
            if isinstance(given, numbers.Integral):
                self.pin_levels[pin] = _whole(given, f"the level of pin {pin}", 0, 1)
            else:
                self._add_events(f"pin-{pin}", _pin_events(pin, given))
        for number, given in _by_name("uart", uart):
            self._add_events(f"uart-{number}", _uart_events(number, given))
        if ble is not None:
            self._add_events("ble", _ble_events(ble))
        self.flash = _content(flash) if _is_path(flash) else _bytes(flash or b"", "flash")
        self.rtc = _date(rtc)

    @classmethod
    def load(cls, path: files.PathLike, **replaced: Any) -> Hardware:
        """Read a JSON file whose fields are the arguments of `Hardware`.

        Args:
            path: The file. Any file that it names is looked for beside it.
            replaced: Arguments that take the place of the file's fields.
        """
        fields = files.read_json(path, _MOST_JSON_BYTES, "hardware script")
        if not isinstance(fields, dict):
            raise FileError(f"{path} is not a hardware script: it must be a JSON object")
        files.check_version(fields.pop("version", 1), 1, str(path))
        if unknown := [name for name in fields if name not in FIELDS]:
            raise FileError(f"{path}: unknown field {unknown[0]!r}: use {', '.join(FIELDS)}")

        def locate(value: Any) -> Any:
            if isinstance(value, dict):
                return {name: locate(each) for name, each in value.items()}
            return Path(path).parent / value if isinstance(value, str) else value

        located = {name: each if name == "rtc" else locate(each) for name, each in fields.items()}
        return cls(**located | replaced)

    def _add_adc(self, name: str, given: Any) -> None:
        if isinstance(given, numbers.Integral):
            self.adc_levels[name] = _whole(given, "an ADC's level", 0, 65535)
            return
        readings = array("H")
        for place, reading in _items("adc", given, hardware_files.readings):
            with _at(place):
                readings.append(_whole(reading, "a reading", 0, 65535))
        self.inputs[name] = readings.tobytes()

    def _add_events(self, name: str, events: Iterable[list[Any]]) -> None:
        self.inputs[name] = "".join(f"{json.dumps(event)}\n" for event in events).encode()


def _pin_events(pin: str, given: Any) -> Iterator[list[Any]]:
    clock = _Clock()
    for place, change in _items(f"pin {pin}", given, hardware_files.levels):
        with _at(place):
            time, level = _pair(change, "(time, level)")
            yield [True, clock.at(time), _whole(level, "a level", 0, 1)]


def _uart_events(number: str, given: Any) -> Iterator[list[Any]]:
    """A message's first chunk waits for its time, and every chunk waits for room."""
    if _is_path(given):
        given = _content(given)
    if isinstance(given, bytes | bytearray | memoryview):
        given = [(0, given)]
    clock, sent_us = _Clock(), 0
    for place, message in _items(f"uart {number}", given, None):
        with _at(place):
            time, text = _pair(message, "(time, data)")
            data = text.encode() if isinstance(text, str) else _bytes(text, "the data")
            start_us = clock.at(time)
        for at in range(0, len(data), _UART_CHUNK):
            chunk = data[at : at + _UART_CHUNK]
            gap_us = max(start_us - sent_us, 0) + _UART_BYTE_US * len(chunk)
            sent_us += gap_us
            yield [False, gap_us, chunk.hex()]


def _ble_events(given: Any) -> Iterator[list[Any]]:
    clock = _Clock()
    for place, item in _items("ble", given, hardware_files.advertisements):
        with _at(place):
            if isinstance(item, tuple | list):
                item = dict(zip(("time", "address"), _pair(item, "(time, address)"), strict=True))
            fields = _ADVERTISEMENT | (
                dict(item) if isinstance(item, Mapping) else {"address": item}
            )
            time, address = fields.pop("time", None), fields.pop("address", None)
            if unknown := [name for name in fields if name not in _ADVERTISEMENT]:
                known = ", ".join(("address", "time", *_ADVERTISEMENT))
                raise InputError(f"unknown field {unknown[0]!r}: use {known}")
            yield [
                time is not None,
                _ADVERTISEMENT_GAP_US if time is None else clock.at(time),
                _address(address).hex(),
                _whole(fields["addr_type"], "addr_type", 0, 3),
                _whole(fields["adv_type"], "adv_type", 0, 4),
                _whole(fields["rssi"], "rssi", -128, 127),
                _payload(fields["data"]).hex(),
            ]


class _Clock:
    """Turns an input's times into microseconds, and checks their order."""

    def __init__(self) -> None:
        self._latest = 0.0

    def at(self, time: Any) -> int:
        if not (isinstance(time, numbers.Real) and 0 <= float(time) <= _MOST_SECONDS):
            raise InputError(f"a time is a number of seconds from the start, not {time!r}")
        if float(time) < self._latest:
            raise InputError(f"time {time} comes after time {self._latest:g}: sort the events")
        self._latest = float(time)
        return round(self._latest * 10**6)


def _items(name: str, given: Any, read: Any) -> Iterator[tuple[str, Any]]:
    """Each item of a list or a file, after the words that say where it is."""
    if read and _is_path(given):
        yield from read(given)
        return
    if not isinstance(given, Iterable) or isinstance(given, str | bytes | Mapping):
        raise InputError(f"{name} must be a list or a file's path, not {given!r:.60}")
    for number, item in enumerate(itertools.islice(given, _MOST_EVENTS + 1)):
        if number == _MOST_EVENTS:
            raise InputError(f"{name} has over {_MOST_EVENTS:,} items: a script must have an end")
        yield f"{name}, item {number + 1}", item


@contextlib.contextmanager
def _at(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _by_name(field: str, given: Any) -> list[tuple[str, Any]]:
    if not isinstance(given, Mapping | None):
        raise InputError(f"{field} must map each number to its input, as in {{1: ...}}")
    return [(_name(name), value) for name, value in (given or {}).items()]


def _name(pin: Any) -> str:
    if not re.fullmatch(r"\w{1,32}", str(pin), re.ASCII):
        raise InputError(f"{pin!r} is not the number or name of a pin or a UART")
    return str(pin)


def _is_path(given: Any) -> TypeGuard[files.PathLike]:
    return isinstance(given, str | os.PathLike)


def _content(path: files.PathLike) -> bytes:
    with files.reading(path) as file:
        return file.read()


def _pair(item: Any, form: str) -> tuple[Any, Any]:
    if not (isinstance(item, tuple | list) and len(item) == 2):
        raise InputError(f"expected {form}, not {item!r:.60}")
    return item[0], item[1]


def _whole(given: Any, what: str, least: int, most: int) -> int:
    number: Any = given if isinstance(given, numbers.Real) else math.nan
    if not (least <= number <= most and number == int(number)):
        raise InputError(f"{what} must be a whole number from {least} to {most}, not {given!r:.60}")
    return int(number)


def _bytes(given: Any, what: str) -> bytes:
    try:
        return bytes(memoryview(given))
    except TypeError:
        raise InputError(f"{what} must be bytes, not {given!r:.60}") from None


def _address(given: Any) -> bytes:
    if isinstance(given, str) and _MAC.fullmatch(given):
        return bytes.fromhex(re.sub("[:-]", "", given))
    if isinstance(given, numbers.Integral) and 0 <= int(given) < 2**48:
        return int(given).to_bytes(6, "big")
    if isinstance(given, bytes | bytearray) and len(given) == 6:
        return bytes(given)
    raise InputError(f"{given!r:.60} is not a BLE address such as c0:de:00:00:00:01")


def _payload(given: Any) -> bytes:
    try:
        data = bytes.fromhex(given) if isinstance(given, str) else _bytes(given, "data")
    except ValueError:
        raise InputError(f"data must be bytes or hex digits, not {given!r:.60}") from None
    if len(data) > 255:
        raise InputError(f"an advertisement has at most 255 bytes of data, not {len(data)}")
    return data


def _date(given: Any) -> datetime | None:
    """The board has no time zones, so its RTC shows the date and time just as they are written."""
    try:
        date = datetime.fromisoformat(given) if isinstance(given, str) else given
        return None if date is None else date.replace(tzinfo=timezone.utc)
    except (AttributeError, TypeError, ValueError):
        raise InputError(f"rtc must be a time such as 2026-12-20 08:30, not {given!r}") from None
