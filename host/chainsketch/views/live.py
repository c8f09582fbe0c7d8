"""The listener's live view. Everything from a board goes in as Text, so none of it is markup."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Iterator, Sequence
from functools import cached_property

from rich.console import Group, RenderableType
from rich.table import Column, Table
from rich.text import Text

from ..link import listener
from ..result import Result
from ..window import Window
from . import labels, results
from .escape import plain

_MESSAGES = 3
_MOST_BOARDS = 256
_FEWEST_KEYS = 3
_PANEL_LINES = 6  # besides the keys
_COLOURS = {"exact": "green", "approximate": "cyan", "overloaded": "yellow", "incomplete": "red"}


class _Board:
    """A board's newest window, decoded only if it is ever drawn."""

    def __init__(self, window: Window, before: Window | None) -> None:
        comparable = before and before.sketch.plan == window.sketch.plan
        self.window = window
        self.before = (
            before if before and comparable and before.complete and window.complete else None
        )

    @cached_property
    def result(self) -> Result:
        return self.window.sketch.decode()

    @cached_property
    def change(self) -> Result | None:
        return (
            (self.window.sketch - self.before.sketch).decode(prune=False) if self.before else None
        )

    @cached_property
    def earlier(self) -> Result | None:
        return self.before.sketch.decode(prune=False) if self.before else None

    def change_of(self, key: int, units: int) -> Text:
        """From the difference of the sketches if it shows there, else from the two results."""
        if self.change is None or self.earlier is None:
            return Text("")
        if len(found := self.change.units[self.change.keys == key]) or self.change.exact:
            step = int(found.sum())
        elif len(found := self.earlier.units[self.earlier.keys == key]) or self.earlier.exact:
            step = units - int(found.sum())
        else:
            return Text("new", "yellow")
        style = "green" if step > 0 else "red" if step else "dim"
        return Text(labels.value(self.result.plan, step, "+,") if step else "0", style)


class View:
    def __init__(self) -> None:
        self._boards: dict[str, _Board] = {}
        self._messages: deque[Text] = deque(maxlen=_MESSAGES)

    def add(self, event: listener.Event) -> None:
        if isinstance(event, Window):
            before = self._boards.pop(event.board, None)
            self._boards[event.board] = _Board(event, before.window if before else None)
            if len(self._boards) > _MOST_BOARDS:
                del self._boards[next(iter(self._boards))]
            if event.losses:
                self._say(f"board {event.board}, window {event.number}: {'; '.join(event.losses)}")
        elif isinstance(event, listener.Text):
            self._say(f"{event.port}: {event.text}")
        else:
            self._say(event.message)

    def _say(self, message: str) -> None:
        self._messages.append(_line(f"{time.strftime('%H:%M:%S')} {plain(message)}", "dim"))

    def render(self, health: Sequence[listener.Health], width: int, height: int) -> RenderableType:
        ports = sorted(health, key=lambda each: (each.connected, not each.incomplete))[
            : max(height // 4, 1)
        ]
        room = height - len(ports) - _MESSAGES - 4
        shown = sorted(self._boards)[: max(room // (_FEWEST_KEYS + _PANEL_LINES), 1)]
        parts: list[RenderableType] = [_health(ports)]
        for name in shown:
            parts += _panel(self._boards[name], max(room // len(shown) - _PANEL_LINES, 1), width)
        hidden = len(self._boards) - len(shown), len(health) - len(ports)
        note = "no room for {} more boards and {} more ports".format(*hidden) if any(hidden) else ""
        return Group(
            *parts,
            _line(note if shown else "waiting for a window; Ctrl-C stops", "dim"),
            *self._messages,
        )


def _line(text: str, style: str = "") -> Text:
    return Text(text, style, no_wrap=True, overflow="ellipsis")


def _table(*headers: str) -> Table:
    """A header that starts with ">" is flush right."""
    columns = [
        Column(name.lstrip(">"), justify="right" if name.startswith(">") else "left", no_wrap=True)
        for name in headers
    ]
    return Table(*columns, box=None, pad_edge=False, header_style="dim", collapse_padding=True)


def _health(ports: Sequence[listener.Health]) -> Table:
    table = _table(
        "port", "board", "link", ">windows", ">incomplete", ">frames", ">resent", ">damaged"
    )
    for each in ports:
        silence = "" if each.heard is None else f" {time.time() - each.heard:.0f}s"
        table.add_row(
            Text(plain(each.port)[-20:]),
            each.board or "",
            Text(f"up{silence}", "green") if each.connected else Text("down", "bold red"),
            f"{each.windows:,}",
            Text(f"{each.incomplete:,}", "red" if each.incomplete else ""),
            f"{each.frames:,}",
            Text(f"{each.repeats:,}", "yellow" if each.repeats else ""),
            Text(f"{each.damaged:,}", "yellow" if each.damaged else ""),
        )
    return table


def _panel(board: _Board, keys: int, width: int) -> Iterator[RenderableType]:
    window, result, plan = board.window, board.result, board.result.plan
    colour = _COLOURS[result.status]
    yield ""
    yield _line(
        f"board {window.board}  window {window.number:,}  {labels.time(window.time)}", "bold"
    )
    status, *notes = results.verdict(result)
    yield _line(status, colour)
    if notes:  # they may be cut short, and wrapping matters more than advice
        yield _line("; ".join(notes[::-1] if result.wrapped else notes), colour)
    table, full = _table("key", "", ">value", ">error", ">change"), results.reach(result)
    for _, (key, units, error) in zip(range(keys), results.entries(result), strict=False):
        solid, shade = results.bar(
            abs(units) / plan.scale, error, full, min(max(width - 56, 8), 50)
        )
        table.add_row(
            labels.key(plan, key),
            Text(solid + shade, "magenta" if units < 0 else "blue"),
            labels.value(plan, units, ","),
            "" if result.exact else f"±{labels.error(error)}",
            board.change_of(key, units),
        )
    yield table
    if board.change is not None:
        moves = zip(range(4), results.entries(board.change), strict=False)
        text = ", ".join(
            f"{labels.key(plan, k)} {labels.value(plan, v, '+,')}" for _, (k, v, _) in moves
        )
        yield _line(
            f"largest changes: {text or ('none' if board.change.exact else 'none stands out')}"
        )
