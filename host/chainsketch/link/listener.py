"""The listener: ports and brokers in, windows out. Frames are stored before they are answered."""

from __future__ import annotations

import os
import queue
import time
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace

from ..base.files import PathLike
from ..errors import BoardError, InputError
from ..store.selection import Duration
from ..window import Window
from . import ports as serial_ports
from .address import Address, Share, is_broker, refuse_password
from .assembler import Assembler, Step
from .events import Event, Health, Notice, Text
from .memory import Budget, save_address_space
from .protocol import BATCH_EVENTS, Batch, Protocol
from .recorder import Recorder
from .sources.base import Delivery, Inbox, Source
from .sources.broker import Broker
from .sources.serial_port import PortPoller, SerialPort

__all__ = ["Event", "Health", "Listener", "Notice", "Text"]

_INBOX = 1024  # arrivals; while it is full, the ports are not read
_SEARCH_SECONDS = 1
_LOCK_SECONDS = 0.2  # a poll waits this long for a recording that another program has locked
_PAUSE_PER_BOARD, _LONGEST_PAUSE = 20e-6, 0.02  # seconds


class Listener:
    """Receives windows from boards, over serial ports or MQTT brokers.

        with Listener("/dev/ttyACM0", "run.db") as listener:
            for window in listener.windows():
                print(window.ended, window.sketch.decode())

    Frames are handled and acknowledged only while `poll` or `windows` is running. A connection
    that fails is opened again.

    Args:
        ports: A port, or a list of them. Each is a serial device, a pyserial URL, or a broker as
            `mqtt://[USER@]HOST[:PORT]/PREFIX` (`mqtts://` for TLS). Default: every USB board,
            including those that are plugged in later.
        recording: A file in which to store the windows. It is appended to if it exists. Frames
            are stored before they are acknowledged, so a later listener continues where this
            one stopped.
        baud: The speed of the serial ports.
        password_file: A file whose first line is the broker's password. Default: the environment
            variable CHAINSKETCH_MQTT_PASSWORD.
        ca_file: A PEM file of the certificate authorities to trust. Default: the system's.
        cert_file: A PEM file with a client certificate to present to the broker.
        key_file: A PEM file with that certificate's unencrypted key. Default: `cert_file`.
        share: Which of the broker's boards to serve, when several listeners divide them. With
            `"2/4"`, this is the second of four listeners.
        rollups: Pairs of an age and a length, such as `("2d", "1h")`. Recorded windows older than
            the age are replaced by sums over periods of that length. See `rollup`.
        memory: The memory limit, in bytes or as text such as `"2GB"`. Boards that do not fit are
            refused, with a notice. Default: 4 GB, or the process's own limit if that is lower.

    Raises:
        BoardError: None of the given ports can be opened.
        FileError: The recording or another file cannot be used.
        InputError: An argument is not valid.
    """

    def __init__(
        self,
        ports: PathLike | Iterable[PathLike] = (),
        recording: PathLike | None = None,
        *,
        baud: int = serial_ports.BAUD,
        password_file: PathLike | None = None,
        ca_file: PathLike | None = None,
        cert_file: PathLike | None = None,
        key_file: PathLike | None = None,
        share: str | None = None,
        rollups: Iterable[tuple[Duration, Duration]] = (),
        memory: int | str | None = None,
    ) -> None:
        given = [ports] if isinstance(ports, str | os.PathLike) else ports
        names = list(dict.fromkeys(os.fspath(each) for each in given))
        self._baud, self._searching, self._searched = baud, not names, -float("inf")
        self._inbox: Inbox = queue.Queue(_INBOX)
        self._poller = PortPoller()
        self._assembler = Assembler(Budget.parse(memory).boards)
        self._protocol = Protocol(self._assembler)
        self._recorder: Recorder | None = None
        self._unstored: Batch | None = None
        self._ready: deque[Window] = deque()
        self._closed = False
        if (rollups := list(rollups)) and recording is None:
            raise InputError("a roll-up needs a recording: give one with -o")
        try:
            self._open(self._sources(names, password_file, ca_file, cert_file, key_file, share))
            if recording is not None:
                self._recorder = Recorder(recording, self._assembler, rollups, _LOCK_SECONDS)
        except BaseException:
            self.close()
            raise
        save_address_space()
        for source in self._protocol.sources:
            source.start()

    def _sources(
        self,
        names: list[str],
        password_file: PathLike | None,
        ca_file: PathLike | None,
        cert_file: PathLike | None,
        key_file: PathLike | None,
        share: str | None,
    ) -> list[Source]:
        for name in names:
            refuse_password(name)
        secrets = password_file, ca_file, cert_file, key_file
        brokers = {n: Address.parse(n, *secrets) for n in names if is_broker(n)}
        if not brokers and (password_file is not None or share is not None):
            raise InputError(
                "a password file or a share is for a broker: give a URL like mqtt://..."
            )
        if key_file is not None and cert_file is None:
            raise InputError("a key file needs its client certificate: give --cert-file too")
        for what, file in ("a CA file", ca_file), ("a client certificate", cert_file):
            if file is not None and not any(address.tls for address in brokers.values()):
                raise InputError(f"{what} is for a broker with TLS: give an mqtts:// URL")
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
        """The statistics of each port or broker."""
        sources = list(self._protocol.sources.items())
        return [replace(each, connected=False) if source.down else each for source, each in sources]

    @property
    def boards(self) -> list[Health]:
        """The statistics of each board that has been heard, starting with the longest silent."""
        return list(self._protocol.boards.values())

    def recorded(self, board: str, most: int) -> list[Window]:
        """A board's newest windows in the recording, oldest first, without rolled-up sums.

        Args:
            board: The board's id, as eight hex digits.
            most: The most windows to return.
        """
        return list(self._recorded(board, most))

    def _recorded(self, board: str, most: int) -> Iterable[Window]:
        return () if self._recorder is None else self._recorder.newest(board, most)

    def poll(self, timeout: float = 0.1) -> list[Event]:
        """Handle the frames that have arrived: add them up, store them and acknowledge them.

        Args:
            timeout: The most seconds to wait if nothing has arrived.

        Returns:
            What has happened since the last call, in order: a `Window` for each window that has
            ended, a `Text` for each line that a board printed, and any `Notice`.

        Raises:
            BoardError: The listener is closed, or a port's thread has failed and cannot reconnect.
            FileError: The recording cannot be written. The listener is then closed.
        """
        if self._closed:
            raise BoardError("the listener is closed: make a new one")
        for source in self._protocol.sources:
            source.check()
        events: list[Event] = [*self._ready, *(self._recorder.tidy() if self._recorder else ())]
        self._ready.clear()
        if self._unstored is None and not self._store([]):
            return events
        resuming = bool(self._unstored or self._protocol.pending)
        if self._inbox.qsize() < BATCH_EVENTS and not events and not resuming:
            timeout -= self._pause(timeout)
        first = None if resuming else self._arrival(0 if events else timeout)
        try:
            batch = self._unstored or self._gather(first)
            self._unstored = None if self._store(batch.steps) else batch
        except BaseException:
            if first or resuming:  # a frame was perhaps added but not stored: never acknowledge it
                self.close()
            raise
        if self._unstored:
            return events
        for source, answers in batch.answers.items():
            source.answer(answers.values())
        return events + batch.events

    def _pause(self, most: float) -> float:
        """Let a fleet's frames collect, so that many share one write to the disk."""
        seconds = min(_PAUSE_PER_BOARD * len(self._protocol.boards), _LONGEST_PAUSE, most)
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
        self._protocol.resume(batch)
        while delivery is not None:
            self._protocol.take(*delivery, batch)
            taken += 1
            enough = taken >= _INBOX or batch.full
            delivery = None if enough else self._arrival(0)
        if not self._protocol.pending:
            self._search(batch)
        return batch

    def windows(self, timeout: float | None = None) -> Iterator[Window]:
        """Yield each window as it ends. Use `poll` to get notices and printed lines too.

        Args:
            timeout: Stop once this many seconds pass without a window. Default: never stop.
        """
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
        """Close the ports and the recording.

        Returns:
            The windows that have not been delivered yet. Without a recording, these include any
            partly received windows, as incomplete. A recording keeps those for the next listener.
        """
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
