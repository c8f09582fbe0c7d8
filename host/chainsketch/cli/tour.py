"""What the demo shows. Every figure in it is measured in the run."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from rich.console import Console
from rich.text import Text

from ..base.core import Integers, Keys
from ..display import labels
from ..errors import BoardError
from ..link.listener import Listener
from ..plan import Plan
from ..planning import evaluation
from ..simulation.simulator import Simulator
from ..sketch import Sketch
from ..views import results
from ..views.progress import Bar
from .output import ascii_only

_KEYS = 120_000
_HEAVY = 40
_CHANGES = 6
_SHOWN = 8
_UPDATE_BYTES = 8  # a 32-bit key and a 32-bit value, in a table or on the wire


def run(console: Console, seed: int) -> bool:
    """Whether both answers were right."""
    random = np.random.default_rng(seed)
    return _heaviest(console, random, seed) & _changes(console, random, seed)


def _through(board: Simulator, windows: list[tuple[Keys, Integers]]) -> list[Sketch]:
    sketches: list[Sketch] = []
    with Listener(board.port) as listener, Bar("the board is working") as bar:
        for keys, values in windows:
            board.send(keys, values)
        while len(sketches) < len(windows):
            if not board.running:
                raise BoardError("the simulated board stopped early")
            sketches += [window.sketch for window in listener.windows(timeout=0.05)]
            bar()
    return sketches


def _heaviest(console: Console, random: np.random.Generator, seed: int) -> bool:
    clients = evaluation.distinct_keys(random, 32, _KEYS)
    busy = np.repeat(clients[:_HEAVY], 8000 // np.arange(1, _HEAVY + 1))
    keys = random.permutation(np.concatenate([clients, busy]))
    values = random.integers(40, 1500, len(keys))
    plan = Plan(32, 32, seed, key_format="ipv4")
    console.print(
        f"1. The heaviest of {_KEYS:,} addresses, in {len(keys):,} generated packets", style="bold"
    )
    with Simulator(plan) as board:
        console.print(
            f"   The board is simulated: {board.description}.\n", style="dim", soft_wrap=True
        )
        result = _through(board, [(keys, values)])[0].decode()
    truth = dict(zip(*(each.tolist() for each in evaluation.totals(keys, values)), strict=True))
    entries, full = list(results.entries(result))[:_SHOWN], results.reach(result)
    rows = [("address", "true bytes", "recovered", "error", "")]
    for key, value, error in entries:
        bar = "".join(results.bar(value, error, full, 22, ascii_only()))
        spread = ("+-" if ascii_only() else "±") + labels.error(error)
        rows.append((labels.key(plan, key), f"{truth.get(key, 0):,}", f"{value:,}", spread, bar))
    _table(console, rows, "<>>><")
    top = sorted(truth, key=truth.__getitem__)[-_SHOWN:]
    found = len(set(top) & set(result.keys.tolist()))
    _verdict(
        console,
        f"{found} of the true top {_SHOWN} are among the {len(result.keys)} keys recovered",
        found == _SHOWN,
    )
    _costs(console, board, _KEYS, len(keys))
    return found == _SHOWN


def _changes(console: Console, random: np.random.Generator, seed: int) -> bool:
    plan = Plan(32, 64, seed, profile="exact", key_format="hex")
    with Simulator(plan) as board:
        count = 100_000 if board.runtime == "micropython" else 10_000
        console.print(
            f"\n2. Exactly what changed between two windows of {count:,} generated entries\n",
            style="bold",
        )
        keys = evaluation.distinct_keys(random, 32, count)
        before = random.integers(-(10**9), 10**9, count)
        after = before.copy()
        after[:_CHANGES] += random.choice((-1, 1), _CHANGES) * random.integers(
            1, 5 ** np.arange(_CHANGES, 0, -1)
        )
        old, new = _through(board, [(keys, before), (keys, after)])
    result = (new - old).decode()
    truth = dict(
        zip(*(each.tolist() for each in evaluation.totals(keys, after - before)), strict=True)
    )
    found = {key: value for key, value, _ in results.entries(result)}
    rows = [
        (labels.key(plan, key), f"{truth.get(key, 0):+,}", f"{value:+,}")
        for key, value in found.items()
    ]
    _table(console, [("key", "true change", "recovered"), *rows], "<>>")
    right = result.exact and found == truth
    _verdict(console, results.verdict(result)[0], right)
    _costs(console, board, count, 2 * count)
    return right


def _table(console: Console, rows: Sequence[Sequence[str]], sides: str) -> None:
    for number, line in enumerate(results.aligned(rows, sides)):
        text = Text(f"   {line}", "" if number else "dim")
        text.highlight_regex("[█░]+", "blue")
        console.print(text, soft_wrap=True)


def _verdict(console: Console, text: str, right: bool) -> None:
    console.print(f"\n   {text}", style="green" if right else "bold red", soft_wrap=True)


def _costs(console: Console, board: Simulator, keys: int, updates: int) -> None:
    rows = [
        (
            "board RAM",
            labels.size(board.plan.device_bytes),
            "of counters; a table would take",
            labels.size(keys * _UPDATE_BYTES),
        ),
        (
            "bytes sent",
            labels.size(board.bytes_sent),
            "in frames; the raw stream would take",
            labels.size(updates * _UPDATE_BYTES),
        ),
    ]
    for name, ours, between, theirs in rows:
        console.print(
            Text.assemble(
                f"   {name:<10} ", (f"{ours:>8}", "bold"), f" {between} ", (theirs, "bold")
            ),
            soft_wrap=True,
        )
