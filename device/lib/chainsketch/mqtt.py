"""A link through an MQTT broker (shared/mqtt.md). It reconnects by itself, and never blocks.

Its timeouts count only attended time: a long gap between two calls is not the broker's fault.
"""

from time import sleep_ms, ticks_diff, ticks_ms

from micropython import const

from .link import Link
from .links import mqtt_packets as packets
from .links.tcp import Connection

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_DOWN = const(0)
_LOGGING_IN = const(1)
_SUBSCRIBING = const(2)
_UP = const(3)

# Return codes of a CONNACK.
_BAD_IDENTIFIER = const(2)
_UNAVAILABLE = const(3)
_BAD_PASSWORD = const(4)
_NOT_AUTHORIZED = const(5)

_LONGEST_GAP_MS = const(1000)  # a longer gap between calls counts as only this much
_SLEPT_MS = const(5000)  # after such a gap, the board may have to join the network again
_CONNECTING_SLEEP_MS = const(5)
_PING_AFTER_MS = const(1000)  # of silence after a frame
_DEAD_AFTER_MS = const(3000)  # of silence, plus three times the last wait for a reply
_FIRST_ANSWER_MS = const(3000)  # allowed to the listener on a new connection


class MqttLink(Link):
    """Sends frames to the broker at `host`, under the topic `prefix`.

    port: Default: 1883, or 8883 with TLS.
    user, password: With a password, the default user is the board's id.
    ca: Turns on TLS, and checks the broker against this CA certificate. It is PEM text, DER bytes
        or a file name, and needs MicroPython 1.22 or later.
    cert, key: The board's own certificate and private key, in the same forms.
    tls: An SSLContext of your own, instead of those three.
    keepalive: The MQTT keep-alive in seconds, or 0 for none. `Encoder.poll` sends the pings.
    max_frame: The largest frame, in bytes.
    timeout_ms: The time allowed for joining the network and connecting, and for any reply.

    `error` says why the last attempt failed, and is None again once one works.
    """

    retry_ms = 1000
    bytes_committed = 0

    def __init__(
        self,
        host: str,
        prefix: str,
        *,
        port: int = 0,
        user: str | None = None,
        password: str | bytes | None = None,
        ca: str | bytes | None = None,
        cert: str | bytes | None = None,
        key: str | bytes | None = None,
        tls: "Any" = None,
        keepalive: int = 60,
        max_frame: int = 1024,
        timeout_ms: int = 15000,
    ) -> None:
        if "/" in host or "@" in host:
            raise ValueError("host is a name or an address, not a URL")
        if not prefix.strip("/") or "+" in prefix or "#" in prefix:
            raise ValueError("prefix is a topic, without + or #")
        if not 250 <= max_frame <= 8192:
            raise ValueError("max_frame is from 250 to 8192")
        if not (isinstance(keepalive, int) and 0 <= keepalive <= 65535):
            raise ValueError("keepalive is from 0 to 65535 whole seconds")
        if (key is not None and cert is None) or (cert is not None and ca is None):
            raise ValueError("key needs cert, and cert needs ca")
        if ca is not None:
            if tls is not None:
                raise ValueError("give ca or tls, not both")
            from .links.certificates import client_context

            tls = client_context(ca, cert, key)
        self.usual_frame = self.max_frame = max_frame
        self.error: str | None = None
        self._prefix, self._user, self._password = prefix.strip("/"), user, password
        self._keepalive, self._timeout_ms = keepalive, timeout_ms
        self._connection = Connection(host, port or (8883 if tls else 1883), tls)
        self._reader, self._writer = packets.Reader(), packets.Writer(0)
        self._topic = self._login = self._subscription = b""
        self._called = self._written = ticks_ms()
        self._reply_ms = 0  # the last wait for a reply
        self._outage_ms = 0  # spent connecting since the link last worked
        self._reset()

    def _reset(self) -> None:
        self._writer.reset()
        self._state = _DOWN
        self.bytes_committed = 0  # not zero while the frame on offer is in the writer
        self._expecting = True  # the broker owes a reply, so its silence counts
        self._silent_ms = 0
        self._pinged = False
        self._published = False
        self._first_answer_ms = _FIRST_ANSWER_MS  # counts down from the first frame

    def open(self, board: int) -> None:
        name = "%08x" % board
        self._topic = packets.string("%s/%s/frames" % (self._prefix, name))
        self._subscription = packets.subscription("%s/%s/acks" % (self._prefix, name))
        # The same at each boot, so that the broker drops the last boot's connection.
        client = "chainsketch%s%04x" % (name, _digest(self._prefix))
        self._user = self._user or (name if self._password else None)
        self._login = packets.login(client, self._user, self._password, self._keepalive)
        self._writer = packets.Writer(max(len(self._topic) + self.max_frame, len(self._login)))

    def send(self, frame: bytearray, size: int) -> bool:
        self._work()
        # After a ping, frames would only pile up in what may be a dead connection.
        if self._can_write() and not (self.bytes_committed or self._pinged):
            self._put(packets.PUBLISH, self._topic, frame, size)
            self.bytes_committed, self._published = size, True
            self._work()
        if self.bytes_committed and self._writer.idle():
            self.bytes_committed = 0
            return True
        return False

    def receive(self) -> int:
        if not self._reader.waiting:
            self._work()
        return self._reader.pop() if self._reader.waiting else -1

    def idle(self, most_ms: int) -> None:
        if self._can_write():
            self._connection.wait(0 if self._reader.waiting else most_ms)
        else:
            sleep_ms(min(most_ms, _CONNECTING_SLEEP_MS))

    def tend(self) -> None:
        """Keeps an open connection alive. A closed one stays closed until there is a frame."""
        if self._state == _UP:
            self._work()

    def explain(self) -> str | None:
        if self.error:
            return self.error
        if self._state != _UP:
            return "still connecting to the broker"
        if self._expecting:
            return "no answer yet from the broker or the listener"
        return "the broker is connected, but no listener answers"

    def close(self) -> None:
        """Disconnect, for example before turning Wi-Fi off. The next frame connects again."""
        if self._can_write():
            self._put(packets.DISCONNECT, b"")
            try:
                self._writer.write(self._connection)
            except (OSError, ValueError):
                pass
        self._connection.close()
        self._reset()
        self._start_afresh()

    def _can_write(self) -> bool:
        return self._state == _UP and self._writer.idle()

    def _put(self, kind: int, body: bytes, payload: bytes | bytearray = b"", size: int = 0) -> None:
        self._writer.put(kind, body, payload, size)
        self._written, self._expecting = ticks_ms(), True

    def _start_afresh(self) -> None:
        self._outage_ms = 0
        self._connection.forget_failures()

    def _work(self) -> None:
        passed_ms = self._attended_ms()
        if self._state != _UP:
            self._outage_ms = min(self._outage_ms + passed_ms, self._timeout_ms)
        elif self._published:
            self._first_answer_ms = max(self._first_answer_ms - passed_ms, 0)
        try:
            if self._connection.begin():
                if self._expecting:
                    self._silent_ms += passed_ms
                if self._connection.ready():
                    self._exchange()
                self._check_silence()
        except ValueError as error:  # a refused login or certificate, which no waiting will change
            self._outage_ms = self._timeout_ms
            self._fail(error)
        except (OSError, MemoryError) as error:
            self._fail(error)
        self.grace_ms = 2 * self._timeout_ms if self._is_worth_waiting() else 0

    def _attended_ms(self) -> int:
        now = ticks_ms()
        gap_ms, self._called = ticks_diff(now, self._called), now
        if not 0 <= gap_ms < _SLEPT_MS:
            self._start_afresh()
        return gap_ms if 0 <= gap_ms < _LONGEST_GAP_MS else _LONGEST_GAP_MS

    def _is_worth_waiting(self) -> bool:
        """Whether a flush should wait longer, because the delay may be this link's and not an
        absent listener's. An outage is waited for once, and not at every flush."""
        if self._state == _UP:
            return self._expecting or self._first_answer_ms > 0
        return self._state != _DOWN or self._outage_ms < self._timeout_ms

    def _fail(self, error: Exception) -> None:
        self.error = " ".join(str(error).split())
        self._connection.fail(self._outage_ms < self._timeout_ms)
        self._reset()

    def _exchange(self) -> None:
        reader, writer = self._reader, self._writer
        if self._state == _DOWN:
            reader.reset()
            self._put(packets.CONNECT, self._login)
            self._state, self._silent_ms = _LOGGING_IN, 0
        writer.write(self._connection)
        if reader.read(self._connection):
            self._hear()
            self._silent_ms, self._pinged = 0, False
        elif self._can_write() and not self._pinged and self._is_time_to_ping():
            self._put(packets.PINGREQ, b"")
            self._pinged = True
        writer.write(self._connection)

    def _is_time_to_ping(self) -> bool:
        """If a frame gets no answer, the listener may be away or the connection dead, and a ping
        tells which. An idle connection is pinged when half of the keep-alive has passed."""
        if self._silent_ms >= min(_PING_AFTER_MS, self._timeout_ms // 5):
            return True
        quiet_ms = ticks_diff(ticks_ms(), self._written)
        return self._keepalive > 0 and not 0 <= quiet_ms < 500 * self._keepalive

    def _check_silence(self) -> None:
        limit_ms = self._timeout_ms
        if self._pinged:
            limit_ms = min(_DEAD_AFTER_MS + 3 * self._reply_ms, limit_ms)
        if self._silent_ms > limit_ms:
            if self._pinged:
                self._reply_ms = limit_ms  # if the network is only slow, wait longer next time
            raise OSError("the broker does not answer")

    def _hear(self) -> None:
        connack, suback = self._reader.connack, self._reader.suback
        if self._state == _UP:
            if self._expecting:
                self._expecting, self._reply_ms = False, self._silent_ms
            if self._reader.waiting:
                self._first_answer_ms = 0
            self._start_afresh()
        elif connack > 0:
            raise self._refusal(connack)
        elif suback > 0:
            raise ValueError("the broker does not let this user read its acks")
        elif suback == 0:
            self._state, self._expecting, self.error = _UP, False, None
            self._reply_ms = max(self._reply_ms, self._silent_ms)
        elif connack == 0 and self._state == _LOGGING_IN:
            self._put(packets.SUBSCRIBE, self._subscription)
            self._state = _SUBSCRIBING

    def _refusal(self, code: int) -> Exception:
        if code == _UNAVAILABLE:
            return OSError("the broker says that it is unavailable")
        if code in (_BAD_PASSWORD, _NOT_AUTHORIZED):
            who = "user %s or its password" % self._user if self._user else "a board with no user"
            return ValueError("the broker refused " + who)
        if code == _BAD_IDENTIFIER:  # which mosquitto also says if max_keepalive is exceeded
            return ValueError("the broker refused the client id, or keepalive=%d" % self._keepalive)
        return ValueError("the broker refused the connection, with code %d" % code)


def _digest(text: str) -> int:
    digest = 0
    for byte in text.encode():
        digest = (31 * digest + byte) & 0xFFFF
    return digest
