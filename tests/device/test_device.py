"""The device library in real MicroPython. Each program's frames are read back as windows."""

import subprocess
from pathlib import Path

import mpy_cross
import pytest

from chainsketch import Plan, Sketch
from chainsketch.boards import library, selftest
from helpers import wire
from helpers.support import ROOT, installed, micropython, needs_micropython, sketch_of, sparse
from helpers.vectors import each_vector

pytestmark = needs_micropython
PLAN = Plan(29, 32)
each_kernel = pytest.mark.parametrize("kernel", ["native", "viper", "portable"])
each_mode = pytest.mark.parametrize("mode", library.MODES)
START = """\
import chainsketch, micropython, sys, time
from array import array
def raises(kind, function, *arguments):
    try:
        function(*arguments)
    except kind:
        return True
"""


def output(code, plan=PLAN, source=ROOT / "device" / "lib", **options):
    """Run code that has an encoder, `e`."""
    making = f"e = chainsketch.Encoder({plan.words}, **{ {'ack': False} | options })\n"
    Path("program.py").write_text(START + making + code)
    command = micropython("program.py", library=source)
    done = subprocess.run(**command, input=b"", capture_output=True, timeout=120)
    assert done.returncode == 0, (done.stdout + done.stderr)[-600:]
    return done.stdout


def run(code, plan=PLAN, **options):
    return wire.windows(output(code, plan, **options))


@each_vector
@each_kernel
@each_mode
def test_the_vectors(case, kernel, mode):
    plan = Plan.from_words(case["plan"])
    updates = [(update["key"], update["value"]) for update in case["updates"]]
    code = f"assert e.kernel.name == {kernel!r}\n" + selftest._update_code(plan, mode, updates)
    if mode == "window" and plan.rows > 1000:
        mode, code = "scan", selftest._update_code(plan, "scan", updates)
    sent = output(code, plan, mode=mode, kernel=kernel, rows=3 if plan.rows < 1000 else 4000)
    assert selftest._agrees([sent], plan, case["counters"])


@each_kernel
@pytest.mark.parametrize(
    "plan",
    [
        PLAN,
        Plan(64, 8),
        Plan(48, 20, profile="exact"),
        Plan(10, 2, profile="paper"),
        Plan(16, 8, basis="haar"),
        Plan(16, 8, basis="difference", profile="exact"),
    ],
    ids=range(6),
)
def test_batches_and_single_updates_give_the_hosts_sketch(plan, kernel):
    keys, values = sparse(1, plan.bits, 150)
    keys, values = 3 * keys.tolist(), 3 * values.tolist()
    code = f"""
keys, values = array({"IQ"[plan.bits > 32]!r}, {keys}), array('i', {values})
e.update_many(keys, values); e.flush()
for pair in zip(keys, values): e.update(*pair)
e.flush()
e.update_many(list(keys), list(values), 0, 7); e.update_many(keys, values, 7); e.flush()
e.update_many(keys); e.flush()
"""
    expected = [sketch_of(plan, keys, values)] * 3 + [sketch_of(plan, keys)]
    assert [window.sketch for window in run(code, plan, kernel=kernel)] == expected


@pytest.mark.parametrize("plan", [PLAN, Plan(29, 32, profile="exact")], ids=["compact", "exact"])
@pytest.mark.parametrize("mode", ["window", "stream"])
@pytest.mark.parametrize("as_flashed", [False, True])
def test_viper_is_chosen_and_never_allocates(plan, mode, as_flashed):
    code = """
assert e.kernel.name == 'viper'
keys, values = array('I', range(300)), array('i', range(-150, 150))
def work():
    micropython.heap_lock()
    for key in keys: e.update(key, -3)
    e.update_many(keys, values); e.update_many(keys)
    e.queue.put(5, 9); e.poll(); e.flush()
    micropython.heap_unlock()
work()
"""
    source = {"source": installed(library.modules())} if as_flashed else {}
    (window,) = run(code, plan, mode=mode, queue=4, **source)
    assert window.sketch == sketch_of(plan, [*range(300), 5], [*range(-152, 148), 9])


@each_kernel
@pytest.mark.parametrize("mode", ["window", "stream"])
def test_bad_updates_are_refused_and_change_nothing(kernel, mode):
    code = """
e.update(1); e.update(1)
for bad in ((2**29, 1), (-1, 1), (1, 2**31), (1, -2**31 - 1), (1.0, 1), (1, 0.5), (None, 1)):
    assert raises(ValueError, e.update, *bad), bad
    assert raises(ValueError, e.update_many, [2, bad[0]], [2, bad[1]]), bad
assert raises(ValueError, e.update_many, array('I', [2, 1 << 29]))
assert raises(ValueError, e.update_many, array('i', [2, -1]))
assert raises(ValueError, e.update_many, array('I', [2]), array('I', [1 << 31]))
assert raises(ValueError, e.update_many, array('I', [2]), array('f', [0.5]))
assert raises(ValueError, e.update_many, array('I', [2]), array('i', [1, 2]))
e.update_many(array('H', [3, 3]), array('b', [-1, -1]))
e.flush(last=True)
assert raises(ValueError, e.update, 1)
"""
    (window,) = run(code, kernel=kernel, mode=mode)
    assert window.sketch == sketch_of(PLAN, [1, 3], [2, -2])


@each_kernel
def test_counters_are_sent_before_they_overflow_or_else_marked(kernel):
    code = "for _ in range(9): e.update(7, 2000000000)\ne.flush()\ne.update(7)\ne.flush()"
    assert run(code, kernel=kernel)[0].sketch == sketch_of(PLAN, 7, 18 * 10**9)
    wrapped, after = (w.sketch for w in run(code, kernel=kernel, overflow="wrap"))
    expected = Sketch.from_counters(PLAN, sketch_of(PLAN, 7, 18 * 10**9).counters, wrapped=True)
    assert wrapped == expected and not wrapped.decode().exact and not after.wrapped


def test_a_full_queue_is_counted_and_reported():
    code = """
assert [e.queue.put(key) for key in range(7)] == [True] * 4 + [False] * 3
e.flush(); e.queue.put(1); e.flush()
"""
    first, second = run(code, queue=4)
    assert first.losses == ("the board dropped 3 updates",) and second.complete
    assert (first.sketch.counters == sketch_of(PLAN, range(4)).counters).all()


@each_kernel
def test_a_signal_that_changes_during_a_scan_is_not_called_whole(kernel):
    code = """
reads = []
def changing(e): reads.append(1); e.update(5, len(reads))
assert not e.scan(changing)
assert e.scan(lambda e: e.update(5, 2))
"""
    mixed, whole = run(code, mode="scan", kernel=kernel)
    assert not mixed.complete and whole.sketch == sketch_of(PLAN, 5, 2)


def test_an_interrupted_flush_is_not_called_whole():
    code = """
e.update_many(array('I', range(500)))
pack = e.kernel.pack
def interrupt(*arguments):
    if arguments[-1] > 1:
        pack(*arguments)
        raise KeyboardInterrupt
    return pack(*arguments)
e.kernel.pack = interrupt
assert raises(KeyboardInterrupt, e.flush)
e.kernel.pack = pack
e.flush(); e.flush(); e.update(1); e.flush()
"""
    cut, empty, whole = run(code)
    assert not cut.complete and whole.complete and whole.sketch == sketch_of(PLAN, 1)
    assert not (empty.complete and empty.sketch.counters.any())


@each_mode
def test_the_board_does_not_wait_for_ever(mode):
    code = "assert not e.scan(lambda e: e.update(1))" if mode == "scan" else "assert not e.flush()"
    sent = output(code, mode=mode, ack=True, timeout_ms=50, retry_ms=10)
    assert b"\0\xff" in sent


@pytest.mark.parametrize("architecture", ["armv6m", "armv7emsp", "xtensawin", "rv32imc"])
def test_the_code_compiles(architecture):
    paths = [*ROOT.glob("device/lib/chainsketch/*.py"), *ROOT.glob("device/examples/*.py")]
    for path in paths:
        if "thumb" not in path.name or architecture.startswith("arm"):
            assert mpy_cross.run(f"-march={architecture}", "-o", "out.mpy", str(path)).wait() == 0
    assert len(paths) > 30
