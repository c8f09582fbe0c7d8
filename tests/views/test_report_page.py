import re
import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path

import pytest

from chainsketch import Plan, Sketch
from helpers.asking import ask, lost, timed, write
from helpers.support import IN_CI, power_law, sketch_of

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
PLAN = Plan(32, 8, key_format="ipv4")
MARKUP = "</td><script>document.body.remove()</script><img src=x>&amp;"


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.attributes, self.texts = [], set(), []
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes |= set(dict(attributes))

    def handle_data(self, data):
        self.texts.append(data)

    def section(self, title):
        return self.texts[self.texts.index(title) :]


def report(options=""):
    ask(f"report run.db -o report.html {options}")
    return Path("report.html").read_text(encoding="utf-8")


@pytest.fixture
def source():
    noise = sketch_of(PLAN, *power_law(1, 32, 500))
    rising = [noise + sketch_of(PLAN, {"10.0.0.1": 10**7 * (n >= 3)}) for n in range(6)]
    write("run.db", timed(rising), timed([noise] * 5 + [lost(PLAN)], board=2))
    Path("names.csv").write_text(f'key,name\n10.0.0.1,"{MARKUP}"\n')
    return report("--names names.csv")


def test_the_page_has_every_part_and_refers_to_nothing_outside_it(source):
    page = Page(source)
    assert page.texts.count(MARKUP) == 3 and {"script", "img", "link"}.isdisjoint(page.tags)
    assert {"src", "href"}.isdisjoint(page.attributes) and not re.search(r"url\(|@import", source)
    assert page.tags.count("svg") == 8 and "i" in page.tags  # charts and error bars
    assert "10.0.0.1" in page.section("Largest changes")[:12]
    assert {"1 (16.7%)", "frames were lost (1 window)"} <= set(page.section("Losses by board"))


@pytest.mark.skipif(not IN_CI and not CHROMIUM, reason="there is no Chromium")
def test_chromium_draws_the_page_and_shows_names_as_text(source):
    # Its sandbox cannot start as root or in most containers.
    command = [CHROMIUM, "--headless", "--no-sandbox", "--disable-gpu", "--user-data-dir=profile"]
    command += ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    command += ["--enable-logging=stderr", "--window-size=1200,2000", "--screenshot=page.png"]
    command += ["--dump-dom", Path("report.html").absolute().as_uri()]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=200, check=True)
    assert "CONSOLE" not in done.stderr  # where it reports bad SVG and blocked requests
    page = Page(done.stdout)
    assert page.texts.count(MARKUP) == 3 and page.tags.count("svg") == 8
    assert Path("page.png").stat().st_size > 50_000  # a blank page takes about 10 KB


def test_the_changes_are_rates_and_a_fleet_is_summed():
    lengths = [60, 60, 60, 180]
    steady = [sketch_of(PLAN, {1: seconds, 2: 9 * (seconds > 60)}) for seconds in lengths]
    write("run.db", *(timed(steady, lengths, board) for board in range(5)))
    page = Page(report())
    changes = page.section("Largest changes")
    assert "0.0.0.1" not in changes and {"0.0.0.2", "+11.25", "new"} <= set(changes)
    assert "summed over all boards" in page.section("History")[1]


def test_keys_are_followed_when_only_single_windows_can_be_decoded():
    plan = Plan(32, 2, profile="powersum")
    write("run.db", timed([sketch_of(plan, {77: 50, n: 1}) for n in range(4)]))
    page = Page(report())
    assert "overloaded" in page.texts and "77" in page.section("History")[:4]


@pytest.mark.parametrize("sketch", [Sketch(PLAN), lost(PLAN), sketch_of(PLAN, 1, -4)], ids=str)
def test_a_recording_of_one_window_gives_a_page_with_no_changes(sketch):
    write("run.db", timed([sketch]))
    assert "too few windows" in report() and not re.search(r"\b(nan|inf)\b", report())
