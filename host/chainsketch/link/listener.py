"""The listener: ports and brokers in, windows out. A frame is acknowledged only once it is safe."""

from __future__ import annotations

import os
import queue
import time
from collections import deque
from collections.abc import Iterable, Iterator

from ..base.files import PathLike
from ..errors import BoardError, InputError
from ..store.selection import Duration
from ..window import Window
from . import ports as serial_ports
from .address import Address, Share, is_broker, refuse_password
from .assembler import Assembler, Step
from .events import Event, Health, Notice, Text
from .protocol import Batch, Protocol
from .recorder import Recorder
from .sources.base import Delivery, Inbox, Source
from .sources.broker import Broker
from .sources.serial_port import PortPoller, SerialPort

__all__ = ["Event", "Health", "Listener", "Notice", "Text"]

_INBOX = 1024  # arrivals; when it is full the ports are left to fill up
_BATCH_EVENTS = 64
_SEARCH_SECONDS = 1
_LOCK_SECONDS = 0.2  # a poll waits this long for a recording that another program has locked
_PAUSE_A_BOARD, _LONGEST_PAUSE = 20e-6, 0.02  # seconds


class Listener:
    """Receives windows from boards on the ports given, or with none on every USB board.

    With a `recording`, frames are stored before they are acknowledged, and a later listener takes
    up where this one stopped. Frames are handled only while `poll` or `windows` is running.
    Each of the `rollups`, such as `("2d", "1h")`, replaces recorded windows older than the first
    by sums as long as the second.

    A port may be a broker, as `mqtt://[USER@]HOST[:PORT]/PREFIX` or `mqtts://...`. Its password is
    the first line of `password_file`, or else CHAINSKETCH_MQTT_PASSWORD. `ca_file` has the CAs to
    trust instead of the system's. With a `share` such as "2/4", only the second quarter of its
    boards is heard.
    """

    def __init__(
        self,
        ports: PathLike | Iterable[PathLike] = (),
        recording: PathLike | None = None,
        *,
        baud: int = serial_ports.BAUD,
        password_file: PathLike | None = None,
        ca_file: PathLike | None = None,
        share: str | None = None,
        rollups: Iterable[tuple[Duration, Duration]] = (),
    ) -> None:
        given = [ports] if isinstance(ports, str | os.PathLike) else ports
        names = list(dict.fromkeys(os.fspath(each) for each in given))
        self._baud, self._searching, self._searched = baud, not names, -float("inf")
        self._inbox: Inbox = queue.Queue(_INBOX)
        self._poller = PortPoller()
        self._assembler = Assembler()
        self._protocol = Protocol(self._assembler)
        self._recorder: Recorder | None = None
        self._unstored: Batch | None = None
        self._ready: deque[Window] = deque()
        self._closed = False
        if (rollups := list(rollups)) and recording is None:
            raise InputError("a rollup is of a recording: name one")
        try:
            self._open(self._sources(names, password_file, ca_file, share))
            if recording is not None:
                self._recorder = Recorder(recording, self._assembler, rollups, _LOCK_SECONDS)
        except BaseException:
            self.close()
            raise
        for source in self._protocol.sources:
            source.start()

    def _sources(
        self,
        names: list[str],
        password_file: PathLike | None,
        ca_file: PathLike | None,
        share: str | None,
    ) -> list[Source]:
        for name in names:
            refuse_password(name)
        brokers = {n: Address.parse(n, password_file, ca_file) for n in names if is_broker(n)}
        if not brokers and (password_file is not None or share is not None):
            raise InputError("a password file or a share is for a broker: name one, as mqtt://...")
        if ca_file is not None and not any(address.tls for address in brokers.values()):
            raise InputError("a CA file is for a broker with TLS: name one, as mqtts://...")
        part = Share() if share is None else Share.parse(share)
        return [
            Broker(each, part, self._inbox)
            if isinstance(each, Address)
            else self._serial_port(each)
            for each in dict.fromkeys(brokers.get(name, name) for name in names)
        ]

    def _serial_port(self, device: str) -> SerialPort:
        return SerialPort(device, self._baud, self._inbox, self._poller, follow=not self._searching)

    def _open(self, sources: list[Source]) -> None:
        failures = []
        for source in sources:
            self._protocol.add(source)
            try:
                source.open()
            except BoardError as error:
                failures.append(error)
        if sources and len(failures) == len(sources):
            raise failures[0]

    @property
    def health(self) -> list[Health]:
        """One for each port or broker."""
        return list(self._protocol.sources.values())

    @property
    def boards(self) -> list[Health]:
        """One for each board that has been heard, the longest silent first."""
        return list(self._protocol.boards.values())

    def recorded(self, board: str, most: int) -> list[Window]:
        """A board's last windows in the recording, oldest first, without rolled-up ones."""
        return [] if self._recorder is None else list(self._recorder.newest(board, most))

    def poll(self, timeout: float = 0.1) -> list[Event]:
        """Handle what has arrived, waiting up to `timeout` seconds for something to."""
        if self._closed:
            raise BoardError("the listener is closed: make a new one")
        events: list[Event] = [*self._ready, *(self._recorder.tidy() if self._recorder else ())]
        self._ready.clear()
        if self._unstored is None and not self._store([]):
            return events
        if self._inbox.qsize() < _BATCH_EVENTS and not events:
            timeout -= self._pause(timeout)
        first = None if self._unstored else self._arrival(0 if events else timeout)
        try:
            batch = self._unstored or self._gather(first)
            self._unstored = None if self._store(batch.steps) else batch
        except BaseException:
            if first or self._unstored:  # frames may be added but not safe, and a repeat be acked
                self.close()
            raise
        if self._unstored:
            return events
        for source, answers in batch.answers.items():
            source.answer(answers.values())
        return events + batch.events

    def _pause(self, most: float) -> float:
        """Let a fleet's frames collect, so that many share one write to the disk."""
        seconds = min(_PAUSE_A_BOARD * len(self._protocol.boards), _LONGEST_PAUSE, most)
        time.sleep(seconds)
        return seconds

    def _store(self, steps: list[Step]) -> bool:
        return self._recorder is None or self._recorder.store(steps)

    def _arrival(self, timeout: float) -> Delivery | None:
        try:
            return self._inbox.get(timeout=timeout)
        except queue.Empty:
            return None

    def _gather(self, delivery: Delivery | None) -> Batch:
        batch, taken = Batch(), 0
        while delivery is not None:
            self._protocol.take(*delivery, batch)
            taken += 1
            enough = taken >= _INBOX or len(batch.events) >= _BATCH_EVENTS
            delivery = None if enough else self._arrival(0)
        self._search(batch)
        return batch

    def windows(self, timeout: float | None = None) -> Iterator[Window]:
        """Windows as they end. Stops once `timeout` seconds pass without one."""
        since = time.monotonic()
        while self._ready or timeout is None or time.monotonic() - since <= timeout:
            if self._ready:
                yield self._ready.popleft()
                since = time.monotonic()
            else:
                self._ready.extend([each for each in self.poll() if isinstance(each, Window)])

    def _search(self, batch: Batch) -> None:
        if not self._searching or time.monotonic() - self._searched < _SEARCH_SECONDS:
            return
        self._searched = time.monotonic()
        devices = {port.device for port in serial_ports.find_boards()}
        for source in [each for each in self._protocol.sources if each.name not in devices]:
            source.join()
            self._protocol.remove(source, batch)
        for device in sorted(devices - {source.name for source in self._protocol.sources}):
            self._protocol.add(port := self._serial_port(device))
            port.start()
        if not devices:
            self._protocol.say_once("no board found yet: plug one in, or name its port", batch)

    def close(self) -> list[Window]:
        """Returns the windows not yet handed over. Open ones are among them, as incomplete,
        unless a recording keeps them for the next listener."""
        if self._closed:
            return []
        self._closed = True
        for source in self._protocol.sources:
            source.stop()
        for source in self._protocol.sources:
            source.join()
        if self._recorder is None:
            return [*self._ready, *self._assembler.finish()]
        self._recorder.close()
        return list(self._ready)

    def __enter__(self) -> Listener:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
