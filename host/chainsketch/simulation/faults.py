"""What a simulated link does wrong."""

from __future__ import annotations

import random
from dataclasses import dataclass

from ..errors import InputError

CHANCES = ("drop", "corrupt", "duplicate", "cut", "text")
EVENTS = ("stall_after", "unplug_after", "reset_after")
_TEXTS = (
    b"MPY: soft reboot\r\n",
    b"rst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)\r\n",
    b"temperature 21.5\r\n",
    b">>> ",
    b"\xfe\x00\xff\x80\x00\xf8",
)


@dataclass(frozen=True, kw_only=True)
class Faults:
    """Faults for a `Simulator`'s cable. The first five are probabilities from 0 to 1, which apply
    to each frame and each acknowledgement.

    Args:
        drop: It is lost.
        corrupt: Some of its bytes are changed.
        duplicate: It arrives twice.
        cut: Part of it is lost.
        text: Boot text or `print` output arrives before it, or sometimes inside it.
        stall_after: After this many frames, nothing gets through for a second.
        unplug_after: After this many frames, the port vanishes briefly. The board keeps its power.
        reset_after: After this many frames, the board is reset.
        one_way: Nothing reaches the board, which expects no acknowledgements.
        seed: The seed of the random faults.
    """

    drop: float = 0
    corrupt: float = 0
    duplicate: float = 0
    cut: float = 0
    text: float = 0
    stall_after: int | None = None
    unplug_after: int | None = None
    reset_after: int | None = None
    one_way: bool = False
    seed: int = 1

    def __post_init__(self) -> None:
        for name in CHANCES:
            if not 0 <= getattr(self, name) <= 1:
                raise InputError(f"{name} is a probability from 0 to 1, not {getattr(self, name)}")
        for name in EVENTS:
            if getattr(self, name) is not None and getattr(self, name) < 1:
                raise InputError(f"{name} must be 1 or more frames, not {getattr(self, name)}")
        if 1 in (self.drop, self.corrupt, self.cut) and not self.one_way:
            raise InputError(
                "no frame would ever get through: lower the probability, or make it one-way"
            )

    def apply(self, message: bytes, chance: random.Random) -> bytes:
        """What arrives when one message is sent."""
        copies = 1 + (chance.random() < self.duplicate)
        return b"".join(self._spoil(message, chance) for _ in range(copies))

    def _spoil(self, message: bytes, chance: random.Random) -> bytes:
        data = bytearray(message)
        if chance.random() < self.corrupt:
            for _ in range(chance.choice((1, 1, 2, 8))):
                data[chance.randrange(len(data))] ^= chance.randrange(1, 256)
        if chance.random() < self.cut:
            start, stop = sorted(chance.sample(range(len(data) + 1), 2))
            del data[chance.choice((0, start, start)) : chance.choice((stop, len(data)))]
        if chance.random() < self.drop:
            data.clear()
        if chance.random() < self.text:
            at = chance.randrange(len(data) + 1) if chance.random() < 0.2 else 0
            data[at:at] = chance.choice(_TEXTS)
        return bytes(data)
