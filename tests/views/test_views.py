import csv
import sys
from pathlib import Path

import pytest
from matplotlib.figure import Figure

from chainsketch import MissingExtra, Plan
from chainsketch.display import labels
from chainsketch.views import plots, results
from helpers.support import sketch_of

HOSTILE = "=cmd() \x1b]0;title\x07 \x9b2J [bold red]x[/] \u202e"


def test_names_are_shown_as_text_in_every_format():
    result = sketch_of(Plan(32, 8), [1, 2, 3], [30, 20, 10]).decode()
    names = {1: HOSTILE, 2: 'a,"b"\n$\\frac{$ 温'}
    table = results.to_table(result, False, names=names)
    assert table[0].endswith("name") and all(line.isprintable() for line in table)
    rows = list(csv.DictReader([results.csv_header(names), *results.to_csv(result, names)]))
    assert rows[0]["name"].startswith("'=cmd()") and rows[1]["name"].startswith('a,"b"\\n')
    spikes = results.to_json(result, names)["spikes"]
    assert [each["name"] for each in spikes] == [*names.values(), None]
    assert "name" not in results.to_json(result)["spikes"][0]
    plots.draw("a.svg", "title", result, names=names)
    assert "=cmd()" in Path("a.svg").read_text(encoding="utf-8")


def test_a_missing_extra_names_its_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(MissingExtra, match=r"pip install .*\[plot\]"):
        plots.check("a.png")


def test_a_result_plots_its_entries_with_their_names():
    result = sketch_of(Plan(32, 8), {"10.0.0.1": 5, "10.0.0.2": -9}).decode()
    ax = result.plot(Figure().subplots(), names={"10.0.0.1": "door"})
    assert [bar.get_width() for bar in ax.patches] == [-9, 5]
    assert [label.get_text() for label in ax.get_yticklabels()] == ["10.0.0.2", "10.0.0.1 door"]


@pytest.mark.parametrize(
    ("plan", "signal", "phrase"),
    [
        (Plan(32, 2, profile="powersum"), {1: 1, 2: 1, 3: 1}, "more than 2 entries"),
        (Plan(32, 2, profile="powersum"), [1] * 2, "1 entry, which explains"),
        (Plan(8, 1, profile="uniform"), {1: 90, 2: 1, 3: 1}, "guaranteed: the l1 error"),
    ],
)
def test_the_verdict_of_a_proved_profile_says_what_holds(plan, signal, phrase):
    assert phrase in "\n".join(results.verdict(sketch_of(plan, signal).decode()))


def test_an_error_bar_is_rounded_up_to_two_digits():
    bars = 0, 0.01, 0.0123, 0.3, 1.1, 1234, float("inf")
    assert [*map(labels.error, bars)] == ["0", "0.01", "0.013", "0.30", "1.1", "1,300", "?"]


def test_a_result_shows_as_a_table_in_a_notebook():
    result = sketch_of(Plan(32, 8, scale=10, key_format="ipv4"), {1: 2.5, 258: -40}).decode()
    assert list(result.to_dict().items()) == [(258, -40), (1, 2.5)]
    assert repr(result) == "<Result, exact: {258: -40.0, 1: 2.5}>"
    assert "<td>0.0.1.2</td><td>-40.0</td>" in result._repr_html_()
    frame = result.to_pandas()
    assert frame.to_dict("list") == {
        "key": [258, 1],
        "value": [-40, 2.5],
        "error": [0, 0],
        "label": ["0.0.1.2", "0.0.0.1"],
    }
    many = sketch_of(Plan(32, 100), range(101), range(1, 102)).decode()
    assert repr(many).endswith("92 more}>") and "decode(prune=False)" in many._repr_html_()
