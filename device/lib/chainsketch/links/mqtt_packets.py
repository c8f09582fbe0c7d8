"""The few packets of MQTT 3.1.1 that a link needs, in buffers that are allocated once."""

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .tcp import Connection

# The first byte of each kind of packet.
CONNECT = const(0x10)
CONNACK = const(0x20)
PUBLISH = const(0x30)
SUBSCRIBE = const(0x82)
SUBACK = const(0x90)
PINGREQ = const(0xC0)
DISCONNECT = const(0xE0)

_CLEAN_SESSION = const(0x02)
_HAS_PASSWORD = const(0x40)
_HAS_USER = const(0x80)
_RETAINED = const(0x01)
_HEADER_BYTES = const(3)  # the kind, and a length below 16,384

_READ_BYTES = const(64)
_READS = const(4)  # in one call
_RING_BYTES = const(128)


def string(text: str | bytes) -> bytes:
    data = text.encode() if isinstance(text, str) else text
    return len(data).to_bytes(2, "big") + data


def login(client: str, user: str | None, password: str | bytes | None, keepalive: int) -> bytes:
    """The body of a CONNECT."""
    flags, fields = _CLEAN_SESSION, string(client)
    if user:
        flags, fields = flags | _HAS_USER, fields + string(user)
    if password:
        flags, fields = flags | _HAS_PASSWORD, fields + string(password)
    return string("MQTT") + bytes((4, flags)) + keepalive.to_bytes(2, "big") + fields


def subscription(topic: str) -> bytes:
    """The body of a SUBSCRIBE, with id 1 and QoS 0."""
    return b"\0\1" + string(topic) + b"\0"


class Writer:
    """Holds a whole packet. If it were written in two parts, TCP would delay the second."""

    def __init__(self, longest: int) -> None:
        self._buffer = bytearray(_HEADER_BYTES + longest)
        self._start = self._end = 0

    def reset(self) -> None:
        self._start = self._end = 0

    def idle(self) -> bool:
        return self._start == self._end

    def put(self, kind: int, body: bytes, payload: bytes | bytearray = b"", size: int = 0) -> None:
        buffer, length = self._buffer, len(body) + size
        if length < 128:
            self._start, buffer[2] = 1, length
        else:
            self._start, buffer[1], buffer[2] = 0, 128 + length % 128, length // 128
        buffer[self._start] = kind
        self._end = _HEADER_BYTES + length
        buffer[_HEADER_BYTES : self._end - size] = body
        buffer[self._end - size : self._end] = memoryview(payload)[:size]

    def write(self, connection: "Connection") -> None:
        if not self.idle():
            self._start += connection.write(self._buffer, self._start, self._end)


class Reader:
    """Keeps the newest payload bytes of what is published, and the broker's reply codes."""

    def __init__(self) -> None:
        self._input, self._ring = bytearray(_READ_BYTES), bytearray(_RING_BYTES)
        self.reset()

    def reset(self) -> None:
        self.connack = self.suback = -1  # until they come
        self.waiting = self._first = 0  # in the ring
        self._kind = 0  # between packets
        self._length = self._shift = self._at = self._topic_end = 0

    def pop(self) -> int:
        """One of the `waiting` bytes."""
        byte = self._ring[self._first]
        self._first = (self._first + 1) % _RING_BYTES
        self.waiting -= 1
        return byte

    def read(self, connection: "Connection") -> bool:
        """Returns whether anything was received."""
        heard = False
        for _ in range(_READS):
            count = connection.read(self._input)
            for at in range(count):
                self._take(self._input[at])
            heard = heard or count > 0
            if count < _READ_BYTES:
                break
        return heard

    def _take(self, byte: int) -> None:
        if not self._kind:
            self._kind, self._length, self._shift = byte, 0, 0
            self._at = -1  # until the length has ended
        elif self._at < 0:
            if self._shift > 21:
                raise OSError("the server does not speak MQTT")
            self._length |= (byte & 127) << self._shift
            self._shift += 7
            if byte < 128:
                self._at = 0
        else:
            self._take_body(byte)
            self._at += 1
        if self._at == self._length:
            self._kind = 0

    def _take_body(self, byte: int) -> None:
        if self._kind & ~_RETAINED == PUBLISH:
            if self._at == 0:
                self._topic_end = 2 + 256 * byte
            elif self._at == 1:
                self._topic_end += byte
            elif self._at >= self._topic_end:
                if self.waiting == _RING_BYTES:
                    self.pop()
                self._ring[(self._first + self.waiting) % _RING_BYTES] = byte
                self.waiting += 1
        elif self._at == self._length - 1:  # a reply ends in its code
            if self._kind == CONNACK:
                self.connack = byte
            elif self._kind == SUBACK:
                self.suback = byte
