"""The simulated board with an input file, and `simulate --main` and the pytest fixture."""

import platform
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from chainsketch import Listener, Plan, Simulator, Sketch
from chainsketch.simulation import runtimes
from helpers.support import CLI, ROOT, cli, data, found, needs_micropython, sketch_of

pytestmark = needs_micropython
HAS_C_KERNEL = (sys.platform, platform.machine()) == ("linux", "x86_64")
SENSOR = """\
import chainsketch, machine

adc, encoder = machine.ADC(26), chainsketch.Encoder(period_ms=100)
while True:
    encoder.update(adc.read_u16())
    encoder.poll()
"""
MAIN = ["simulate", "plan.json", "--main", "sensor.py"]


@pytest.fixture
def sensor():
    Plan(16, 16).save("plan.json")
    Path("sensor.py").write_text(SENSOR)


@pytest.mark.parametrize(
    ("profile", "counter_bits", "mode", "kernel"),
    [
        ("compact", None, "window", "native"),
        ("compact", 16, "window", "native"),
        ("exact", None, "window", "native"),
        ("powersum", None, "window", "native"),
        ("uniform", None, "stream", "portable"),
    ],
)
def test_each_profile_gives_the_hosts_sketch(profile, counter_bits, mode, kernel):
    plan, keys, values = Plan(16, 4, profile=profile), [1, 77, 1, 65535], [30000, -9, 30000, 10**6]
    with Simulator(plan, counter_bits=counter_bits) as board, Listener(board.port) as listener:
        board.send(keys, values)
        assert next(listener.windows(timeout=60)).sketch == sketch_of(plan, keys, values)
        assert board.mode == mode
        assert board.kernel == kernel or not HAS_C_KERNEL


def test_real_addresses_give_the_same_file_as_encode():
    probes = data("wifi-probes-a.csv")
    Plan(48, 32).save("plan.json")
    said = cli("simulate", "plan.json", probes, "-o", "board.sketch").stderr
    cli("encode", "plan.json", probes, "-o", "host.sketch")
    assert Path("board.sketch").read_bytes() == Path("host.sketch").read_bytes()
    assert "native C kernel" in said or not HAS_C_KERNEL


def test_falling_back_to_cpython_warns(monkeypatch):
    monkeypatch.setattr(runtimes, "micropython", lambda: None)
    with pytest.warns(RuntimeWarning, match="MicroPython was not found"):
        Simulator(Plan(16, 4)).close()


@pytest.mark.usefixtures("sensor")
class TestMain:
    def test_it_saves_the_sum_of_a_scripts_windows(self):
        Path("readings.csv").write_text("time,reading\n0,7\n1,9\n2,7\n")
        cli(*MAIN, "--adc", "26=readings.csv", "-o", "a.sketch")
        assert found(Sketch.load("a.sketch").decode()) == {7: 2, 9: 1}

    def test_it_needs_no_script(self):
        assert "sum of 2 windows" in cli(*MAIN, "--windows", 2, "-o", "a.sketch").stderr
        assert abs(Sketch.load("a.sketch").decode().keys.mean() - 2**15) < 100

    def test_it_serves_a_port_until_it_is_stopped(self):
        with subprocess.Popen([*CLI, *MAIN], stdout=subprocess.PIPE, text=True) as served:
            try:
                with Listener(served.stdout.readline().strip()) as listener:
                    assert next(listener.windows(timeout=60)).sketch.plan == Plan(16, 16)
            finally:
                served.send_signal(signal.SIGTERM)
        assert served.returncode == 0

    def test_a_crash_shows_the_traceback_and_saves_nothing(self):
        Path("sensor.py").write_text("import machine\nmachine.I2C(0)\n")
        done = subprocess.run([*CLI, *MAIN, "-o", "a.sketch"], capture_output=True, text=True)
        assert done.returncode and not Path("a.sketch").exists()
        assert 'sensor.py", line 2' in done.stderr and "I2C has no stand-in" in done.stderr

    @pytest.mark.parametrize(
        ("arguments", "cause"),
        [
            (["simulate", "plan.json"], "either an INPUT file or --main"),
            (["simulate", "plan.json", "sensor.py", "--ble", "x"], "--ble is for a program"),
            ([*MAIN, "--period", 1], "--period is for an INPUT file"),
            ([*MAIN, "--uart", "sensor.py"], "needs a number and a file"),
            ([*MAIN, "-o", "sensor.py"], "is an input too"),
        ],
    )
    def test_options_that_do_not_go_together_are_refused(self, arguments, cause):
        assert cause in cli(*arguments, ok=False)


def test_a_crash_fails_a_users_test_even_if_it_does_not_look(sensor):
    Path("broken.py").write_text("def average():\n    return 1 / 0\naverage()\n")
    Path("test_mine.py").write_text("""
import time

def test_good(simulated_board):
    run = simulated_board("sensor.py", "plan.json", adc=[3, 3])
    assert run.sketch().decode().to_dict() == {3: 2}

def test_waits(simulated_board):
    simulated_board("broken.py", "plan.json").windows()

def test_does_not_look(simulated_board):
    board = simulated_board("broken.py", "plan.json").board
    while not board._launcher.outcome:
        time.sleep(0.01)
""")
    command = [sys.executable, "-m", "pytest", "-p", "chainsketch.simulation.pytest_plugin", "-rN"]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
    assert "2 failed, 1 passed" in shown
    assert shown.count('broken.py", line 2, in average\nZeroDivisionError') == 2
    assert str(ROOT / "host") not in shown
