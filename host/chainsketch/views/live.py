"""The listener's live view. Everything from a board goes in as Text, so none of it is markup."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice

from rich.console import Group, RenderableType
from rich.table import Column, Table
from rich.text import Text

from ..analysis.changes import Change
from ..analysis.footprint import held_bytes
from ..display import labels
from ..display.escape import plain
from ..link import events
from ..link.address import is_broker
from ..link.memory import Budget
from ..result import Result
from ..window import Window
from . import results
from .report import Report, change_entries, change_value

_MESSAGES = 3
_MOST_BOARDS = 256
_FEWEST_KEYS = 3
_PANEL_LINES = 6  # besides the keys
_COLUMNS_WIDTH = 56  # besides the bar and the name
_NAME_WIDTH = 24
_COLOURS = {"exact": "green", "approximate": "cyan", "overloaded": "yellow", "incomplete": "red"}


class _Board:
    """A board's newest window, and the previous one if they can be compared."""

    def __init__(self, report: Report, before: Window | None) -> None:
        window = report.window
        comparable = before and before.sketch.plan == window.sketch.plan
        self.report, self.window = report, window
        self.bytes = held_bytes(window.sketch.plan, 3)  # with the one before, and the change
        self.before = (
            before if before and comparable and before.complete and window.complete else None
        )

    @cached_property
    def change(self) -> Result | None:
        return (
            (self.window.sketch - self.before.sketch).decode(prune=False) if self.before else None
        )

    @cached_property
    def earlier(self) -> Result | None:
        return self.before.sketch.decode(prune=False) if self.before else None

    def change_of(self, key: int, units: int) -> Text:
        """A key's change: from the difference of the sketches, or else from the two results."""
        if self.change is None or self.earlier is None:
            return Text("")
        if len(found := self.change.units[self.change.keys == key]) or self.change.exact:
            step = int(found.sum())
        elif len(found := self.earlier.units[self.earlier.keys == key]) or self.earlier.exact:
            step = units - int(found.sum())
        else:
            return Text("new", "yellow")
        style = "green" if step > 0 else "red" if step else "dim"
        return Text(labels.value(self.window.sketch.plan, step, "+,") if step else "0", style)


class View:
    def __init__(self, changes: bool = False, memory: int = Budget().view) -> None:
        """With `changes`, a board shows how it differs from its mean, not its largest entries.
        The windows that it keeps take at most `memory` bytes, unless one board's take more."""
        self._changes, self._memory, self._bytes = changes, memory, 0
        self._boards: dict[str, _Board] = {}
        self._messages: deque[Text] = deque(maxlen=_MESSAGES)

    def add(self, item: Report | events.Text | events.Notice) -> None:
        if isinstance(item, Report):
            before = self._boards.pop(item.window.board, None)
            board = _Board(item, before.window if before else None)
            self._boards[item.window.board] = board
            self._bytes += board.bytes - (before.bytes if before else 0)
            while len(self._boards) > (_MOST_BOARDS if self._bytes <= self._memory else 1):
                self._bytes -= self._boards.pop(max(self._boards)).bytes  # it shows the lowest ids
            if item.loss:
                self._say(item.loss)
        elif isinstance(item, events.Text):
            self._say(f"{item.port}: {item.text}")
        else:
            self._say(item.message)

    def _say(self, message: str) -> None:
        self._messages.append(_line(f"{time.strftime('%H:%M:%S')} {plain(message)}", "dim"))

    def render(
        self,
        health: Sequence[events.Health],
        width: int,
        height: int,
        boards: Sequence[events.Health] = (),
    ) -> RenderableType:
        """A board that is behind a broker gets a line of health too, if there is room."""
        links = sorted(health, key=lambda each: (each.connected, not each.incomplete))
        behind = [each for each in boards if is_broker(each.port)]
        behind.sort(key=lambda each: (not each.incomplete, not each.damaged, each.board))
        ports = (links + behind)[: max(height // 4, 1)]
        room = height - len(ports) - _MESSAGES - 5
        shown = sorted(self._boards)[: max(room // (_FEWEST_KEYS + _PANEL_LINES), 1)]
        parts: list[RenderableType] = [_health(ports, len(links))]
        for name in shown:
            keys = max(room // len(shown) - _PANEL_LINES, 1)
            parts += _panel(self._boards[name], keys, width, self._changes)
        hidden = max(len(self._boards), len(boards)) - len(shown), max(len(links) - len(ports), 0)
        note = "no room for {} more boards and {} more ports".format(*hidden) if any(hidden) else ""
        return Group(
            *parts, _line(note if shown else "waiting for a window", "dim"), *self._messages
        )


def with_footer(body: RenderableType, keys: bool, paused: bool) -> RenderableType:
    """Adds the line that names the keys, if they can be read."""
    if paused:
        return Group(body, _line("paused (still receiving): space resumes, q quits", "reverse"))
    return Group(body, _line("q quits, space pauses" if keys else "Ctrl-C quits", "dim"))


def _line(text: str, style: str = "") -> Text:
    return Text(text, style, no_wrap=True, overflow="ellipsis")


def _table(*headers: str) -> Table:
    """A header that starts with ">" is flush right."""
    columns = [
        Column(name.lstrip(">"), justify="right" if name.startswith(">") else "left", no_wrap=True)
        for name in headers
    ]
    return Table(*columns, box=None, pad_edge=False, header_style="dim", collapse_padding=True)


def _health(ports: Sequence[events.Health], links: int) -> Table:
    """The first `links` entries are ports and brokers. The rest are boards behind a broker."""
    table = _table(
        "port", "board", "link", ">windows", ">incomplete", ">frames", ">resent", ">damaged"
    )
    for line, each in enumerate(ports):
        silence = "" if each.heard is None else f" {time.time() - each.heard:.0f}s"
        table.add_row(
            Text(plain(each.port)[-20:] if line < links else ""),
            "all" if line < links and is_broker(each.port) else each.board or "",
            Text(f"up{silence}", "green") if each.connected else Text("down", "bold red"),
            f"{each.windows:,}",
            Text(f"{each.incomplete:,}", "red" if each.incomplete else ""),
            f"{each.frames:,}",
            Text(f"{each.repeats:,}", "yellow" if each.repeats else ""),
            Text(f"{each.damaged:,}", "yellow" if each.damaged else ""),
        )
    return table


def _panel(board: _Board, keys: int, width: int, changes: bool) -> Iterator[RenderableType]:
    window, change = board.window, board.report.change
    title = f"board {window.board}  window {window.number:,}  {labels.time(window.when)}"
    if window.duration is not None:
        title += f"  {window.duration:,.1f} s"
    yield ""
    if change is not None:
        yield _line(f"{title}  minus the mean of {change.windows:,}", "bold")
        yield from _verdict(change.result)
        yield _changes(change, board.report.names, keys, width)
        return
    yield _line(title + ("  nothing to compare yet" if changes else ""), "bold")
    yield from _verdict(board.report.result)
    yield _values(board, keys, width)
    if board.change is not None:
        plan, moves = window.sketch.plan, islice(results.entries(board.change), 4)
        text = ", ".join(
            f"{labels.key(plan, k)} {labels.value(plan, v, '+,')}" for k, v, _ in moves
        )
        yield _line(
            f"largest changes: {text or ('none' if board.change.exact else 'none stands out')}"
        )


def _verdict(result: Result) -> Iterator[Text]:
    status, *notes = results.verdict(result)
    yield _line(status, _COLOURS[result.status])
    if notes:  # the line may be cut short, so a warning of wrapped counters goes first
        yield _line("; ".join(notes[::-1] if result.wrapped else notes), _COLOURS[result.status])


def _values(board: _Board, keys: int, width: int) -> Table:
    result, names = board.report.result, board.report.names
    table = _table("key", "", ">value", ">error", ">change")
    for key, units, error in islice(results.entries(result), keys):
        table.add_row(
            _key(result, key, names),
            _bar(result, units, error, width, names),
            labels.value(result.plan, units, ","),
            "" if result.exact else f"±{labels.error(error)}",
            board.change_of(key, units),
        )
    return table


def _changes(change: Change, names: results.Names, keys: int, width: int) -> Table:
    result, table = change.result, _table("key", "", ">change", ">error")
    for key, units, error in islice(change_entries(change), keys):
        table.add_row(
            _key(result, key, names),
            _bar(result, units, error * change.divisor, width, names),
            change_value(change, units, "+,"),
            "" if result.exact else f"±{labels.error(error)}",
        )
    return table


def _key(result: Result, key: int, names: results.Names) -> Text:
    name = Text(results.shown_name(result, key, names))
    name.truncate(_NAME_WIDTH, overflow="ellipsis")
    return Text.assemble(labels.key(result.plan, key), " " if name else "", name)


def _bar(result: Result, units: int, error: float, width: int, names: results.Names) -> Text:
    room = width - _COLUMNS_WIDTH - (_NAME_WIDTH if names else 0)
    size, full = abs(units) / result.plan.scale, results.reach(result)
    solid, shade = results.bar(size, error, full, min(max(room, 8), 50))
    return Text(solid + shade, "magenta" if units < 0 else "blue")
