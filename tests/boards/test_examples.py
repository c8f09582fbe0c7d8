"""Each example runs unchanged on a simulated board, with the plan that its docstring makes."""

import itertools
import re
import shutil

from chainsketch import Listener, Plan, Simulator
from helpers.bench import FOR_EVER, Bench, Chips
from helpers.support import BOARD, ROOT, cli, found, needs_micropython

pytestmark = needs_micropython
EXAMPLES = ROOT / "device" / "examples"


def plan_of(source):
    cli(*re.search(r"chainsketch (plan .*)", source.read_text())[1].split())
    return Plan.load("plan.json")


def run(name, count=1, mode="window"):
    source = EXAMPLES / name
    shutil.copytree(BOARD / "hardware", "board")
    program = shutil.copy(source, "board")
    with (
        Simulator(plan_of(source), mode, program=program, heap=2**18) as board,
        Listener(board.port) as listener,
    ):
        windows = list(itertools.islice(listener.windows(30), count))
        assert board.running and len(windows) == count
    assert all(window.complete for window in windows)
    return [window.sketch for window in windows]


def test_jitter():
    assert run("jitter.py")[0].counters[:, 0].sum() > 0


def test_adc_histogram():
    counts = found(run("adc_histogram.py")[0].decode())
    assert set(counts) == {1000, 60000} and counts[1000] // 3 - counts[60000] in (0, 1)


def test_asyncio_uart():
    assert set(found(sum(run("asyncio_uart.py", 2)).decode())) == {1000, 60000}


def test_bus_ids():
    assert found(run("bus_ids.py")[0].decode()) == {0x09F8010A: 2, 0x123: 1}


def test_flash_changes():
    before, after = run("flash_changes.py", 2, "scan")
    change = (after - before).decode()
    assert change.exact and found(change) == {3 * 1024 + 5: 1, 3 * 1024 + 6: -2 * 10**9}


def test_deep_sleep():
    source = EXAMPLES / "deep_sleep.py"
    with Chips() as chips:
        bench = Bench(chips, plan_of(source))
        bench.run("""
            import consoles, sleeper, sys
            consoles.install(consoles.Console(cable), "esp32")
            sys.modules["chainsketch_plan"] = consoles.Names(PLAN=words, OPTIONS={})
        """)

        def wake(key, away=False):
            """Returns what the windows that it ends hold, or their losses."""
            bench.host.away_until, before = FOR_EVER if away else 0, len(bench.host.windows)
            bench.run(f"sleeper.wake({str(source)!r}, {key and key << 4})")
            return [w.losses or found(w.sketch.decode()) for w in bench.host.windows[before:]]

        assert [wake(1), wake(2)] == [[{1: 100}], [{2: 100}]]
        assert [wake(key, away=True) for key in (3, 4, 5)] == [[], [], []]
        assert wake(6) == [{3: 100}, {4: 100}, {5: 100, 6: 100}]
        lost = ("the board was reset",)
        wake(7, away=True)
        bench.run("sleeper.rtc.kept = sleeper.rtc.kept[:-1]")
        assert wake(8) == [lost, {8: 100}]
        assert wake(None) == [] and bench.run("result = len(sleeper.rtc.kept)") == 0
        assert wake(9) == [lost, {9: 100}]
