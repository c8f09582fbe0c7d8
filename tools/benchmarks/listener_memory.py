"""The peak memory of `listen` under `ulimit -v`, when more boards call than fit. For Linux."""

from __future__ import annotations

import contextlib
import os
import re
import resource
import select
import subprocess
import sys
import tempfile
import time
import tty
import urllib.request
from collections.abc import Iterable, Iterator
from pathlib import Path

from chainsketch import Plan

from .common import ROOT, check, table

sys.path.append(str(ROOT / "shared"))
import reference

LIMIT_BYTES = 10**9
PATIENCE_SECONDS = 600
SMALL = Plan(16, 8)
CASES = {
    "8 spikes": (20_000, SMALL),
    "900 spikes (1 MB of sums)": (400, Plan(32, 900)),
    "31,000 spikes (the largest)": (40, Plan(32, 31_000)),
    "1 MB of hash tables": (400, Plan(8, 1, profile="exact", passes=[(4, 8, 2**16, 1)])),
}

_FILLED_ROWS = 16
_END = 1


def _frame(plan: Plan, board: int, window: int, flags: int = _END) -> bytes:
    rows = range(0, plan.rows, -(-plan.rows // _FILLED_ROWS))
    records = [0, *[1] * plan.row_words, *(2 * row + 1 for row in rows[1:])]
    words = [1, board, 1, len(plan.words), *plan.words, *records]
    frame: bytes = reference.frame([*words, window, 0, 0, 0, plan.rows, 0, flags])
    return frame


def _crowd(boards: int, plan: Plan) -> Iterator[bytes]:
    """Each board ends a window, and leaves the next one open. Large plans differ in their seeds,
    so that the boards share nothing."""
    for board in range(1, boards + 1):
        own = plan if plan is SMALL else plan.replace(seed=board)
        yield _frame(own, board, 0) + _frame(own, board, 1, flags=0)


def _send(port: int, data: Iterable[bytes], last: bytes) -> None:
    """Send the data, and then the last frame until it is acknowledged."""
    deadline, unsent, heard = time.monotonic() + PATIENCE_SECONDS, b"".join(data) + last, b""
    while reference.acknowledgement(last) not in heard:
        check(time.monotonic() < deadline, "the first board is no longer served")
        readable, writable, _ = select.select([port], [port] if unsent else [], [], 1)
        if readable:
            heard = heard[-12:] + os.read(port, 2**16)
        elif writable:
            unsent = unsent[os.write(port, unsent[:1024]) :]
        else:
            unsent = unsent or last


def _limit() -> None:
    resource.setrlimit(resource.RLIMIT_AS, (LIMIT_BYTES, LIMIT_BYTES))


def _measure(name: str, boards: int, plan: Plan) -> list[str]:
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        port, device = os.openpty()
        stack.callback(os.close, port)
        stack.callback(os.close, device)
        tty.setraw(device)
        os.set_blocking(port, False)
        command = [sys.executable, "-m", "chainsketch", "listen", os.ttyname(device)]
        command += ["-o", str(folder / "run.db"), "--changes", "10", "--metrics", "0"]
        log = stack.enter_context(open(folder / "log", "w"))
        listener = subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=log, preexec_fn=_limit
        )
        stack.enter_context(listener)
        stack.callback(listener.kill)
        _send(port, [], _frame(SMALL, 0, 0))
        _send(port, _crowd(boards, plan), _frame(SMALL, 0, 1))
        url = re.findall(r"http://\S+", (folder / "log").read_text())[0]
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as page:
            refused = re.findall(r"refused_frames_total\{.*\} (\S+)", page.read().decode())[0]
        _send(port, [], _frame(SMALL, 0, 2))
        check("no memory to decode" not in (folder / "log").read_text(), "a window is left out")
        status = Path(f"/proc/{listener.pid}/status").read_text()
    peaks = [int(re.findall(rf"{field}:\s*(\d+)", status)[0]) for field in ("VmHWM", "VmPeak")]
    counts = f"{boards:,}", f"{float(refused) / 2:,.0f}"  # a board sends two frames
    return [name, *counts, *(f"{1024 * each / 1e6:.0f} MB" for each in peaks)]


def run() -> None:
    table(
        "Plan | Boards | Refused | Peak resident | Peak address space",
        (_measure(name, *case) for name, case in CASES.items()),
    )
