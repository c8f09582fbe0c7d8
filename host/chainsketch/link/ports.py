"""Finding, opening and closing serial ports."""

from __future__ import annotations

import contextlib
import errno
import os
import re
import socket
import subprocess
from typing import NamedTuple

import serial
from serial import rfc2217
from serial.tools import list_ports

from ..base.secrets import hide_passwords
from ..errors import BoardError, reason

BAUD = 115200

_PTY = re.compile(r"/dev/(pts/\d+|ttys\d+)")
# macOS calls the idle time TCP_KEEPALIVE.
_KEEPALIVE = {"TCP_KEEPIDLE": 15, "TCP_KEEPALIVE": 15, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 3}
_SILICON_LABS = 0x10C4
_VENDORS = {
    0xF055,  # MicroPython
    0x2E8A,  # Raspberry Pi
    0x303A,  # Espressif
    0x239A,  # Adafruit
    0x2341,  # Arduino
    0x2886,  # Seeed
    0x1B4F,  # SparkFun
    0x16C0,  # Teensy
    0x0483,  # ST
    0x1915,  # Nordic
    0x16D0,  # MCS Electronics, whose ids Pimoroni uses
    0x1FFB,  # Pololu
    0x37C5,  # OpenMV
    0x15BA,  # Olimex
    0x1209,  # pid.codes, for open hardware
    0x0D28,  # Arm's DAPLink, on the micro:bit
    0x0403,  # USB-to-UART bridges: FTDI, WCH, Prolific and Silicon Labs
    0x1A86,
    0x067B,
    _SILICON_LABS,
}


class UsbPort(NamedTuple):
    device: str
    vendor: int
    product: int | None
    serial_number: str | None
    interface: str | None
    description: str

    @property
    def identity(self) -> tuple[object, ...] | None:
        """What stays the same when the board is plugged in again."""
        return self[1:5] if self.serial_number else None


def usb_ports() -> list[UsbPort]:
    return sorted(
        UsbPort(p.device, p.vid, p.pid, p.serial_number, p.interface, p.description)
        for p in list_ports.comports()
        if p.vid is not None
    )


def find_boards() -> list[UsbPort]:
    """The USB ports whose vendor ids are used by MicroPython boards. Opening a port resets some
    devices, so other ports are opened only if the user names them."""
    return [port for port in usb_ports() if port.vendor in _VENDORS]


def describe(device: str) -> UsbPort | None:
    names = device, os.path.realpath(device)
    return next((port for port in usb_ports() if port.device in names), None)


def is_terminal(device: str) -> bool:
    """Whether it is a pty in which programs are running. Without `ps`, that cannot be seen."""
    if not (pty := _PTY.fullmatch(os.path.realpath(device))) or not os.path.exists(pty[0]):
        return False
    try:
        listed = subprocess.run(["ps", "-t", pty[1], "-o", "pid="], capture_output=True)
    except OSError:
        return False
    return listed.returncode == 0 and bool(listed.stdout.strip())


def open_port(device: str, baud: int, timeout: float) -> serial.Serial:
    """Open a device or a pyserial URL for this process alone, with DTR and RTS set: native USB
    sends nothing without DTR, and RTS without DTR resets an ESP board."""
    try:
        port: serial.Serial = serial.serial_for_url(
            device, baud, timeout=timeout, exclusive=True, do_not_open=True
        )
        # This vendor's Windows driver raises the two lines one by one, in the wrong order.
        usb = describe(device) if os.name == "nt" else None
        by_hand = usb is not None and usb.vendor == _SILICON_LABS
        port.dtr = port.rts = not by_hand
        port.open()
        if by_hand:
            port.dtr = True
            port.rts = True
    except (OSError, ValueError, OverflowError) as error:
        raise BoardError(hide_passwords(_explain(device, error))) from None
    return port


def limit_writes(port: serial.Serial, seconds: float) -> None:
    """Set the write timeout. pyserial's RFC 2217 client does not support one."""
    if not isinstance(port, rfc2217.Serial):
        port.write_timeout = seconds


def keep_alive(port: serial.Serial) -> None:
    """Have TCP probe a silent port server, so that a connection that has died is noticed."""
    connection = getattr(port, "_socket", None)  # pyserial has no public way to it
    if isinstance(connection, socket.socket):
        with contextlib.suppress(OSError):
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            for name, value in _KEEPALIVE.items():
                if hasattr(socket, name):
                    connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


def close_port(port: serial.Serial) -> None:
    # A pty has no such lines, an unplugged board has gone, and a port server may refuse.
    with contextlib.suppress(OSError, ValueError):
        port.rts = False
        port.dtr = False
    with contextlib.suppress(OSError):
        port.close()


def _explain(device: str, error: Exception) -> str:
    number, text = getattr(error, "errno", None), str(error)
    if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in text:  # Windows' wording
        return f"{device} is busy: close the program that is using it (listen, mpremote, Thonny)"
    if number in (errno.EACCES, errno.EPERM):
        return (
            f"no permission to open {device}: join the group that owns it "
            "(sudo usermod -aG dialout $USER), then log in again"
        )
    if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in text:
        found = ", ".join(port.device for port in usb_ports()) or "none"
        return f"{device} does not exist: check the name and the cable (USB ports now: {found})"
    if re.fullmatch(r"(rfc2217|socket)://[^:]*", device):
        return f"{device} has no port number: write HOST:PORT"
    cause = reason(error).removeprefix(f"Could not open port {device}: ")
    hint = "; a broker's URL starts with mqtt:// or mqtts://" * ("invalid URL, protocol" in text)
    return f"cannot open {device} as a serial port: {cause}{hint}"
