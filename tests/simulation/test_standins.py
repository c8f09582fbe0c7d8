"""The stand-ins for a board's hardware, as a program sees them."""

import math
import textwrap
import time
from pathlib import Path

import pytest

from chainsketch import BoardError, Faults, Plan
from helpers.support import found, needs_micropython

pytestmark = needs_micropython
PLAN = Plan(48, 8)
A, B = "c0:de:00:00:00:01", "ff:00:00:00:00:00"
SCAN = """
    ble = bluetooth.BLE()
    ble.active(True)
    ble.irq(on_event)
"""


@pytest.fixture
def run(simulated_board):
    def start(*parts, **options):
        head = "import bluetooth, chainsketch, machine, micropython, time\n"
        Path("main.py").write_text(head + "".join(map(textwrap.dedent, parts)))
        return simulated_board("main.py", PLAN, **options)

    return start


def printed(session):
    session.windows()
    return session.printed


def counts(session, count=None):
    sketch = session.sketch(count)
    assert not sketch.incomplete
    return found(sketch.decode())


@pytest.mark.parametrize("runtime", ["micropython", "cpython"])
def test_a_run_ends_with_the_last_reading_and_loses_none(run, runtime):
    program = """
        adc, encoder = machine.ADC(26), chainsketch.Encoder(period_ms=1000)
        while True:
            encoder.update(adc.read_u16())
            encoder.poll()
    """
    assert counts(run(program, adc=[5, 65535, 5], runtime=runtime)) == {5: 2, 65535: 1}


def test_each_adc_has_its_own_script_or_the_default(run):
    program = """
        print([machine.ADC(machine.Pin(26)).read_u16() for _ in range(2)])
        print(machine.ADC(27).read(), machine.ADC(27, atten=machine.ADC.ATTN_11DB).read_uv())
        print(max(abs(machine.ADC(28).read_u16() - 32768) for _ in range(100)) < 100)
    """
    assert printed(run(program, adc={26: [7, 8], 27: 65535})) == ["[7, 8]", "4095 3300000", "True"]


@pytest.mark.parametrize("runtime", ["micropython", "cpython"])
def test_timers_interrupt_a_busy_loop_and_outlive_the_program(run, runtime):
    program = """
        fired = []
        machine.Timer(0, mode=machine.Timer.ONE_SHOT, period=5, callback=fired.append)
        while not fired:
            pass
        def count(timer):
            fired.append(timer)
            if len(fired) == 4:
                timer.deinit()
                print("done")
        machine.Timer(-1).init(freq=0.01, callback=count)
    """
    assert printed(run(program, runtime=runtime)) == ["done"]


def test_timers_run_while_asyncio_waits(run):
    program = """
        import asyncio
        flag = asyncio.ThreadSafeFlag()
        machine.Timer(period=20, mode=0, callback=lambda _: flag.set())
        asyncio.run(flag.wait())
        print("woken")
    """
    assert printed(run(program)) == ["woken"]


def test_a_hard_handler_may_schedule_but_not_allocate(run):
    program = """
        def on_tick(_):
            micropython.schedule(later, 3)
        def later(count):
            print([0] * count)
            timer.init(period=1, callback=lambda _: [0] * count, hard=True)
        timer = machine.Timer(mode=0, period=1, callback=on_tick, hard=True)
    """
    session = run(program)
    with pytest.raises(BoardError, match="MemoryError"):
        session.windows()
    assert session.printed == ["[0, 0, 0]"]


def test_pins_follow_their_script_and_report_their_changes(run):
    program = """
        Pin = machine.Pin
        encoder, led = chainsketch.Encoder(queue=8), Pin("LED", Pin.OUT)
        def on_press(pin):
            encoder.queue.put(pin.value())
            led.toggle()
        Pin(4, Pin.IN, Pin.PULL_UP).irq(on_press, Pin.IRQ_FALLING, hard=True)
        print(Pin(4)(), Pin(5, Pin.IN).value(), Pin(6, Pin.IN).value())
        while True:
            encoder.poll()
            time.sleep(1)
    """
    session = run(program, pins={4: [(10, 0), (20, 1), (30, 1), (40, 0)], 5: 1})
    assert counts(session) == {0: 2} and session.printed == ["1 1 0"]
    (first, on), (second, off) = session.pin_changes("LED")
    assert (on, off) == (1, 0) and second - first == pytest.approx(30, abs=2)


def test_a_uart_has_timeouts_lines_and_polling(run):
    program = """
        import select
        uart = machine.UART(1, baudrate=9600, tx=machine.Pin(4))
        poller = select.poll()
        poller.register(uart, select.POLLIN)
        print(uart.read(), uart.any(), poller.poll(0))
        uart.init(timeout=20000)
        print(uart.readline(), len(poller.poll(0)))
        buffer = bytearray(4)
        print(uart.readinto(buffer), bytes(buffer))
        uart.write("AT")
        uart.write(b"xOKx", 1, 2)
    """
    session = run(program, uart={1: [(10, "one\ntw"), (20, b"o\n")]})
    assert printed(session) == ["None 0 []", r"b'one\n' 1", r"4 b'two\n'"]
    assert session.uart_output(1) == b"ATOK"


def test_a_scan_gives_events_like_the_real_ones(run):
    handler = """
        kept = []
        def on_event(event, data):
            kept.extend(data[1:2])
            print(event, [bytes(x).hex() if isinstance(x, memoryview) else x for x in data])
    """
    scans = """
        ble.gap_scan(50_000)
        time.sleep(100)
        ble.gap_scan(0, 30000, 30000, True)
        time.sleep(100)
        ble.gap_scan(None)
        print(bytes(kept[0]).hex())
    """
    heard = {"time": 120, "address": B, "rssi": -90, "data": b"\1\2", "addr_type": 1, "adv_type": 3}
    assert printed(run(handler, SCAN, scans, ble=[(10, A), (70, A), heard], duration=math.inf)) == [
        "5 [0, 'c0de00000001', 0, -60, '020106']",
        "6 []",
        "5 [1, 'ff0000000000', 3, -90, '0102']",
        "6 []",
        "ff0000000000",  # the buffer was used again
    ]


def test_advertisements_without_times_are_never_missed(run):
    handler = """
        encoder = chainsketch.Encoder()
        def on_event(event, data):
            if event == 5:
                encoder.update(data[1])
    """
    scans = """
        while True:
            ble.gap_scan(100)
            time.sleep(5)
            encoder.flush()
    """
    assert counts(run(handler, SCAN, scans, ble=[A, B, A] * 20)) == {
        0xC0DE00000001: 40,
        0xFF << 40: 20,
    }


def test_wrong_calls_fail_as_on_a_board(run):
    program = """
        ble = bluetooth.BLE()
        for call in (
            lambda: ble.gap_scan(0),
            lambda: ble.gap_scan(duration_ms=0),
            lambda: ble.irq(5),
            lambda: machine.Timer(0).init(1),
            lambda: machine.UART(1, speed=9600),
            lambda: machine.RTC().memory(bytes(2049)),
            lambda: time.sleep_ms(0.5),
            lambda: machine.Pin(id=4),
        ):
            try:
                call()
            except Exception as error:
                print(type(error).__name__)
    """
    kinds = ["OS", "Type", "Value", "Type", "Type", "Value", "Type", "Type"]
    assert printed(run(program)) == [f"{kind}Error" for kind in kinds]


def test_deep_sleep_keeps_the_rtc_and_files_but_no_variables(run):
    program = """
        rtc = machine.RTC()
        with open("boots", "a") as file:
            file.write("x")
        print(machine.reset_cause(), machine.wake_reason(), rtc.memory(), rtc.datetime()[:5])
        boots = len(open("boots").read())
        if boots == 1:
            rtc.memory(b"kept")
            try:
                machine.deepsleep(2 * 3600_000)
            finally:
                print("a board never gets here")
        if boots == 2:
            rtc.datetime((2030, 1, 2, 0, 3, 4, 5, 0))
            machine.Pin(4).irq(trigger=machine.Pin.WAKE_HIGH, wake=machine.DEEPSLEEP)
            machine.deepsleep()
        if boots == 3:
            machine.WDT(timeout=1000)
            time.sleep(2)
        print(time.localtime()[:4], time.mktime((2000, 3, 1, 0, 0, 0, 0, 0)))
    """
    assert printed(run(program, rtc="2024-02-28 23:30", pins={4: [(3600, 1)]}, duration=1e5)) == [
        "1 0 b'' (2024, 2, 28, 2, 23)",
        "4 4 b'kept' (2024, 2, 29, 3, 1)",
        "4 2 b'kept' (2030, 1, 2, 2, 4)",
        "3 2 b'kept' (2030, 1, 2, 2, 4)",
        "(2030, 1, 2, 4) 951868800",
    ]


def test_a_duration_ends_the_run_in_the_middle_of_a_sleep(run):
    program = """
        encoder = chainsketch.Encoder()
        while True:
            encoder.update(1)
            time.sleep(1000)
    """
    with pytest.warns(RuntimeWarning, match="had not called poll"):
        assert counts(run(program, duration=3500)) == {1: 4}


def test_a_program_that_leaves_only_handlers_behind_loses_nothing(run):
    handler = """
        encoder = chainsketch.Encoder(period_ms=1000)
        def on_event(event, data):
            encoder.update(data[1])
            encoder.poll()
    """
    assert counts(run(handler, SCAN, "ble.gap_scan(0)", ble=[B, B])) == {0xFF << 40: 2}


def test_sleeps_take_real_time_unless_the_run_is_fast(run):
    start = time.monotonic()
    assert printed(run("time.sleep_ms(400); print('up')", fast=False)) == ["up"]
    assert time.monotonic() - start > 0.4


def test_a_reset_does_not_play_the_script_again(run):
    program = """
        encoder, adc = chainsketch.Encoder(), machine.ADC(26)
        while True:
            encoder.update(adc.read_u16())
            encoder.flush()
    """
    windows = run(program, adc=range(1, 9), faults=Faults(reset_after=4)).windows()
    keys = [key for w in windows if w.complete for key in found(w.sketch.decode())]
    assert keys == sorted(set(keys)) and {1, 8} <= set(keys)
    assert any("reset" in loss for window in windows for loss in window.losses)


def test_modules_and_files_of_the_users_own_are_found(run):
    Path("machine.py").write_text("from standins.machine import *\nI2C = 'mine'\n")
    Path("config.txt").write_text("hello")
    program = "print(machine.I2C, machine.Pin.OUT, open('config.txt').read(), __name__)"
    assert printed(run(program, files=["config.txt"])) == ["mine 1 hello __main__"]


@pytest.mark.parametrize("runtime", ["micropython", "cpython"])
def test_files_beside_the_program_do_not_hide_the_library_or_the_plan(run, runtime):
    Path("chainsketch").mkdir()
    Path("chainsketch_plan.py").write_text("PLAN = None\n")
    Path("secrets.py").write_text("KEY = 7\n")
    program = """
        import secrets
        encoder = chainsketch.Encoder()
        encoder.update(secrets.KEY)
        encoder.flush()
    """
    assert counts(run(program, runtime=runtime)) == {7: 1}


@pytest.mark.parametrize(
    "program",
    [
        "def broken(*_):\n    1 / 0\nbroken()",
        "def broken(*_):\n    1 / 0\nmachine.Timer(period=1, callback=broken)\ntime.sleep(9)",
        "async def broken():\n    1 / 0\nimport asyncio\nasyncio.create_task(broken())\n"
        "asyncio.run(asyncio.Event().wait())",
    ],
    ids=["main", "handler", "task"],
)
def test_a_crash_gives_the_boards_traceback(run, program):
    with pytest.raises(BoardError) as caught:
        run(program).windows()
    assert f'File "{Path("main.py").absolute()}", line 3, in broken' in caught.value.traceback
    assert "ZeroDivisionError" in caught.value.summary and "standins" not in str(caught.value)


def test_a_program_that_sends_nothing_or_ignores_its_script_is_explained(run):
    with pytest.raises(BoardError, match=r"must call flush.*never used the script for adc 27"):
        run("machine.ADC(26).read_u16()", adc={27: [1]}).sketch()
    with pytest.raises(BoardError, match=r"still running after 0\.2 s"):
        run("while True: time.sleep(1)", fast=False).sketch(timeout=0.2)
