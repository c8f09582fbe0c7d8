"""The deep-sleep example through long outages, on a simulated clock."""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest

from chainsketch import Plan
from helpers.asking import ask
from helpers.bench import EPOCH, FOR_EVER, Bench, Chips
from helpers.support import ROOT, needs_micropython, sketch_of

pytestmark = needs_micropython
EXAMPLE = ROOT / "device/examples/deep_sleep.py"
READINGS = 100  # in a wake
WAKES_A_DAY = 1440


@pytest.fixture
def bench(request):
    """The ADC's readings cover its whole range, which makes the largest states."""
    ask(re.search(r"chainsketch (plan .*)", EXAMPLE.read_text())[1])
    with Chips() as chips:
        bench = Bench(chips, Plan.load("plan.json"), grain=1000)
        bench.run(f"""
            import consoles, sleeper, sys
            consoles.install(consoles.Console(cable), {getattr(request, "param", "esp32")!r})
            sys.modules["chainsketch_plan"] = consoles.Names(PLAN=words, OPTIONS={{}})
            clock.time_ns = lambda: clock.now * 1_000_000
            readings = (n * 7919 % 4096 << 4 for n in range(1 << 29))
            sleeper.adc.read_u16 = lambda: next(readings)
        """)
        yield bench


def wake(bench, count=1, away=False):
    bench.host.away_until = FOR_EVER if away else 0
    for _ in range(count):
        bench.run(f"sleeper.wake({str(EXAMPLE)!r}, 0)")


def readings(bench, first_wake, end_wake):
    return sketch_of(
        bench.plan, np.arange(READINGS * first_wake, READINGS * end_wake) * 7919 % 4096
    )


@pytest.mark.parametrize(
    ("bench", "missed"), [("esp32", WAKES_A_DAY), ("rp2", 5)], indirect=["bench"]
)
def test_no_count_or_time_is_lost_while_the_host_is_away(bench, missed):
    wake(bench)
    assert not Path("state.bin").exists()
    wake(bench, missed, away=True)
    wake(bench, 2)
    assert bench.host.losses == [] and bench.host.total == readings(bench, 0, missed + 3)
    windows = bench.host.windows
    assert windows[0].started.timestamp() == pytest.approx(EPOCH, abs=1)
    for earlier, later in itertools.pairwise(windows):
        assert later.started.timestamp() == pytest.approx(earlier.ended.timestamp(), abs=1)
    assert max(window.duration for window in windows) > 60 * (missed - 2)


@pytest.mark.parametrize("fault", ["unwritable", "deleted"])
def test_a_state_that_the_flash_does_not_keep_is_reported_as_lost(bench, fault):
    wake(bench)
    if fault == "unwritable":
        Path("state.bin").mkdir()
    wake(bench, 40, away=True)
    if fault == "deleted":
        Path("state.bin").unlink()
    wake(bench, 2)
    assert bench.host.losses and bench.host.sketches[-1] == readings(bench, 42, 43)
