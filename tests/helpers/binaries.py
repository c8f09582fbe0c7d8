"""Writers of firmware images and packet captures, independent of the libraries that read them."""

import io
import ipaddress
import struct

from intelhex import IntelHex


def intel_hex(*segments):
    image, text = IntelHex(), io.StringIO()
    for address, data in segments:
        image.puts(address, data)
    image.write_hex_file(text)
    return text.getvalue()


def s_records(*segments):
    def record(kind, address, data):
        body = bytes([len(data) + 5]) + address.to_bytes(4, "big") + data
        return f"S{kind}{body.hex().upper()}{~sum(body) & 255:02X}\n"

    return "".join(record(3, *each) for each in segments) + record(7, 0, b"")


def uf2(*segments, family=0xE48BFF56, flags=0x2000):
    magic, end, total = (0x0A324655, 0x9E5D5157), 0x0AB16F30, len(segments)
    return b"".join(
        struct.pack("<8I476sI", *magic, flags, address, len(data), n, total, family, data, end)
        for n, (address, data) in enumerate(segments)
    )


def elf(*segments):
    """With no section headers, and with run addresses that differ from the load addresses."""
    count = len(segments)
    head = struct.pack(
        "<16sHH5I6H", b"\x7fELF\1\1\1", 2, 40, 1, 0, 52, 0, 0, 52, 32, count, 40, 0, 0
    )
    offset = 52 + 32 * count
    for address, data in segments:
        head += struct.pack("<8I", 1, offset, 0x20000000, address, len(data), len(data) + 8, 5, 1)
        offset += len(data)
    return head + b"".join(data for _, data in segments)


def pcap(link_type, packets, order="<", snap=2**16, magic=0xA1B2C3D4):
    return struct.pack(order + "IHH4I", magic, 2, 4, 0, 0, snap, link_type) + b"".join(
        struct.pack(order + "4I", 0, 0, len(each[:snap]), len(each)) + each[:snap]
        for each in packets
    )


def pcapng(interfaces, order="<", snap=2**16):
    """`interfaces` maps each link type to its packets."""

    def block(kind, form, *values, data=b""):
        body = struct.pack(order + form, *values) + data + bytes(-len(data) % 4)
        size = struct.pack(order + "I", len(body) + 12)
        return struct.pack(order + "I", kind) + size + body + size

    blocks = [block(0x0A0D0D0A, "IHHq", 0x1A2B3C4D, 1, 0, -1)]
    for number, (link_type, packets) in enumerate(interfaces.items()):
        blocks.append(block(1, "HHI", link_type, 0, snap))
        for each in packets:
            blocks.append(
                block(6, "5I", number, 0, 0, len(each[:snap]), len(each), data=each[:snap])
            )
    return b"".join(blocks) + block(5, "3I", 0, 0, 0)


def ip(source, target, ports=(4000, 53), size=100, protocol=17, fragment=0):
    """An IPv4 or IPv6 packet of `size` bytes."""
    source, target = (ipaddress.ip_address(each).packed for each in (source, target))
    if len(source) == 4:
        head = struct.pack(">BBHHHBBH", 0x45, 0, size, 0, fragment, 64, protocol, 0)
    else:
        head = struct.pack(">IHBB", 6 << 28, size - 40, protocol, 64)
    return (head + source + target + struct.pack(">HH8xB", *ports, 0x50)).ljust(size, b"\0")


def mac(number):
    return number.to_bytes(6, "big")


def ethernet(payload, kind=b"\x08\x00"):
    return mac(0xD) + mac(0x5) + kind + payload


def wifi(control, *addresses, body=b""):
    """A frame with two, or else three, addresses after its two bytes of frame control."""
    return control + bytes(2) + b"".join(map(mac, addresses)) + bytes(2 * len(addresses[2:])) + body


def radiotap(frame, flags=0):
    """With a second word of field bits, so that the timer needs padding."""
    return struct.pack("<BBHII4xQB", 0, 0, 25, 2**31 + 3, 0, 2**64 - 1, flags) + frame
