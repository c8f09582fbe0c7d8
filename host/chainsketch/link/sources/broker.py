"""An MQTT broker as a source of frames (shared/mqtt.md)."""

from __future__ import annotations

import contextlib
import os
import re
import select
import socket
import ssl
import struct
import time
from collections import deque
from collections.abc import Iterable
from typing import TYPE_CHECKING, cast

from ...errors import BoardError, import_extra, reason
from ...window import board_name
from .. import frames
from ..address import PASSWORD_VARIABLE, Address, Share, sender
from ..frames import Damage, Frame
from ..timing import steady
from .base import Answer, Arrival, Inbox, Pace, Source
from .packets import PacketLimiter

if TYPE_CHECKING:
    from paho.mqtt.client import Client, MQTTMessage
    from paho.mqtt.reasoncodes import ReasonCode

_CONNECT_SECONDS = 10
_KEEPALIVE_SECONDS = 15
_ROUND_SECONDS = 0.05
_JOIN_SECONDS = 1  # a name look-up or a handshake cannot be interrupted, and is not waited for
_CERTIFICATE_ALERT = re.compile(r"alert (unknown ca|[a-z ]*certificate[a-z ]*?)(?: \(|$)")


class Broker(Source):
    """Drives paho from the source's thread, because paho's own does not report why it cannot
    connect. While the inbox is full it stops reading, and the broker queues or drops messages."""

    retry_seconds = 1

    def __init__(self, address: Address, share: Share, inbox: Inbox) -> None:
        super().__init__(str(address), inbox)
        self._paho = import_extra("paho.mqtt.client", "mqtt", "listening to a broker")
        self._address, self._share = address, share
        self._tls = address.tls_context() if address.tls else None
        self._client: Client | None = None
        self._replies: list[ReasonCode] = []  # to connecting, and then to subscribing
        self._received: deque[Arrival] = deque()
        self._answers: deque[Answer] = deque()
        self._wakeup: tuple[socket.socket, socket.socket] | None = None  # signals new answers

    def open(self) -> None:
        if self._client is not None:
            return
        self._client = client = self._new_client()
        self._replies.clear()
        self._pace = Pace()
        try:
            self._wakeup = socket.socketpair()
            self._wakeup[1].setblocking(False)
            client.connect(self._address.host, self._address.port, _KEEPALIVE_SECONDS)
            self._socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if (reply := self._await_reply()).is_failure:
                raise BoardError(
                    f"{self.name} refused the connection ({str(reply).lower()}): "
                    f"check the user, and the password in its file or {PASSWORD_VARIABLE}"
                )
            client.subscribe(self._address.all_frames)
            if self._await_reply().is_failure:
                raise BoardError(f"{self.name} does not let this user read its boards' frames")
        except OSError as error:
            self._close()
            raise BoardError(f"cannot connect to {self.name}: {self._explain(error)}") from None
        except BaseException:
            self._close()
            raise

    def _new_client(self) -> Client:
        client: Client = self._paho.Client(
            self._paho.CallbackAPIVersion.VERSION2,
            client_id=f"chainsketch{os.urandom(6).hex()}",
            reconnect_on_failure=False,
        )
        # paho has no public hook between its socket and its parser.
        self._packets = PacketLimiter(client._sock_recv)
        client._sock_recv = self._packets.read  # type: ignore[method-assign, assignment]
        client.connect_timeout = _CONNECT_SECONDS
        if self._address.user is not None:
            # paho takes a password in bytes too, though its annotation does not say so.
            client.username_pw_set(self._address.user, cast(str, self._address.password))
        if self._tls is not None:
            client.tls_set_context(self._tls)
        client.on_connect = lambda _, __, flags, reply, properties: self._replies.append(reply)
        client.on_subscribe = lambda _, __, mid, replies, properties: self._replies.extend(replies)
        client.on_message = lambda _, __, message: self._receive(message)
        return client

    def _socket(self) -> socket.socket:
        connection = self._client.socket() if self._client else None
        if not isinstance(connection, socket.socket):
            raise self._packets.error or ConnectionResetError("it closed the connection")
        return connection

    def _await_reply(self) -> ReasonCode:
        deadline = time.monotonic() + _CONNECT_SECONDS
        while not self._replies:
            if time.monotonic() > deadline or self._stopping.is_set():
                raise TimeoutError("it does not answer like an MQTT broker")
            self._exchange(reading=True)
        return self._replies.pop()

    def _exchange(self, reading: bool) -> None:
        """Wait a moment, then read at most one packet and write what is due."""
        client, connection = self._client, self._socket()
        assert client is not None and self._wakeup is not None
        decrypted = isinstance(connection, ssl.SSLSocket) and connection.pending()
        buffered, moment = reading and (decrypted or self._packets.pending), steady()
        try:
            readable, writable, _ = select.select(
                [self._wakeup[0], connection] if reading else [self._wakeup[0]],
                [connection] if client.want_write() else [],
                [],
                0 if buffered or (reading and self._pace.in_doubt) else _ROUND_SECONDS,
            )
        except ValueError:
            raise OSError("too many files are open") from None
        if self._wakeup[0] in readable:
            self._wakeup[0].recv(4096)
        if buffered or connection in readable:
            try:
                client.loop_read()
            except (ValueError, LookupError, struct.error):  # paho trusts what a broker sends
                raise ConnectionError("it does not speak MQTT: check the port") from None
        elif reading:
            self._pace.emptied(moment)
        if writable:
            client.loop_write()
        client.loop_misc()

    def _read(self) -> None:
        while not self._stopping.is_set():
            while self._received and self._offer(self._received[0]):
                self._received.popleft()
            self._exchange(reading=not self._received)
            self._publish()
        self._publish()  # the answers from the listener's last poll

    def _receive(self, message: MQTTMessage) -> None:
        # A retained frame may already be in another recording. If not, its board will resend it.
        if message.retain or not message.payload:
            return
        try:
            board = sender(message.topic)
        except UnicodeDecodeError:
            board = None
        if board is None or self._share.has(board):
            data = bytes(message.payload[: frames.MAX_FRAME_BYTES + 1])
            self._received.append(self._pace.stamp(data, board))

    def parse(self, arrival: Arrival) -> Iterable[Frame | Damage]:
        data, board = arrival.data, arrival.sender
        if board is None:
            return [Damage("a topic's board is not eight lower-case hex digits: it is ignored")]
        if len(data) > frames.MAX_FRAME_BYTES:
            cause = f"is too large to be one whole frame (over {frames.MAX_FRAME_BYTES:,} bytes)"
            return [Damage(f"refused a message from board {board_name(board)}: it {cause}")]
        item = frames.parse(data[1:-1]) if data[:2] == b"\0\xff" and data[-1] == 0 else Damage()
        if item == Damage():  # TCP damages nothing, so this was never a frame
            item = Damage(f"a message from board {board_name(board)} is not one whole frame")
        elif isinstance(item, Frame) and item.board != board:
            item = Damage(
                f"refused a frame of board {board_name(item.board)} "
                f"on the topic of board {board_name(board)}"
            )
        return [item]

    def interrupt(self) -> None:
        """Each message stands alone."""

    def answer(self, answers: Iterable[Answer]) -> None:
        if wakeup := self._wakeup:
            self._answers.extend(answers)
            with contextlib.suppress(OSError):  # a signal is waiting, or it has just been closed
                wakeup[1].send(b"!")

    def _publish(self) -> None:
        assert self._client is not None
        while self._answers:
            board, line = self._answers.popleft()
            self._client.publish(self._address.acks(board), line)

    def join(self, timeout: float | None = _JOIN_SECONDS) -> None:
        super().join(timeout)

    def _close(self) -> None:
        client, wakeup = self._client, self._wakeup
        self._client = self._wakeup = None
        if client is not None and (connection := client.socket()) is not None:
            with contextlib.suppress(Exception):  # paho may be in any state after a failure
                client.disconnect()
            connection.close()
        for end in wakeup or ():
            end.close()

    def _explain(self, error: OSError) -> str:
        if isinstance(error, ssl.SSLCertVerificationError):
            return (
                f"its certificate is not trusted ({error.verify_message.rstrip('.')}): use the "
                "host name that the certificate has, and give a private CA with --ca-file"
            )
        if not isinstance(error, ssl.SSLError | ConnectionResetError | BrokenPipeError):
            return reason(error)
        if self._address.cert_file is None:
            certificate = "requires a client certificate: give --cert-file and --key-file"
        else:
            certificate = "does not accept the client certificate: check its CA and its dates"
        if alert := _CERTIFICATE_ALERT.search(str(error)):
            return f"it {certificate} (TLS alert: {alert[1]})"
        advice = f"{reason(error)}: check the port, and whether it is mqtt or mqtts"
        return f"{advice}, or whether the broker {certificate}" if self._tls else advice
