"""The link's fault schedules against the C library, under ASan and UBSan, with the same oracle.

CHAINSKETCH_SCHEDULES sets how many. With pytest's -s, the test prints what it met.
"""

import collections
import os

import pytest

from chainsketch import Plan
from chainsketch.boards.header import Header
from helpers.bench import FOR_EVER, POWER, Bench, Raised
from helpers.c_bench import CChips, CSchedule, boot_options
from helpers.support import sketch_of

SCHEDULES = int(os.environ.get("CHAINSKETCH_SCHEDULES", "200"))
MUST_BE_MET = (
    "whole",
    "incomplete, with rows checked",
    "schedules that may lose nothing",
    "boots with a repeated draw",
    "ended checked",
)


@pytest.fixture(scope="module")
def chips(targets):
    with CChips(targets("host")) as running:
        yield running


def test_no_schedule_gives_a_silently_wrong_window(chips):
    met = collections.Counter()
    for seed in range(SCHEDULES):
        try:
            met.update(CSchedule(chips, seed).run())
        except (AssertionError, Raised) as error:
            raise AssertionError(f"schedule {seed}: {error}") from error
    print(dict(sorted(met.items())))
    assert [name for name in MUST_BE_MET if not met[name]] == []
    assert met["whole"] > met["incomplete"]


def test_identical_boots_with_no_generator_are_all_counted(chips):
    header = Header.of(Plan(16, 4))
    bench = Bench(chips, header.plan)
    for _ in range(5):
        bench.boot(POWER, 1, 0, **boot_options(header))
        assert bench.update([7], [3]) and bench.flush(last=True)
    assert bench.host.sketches == [sketch_of(header.plan, [7], [3])] * 5
    assert bench.host.losses == [] and "boot id" in bench.host.notices[-1]


@pytest.mark.parametrize("mode", ["window", "stream"])
def test_windows_keep_their_period_and_report_their_length(mode, chips):
    header = Header.of(Plan(16, 4), mode)
    bench = Bench(chips, header.plan, baud=115200)
    bench.boot(**boot_options(header), period_ms=1000)
    bench.loop(5.5, pause_ms=20)
    bench.check_loops()
    lengths = [window.duration for window in bench.host.windows]
    assert len(lengths) >= 6 and lengths[:5] == pytest.approx([1] * 5, abs=0.1)


def test_an_absent_host_costs_one_wait_and_its_dropped_updates_are_reported(chips):
    header = Header.of(Plan(16, 4), counter_bits=8)
    bench = Bench(chips, header.plan)
    bench.host.away_until = FOR_EVER
    bench.boot(**boot_options(header))
    assert bench.sample([7] * 5, [100] * 5, False, True, 1) == [True] + [False] * 4
    assert bench.waited <= 2000
    assert not bench.flush()
    bench.host.away_until = 0
    assert any(bench.flush() for _ in range(3))
    (window,) = bench.host.windows
    assert "4 updates" in " ".join(map(str, window.losses))
    assert (window.sketch.counters == sketch_of(header.plan, [7], [100]).counters).all()
