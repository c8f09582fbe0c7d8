"""The board's contact with the simulator: a folder of files, and the standard streams.

The other end is host/chainsketch/simulation/launcher.py.
"""

import json
import os
import select
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, NoReturn

FOLDER = os.getcwd() + "/.simulator/"


def _load(name: str) -> "Any":
    with open(FOLDER + name) as file:
        return json.load(file)


settings = _load("settings")
kept = _load("kept")
"""What survives a reset: the time, the RTC, and the cause of the reset."""
ADDRESS = b"\x02\0" + int(settings["board"]).to_bytes(4, "big")
"""The chip's unique id, and the address of its radios."""

_journal = open(FOLDER + "journal", "ab")
_input: "Any" = sys.stdin.buffer
_poller = None
if not hasattr(_input, "any"):  # under CPython it is an object with a UART's methods
    _poller = select.poll()
    _poller.register(sys.stdin, select.POLLIN)


def note(*words: object) -> None:
    """Add a line to the journal, from which the host learns what the program did."""
    _journal.write((json.dumps(words) + "\n").encode())
    _journal.flush()


def has_input() -> bool:
    """Whether the host has sent a byte. This also stops the board if the simulator has gone."""
    if not _poller:
        return bool(_input.any())
    for _, events in _poller.ipoll(0):
        if events & ~select.POLLIN:
            sys.exit()
        return True
    return False


def halt(outcome: str) -> "NoReturn":
    """Stop as a chip does, without running `finally` blocks. The simulator sees the output end,
    reads the outcome, and kills this process."""
    with open(FOLDER + "kept", "w") as file:
        json.dump(kept, file)
    with open(FOLDER + "outcome", "w") as file:
        file.write(outcome)
    output = open(1, "wb")  # under CPython, closing `sys.stdout` would leave it open
    output.close()
    while _input.readinto(bytearray(1)):
        pass
    sys.exit()


def crash(error: BaseException, remark: str = "") -> "NoReturn":
    with open(FOLDER + "traceback", "w") as file:
        sys.print_exception(error, file)
        file.write(remark)
    halt("crashed")
