"""The encoder without its optional layers."""

import shutil
import subprocess
from pathlib import Path

import pytest

from chainsketch import Plan
from helpers.bench import FOR_EVER, Bench, Chips, Raised, shared_chips
from helpers.support import ROOT, micropython, needs_micropython, sketch_of

pytestmark = needs_micropython
chips = shared_chips()
PLAN = Plan(16, 32)


@pytest.mark.parametrize(
    ("free", "options", "lean"),
    [
        (20_000, "", True),
        (200_000, "", False),
        (200_000, "lean=True", True),
        (20_000, "lean=False", False),
        (20_000, "state=b''", False),
    ],
)
def test_it_is_chosen_by_the_heap_that_the_counters_leave(free, options, lean):
    code = f"""
import gc, sys
class Heap:
    collect, mem_free = gc.collect, lambda: {free}
sys.modules['gc'] = Heap
import chainsketch
print(chainsketch.Encoder({PLAN.words}, ack=False, {options}).lean)
"""
    assert subprocess.check_output(**micropython("-c", code), text=True).strip() == str(lean)


def test_options_that_it_lacks_are_refused(chips):
    with pytest.raises(Raised, match=r"^ValueError a lean encoder takes no state"):
        Bench(chips, PLAN).boot(lean=True, state=b"")


@pytest.mark.parametrize("left_out", [(), ("window.py", "scan.py")], ids=["layers", "counters too"])
@pytest.mark.parametrize("mode", ["window", "stream", "scan"])
def test_it_runs_without_the_files_of_the_optional_parts(left_out, mode):
    plan = Plan(16, 8, basis="haar")
    absent = shutil.ignore_patterns("recovery.py", "console.py", "*native*", "viper*", *left_out)
    with Chips(
        Path(shutil.copytree(ROOT / "device" / "lib", "lib", ignore=absent)).absolute()
    ) as own:
        bench = Bench(own, plan)
        with pytest.raises(Raised, match=r"^ValueError .*only the lean encoder"):
            bench.boot(woke=True)
        bench.boot(mode=mode, queue=0 if mode == "scan" else 4)
        if mode == "scan":
            assert bench.scan([5], [2], False)
        else:
            assert bench.sample([5], [2], True, True, 0) == [True] and bench.flush()
        assert bench.run("import chainsketch\nresult = chainsketch.key('a', 16)") < 2**16
    assert bench.host.sketches == [sketch_of(plan, 5, 2)]


@pytest.mark.parametrize("late_ms", [0, 1000])
@pytest.mark.parametrize("baud", [9600, 115200])
@pytest.mark.parametrize("cable", [{}, {"room": 256}, {"blocking": True}], ids=str)
def test_windows_keep_ending_on_a_slow_link(chips, baud, late_ms, cable):
    bench = Bench(chips, PLAN, baud=baud, late_ms=late_ms, **cable)
    bench.boot(lean=True, period_ms=1000)
    bench.loop(20, pause_ms=10)
    assert len(bench.host.windows) >= (6 if baud == 9600 else 15)  # a full frame may take 3 s
    bench.check_loops()


def test_an_absent_host_costs_one_wait(chips):
    bench = Bench(chips, PLAN, baud=115200)
    bench.boot(lean=True, period_ms=1000)
    bench.host.away_until = FOR_EVER
    bench.loop(20, pause_ms=10)
    assert 0 < bench.waited <= 3100
    assert not bench.flush() and bench.waited <= 1300
    bench.host.away_until = 0
    bench.check_loops()
