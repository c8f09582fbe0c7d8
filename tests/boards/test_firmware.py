"""Real 32-bit firmware, on emulated boards."""

import os
import time
from pathlib import Path

import pytest

import emulators
from chainsketch import BoardError, Listener, Plan, Text, Window, flash
from chainsketch.boards.repl import Repl
from helpers.support import IN_CI, ROOT, sketch_of

PICO = os.environ.get(emulators.PICO_VARIABLE) and os.path.abspath(
    os.environ[emulators.PICO_VARIABLE]
)
needs_microbit = pytest.mark.skipif(
    not IN_CI and not emulators.has_microbit(),
    reason="install qemu-system-arm and firmware-microbit-micropython to emulate a micro:bit",
)


def whole_window(port, seconds):
    deadline = time.monotonic() + seconds
    with Listener(port) as listener:
        while time.monotonic() < deadline:
            for event in listener.poll(0.1):
                assert not (isinstance(event, Text) and "Error" in event.text), event
                if isinstance(event, Window) and event.complete:
                    return event
        pytest.fail(f"no whole window came: {listener.health}")


@needs_microbit
def test_a_microbit_passes_the_vectors_and_streams():
    plan = Plan(29, 4)
    Path("main.py").write_text(
        "import chainsketch\ne = chainsketch.Encoder()\nwhile True:\n"
        " e.update(5, -3)\n e.update(0x1FFFFFFF, 70000)\n e.update(5)\n e.flush()\n"
    )
    with emulators.microbit() as port:
        with pytest.raises(BoardError, match="--mode stream"):
            flash(plan, port)
        done = flash(plan, port, mode="stream", main="main.py")
        window = whole_window(port, 60)
    assert (done.kernel, done.vectors, done.acknowledged) == ("portable", 11, False)
    assert window.sketch == sketch_of(plan, [5, 2**29 - 1], [-2, 70000])
    assert window.sketch.decode().keys.tolist() == [2**29 - 1, 5]


@needs_microbit
def test_the_microbit_example():
    with emulators.microbit() as port:
        flash(Plan(16, 16), port, mode="stream")
        counters = whole_window(port, 120).sketch.counters
    assert counters[:, 0].sum() == 50 * 4


@needs_microbit
def test_a_microbit_has_room_for_a_large_plan_and_a_program():
    plan = Plan(64, 16, profile="paper")
    old = (ROOT / "tests" / "fixtures" / "loose" / "cs_basis.flash").read_bytes()
    Path("main.py").write_text(
        "held = bytearray(600)\nimport chainsketch\ne = chainsketch.Encoder()\n"
        "def send():\n e.update(e.last_key, -5)\n e.flush()\nwhile True: send()\n"
    )
    with emulators.microbit() as port:
        with Repl(port) as repl:
            repl.write_all({"cs_basis.py": old, "cs_mine.py": b"x = 1", "main.py": b"x = 2"})
        flash(plan, port, mode="stream", main="main.py")
        assert whole_window(port, 60).sketch == sketch_of(plan, 2**64 - 1, -5)
        with Repl(port) as repl:
            others = {name for name in repl.listing() if not name.startswith("chainsketch")}
    assert others == {"cs_mine.py", "main.py", "main.py.bak"}


@pytest.mark.skipif(not PICO, reason=f"{emulators.PICO_VARIABLE} names no firmware for a Pico")
@pytest.mark.parametrize(("kernel", "lean"), [(None, None), ("viper", None), (None, True)])
def test_a_pico_passes_the_vectors_and_sends_without_allocating(kernel, lean):
    plan = Plan(32, 8)
    Path("main.py").write_text("""\
import chainsketch, machine, micropython, time
from array import array
e = chainsketch.Encoder(queue=8)
keys, values = array('I', [0xFFFFFFFF, 0x7FFFFFFF, 0]), array('i', [-7, 0x40000000, 1])
def work():
    micropython.heap_lock()
    e.update_many(keys, values)
    e.update(5, -3)
    e.queue.put(5, -3)
    micropython.heap_unlock()
work()
machine.Timer(mode=machine.Timer.ONE_SHOT, period=1, callback=lambda _: e.queue.put(9))
time.sleep_ms(5)
while not e.flush(last=True):
    pass
""")
    with emulators.pico(PICO) as port:
        done = flash(plan, port, kernel=kernel, lean=lean, main="main.py")
        assert done.kernel == (kernel or "native") and ("(lean)" in done.notes[0]) == bool(lean)
        window = whole_window(port, 600)
    assert window.sketch == sketch_of(plan, [2**32 - 1, 2**31 - 1, 0, 5, 9], [-7, 2**30, 1, -6, 1])
