"""Sets a simulated board up to run a user's program, and reads what the program did.

The other end is device/programs/simulated_main.py, with the stand-ins beside it.
"""

from __future__ import annotations

import json
import math
import os
import re
import struct
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..base import files
from ..boards import library
from ..boards import program as programs
from ..errors import BoardError, InputError
from .hardware import Hardware

SCRIPT = "device/programs/simulated_main.py"
HEAP = 96 * 1024
"""What the stand-ins take on the 64-bit unix port."""
_FLASH_BYTES = 1408 * 1024  # a Pico's file system
_POWER_ON, _HARD_RESET = 1, 2  # as `machine.reset_cause` gives them
_FOR_EVER_US = 2**60
_NOT_SIMULATED = re.compile(
    r"(?:import name|has no attribute|no module named) '?"
    r"(ADCBlock|CAN|DAC|(?:Soft)?(?:I2C|SPI)|I2S|PIO|PWM|SDCard|Signal|StateMachine|TouchPad|asm_pio"
    r"|time_pulse_us|gap_connect|gatt[cs]_\w+|dht|esp|esp32|espnow|microbit|neopixel|onewire|pyb)\b"
)


class ProgramCrash(BoardError):
    """A simulated board's program raised an exception. `traceback` is the board's."""

    def __init__(self, traceback: str) -> None:
        lines = traceback.splitlines()
        places = [line.strip() for line in lines if line.startswith('  File "')]
        library_folder = str(library.resource("device/lib"))
        # Frozen modules have relative paths.
        own = [at for at in places if library_folder not in at and os.path.isabs(at.split('"')[1])]
        cause = next((line for line in lines[1:] if not line.startswith(" ")), lines[-1])
        if missing := _NOT_SIMULATED.search(cause):
            cause += f" ({missing[1]} has no stand-in: docs/simulator.md shows how to add one)"
        self.summary = ": ".join(["the simulated board stopped", *(own or places)[-1:], cause])
        self.traceback = traceback
        super().__init__(f"{self.summary}\n{traceback}")


class Launcher:
    def __init__(
        self,
        program: files.PathLike,
        helpers: Iterable[files.PathLike],
        hardware: Hardware | files.PathLike | None,
        duration: float | None,
        fast: bool,
    ) -> None:
        if duration is not None and not duration > 0:
            raise InputError(f"duration must be a positive number of seconds, not {duration}")
        helpers = [helpers] if isinstance(helpers, str | os.PathLike) else helpers
        with files.reading(program) as file:
            self._source = file.read()
        self._program, self._helpers = os.path.abspath(program), programs.load(None, helpers)
        if not isinstance(hardware, Hardware):
            hardware = Hardware() if hardware is None else Hardware.load(hardware)
        self._hardware, self._duration, self._fast = hardware, duration, fast

    def install(self, board_folder: Path, board: int) -> None:
        """Write everything that the board reads into its folder."""
        for name, data in self._helpers.items():
            (board_folder / name).parent.mkdir(parents=True, exist_ok=True)
            (board_folder / name).write_bytes(data)
        self._folder = board_folder / ".simulator"
        self._folder.mkdir()
        # A copy, without the byte order mark that MicroPython cannot read.
        (self._folder / "main.py").write_bytes(self._source.removeprefix(b"\xef\xbb\xbf"))
        hardware = self._hardware
        for name, data in hardware.inputs.items():
            (self._folder / name).write_bytes(data)
            (self._folder / f"{name}.position").touch()
        (self._folder / "flash").write_bytes(hardware.flash.ljust(_FLASH_BYTES, b"\xff"))
        duration_us = self._duration and math.ceil(min(self._duration * 10**6, _FOR_EVER_US))
        self._write(
            "settings",
            program=self._program,
            folder=os.path.dirname(self._program),
            board=board,
            fast=self._fast,
            duration_us=duration_us,
            inputs={name: len(data) for name, data in hardware.inputs.items()},
            levels=hardware.adc_levels,
        )
        switched_on = hardware.rtc.timestamp() if hardware.rtc else time.time()
        self._write(
            "kept",
            time=0,
            boots=0,
            cause=_POWER_ON,
            wake=0,
            rtc_offset=round(switched_on * 10**6),
            rtc_memory="",
            applied=hardware.pin_levels,
        )

    def _write(self, name: str, **fields: object) -> None:
        (self._folder / name).write_text(json.dumps(fields, ensure_ascii=False), encoding="utf-8")

    def _read(self, name: str) -> bytes:
        try:
            return (self._folder / name).read_bytes()
        except FileNotFoundError:
            return b""

    @property
    def outcome(self) -> str:
        """Why the board halted: "ended", "finished", "crashed" or "restart"; or empty."""
        return self._read("outcome").decode()

    def prepare_restart(self) -> None:
        """The board restarted itself, or a fault reset it, which loses its RTC memory."""
        kept = json.loads(self._read("kept"))
        if self.outcome != "restart":
            times = [self._position(name)[2] for name in self._hardware.inputs]
            kept |= {"cause": _HARD_RESET, "rtc_memory": "", "time": max([kept["time"], *times])}
        (self._folder / "outcome").unlink(missing_ok=True)
        self._write("kept", **kept | {"boots": kept["boots"] + 1})

    def crash(self) -> ProgramCrash:
        """The traceback, without the simulator's own frames."""
        text = self._read("traceback").decode(errors="replace")
        text = re.sub(r'"[^"\n]*\.simulator[/\\]main\.py"', lambda _: f'"{self._program}"', text)
        ours = re.escape(str(library.resource("device/programs")))
        text = re.sub(rf'  File "{ours}[^\n]*\n(?:    .*\n)*', "", text)
        return ProgramCrash(text.strip() or "the program failed, and no traceback could be saved")

    def _position(self, name: str) -> tuple[int, ...]:
        """An input's next byte, when it was opened, and when its last event came."""
        saved = self._read(f"{name}.position")
        return struct.unpack("3q", saved) if saved else (0, -1, 0)

    @property
    def unused_inputs(self) -> list[str]:
        return [
            name.replace("-", " ") for name in self._hardware.inputs if self._position(name)[1] < 0
        ]

    def _journal(self, kind: str) -> list[list[Any]]:
        whole_lines = self._read("journal").split(b"\n")[:-1]
        return [entry[1:] for entry in map(json.loads, whole_lines) if entry[0] == kind]

    @property
    def kernel(self) -> str | None:
        entries = self._journal("kernel")
        return str(entries[-1][0]) if entries else None

    @property
    def never_polled(self) -> bool:
        return bool(self._journal("never polled"))

    def uart_output(self, number: int) -> bytes:
        written = self._journal("uart")
        return b"".join(bytes.fromhex(data) for each, data in written if each == str(number))

    def pin_changes(self, pin: int | str) -> list[tuple[float, int]]:
        changes = struct.iter_unpack("2q", self._read(f"output-{pin}"))
        return [(time_us / 10**6, level) for time_us, level in changes]
