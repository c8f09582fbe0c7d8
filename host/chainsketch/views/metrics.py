"""Prometheus metrics. Each scrape builds new series, so a key that leaves the top is dropped."""

from __future__ import annotations

import contextlib
import itertools
import re
import time
import zlib
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from ..display import labels
from ..errors import InputError, import_extra, reason
from ..link.events import Health
from ..link.memory import Budget
from ..plan import Plan
from ..result import Result
from . import fleet, results
from .report import Report

if TYPE_CHECKING:
    from prometheus_client import Metric

    from ..link.listener import Listener

MOST_BOARDS = 1000
"""The boards with the lowest ids have their own series. The fleet's sum includes all boards."""
BOARD_KEYS = 10
ALL_BOARDS_KEYS = 2000
"""The most keys for all boards together. With many boards, each gets fewer than BOARD_KEYS."""
FLEET_KEYS = 32

_COUNTS = {
    "received": ("received_bytes", "Bytes received."),
    "frames": ("frames", "New frames."),
    "repeats": ("repeated_frames", "Frames that had been received before."),
    "damaged": ("damaged_frames", "Frames and messages that could not be used."),
    "windows": ("windows", "Windows ended."),
    "incomplete": ("incomplete_windows", "Windows that lost rows or updates."),
}
_RESULTS = {
    "board": "the board's newest window",
    "change": "the board's newest window minus its baseline",
    "fleet": "the sum of each board's newest window, or of all windows",
}


class _Scrape:
    def __init__(self) -> None:
        self.families: dict[str, Metric] = {}

    def add(self, name: str, text: str, tags: dict[str, str], value: float) -> None:
        """A name that ends in _total is a counter's, and any other a gauge's."""
        if name not in self.families:
            from prometheus_client import Metric

            kind = "counter" if name.endswith("_total") else "gauge"
            self.families[name] = Metric(f"chainsketch_{name.removesuffix('_total')}", text, kind)
        self.families[name].add_sample(f"chainsketch_{name}", tags, value)

    def health(self, of: str, tags: dict[str, str], health: Health) -> None:
        for field, (name, text) in _COUNTS.items():
            self.add(f"{of}_{name}_total", text, tags, getattr(health, field))
        if health.heard is not None:
            self.add(
                f"{of}_heard_timestamp_seconds", "When a frame last arrived.", tags, health.heard
            )

    def result(
        self,
        of: str,
        tags: dict[str, str],
        result: Result,
        names: results.Names,
        keys: int,
        times: int = 1,
    ) -> None:
        """Add a result's series. Its values are divided by `times`."""
        what, plan = _RESULTS[of], result.plan
        state = {"status": result.status, "wrapped": str(result.wrapped).lower()}
        self.add(f"{of}_status", f"The decoding status of {what}.", tags | state, 1)
        self.add(
            f"{of}_unexplained_ratio",
            f"The share of {what} that the keys do not explain.",
            tags,
            result.unexplained,
        )
        for key, units, error in itertools.islice(results.entries(result), keys):
            keyed = tags | {"key": labels.key(plan, key)}
            if name := results.shown_name(result, key, names):
                keyed["name"] = name
            self.add(f"{of}_value", f"The top keys of {what}.", keyed, units / plan.scale / times)
            self.add(f"{of}_error", "Half of a value's 95% interval.", keyed, error / times)


class Metrics:
    """A collector for prometheus-client."""

    def __init__(self, memory: int = Budget().view) -> None:
        self.listener: Listener | None = None
        self._fleet = fleet.Fleet(memory)

    def add(self, report: Report) -> None:
        self._fleet.add(report)

    def collect(self) -> Iterable[Metric]:
        if self.listener is None:
            return ()
        scrape, (newest, unheld) = _Scrape(), self._fleet.newest(time.time())
        for port, health in {each.port: each for each in self.listener.health}.items():
            scrape.add("port_up", "1 if it is connected.", {"port": port}, health.connected)
            scrape.health("port", {"port": port}, health)
            text = "Frames left unanswered because there was no memory for their board."
            scrape.add("port_refused_frames_total", text, {"port": port}, health.refused)
        self._boards(scrape, self.listener.boards, newest)
        for over, sums in ("newest", fleet.sums(newest, unheld)), ("all", self._fleet.totals()):
            for each in sums:
                self._sum(scrape, {"plan": _plan_name(each.sketch.plan), "over": over}, each)
        return scrape.families.values()

    def _boards(self, scrape: _Scrape, boards: Sequence[Health], newest: list[Report]) -> None:
        scrape.add("boards", "Boards that have been heard.", {}, len(boards))
        shown = sorted(boards, key=lambda each: each.board or "")[:MOST_BOARDS]
        reports = {report.window.board: report for report in newest}
        keys = min(BOARD_KEYS, ALL_BOARDS_KEYS // max(len(shown), 1))
        for health in shown:
            tags = {"board": health.board or ""}
            scrape.health("board", tags, health)
            if report := reports.get(tags["board"]):
                scrape.result("board", tags, report.result, report.names, keys)
                if (seconds := report.window.duration) is not None:
                    text = "The measured length of the board's newest window."
                    scrape.add("board_window_seconds", text, tags, seconds)
                if change := report.change:
                    scrape.result("change", tags, change.result, report.names, keys, change.divisor)

    def _sum(self, scrape: _Scrape, tags: dict[str, str], total: fleet.Sum) -> None:
        result = total.sketch.decode()
        if total.left_out:
            result.exact, result.incomplete = False, True
        scrape.result("fleet", tags, result, total.names, FLEET_KEYS)
        scrape.add("fleet_windows", "Windows in the sum.", tags, total.windows)
        scrape.add("fleet_windows_left_out", "Windows left out of the sum.", tags, total.left_out)


def _plan_name(plan: Plan) -> str:
    """The same for equal plans, in every listener."""
    words = plan.replace(key_format="auto").words
    return f"{plan.bits}-bit-{plan.spikes}-{zlib.crc32(repr(words).encode()):08x}"


@contextlib.contextmanager
def serving(address: str, memory: int = Budget().view) -> Iterator[tuple[Metrics, str]]:
    """Serve on `[HOST:]PORT`. Yields the collector and its URL."""
    found = re.fullmatch(r"(?:\[([\w:.%]+)\]:|([\w.-]+):)?(\d{1,5})", address, re.ASCII)
    if not found or int(found[3]) >= 2**16:
        raise InputError(f"--metrics takes PORT or HOST:PORT, such as 9464, not {address!r}")
    host = found[1] or found[2] or "127.0.0.1"
    prometheus = import_extra("prometheus_client", "metrics", "--metrics")
    metrics, registry = Metrics(memory), prometheus.CollectorRegistry()
    registry.register(metrics)
    try:
        server, _ = prometheus.start_http_server(int(found[3]), host, registry)
    except (OSError, UnicodeError) as error:
        raise InputError(f"cannot serve metrics on {address}: {reason(error)}") from None
    # It would print a traceback for each connection that is reset, as health checks do.
    server.handle_error = lambda *_: None
    with server:
        try:
            yield (
                metrics,
                f"http://{f'[{host}]' if found[1] else host}:{server.server_port}/metrics",
            )
        finally:
            server.shutdown()
