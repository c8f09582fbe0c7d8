"""A TCP or TLS connection that never blocks, and the back-off between attempts to connect."""

import errno
import select
import socket
from time import ticks_diff, ticks_ms, ticks_us

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_FIRST_PAUSE_MS = const(250)
_LONGEST_PAUSE_MS = const(30000)
_URGENT_DOUBLINGS = const(2)  # so a pause is at most a second
_FAILURES_PER_LOOKUP = const(10)  # the host may have a new address
_TLS_ALERT = const(-0x7780)  # mbedTLS: the server sent a fatal alert
_EPIPE = const(32)  # which the errno module lacks


class Connection:
    """After an error from any method, the caller calls `fail`."""

    def __init__(self, host: str, port: int, tls: "Any") -> None:
        self._host, self._port, self._tls = host, port, tls
        self._addresses: list[Any] = []  # the first is the one to try
        self._socket: Any = None
        self._poller: Any = None
        self._connecting = False
        self._failures = self._doublings = self._pause_ms = 0
        self._failed_at = ticks_ms()

    def begin(self) -> bool:
        """Start an attempt if there is none and it is time. Returns whether there is one."""
        if self._socket is not None:
            return True
        if 0 <= ticks_diff(ticks_ms(), self._failed_at) < self._pause_ms:
            return False
        if not self._addresses or self._failures >= _FAILURES_PER_LOOKUP:
            self._failures = 0
            self._look_up()
        address = self._addresses[0]
        self._connecting = True
        self._socket = socket.socket(address[0], socket.SOCK_STREAM)
        self._socket.setblocking(False)
        try:
            self._socket.connect(address[-1])
        except OSError as error:
            if error.errno != errno.EINPROGRESS:
                raise OSError("cannot connect to %s: %s" % (self._host, error))
        self._watch(select.POLLOUT)
        return True

    def _look_up(self) -> None:
        """The only call that blocks, unless the host is an IP address."""
        try:
            self._addresses = socket.getaddrinfo(self._host, self._port, 0, socket.SOCK_STREAM)
        except OSError:
            pass  # the old ones may still be right
        if not self._addresses:
            raise OSError("cannot look up " + self._host)

    def _watch(self, event: int) -> None:
        self._poller = select.poll()
        self._poller.register(self._socket, event)

    def ready(self) -> bool:
        """Whether it can be read and written. Those calls carry out a TLS handshake."""
        if not self._connecting:
            return True
        events = self._poller.poll(0)
        if not events:
            return False
        if events[0][1] != select.POLLOUT:
            raise OSError("cannot connect to %s:%d" % (self._host, self._port))
        self._connecting = False
        if self._tls is not None:
            self._socket = self._tls.wrap_socket(
                self._socket, server_hostname=self._host, do_handshake_on_connect=False
            )
        self._watch(select.POLLIN)
        return True

    def wait(self, most_ms: int) -> None:
        """Sleep until there is something to read."""
        self._poller.ipoll(most_ms)

    def write(self, data: bytearray, start: int, end: int) -> int:
        """Returns how many of those bytes it took."""
        try:
            return self._socket.write(data, start, end - start) or 0
        except OSError as error:
            raise _explained(error)

    def read(self, buffer: bytearray) -> int:
        """Returns how many bytes were received."""
        try:
            count = self._socket.readinto(buffer)
        except OSError as error:
            raise _explained(error)
        if count == 0:
            raise OSError("the connection was closed")
        return count or 0

    def forget_failures(self) -> None:
        """Make the next attempt at once, and keep the pause after it short."""
        self._doublings = self._pause_ms = 0

    def fail(self, urgent: bool) -> None:
        """Close, and pause for twice as long as last time, or only briefly if it is `urgent`."""
        if self._connecting:
            self._addresses.append(self._addresses.pop(0))
        self.close()
        most = min(_FIRST_PAUSE_MS << self._doublings, _LONGEST_PAUSE_MS)
        jitter = ticks_us() % (most // 2)  # type: ignore[operator]
        self._pause_ms = most - jitter  # so that a fleet does not retry in step
        if most < _LONGEST_PAUSE_MS and not (urgent and self._doublings >= _URGENT_DOUBLINGS):
            self._doublings += 1
        self._failures += 1
        self._failed_at = ticks_ms()

    def close(self) -> None:
        connection, self._socket = self._socket, None
        self._poller, self._connecting = None, False
        if connection is not None:
            try:
                connection.close()
            except OSError:
                pass


def _explained(error: OSError) -> Exception:
    """Most firmware gives only a number. mbedTLS's numbers are negative, and listed in hex."""
    code = error.errno
    if code == _TLS_ALERT:
        return ValueError("the broker refused TLS: is a client certificate missing or wrong?")
    if isinstance(code, int) and code < -255:
        return OSError("TLS failed with mbedTLS error -0x%04x" % -code)
    if code in (_EPIPE, errno.ECONNRESET):
        return OSError("the connection was reset: check the port, and any client certificate")
    return OSError("the connection failed: %s" % error)
