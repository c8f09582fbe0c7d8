"""Prometheus metrics: their values, their bounds, and what Prometheus itself makes of them."""

import contextlib
import json
import shutil
import socket
import struct
import subprocess
import threading
import time
import types
import urllib.request
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from chainsketch import Health, Plan, Sketch
from chainsketch.analysis.footprint import held_bytes
from chainsketch.views import fleet, metrics
from chainsketch.views.report import Report
from helpers import wire
from helpers.broker import free_port
from helpers.listening import Listening, window_of
from helpers.support import IN_CI, cli, sketch_of, wait_until

PLAN = Plan(32, 32)


def get(url):
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=60) as page:
        return page.read()


def collector(boards):
    made = metrics.Metrics()
    health = [Health("port", board=f"{board:08x}", heard=0.0) for board in range(boards)]
    made.listener = types.SimpleNamespace(health=[Health("port")], boards=health)
    return made


def series(made, name, by, **tags):
    return {
        sample.labels[by]: sample.value
        for family in made.collect()
        for sample in family.samples
        if sample.name == f"chainsketch_{name}" and tags.items() <= sample.labels.items()
    }


def test_keys_and_boards_that_are_no_longer_heard_lose_their_series(monkeypatch):
    made = collector(2)
    for board, keys in (0, [1, 2]), (1, [2]), (0, [2, 3]):
        made.add(Report(window_of(sketch_of(PLAN, keys, 10), board)))
    assert series(made, "board_value", "key", board="00000000") == {"2": 10, "3": 10}
    assert series(made, "fleet_value", "key", over="newest") == {"2": 20, "3": 10}
    assert series(made, "fleet_value", "key", over="all") == {"1": 10, "2": 30, "3": 10}
    later = time.time() + fleet.QUIET_SECONDS + 1
    monkeypatch.setattr(time, "time", lambda: later)
    assert not series(made, "board_value", "key")
    assert not series(made, "fleet_value", "key", over="newest")


def test_an_incomplete_window_is_left_out_of_the_sum_which_says_so():
    made, sketch = collector(2), sketch_of(PLAN, 5)
    made.add(Report(window_of(sketch, 0)))
    assert series(made, "fleet_status", "status") == {"exact": 1}
    made.add(Report(window_of(Sketch.from_counters(PLAN, sketch.counters, range(100)), 1)))
    assert series(made, "fleet_status", "status") == {"incomplete": 1}
    assert series(made, "fleet_value", "key") == {"5": 1}
    assert series(made, "fleet_windows_left_out", "over") == {"newest": 1, "all": 1}


def test_a_sum_that_had_no_room_for_some_boards_says_so():
    made, sketch = collector(5), sketch_of(PLAN, 5)
    made._fleet = fleet.Fleet(memory=2 * 3 * held_bytes(PLAN))
    for board in 2 * [*range(5)]:
        made.add(Report(window_of(sketch, board)))
    assert series(made, "fleet_windows", "over") == {"newest": 3, "all": 10}
    assert series(made, "fleet_windows_left_out", "over") == {"newest": 2, "all": 0}
    assert series(made, "fleet_status", "status", over="newest") == {"incomplete": 1}


def test_a_total_that_was_dropped_for_other_plans_is_marked_incomplete():
    made = collector(1)
    for seed in 1, 1, *range(2, 2 + fleet.MOST_PLANS), 1:
        made.add(Report(window_of(sketch_of(Plan(32, 32, seed), 5), 0)))
    first = {"over": "all", "plan": metrics._plan_name(PLAN)}
    assert series(made, "fleet_windows_left_out", "over", **first) == {"all": 2}
    assert series(made, "fleet_status", "status", **first) == {"incomplete": 1}


def test_a_connection_that_is_reset_prints_nothing(capfd):
    with metrics.serving("0") as (_, url):
        before = set(threading.enumerate())
        with socket.create_connection(("127.0.0.1", urlsplit(url).port)) as check:
            check.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            wait_until(lambda: set(threading.enumerate()) - before)
        wait_until(lambda: set(threading.enumerate()) <= before)
    assert not capfd.readouterr().err


def test_series_are_bounded_however_many_boards_and_plans_there_are():
    def count(boards):
        made = collector(boards)
        sketches = [sketch_of(Plan(32, 32, seed), range(20)) for seed in range(boards // 200)]
        for board in range(boards):
            made.add(Report(window_of(sketches[board % len(sketches)], board)))
        assert set(series(made, "fleet_windows", "plan", over="newest").values()) == {200}
        return sum(len(family.samples) for family in made.collect())

    assert count(1200) == count(2400) < 14_000


def test_an_address_that_cannot_be_served_gives_one_error_line_and_no_recording():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for address, message in (taken.getsockname()[1], "cannot serve"), ("70000", "HOST:PORT"):
            assert message in cli("listen", "loop://", "--metrics", address, "-o", "a.db", ok=False)
    assert not Path("a.db").exists()


@pytest.mark.skipif(not IN_CI and not shutil.which("promtool"), reason="there is no Prometheus")
def test_promtool_and_prometheus_take_the_metrics():
    Path("names.csv").write_text("key,name\n7,a\\b\n")
    options = "--metrics", 0, "--changes", 2, "--names", "names.csv"
    with Listening(*options, stderr=subprocess.PIPE) as listening:
        url = listening.process.stderr.readline().decode().split()[-1]
        assert url.startswith("http://127.0.0.1:")
        for number, (board, value) in enumerate([(2, 1), (1, 10), (1, 20), (1, 45)]):
            listening.send(wire.frame(sketch_of(PLAN, 7, value), number, board))
            listening.process.stdout.readline()
        check = subprocess.run(
            ["promtool", "check", "metrics"], input=get(url), capture_output=True
        )
        assert (check.returncode, check.stdout + check.stderr) == (0, b"")
        found = scraped(url.split("/")[2])
    values = {(each["__name__"], each.get("board", each.get("over"))): v for each, v in found}
    assert values["chainsketch_port_up", None] == 1
    assert values["chainsketch_board_windows_total", "00000001"] == 3
    assert values["chainsketch_board_value", "00000001"] == 45
    assert values["chainsketch_change_value", "00000001"] == 30
    assert values["chainsketch_fleet_value", "newest"] == 46
    assert values["chainsketch_fleet_value", "all"] == 76
    assert {each["name"] for each, _ in found if "key" in each} == {"a\\b"}


def scraped(target):
    """The labels and the value of each series, as a real Prometheus has stored them."""
    job = {"job_name": "a", "scrape_interval": "1s", "static_configs": [{"targets": [target]}]}
    Path("prometheus.yml").write_text(json.dumps({"scrape_configs": [job]}))
    address, found = f"127.0.0.1:{free_port()}", []

    def query():
        with contextlib.suppress(OSError):
            page = get(f"http://{address}/api/v1/query?query=%7Bjob%3D%22a%22%7D")
            found[:] = json.loads(page)["data"]["result"]
        time.sleep(0.2)
        return any(each["metric"]["__name__"] == "chainsketch_port_up" for each in found)

    command = ["prometheus", "--config.file=prometheus.yml", "--storage.tsdb.path=data"]
    with subprocess.Popen([*command, f"--web.listen-address={address}"]) as prometheus:
        try:
            wait_until(query)
            query()  # the first may have met the scrape half stored
        finally:
            prometheus.kill()
    return [(each["metric"], float(each["value"][1])) for each in found]
