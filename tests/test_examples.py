"""Each example runs unchanged on a simulated board, with the plan that its docstring makes."""

import itertools
import re
import shutil

from chainsketch import Listener, Plan, Simulator
from support import BOARD, ROOT, cli, found, needs_micropython

pytestmark = needs_micropython


def run(name, count=1, mode="window"):
    source = ROOT / "device" / "examples" / name
    cli(*re.search(r"chainsketch (plan .*)", source.read_text())[1].split())
    shutil.copytree(BOARD / "hardware", "board")
    program = shutil.copy(source, "board")
    with (
        Simulator(Plan.load("plan.json"), mode, program=program, heap=2**18) as board,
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
