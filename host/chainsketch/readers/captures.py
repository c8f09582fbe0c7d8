"""Reading packet captures, pcap and pcapng, with dpkt.

dpkt's own file readers give neither a packet's original length nor its interface's link type, so
the files are walked here with dpkt's header classes.
"""

from __future__ import annotations

import functools
import ipaddress
import itertools
import re
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

from ..encoding import text, updates
from ..encoding.updates import Batch
from ..errors import counted, import_extra
from .job import Job, Unusable
from .packets import FIELDS, LINK_TYPES, Dissector, NoSuchField
from .sources import Source

MAGIC = re.compile(
    rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|M<\xb2\xa1|\xa1\xb2<M|\n\r\r\n.{4}(M<\+\x1a|\x1a\+<M)",
    re.DOTALL,
)
_SECTION = b"\n\r\r\n"
_LARGEST_BLOCK = 2**24
_BATCH = 2**14
_IPV6_BYTES = 16
_KEY_FORMATS = {2: "decimal", 4: "ipv4", 6: "mac"}  # by a field's length in bytes


class Packet(NamedTuple):
    link_type: int
    data: bytes  # as captured, which may be only its start
    length: int  # before capture


def read(source: Source, job: Job) -> Iterator[Batch]:
    dpkt = import_extra("dpkt", "pcap", "reading a packet capture")
    field = "src" if job.key is None else str(job.key).lower()
    value = "packets" if job.value is None else str(job.value).lower()
    if field not in FIELDS or value not in ("packets", "bytes") or job.chose_image:
        raise job.error(
            f"it is a packet capture, so --key is one of {', '.join(FIELDS)}, "
            "and --value is packets or bytes"
        )
    job.unit = "packet"
    if job.key is None:
        job.note(f"counted {value} by source address; choose with --key and --value")
    found = _updates(_packets(dpkt, source, job), Dissector(dpkt), field, job)
    while some := list(itertools.islice(found, _BATCH)):
        keys, lengths = zip(*some, strict=True)
        yield updates.check(keys, lengths if value == "bytes" else None, job.plan)


def _updates(
    packets: Iterator[Packet], dissector: Dissector, field: str, job: Job
) -> Iterator[tuple[int, int]]:
    """Each packet's key and length."""
    key_of = functools.lru_cache(_BATCH)(functools.partial(_key, job=job))
    number, sizes, lack = 0, set(), None
    for number, packet in enumerate(packets, 1):
        try:
            if packet.link_type not in LINK_TYPES:
                raise Unusable(f"link type {packet.link_type} is not Ethernet, IP or Wi-Fi")
            raw = dissector.field(field, packet.link_type, packet.data)
            yield key_of(raw), packet.length
            sizes.add(len(raw))
        except NoSuchField as cause:
            lack = cause
            job.tally(f"skipped because {cause}", number)
        except Unusable as cause:
            job.reject(cause, number)
    if lack and not sizes:
        raise job.error(f"none of its {counted(number, 'packet')} can be counted: {lack}")
    if len(sizes) > 1 and not job.text:
        job.note("keys are mixed, IPv4 and MAC addresses: choose one with --key src-ip or src-mac")
    if sizes:
        job.key_format = "hex" if job.text else _KEY_FORMATS[max(sizes)]


def _key(raw: bytes, job: Job) -> int:
    number, bits = int.from_bytes(raw, "big"), job.plan.bits
    style = _KEY_FORMATS.get(len(raw))
    if style == "mac":
        written = raw.hex(":")
    else:
        written = str(number if style == "decimal" else ipaddress.ip_address(raw))
    job.key_format = "hex" if job.text else style or job.key_format
    if job.text:
        return text.key(written, bits)
    if len(raw) == _IPV6_BYTES:
        raise NoSuchField("an IPv6 address does not fit in a key (--text counts it as a string)")
    if number >> bits:
        raise Unusable(updates.out_of_range(number, bits, written))
    return number


def _packets(dpkt: Any, source: Source, job: Job) -> Iterator[Packet]:
    count = 0
    try:
        for packet in (_pcapng if source.head.startswith(_SECTION) else _pcap)(dpkt, source):
            count += 1
            yield packet
    except (EOFError, IndexError, UnicodeError, struct.error, dpkt.Error):
        job.reject("the capture is cut off or damaged from here on", count + 1)


def _take(source: Source, size: int) -> bytes:
    if not 0 <= size <= _LARGEST_BLOCK or len(data := source.read(size)) < size:
        raise EOFError
    return data


def _pcap(dpkt: Any, source: Source) -> Iterator[Packet]:
    order = "" if source.head[0] == 0xA1 else "LE"
    file_header, packet_header = (
        getattr(dpkt.pcap, order + each) for each in ("FileHdr", "PktHdr")
    )
    link_type = file_header(_take(source, file_header.__hdr_len__)).linktype & 0xFFFF
    while start := source.read(packet_header.__hdr_len__):
        header = packet_header(start)
        yield Packet(link_type, _take(source, header.caplen), header.len)


def _pcapng(dpkt: Any, source: Source) -> Iterator[Packet]:
    ng, order = dpkt.pcapng, "<"
    link_types: list[int] = []  # of the section's interfaces

    def header(name: str, block: bytes) -> Any:
        """A block's fixed fields. Its options are not needed, and dpkt refuses some."""
        parsed = getattr(ng, name + "LE" * (order == "<"))()
        dpkt.Packet.unpack(parsed, block)
        return parsed

    while start := source.read(12):
        if start.startswith(_SECTION):
            order, link_types = "<" if start[8:9] == b"M" else ">", []
        kind, size, first_word = struct.unpack(order + "III", start)
        block = start + _take(source, size - len(start))
        if block[-4:] != start[4:8]:  # a block ends with its size again
            raise EOFError
        if kind == ng.PCAPNG_BT_IDB:
            link_types.append(header("InterfaceDescriptionBlock", block).linktype)
        elif kind in (ng.PCAPNG_BT_EPB, ng.PCAPNG_BT_PB):
            found = header("Enhanced" * (kind == ng.PCAPNG_BT_EPB) + "PacketBlock", block)
            data = block[found.__hdr_len__ - 4 : -4][: found.caplen]
            yield Packet(link_types[found.iface_id], data, found.pkt_len)
        elif kind == ng.PCAPNG_BT_SPB:
            yield Packet(link_types[0], block[12:-4][:first_word], first_word)
