"""Finding an address or a port in a captured packet."""

from __future__ import annotations

import struct
from typing import Any

from .job import Unusable

FIELDS = (
    *("src", "dst", "sport", "dport"),
    *("src-ip", "dst-ip", "src-mac", "dst-mac", "transmitter", "receiver"),
)
_LOOPBACK, _ETHERNET, _WIFI, _RADIOTAP, _LINUX, _LINUX_2 = (0, 108), 1, 105, 127, 113, 276
_RAW_IP = (12, 14, 101, 228, 229)
LINK_TYPES = (*_LOOPBACK, _ETHERNET, _WIFI, _RADIOTAP, _LINUX, _LINUX_2, *_RAW_IP)
_PORT_PROTOCOLS = (6, 17, 132)  # TCP, UDP and SCTP
_CONTROL, _DATA = 1, 2  # types of Wi-Fi frame
_WITHOUT_TRANSMITTER = (7, 12, 13)  # control subtypes: wrapper, CTS and ACK
# Where a Wi-Fi frame has its source and destination, by its "to DS" and "from DS" bits
_WIFI_OFFSETS = {"src-mac": (10, 10, 16, 24), "dst-mac": (4, 16, 4, 16)}
_HAS_TIMER, _HAS_FLAGS, _MORE_WORDS = 1, 2, 2**31  # in radiotap's list of fields
_PADDED, _BAD_CHECKSUM = 0x20, 0x40  # in its flags
_PROTECTED, _ORDERED, _QOS = 0x40, 0x80, 0x80  # in a Wi-Fi frame's first two bytes
_CUT_SHORT = "the packet is damaged, or was captured without its whole header"


class NoSuchField(Exception):
    """A valid packet lacks the chosen field. For example, ARP has no port."""


class Dissector:
    def __init__(self, dpkt: Any) -> None:
        self._dpkt = dpkt

    def field(self, name: str, link_type: int, data: bytes) -> bytes:
        """One of FIELDS, as its bytes. src and dst are MAC addresses on Wi-Fi, and otherwise IP."""
        try:
            if link_type in (_WIFI, _RADIOTAP):
                frame, flags = _without_radiotap(data) if link_type == _RADIOTAP else (data, 0)
                if not name.endswith(("port", "-ip")):
                    return _wifi_address(name + "-mac" * (name in ("src", "dst")), frame)
                return self._ip_field(name, self._dpkt.llc.LLC(_wifi_payload(frame, flags)).data)
            if name.endswith("-mac") and link_type == _ETHERNET:
                return _part(data, 6 if name == "src-mac" else 0, 6)
            if name.endswith(("-mac", "transmitter", "receiver")):
                raise NoSuchField(f"this link type has no {name} address")
            return self._ip_field(name, self._network_layer(link_type, data))
        # dpkt lets several kinds of error through when a packet is malformed.
        except (self._dpkt.Error, struct.error, LookupError, AttributeError, RecursionError):
            raise Unusable(_CUT_SHORT) from None

    def _network_layer(self, link_type: int, data: bytes) -> Any:
        dpkt = self._dpkt
        if link_type in (*_RAW_IP, *_LOOPBACK):
            data = data[4:] if link_type in _LOOPBACK else data
            return (dpkt.ip6.IP6 if data[0] >> 4 == 6 else dpkt.ip.IP)(data)
        link = {_ETHERNET: dpkt.ethernet.Ethernet, _LINUX: dpkt.sll.SLL, _LINUX_2: dpkt.sll2.SLL2}
        layer = link[link_type](data)
        if (
            isinstance(layer.data, bytes)
            and getattr(layer, "type", None) == dpkt.ethernet.ETH_TYPE_IP
        ):
            raise Unusable(_CUT_SHORT)
        return layer

    def _ip_field(self, name: str, layer: Any) -> bytes:
        dpkt = self._dpkt
        while not isinstance(layer, dpkt.ip.IP | dpkt.ip6.IP6):
            if not isinstance(layer, dpkt.Packet):
                raise NoSuchField("there is no IP header")
            layer = layer.data
        if not name.endswith("port"):
            return bytes(layer.src if name.startswith("src") else layer.dst)
        fragment = getattr(layer, "extension_hdrs", {}).get(dpkt.ip.IP_PROTO_FRAGMENT)
        is_later_fragment = fragment.frag_off if fragment else getattr(layer, "offset", 0)
        if is_later_fragment or getattr(layer, "p", None) not in _PORT_PROTOCOLS:
            raise NoSuchField("there is no port")
        if isinstance(layer.data, bytes):  # the capture has only the start of the header
            return _part(layer.data, 0 if name == "sport" else 2, 2)
        return int(getattr(layer.data, name)).to_bytes(2, "big")


def _part(data: bytes, offset: int, size: int) -> bytes:
    if len(data) < offset + size:
        raise Unusable(_CUT_SHORT)
    return data[offset : offset + size]


# dpkt parses a Wi-Fi frame whole, and refuses many whose addresses are intact. So these functions
# read the few fields that are needed.


def _without_radiotap(data: bytes) -> tuple[bytes, int]:
    """The Wi-Fi frame, and the radio's flags."""
    length, present = struct.unpack_from("<2xHI", data)
    offset = 8
    while struct.unpack_from("<I", data, offset - 4)[0] & _MORE_WORDS:
        offset += 4
    if present & _HAS_TIMER:
        offset += -offset % 8 + 8
    flags = data[offset] if present & _HAS_FLAGS else 0
    if flags & _BAD_CHECKSUM:
        raise NoSuchField("the radio reported a bad checksum")
    return data[length:], flags


def _wifi_address(name: str, frame: bytes) -> bytes:
    kind, subtype = frame[0] >> 2 & 3, frame[0] >> 4
    if kind == _DATA and name in _WIFI_OFFSETS:
        return _part(frame, _WIFI_OFFSETS[name][frame[1] & 3], 6)
    if name in ("dst-mac", "receiver"):
        return _part(frame, 4, 6)
    if kind > _DATA or (kind == _CONTROL and subtype in _WITHOUT_TRANSMITTER):
        raise NoSuchField("the frame does not name its sender")
    return _part(frame, 10, 6)


def _wifi_payload(frame: bytes, radio_flags: int) -> bytes:
    kind, is_empty = frame[0] >> 2 & 3, frame[0] & 0x40
    if kind != _DATA or is_empty or frame[1] & _PROTECTED:
        raise NoSuchField("the frame is encrypted or carries no data")
    size = 30 if frame[1] & 3 == 3 else 24
    if frame[0] & _QOS:
        size += 6 if frame[1] & _ORDERED else 2
    return frame[size + (-size % 4 if radio_flags & _PADDED else 0) :]
