"""Each example runs unchanged on a simulated board, with the plan that its docstring makes."""

import re
from collections import Counter

import numpy as np
import pytest
from click.testing import CliRunner

from chainsketch import Plan
from chainsketch.cli import commands
from helpers.bench import FOR_EVER, Bench, Chips
from helpers.support import ROOT, found, needs_micropython, sketch_of

pytestmark = needs_micropython
EXAMPLES = ROOT / "device" / "examples"
READINGS = [1000, 1000, 60000, 1000] * 600


def plan_of(source):
    arguments = re.search(r"chainsketch (plan .*)", source.read_text())[1].split()
    assert CliRunner().invoke(commands, arguments).exit_code == 0
    return Plan.load("plan.json")


@pytest.fixture
def example(simulated_board):
    return lambda name, **options: simulated_board(
        EXAMPLES / name, plan_of(EXAMPLES / name), **options
    )


@pytest.mark.parametrize("name", ["jitter.py", "microbit_jitter.py"])
def test_jitter(example, name):
    assert example(name).sketch(1).decode(prune=False).keys.min() >= 1000


def test_adc_histogram(example):
    run = example("adc_histogram.py", adc={26: READINGS})
    assert found(run.sketch().decode()) == Counter(READINGS)


def test_asyncio_uart(example):
    run = example("asyncio_uart.py", adc=READINGS[:12])
    assert found(run.sketch().decode()) == Counter(READINGS[:12])


def test_bus_ids(example):
    run = example("bus_ids.py", uart={1: b"\rT09F8010A2FFFF\rt1231AA\rtxyz0\rT09F8010A0\r" * 50})
    assert found(run.sketch().decode()) == {0x09F8010A: 100, 0x123: 50}
    assert run.uart_output(1) == b"S5\rO\r"
    assert run.printed == ["not a frame: b'txyz0'"] * 50


def test_ble_counter(example):
    addresses = np.random.default_rng(1).integers(0, 2**48, 220).repeat(5)
    run = example("ble_counter.py", ble=addresses)
    assert run.sketch() == sketch_of(run.board.plan, addresses)
    assert len(run.windows()) >= 3


def test_flash_changes(example):
    words = np.arange(2**16, dtype="<i4") * 30000
    run = example("flash_changes.py", mode="scan", flash=words.tobytes(), heap=2**17)
    assert run.sketch(1) == sketch_of(run.board.plan, np.arange(2**16), words)


def test_deep_sleep_sends_a_window_for_each_wake(example):
    run = example("deep_sleep.py", adc={34: [16] * 100 + [32] * 100 + [48] * 100})
    assert all(window.complete for window in run.windows())
    assert [found(w.sketch.decode()) for w in run.windows()] == [{1: 100}, {2: 100}, {3: 100}]


def test_deep_sleep_keeps_what_the_host_missed():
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
        held = [entry for window in wake(6) for entry in sorted(window.items())]  # wakes may merge
        assert held == [(3, 100), (4, 100), (5, 100), (6, 100)]
        lost = ("the board was reset",)
        wake(7, away=True)
        bench.run("sleeper.rtc.kept = sleeper.rtc.kept[:-1]")
        assert wake(8) == [lost, {8: 100}]
        assert wake(None) == [] and bench.run("result = len(sleeper.rtc.kept)") == 0
        assert wake(9) == [lost, {9: 100}]
