"""A broker's URL, the secrets that go with it, and its topics (shared/mqtt.md).

Error messages never repeat a refused URL, because a mistyped one may contain a password.
"""

from __future__ import annotations

import codecs
import os
import re
import shlex
import ssl
import zlib
from dataclasses import dataclass, field
from typing import BinaryIO, NamedTuple
from urllib.parse import quote, unquote, urlsplit

from ..base import files
from ..errors import FileError, InputError, reason
from ..window import board_name

USER_VARIABLE = "CHAINSKETCH_MQTT_USER"
PASSWORD_VARIABLE = "CHAINSKETCH_MQTT_PASSWORD"

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_FORM = "mqtt://[USER@]HOST[:PORT]/PREFIX, or the same with mqtts://"
_MOST_BYTES = 4096  # of a user, a password or a prefix
_BOARD = re.compile("[0-9a-f]{8}")


class Share(NamedTuple):
    """One of `parts` shares of all boards, counted from 1."""

    number: int = 1
    parts: int = 1

    @classmethod
    def parse(cls, text: str) -> Share:
        found = re.fullmatch(r"(\d{1,6})/(\d{1,6})", str(text))
        if not found or not 1 <= int(found[1]) <= int(found[2]):
            raise InputError(f"a share is K/N with K from 1 to N, such as 2/4, not {text!r}")
        return cls(int(found[1]), int(found[2]))

    def has(self, board: int) -> bool:
        return zlib.crc32(board_name(board).encode()) % self.parts == self.number - 1


@dataclass(frozen=True)
class Address:
    host: str
    port: int
    prefix: str
    tls: bool = False
    ca_file: files.PathLike | None = None
    user: str | None = None
    password: bytes | None = field(default=None, repr=False)
    cert_file: files.PathLike | None = None
    key_file: files.PathLike | None = None

    @classmethod
    def parse(
        cls,
        url: str,
        password_file: files.PathLike | None = None,
        ca_file: files.PathLike | None = None,
        cert_file: files.PathLike | None = None,
        key_file: files.PathLike | None = None,
    ) -> Address:
        """A user or password that is not given here comes from the environment."""
        refuse_password(url)
        try:
            parts = urlsplit(url)
            host, port = parts.hostname or "", parts.port
            host.encode("idna")
            prefix = unquote(parts.path, errors="strict").strip("/")
        except ValueError:
            raise InputError(f"a broker's host, port or prefix is not valid: use {_FORM}") from None
        if parts.scheme not in _PORTS or not host or not prefix or port == 0:
            raise InputError(f"a broker's URL needs a host and a prefix: use {_FORM}")
        if re.search("[?#]", url) or re.search("[+#]", prefix) or not prefix.isprintable():
            raise InputError("a broker's prefix cannot contain +, #, ? or control characters")
        if prefix.startswith("$share/"):
            raise InputError("a shared subscription would split a board's frames: use --share K/N")
        tls = parts.scheme == "mqtts"
        user = unquote(parts.username or "") or os.environ.get(USER_VARIABLE) or None
        if user is not None and not user.isprintable():
            raise InputError("a broker's user cannot contain control characters")
        if password_file is not None and user is None:
            raise InputError(f"a password needs a user: put USER@ in the URL, or {USER_VARIABLE}")
        password = _password(password_file) if user else None
        if (
            max(len(prefix.encode()), len((user or "").encode()), len(password or b""))
            > _MOST_BYTES
        ):
            raise InputError(f"a user, password or prefix may have at most {_MOST_BYTES:,} bytes")
        port = port or _PORTS[parts.scheme]
        if not tls:
            ca_file = cert_file = key_file = None
        return cls(host, port, prefix, tls, ca_file, user, password, cert_file, key_file)

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        scheme = "mqtts" if self.tls else "mqtt"
        port = "" if self.port == _PORTS[scheme] else f":{self.port}"
        return f"{scheme}://{host}{port}/{quote(self.prefix)}"

    def tls_context(self) -> ssl.SSLContext:
        """A context that checks the broker's name, and trusts `ca_file` or else the system CAs."""
        if self.ca_file == "":  # as from an unset variable; ssl would trust the system's instead
            raise FileError("the CA file's name is empty")
        try:
            context = ssl.create_default_context(cafile=self.ca_file)
        except ssl.SSLError:
            raise FileError(f"{self.ca_file} holds no certificate in PEM form") from None
        except OSError as error:
            raise FileError(f"cannot read {self.ca_file}: {reason(error)}") from None
        if self.cert_file is not None:
            _load_certificate(context, self.cert_file, self.key_file or self.cert_file)
        return context

    @property
    def all_frames(self) -> str:
        return f"{self.prefix}/+/frames"

    def acks(self, board: int) -> str:
        return f"{self.prefix}/{board_name(board)}/acks"


def _load_certificate(context: ssl.SSLContext, cert: files.PathLike, key: files.PathLike) -> None:
    def no_passphrase() -> bytes:  # OpenSSL would prompt for it, and a service would hang
        command = shlex.join(["openssl", "pkey", "-in", os.fspath(key), "-out", "plain.key"])
        raise FileError(f"the key in {key} is encrypted: run `{command}`, and use plain.key")

    try:
        context.load_cert_chain(cert, key, no_passphrase)
    except ssl.SSLError as error:
        if "MISMATCH" in str(error) or "NO_CERTIFICATE_ASSIGNED" in str(error):
            raise FileError(f"the key in {key} does not match the certificate {cert}") from None
        raise FileError(
            f"cannot use the client certificate: {cert} must hold a certificate and {key} its "
            "private key, both in PEM form"
        ) from None
    except OSError as error:
        unreadable = key if os.access(cert, os.R_OK) else cert
        raise FileError(f"cannot read {unreadable}: {reason(error)}") from None


def sender(topic: str) -> int | None:
    """The board id in a topic such as PREFIX/0000002a/frames, if there is a valid one."""
    levels = topic.split("/")
    return int(levels[-2], 16) if len(levels) > 2 and _BOARD.fullmatch(levels[-2]) else None


def is_broker(name: str) -> bool:
    return name.lower().startswith(("mqtt:", "mqtts:"))


def refuse_password(name: str) -> None:
    """Raise InputError if a port's name, however mistyped, has the form USER:PASSWORD@."""
    if re.search(":.*@", re.sub(r"^\w+:/+", "", name), re.DOTALL) and not os.path.exists(name):
        raise InputError(
            "a URL cannot hold a password, which other users could see: "
            f"put it in {PASSWORD_VARIABLE} or a password file"
        )


def _password(path: files.PathLike | None) -> bytes | None:
    if path is None:
        return os.fsencode(os.environ.get(PASSWORD_VARIABLE, "")) or None
    try:
        with open(path, "rb") as file:
            line = _first_line(file)
    except OSError as error:  # do not show the name: it may be the password, given by mistake
        raise FileError(f"cannot read the password file: {reason(error)}") from None
    if not line:
        raise FileError(f"{path} has no password on its first line")
    return line


def _first_line(file: BinaryIO) -> bytes:
    """Allows for a byte-order mark, and for the UTF-16 that PowerShell writes."""
    line = file.readline(2 * _MOST_BYTES)
    if line.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = (line + file.read(2 * _MOST_BYTES)).decode("utf-16", "replace")
        line = text.partition("\n")[0].encode()
    return line.removeprefix(codecs.BOM_UTF8).rstrip(b"\r\n")
