"""Cutting oversized MQTT packets short as they arrive.

MQTT 3.1.1 lets a broker forward a packet of 256 MB, and gives a client no way to ask for less.
paho would collect all of it before handing it over.
"""

from __future__ import annotations

from collections.abc import Callable

MAX_PACKET_BYTES = 2**17
"""Room for the longest topic, and for more than a frame."""

_READ_BYTES = 2**16
_MAX_HEADER_BYTES = 5  # the packet's type, and its length in groups of 7 bits


class PacketLimiter:
    """Passes on a stream of packets. Of one that is too long, it passes on only the start, as a
    valid packet, and discards the rest."""

    def __init__(self, receive: Callable[[int], bytes]) -> None:
        self._receive = receive
        self._header = bytearray()
        self._output = bytearray()
        self._to_pass = self._to_discard = 0
        self.error: OSError | None = None
        """Why the connection failed. paho does not say."""

    @property
    def pending(self) -> bool:
        return bool(self._output)

    def read(self, size: int) -> bytes:
        """Behaves like `recv` on a socket that does not block."""
        if not self._output:
            try:
                data = self._receive(_READ_BYTES)
            except OSError as error:
                self.error = None if isinstance(error, BlockingIOError) else error
                raise
            self._feed(memoryview(data))
            if data and not self._output:
                raise BlockingIOError
        data = bytes(self._output[:size])
        del self._output[:size]
        return data

    def _feed(self, data: memoryview) -> None:
        while data:
            if self._to_pass:
                count = min(self._to_pass, len(data))
                self._output += data[:count]
                self._to_pass -= count
            elif self._to_discard:
                count = min(self._to_discard, len(data))
                self._to_discard -= count
            else:
                count = 1
                self._add_to_header(data[0])
            data = data[count:]

    def _add_to_header(self, byte: int) -> None:
        header = self._header
        header.append(byte)
        if len(header) == 1 or byte >= 128:
            if len(header) == _MAX_HEADER_BYTES:
                raise ValueError("a packet's length is not valid")
            return
        length = sum((group & 127) << 7 * at for at, group in enumerate(header[1:]))
        self._to_pass = kept = min(length, MAX_PACKET_BYTES)
        self._to_discard = length - kept
        if self._to_discard:
            header[1:] = kept & 127 | 128, kept >> 7 & 127 | 128, kept >> 14
        self._output += header
        header.clear()
