import sys

import pytest
from rich.console import Console

import wire
from chainsketch import Health, MissingExtra, Plan, Text
from chainsketch.cli.listen import _lines
from chainsketch.views import plots
from chainsketch.views.live import View
from support import sketch_of

HOSTILE = "=cmd() \x1b]0;title\x07 \x9b2J [bold red]x[/] \u202e"


def test_a_boards_text_is_shown_as_text(capsys):
    view, console = View(), Console(width=120, record=True)
    view.add(Text("port", HOSTILE))
    console.print(view.render([Health("[b]port")], 120, 30))
    live = console.export_text()
    capsys.readouterr()
    with _lines("csv") as sink:
        sink([Text("port", HOSTILE)])
    piped = capsys.readouterr()
    for shown in (live, piped.err):
        assert r"\x1b]0;title\x07 \x9b2J [bold red]x[/] \u202e" in shown
    assert "[b]port" in live and "cmd" not in piped.out


@pytest.mark.parametrize("height", [24, 60])
def test_the_live_view_fits_the_screen_with_many_boards(height):
    view, console = View(), Console(width=80, record=True)
    for board in range(20):
        sketch = sketch_of(Plan(32, 32, key_format="ipv4"), range(30), range(1, 31))
        for window in wire.windows(
            wire.frame(sketch, 0, board) + wire.frame(sketch + sketch, 1, board)
        ):
            view.add(window)
    console.print(view.render([Health(f"port{n}") for n in range(20)], 80, height))
    screen = console.export_text()
    assert len(screen.splitlines()) <= height and "+30" in screen and "no room for" in screen


def test_a_missing_extra_names_its_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(MissingExtra, match=r"pip install .*\[plot\]"):
        plots.check("a.png")
