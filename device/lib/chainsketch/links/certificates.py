"""Makes the TLS context for a link from a CA's certificate, and optionally the board's own."""

import binascii

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_BEGIN = b"-----BEGIN "
_DASHES = b"-----"
_DER_SEQUENCE = b"\x30"  # how every certificate and key starts
_OLD_FIRMWARE = "ca needs MicroPython 1.22 or later, built with mbedTLS"


def client_context(ca: str | bytes, cert: str | bytes | None, key: str | bytes | None) -> "Any":
    """Each argument is PEM text, DER bytes, or the name of a file with either."""
    module = _tls_module()
    if not hasattr(getattr(module, "SSLContext", None), "load_verify_locations"):
        raise ValueError(_OLD_FIRMWARE)
    context = module.SSLContext(module.PROTOCOL_TLS_CLIENT)
    context.verify_mode = module.CERT_REQUIRED  # unlike CPython's, the default checks nothing
    for der in _to_der(_read(ca, "ca"), b"CERTIFICATE", "ca"):
        if module.__name__ == "tls":
            context.load_verify_locations(der)
        else:
            context.load_verify_locations(cadata=der)
    if cert is not None:
        pem = _read(cert, "cert")
        chain = _to_der(pem, b"CERTIFICATE", "cert")
        secret = _to_der(pem if key is None else _read(key, "key"), b"PRIVATE KEY", "key")
        if key is None and _BEGIN not in pem:
            raise ValueError("cert needs its key")
        # DER holds one certificate. A longer chain needs firmware that reads PEM, as ESP32's does.
        context.load_cert_chain(chain[0] if len(chain) == 1 else pem, secret[0])
    return context


def _tls_module() -> "Any":
    """`tls` is built in from 1.23, where `ssl` became an optional wrapper around it."""
    for name in "tls", "ssl":
        try:
            return __import__(name)
        except ImportError:
            pass
    return None


def _read(given: str | bytes, name: str) -> bytes:
    if not isinstance(given, str):
        return bytes(given)
    if "\n" in given or "-----" in given:
        return given.encode()
    try:
        with open(given, "rb") as file:
            return bytes(file.read())
    except OSError:
        raise ValueError(name + " is neither PEM text nor the name of a file")


def _to_der(data: bytes, label: bytes, name: str) -> list[bytes]:
    """The blocks whose label ends with `label`. Most firmware reads only DER."""
    if _BEGIN not in data and data.startswith(_DER_SEQUENCE):
        return [data]
    found = []
    for block in data.split(_BEGIN)[1:]:
        parts = block.split(_DASHES)
        if len(parts) > 2 and parts[0].endswith(label):
            if b"ENCRYPTED " in parts[0] or b",ENCRYPTED" in parts[1]:
                raise ValueError(name + " is encrypted: remove its passphrase")
            found.append(binascii.a2b_base64(parts[1]))
    if not found:
        raise ValueError("%s holds no %s in PEM or DER" % (name, label.decode().lower()))
    return found
