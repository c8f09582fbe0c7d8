"""Pointing a simulated board at a broker, to which it connects by itself."""

from __future__ import annotations

import shutil
from pathlib import Path

from ..base import files
from ..boards import library
from ..errors import InputError
from ..link.address import Address
from .faults import CHANCES, EVENTS, Faults

HEAP = 32 * 1024
"""What the link's code and buffers take on the 64-bit unix port."""
_MODULE = "simulated_link.py"
_PASSWORD_VARIABLE = "CHAINSKETCH_SIMULATED_PASSWORD"  # in hex, since a password is any bytes


class Uplink:
    def __init__(
        self, url: str, password_file: files.PathLike | None, ca_file: files.PathLike | None
    ) -> None:
        self.address = Address.parse(url, password_file, ca_file)
        if self.address.tls != (ca_file is not None):
            raise InputError("a board has no CAs of its own: mqtts:// and a CA file go together")
        self._ca = None
        if ca_file is not None:
            self.address.tls_context()  # which checks the file
            self._ca = Path(ca_file).read_bytes()

    def check(self, runtime: str, faults: Faults, baud: int | None) -> None:
        if runtime != "micropython":
            raise InputError("a simulated board needs MicroPython to reach a broker")
        if baud or any(getattr(faults, name) for name in (*CHANCES, *EVENTS)):
            raise InputError("a baud rate and faults apply only to a cable, not to a broker")

    def install(self, folder: Path) -> str:
        """Returns lines for the plan's module, which make the link its default."""
        shutil.copyfile(library.resource(f"device/programs/{_MODULE}"), folder / _MODULE)
        address = self.address
        return (
            "import binascii, os\nfrom simulated_link import ReportingLink\n"
            f"OPTIONS['link'] = ReportingLink({address.host!r}, {address.prefix!r}, "
            f"port={address.port}, user={address.user!r}, ca={self._ca!r}, "
            f"password=binascii.unhexlify(os.getenv({_PASSWORD_VARIABLE!r})))\n"
        )

    @property
    def environment(self) -> dict[str, str]:
        """This way the password is never on the disk."""
        return {_PASSWORD_VARIABLE: (self.address.password or b"").hex()}

    def error(self, folder: Path) -> str | None:
        try:
            return (folder / "link-error").read_text(encoding="utf-8", errors="replace") or None
        except FileNotFoundError:
            return None
