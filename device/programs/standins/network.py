"""`network`: a Wi-Fi interface that connects at once. Sockets are the computer's own."""

from . import host

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

STA_IF, AP_IF = 0, 1
STAT_IDLE, STAT_CONNECTING, STAT_GOT_IP = 1000, 1001, 1010
_RSSI = -50
_states: "dict[int, dict[str, Any]]" = {}


class WLAN:
    IF_STA, IF_AP = STA_IF, AP_IF

    def __init__(self, interface: int = STA_IF) -> None:
        mac = host.ADDRESS
        self._state = _states.setdefault(interface, {"active": False, "ssid": "", "mac": mac})

    def active(self, is_active: bool | None = None) -> bool:
        if is_active is not None:
            self._state["active"] = bool(is_active)
        return bool(self._state["active"])

    def connect(self, ssid: str = "", key: str = "", *, bssid: bytes | None = None) -> None:
        if not self.active():
            raise OSError("Wifi Not Started")
        self._state["ssid"] = ssid or "simulated"

    def disconnect(self) -> None:
        self._state["ssid"] = ""

    def isconnected(self) -> bool:
        return self.active() and bool(self._state["ssid"])

    def status(self, name: str | None = None) -> int:
        if name == "rssi":
            return _RSSI
        return STAT_GOT_IP if self.isconnected() else STAT_IDLE

    def ifconfig(self, addresses: "tuple[str, ...] | None" = None) -> "tuple[str, ...] | None":
        return None if addresses else ("127.0.0.1", "255.0.0.0", "127.0.0.1", "127.0.0.1")

    def scan(self) -> "list[Any]":
        return []

    def config(self, *name: str, **settings: object) -> "Any":
        self._state.update(settings)
        if name and name[0] not in self._state:
            raise ValueError("unknown config param")
        return self._state[name[0]] if name else None
