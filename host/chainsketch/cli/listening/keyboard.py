"""Reading single key presses from the terminal, without waiting."""

from __future__ import annotations

import contextlib
import os
import select
import sys
from typing import Any

if sys.platform == "win32":
    import msvcrt
else:
    import termios
    import tty

_STDIN = 0
_LOCAL_MODES = 3  # their place in the list of a terminal's attributes


class Keyboard:
    """Standard input, if it is a terminal. Ctrl-C and Ctrl-Z keep their meanings."""

    def __init__(self) -> None:
        self.present = sys.stdin is not None and sys.stdin.isatty()
        self._saved: list[Any] | None = None

    def pressed(self) -> str:
        """The keys that have been pressed since the last call."""
        if not self.present:
            return ""
        if sys.platform == "win32":
            return "".join(msvcrt.getwch() for _ in iter(msvcrt.kbhit, False))
        try:
            if not _in_foreground():
                return ""
            # Checked each time, because the shell resets the terminal after Ctrl-Z.
            if (modes := termios.tcgetattr(_STDIN))[_LOCAL_MODES] & termios.ICANON:
                self._saved = modes
                tty.setcbreak(_STDIN, termios.TCSANOW)
            waiting = select.select([_STDIN], [], [], 0)[0]
            return os.read(_STDIN, 64).decode(errors="ignore") if waiting else ""
        except (OSError, termios.error):  # the terminal has been closed
            self.present = False
            return ""

    def close(self) -> None:
        """Leave the terminal as it was found."""
        if sys.platform != "win32" and self._saved is not None and _in_foreground():
            with contextlib.suppress(termios.error):
                termios.tcsetattr(_STDIN, termios.TCSANOW, self._saved)


def _in_foreground() -> bool:
    """A background job would be stopped for touching its controlling terminal."""
    try:
        return os.tcgetpgrp(_STDIN) in (0, os.getpgrp())
    except OSError:  # it is not the controlling terminal, so job control does not apply
        return True
