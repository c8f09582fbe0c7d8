"""Packet captures: an address or a port as the key, and packets or bytes as the value."""

import gzip
import random
from functools import partial

import pytest

from chainsketch import Error, Plan, key
from chainsketch.readers import Updates
from helpers.binaries import ethernet, ip, pcap, pcapng, radiotap, wifi
from helpers.reading import CENTS, P56, check, refusal, totals

A, B = 0xC0000201, 0xC0000207
PACKETS = [
    ip("192.0.2.1", "192.0.2.7", (4000, 53), 100),
    ip("192.0.2.1", "192.0.2.7", (4001, 443), 1000, protocol=6),
    ip("192.0.2.7", "192.0.2.1", (53, 4000), 200),
]
SNAP = b"\xaa\xaa\3\0\0\0\x08\0"
LINKS = {
    "Ethernet": (1, ethernet),
    "VLAN": (1, partial(ethernet, kind=b"\x81\0\0\5\x08\0")),
    "raw IP": (101, bytes),
    "loopback": (0, lambda packet: b"\2\0\0\0" + packet),
    "Linux": (113, lambda packet: bytes(14) + b"\x08\0" + packet),
    "Linux 2": (276, lambda packet: b"\x08\0" + bytes(18) + packet),
    "Wi-Fi": (127, lambda packet: radiotap(wifi(b"\x88\1", 1, 2, 3, body=b"\0\0" + SNAP + packet))),
}
WRITERS = {
    "pcap": pcap,
    "big-endian nanoseconds": partial(pcap, order=">", magic=0xA1B23C4D),
    "pcapng": lambda link, packets, **more: pcapng({link: packets}, **more),
    "big-endian pcapng": lambda link, packets, **more: pcapng({link: packets}, ">", **more),
}


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("writer", WRITERS)
def test_addresses_ports_and_original_lengths_are_read(link, writer):
    link_type, wrap = LINKS[link]
    extra = len(wrap(b""))
    capture = WRITERS[writer](link_type, map(wrap, PACKETS), snap=extra + 28)
    suffix = "-ip" * (link == "Wi-Fi")
    check(capture, {A: 2, B: 1}, key="src" + suffix)
    check(capture, {B: 1100 + 2 * extra, A: 200 + extra}, key="dst" + suffix, value="bytes")
    check(capture, {4000: 1, 4001: 1, 53: 1}, key="sport", value="packets")
    check(capture, {53: 100, 443: 100, 4000: 100}, key="dport", plan=CENTS)


def test_wifi_frames_are_counted_by_mac_address():
    frames = [
        radiotap(wifi(b"\x40\0", 9, 1, 9, body=b"\0\xff")),  # a probe with a broken element
        radiotap(wifi(b"\x08\x41", 7, 1, 2)),  # from station 1 through access point 7 to 2
        radiotap(wifi(b"\x08\x42", 2, 7, 1)),  # and onward
        radiotap(wifi(b"\xd4\0", 1)),  # an acknowledgement
        radiotap(wifi(b"\x40\0", 9, 66, 9), flags=0x40),
    ]
    capture = pcap(127, frames)
    check(capture, {1: 3}, "packet 4: skipped because the frame does not name its sender")
    check(capture, {9: 1, 2: 2, 1: 1}, "packet 5: skipped because the radio reported", key="dst")
    check(capture, {1: 2, 7: 1}, "skipped", key="transmitter")
    assert "none of its 5 packets can be counted" in refusal(capture, key="dport")


def test_packets_without_the_field_are_skipped_and_counted():
    six = ethernet(ip("2001:db8::1", "2001:db8::2"), b"\x86\xdd")
    arp = ethernet(bytes(28), b"\x08\x06")
    later_fragment = ethernet(ip("192.0.2.1", "192.0.2.7", fragment=9))
    capture = pcap(1, [ethernet(PACKETS[0]), arp, six, arp, later_fragment])
    check(capture, {A: 2}, "packet 2 and 1 more: skipped because there is no IP header")
    check(capture, {A: 2}, "packet 3: skipped because an IPv6 address")
    check(capture, {key("192.0.2.1", 32): 2, key("2001:db8::1", 32): 1}, "no IP", text=True)
    check(capture, {53: 2}, "packet 5: skipped because there is no port", key="dport")
    check(capture, {5: 5}, key="src-mac")


def test_each_interface_and_section_has_its_own_link_type():
    first = pcapng({1: map(ethernet, PACKETS), 101: PACKETS})
    check(gzip.compress(first + pcapng({101: PACKETS}, ">")), {A: 6, B: 3}, key="src")


def test_results_show_keys_as_addresses(tmp_path):
    (tmp_path / "a").write_bytes(pcap(1, map(ethernet, PACKETS)))
    for field, bits, style in ("src", 32, "ipv4"), ("src-mac", 48, "mac"), ("sport", 16, "auto"):
        assert Updates(Plan(bits, 4), tmp_path / "a", key=field).sketch().plan.key_format == style


@pytest.mark.parametrize("writer", ["pcap", "pcapng"])
def test_a_cut_capture_is_refused_unless_bad_rows_are_skipped(writer):
    cut = WRITERS[writer](101, PACKETS)[:-60]
    assert "packet 3: the capture is cut off" in refusal(cut)
    check(cut, {A: 2}, "skipped 1 row", skip_bad=True)


def test_unusable_choices_are_explained():
    capture = pcap(101, PACKETS)
    assert "src, dst, sport, dport" in refusal(capture, key="ip.ttl")
    assert "needs 32 bits" in refusal(capture, plan=Plan(16, 4))
    assert "no src-mac address" in refusal(capture, key="src-mac")
    assert "link type 220" in refusal(pcap(220, PACKETS))


def test_damaged_captures_raise_only_chainsketch_errors():
    chance, refused = random.Random(1), 0
    packets = [PACKETS[0], ip("::1", "::2", protocol=0)]
    for _ in range(400):
        link_type, wrap = chance.choice(list(LINKS.values()))
        damaged = bytearray(chance.choice(list(WRITERS.values()))(link_type, map(wrap, packets)))
        for _ in range(4):
            damaged[chance.randrange(4, len(damaged))] = chance.randrange(256)
        try:
            totals(bytes(damaged), P56, key=chance.choice(["src", "dport"]))
        except Error:
            refused += 1
    assert 20 < refused < 380
