"""A board's raw REPL, through mpremote: running code, and getting back in after a crash."""

from __future__ import annotations

import contextlib
import io
import itertools
import math
import re
import struct
import threading
import time
from collections.abc import Callable, Iterator

import serial
from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport

from ..errors import BoardError, reason
from ..link import ports
from ..link.address import refuse_password

Answer = Callable[[bytes], bytes]
"""Given a board's output up to each zero byte, it returns what to send back."""

SILENCE_SECONDS = 20.0
"""A fast board that says nothing for this long has hung. A slow one is given longer."""
RESET_SECONDS = 60.0
"""How long a person has to press the reset button."""
START_SECONDS = 3.0
"""How long a program is watched for a crash, beyond the time that its encoder takes to start."""

_TRIES = 3
_END, _PROMPT, _FRAME_START = b"\x04", b">>> ", b"\0\xff"
_CTRL_C = b"\x03"
_FRAME = re.compile(rb"\0\xff[^\0]*\0+")
_BOOT_SIGNS = (b"soft reboot\r\n", b"CTRL-B to exit\r\n", b'"help()" for more information.')
_PASTE_STEP = 32
_TIMED_LOOP = "for _ in range(2000): pass"
_LOOPS_OF_SILENCE = 200  # an emulated board can take minutes to compile the library
_QUIET = threading.Lock()
_FAILURES = (TransportError, OSError, struct.error)  # mpremote unpacks a reply that may be short


class CodeError(BoardError):
    """Code ran on the board and raised. The message is the last line of its traceback."""


class LostError(BoardError):
    """The board restarted, hung or was unplugged."""

    def __init__(
        self, device: str, cause: str, silent: bool = False, fix: str = "check its cable and power"
    ) -> None:
        super().__init__(f"lost {device} ({cause}): {fix}")
        self.cause, self.silent = cause, silent


class _Buffered:
    """A port for reading a byte at a time. A board drops what the host is slow to take."""

    def __init__(self, port: serial.Serial) -> None:
        self._port, self._held = port, bytearray()
        self.write = port.write
        self._deadline = math.inf

    @contextlib.contextmanager
    def within(self, seconds: float) -> Iterator[None]:
        """Make reads fail after this time. mpremote's own limits need the board to fall silent."""
        self._deadline = time.monotonic() + seconds
        try:
            yield
        finally:
            self._deadline = math.inf

    def inWaiting(self) -> int:  # as mpremote spells it
        return len(self._held) or self._port.in_waiting

    def read(self, count: int) -> bytes:
        if time.monotonic() > self._deadline:
            raise TransportError("the board keeps sending")
        if len(self._held) < count:
            self._held += self._port.read(max(count - len(self._held), self._port.in_waiting))
        data = bytes(self._held[:count])
        del self._held[:count]
        return data


class Terminal:
    """Opening one interrupts the board's program, and closing it starts that program again."""

    def __init__(self, device: str, baud: int = ports.BAUD) -> None:
        refuse_password(device)
        self.device, self._baud = device, baud
        self._usb = ports.describe(device)
        self._others = {port.device for port in ports.usb_ports() if port != self._usb}
        self._silence = 6 * SILENCE_SECONDS
        self._entered = self.pasting = False
        self._open()
        try:
            self.interrupted = self._interrupt()
            """Whether a program was running."""
            try:
                self._probe()
            except LostError:  # a watchdog may have cut it short
                self._probe()
        except BaseException:
            self.close()
            raise

    def _open(self) -> None:
        try:
            with _silenced():
                self._transport = SerialTransport(self.device, self._baud)
        except (TransportError, OSError, ValueError):
            ports.close_port(ports.open_port(self.device, self._baud, 0))  # mpremote hides why
            raise BoardError(f"cannot open {self.device}: plug the board in again") from None
        self._serial = self._transport.serial
        ports.limit_writes(self._serial, 10)
        self._input = self._transport.serial = _Buffered(self._serial)

    def _interrupt(self, seconds: float = 1) -> bool:
        """Press Ctrl-C. Returns False if only a prompt came back, so nothing was running."""
        try:
            self._serial.timeout = 0.1
            self._input.read(self._input.inWaiting())
            self._serial.write(_CTRL_C)
            reply = self._skip_to(_PROMPT, seconds)
        except OSError as error:
            raise LostError(self.device, reason(error)) from None
        return bool(reply.strip() != _PROMPT.strip())

    def _probe(self) -> None:
        """Learn how fast the board is, and whether its raw REPL has flow control."""
        self.reset()
        start = time.monotonic()
        self.run(_TIMED_LOOP)
        self._silence = SILENCE_SECONDS + _LOOPS_OF_SILENCE * (time.monotonic() - start)
        if not self._transport.use_raw_paste:
            self.pasting = True
            self.reset()

    def reset(self) -> None:
        """Interrupt what is running, and start again with an empty heap and no main.py."""
        for attempt in range(_TRIES):
            if self._enter(30 if self._entered else 2 + 3 * attempt):
                return
        if self._entered:
            raise LostError(self.device, "it has stopped answering", silent=True)
        raise BoardError(
            f"no MicroPython answers on {self.device}: install its firmware from "
            "micropython.org/download. If it is installed, reset the board and try again, and "
            "check that its program does not catch KeyboardInterrupt"
        )

    def _enter(self, seconds: float) -> bool:
        try:
            self._serial.timeout = 0.5
            with _silenced(), self._input.within(3 * seconds):  # for its three steps
                self._transport.enter_raw_repl(timeout_overall=seconds)
            if self.pasting:
                self._transport.exit_raw_repl()
                self._transport.read_until(1, _PROMPT, timeout_overall=seconds)
            self._serial.timeout, self._entered = self._silence / 4, True
        except TransportError:
            return False
        except OSError as error:
            raise LostError(self.device, reason(error)) from None
        return True

    def restart(self) -> None:
        """Reset the chip, which is all that stops a watchdog."""
        with contextlib.suppress(*_FAILURES):
            self._transport.exec_raw_no_follow("import machine\nmachine.reset()")
        self.reconnect()

    def reconnect(self, waiting: Callable[[], object] = lambda: None) -> bool:
        """Get back in after a LostError. False means that the board had to be reset: through the
        port's RTS line, or by a person, for whom `waiting` is called."""
        deadline = time.monotonic() + RESET_SECONDS
        self._entered = False
        for attempt in itertools.count():
            ports.close_port(self._serial)
            time.sleep(0.5)
            with contextlib.suppress(BoardError):
                self._follow_usb()
                self._open()
                if attempt == _TRIES:
                    self._pulse_rts()
                if self._enter(self._silence / 8):
                    break
            if time.monotonic() > deadline:
                raise LostError(self.device, "it has stopped answering", silent=True)
            if attempt >= _TRIES:
                waiting()
        return attempt < _TRIES

    def _follow_usb(self) -> None:
        """A board with its own USB may come back under another name."""
        identity = self._usb and self._usb.identity
        for port in ports.usb_ports():
            if identity and port.identity == identity and port.device not in self._others:
                self.device = port.device

    def _pulse_rts(self) -> None:
        """RTS without DTR resets an ESP board, and DTR without RTS would stop its boot."""
        with contextlib.suppress(OSError):
            self._serial.dtr = False
            time.sleep(0.1)
            self._serial.rts = False
            time.sleep(1)
            self._serial.dtr = True
            self._serial.rts = True

    def run(self, code: str) -> str:
        """What the code prints."""
        return self.output(code).decode(errors="replace")

    def output(self, code: str, answer: Answer | None = None) -> bytes:
        """The same as bytes, which may hold frames."""
        try:
            output, error = (self._paste if self.pasting else self._exec)(code, answer)
        except _FAILURES as failure:
            cause = reason(failure) if isinstance(failure, OSError) else "its reply was garbled"
            raise LostError(self.device, cause) from None
        if lines := error.decode(errors="replace").strip().splitlines():
            raise CodeError(lines[-1])
        return output

    def _exec(self, code: str, answer: Answer | None) -> tuple[bytes, bytes]:
        """The raw REPL ends a reply's output, and then its error, with 0x04."""
        with _silenced():
            self._transport.exec_raw_no_follow(code)
        return self._until(_END, answer), self._until(_END)

    def _paste(self, code: str, answer: Answer | None) -> tuple[bytes, bytes]:
        """Firmware too old for flow control drops what overruns its 64-byte buffer. The paste mode
        echoes each byte, so code goes a piece at a time and is checked before it runs."""
        self._serial.write(b"\x05")
        self._until(b"=== ")
        text = f"{code}\nprint(end='\\4')".encode()
        for at in range(0, len(text), _PASTE_STEP):
            self._serial.write(piece := text[at : at + _PASTE_STEP])
            if self._input.read(len(piece)) != piece:
                raise LostError(self.device, "bytes were lost on the way")
        self._serial.write(_END)
        self._until(b"\n")
        reply = self._until(_PROMPT, answer)
        return (reply[:-1], b"") if reply.endswith(_END) else (b"", reply or b"no reply")

    def _until(self, ending: bytes, answer: Answer | None = None) -> bytes:
        """What comes before an ending that is not inside a frame."""
        data, answered, in_frame = bytearray(), 0, False
        heard = time.monotonic()
        while in_frame or not data.endswith(ending):
            if not (byte := self._input.read(1)):
                if time.monotonic() - heard > self._silence:
                    raise LostError(self.device, "it hung", silent=True)
                continue
            data += byte
            heard = time.monotonic()
            in_frame = data.endswith(_FRAME_START) or (in_frame and byte != b"\0")
            if data.endswith(_BOOT_SIGNS):
                raise LostError(self.device, "it restarted")
            if answer and byte == b"\0":
                self._serial.write(answer(bytes(data[answered:])))
                answered = len(data)
        return bytes(data[: -len(ending)])

    def try_program(self, extra_seconds: float) -> str:
        """Start main.py, and return the text that it prints until it ends or the time is up. The
        text ends in a prompt if it ended. After this, the terminal can only be closed."""
        output, self._entered = b"", False
        with contextlib.suppress(OSError, LostError):  # deep sleep takes a USB port away
            self._leave_raw_repl()
            self._soft_reset()
            deadline = time.monotonic() + START_SECONDS + extra_seconds
            while time.monotonic() < deadline and not output.endswith(_PROMPT):
                output += self._input.read(self._input.inWaiting() or 1)
            if _FRAME_START in output:  # start again, so that a listener misses no frame
                self._interrupt(self._silence)
                self._soft_reset()
        return _FRAME.sub(b"", output).decode(errors="replace")

    def _leave_raw_repl(self) -> None:
        self._serial.timeout = 0.1
        self._transport.exit_raw_repl()
        self._skip_to(_PROMPT)

    def _soft_reset(self) -> None:
        self._serial.write(_END)
        self._skip_to(b"reboot")

    def _skip_to(self, ending: bytes, seconds: float = 5) -> bytes:
        """What the board says, up to `ending`. It gives up after this many seconds."""
        with contextlib.suppress(TransportError), self._input.within(seconds):
            return bytes(self._transport.read_until(1, ending, timeout_overall=seconds))
        return b""

    def close(self) -> None:
        """Leave the board running its main.py."""
        if self._entered:
            with contextlib.suppress(OSError):
                self._leave_raw_repl()
                self._soft_reset()
        ports.close_port(self._serial)


@contextlib.contextmanager
def _silenced() -> Iterator[None]:
    """mpremote prints what it could not understand, and stdout is for results."""
    with _QUIET, contextlib.redirect_stdout(io.StringIO()):
        yield
