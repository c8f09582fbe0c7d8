"""The device library in real MicroPython. Each program's frames are read back as windows."""

import subprocess
from pathlib import Path

import mpy_cross
import pytest

import chainsketch
from chainsketch import Plan, Sketch
from chainsketch.boards import library, selftest
from helpers import wire
from helpers.support import ROOT, micropython, needs_micropython, sketch_of, sparse
from helpers.vectors import each_vector

pytestmark = needs_micropython
PLAN = Plan(29, 32)
each_kernel = pytest.mark.parametrize("kernel", ["native", "viper", "portable"])
each_fast_kernel = pytest.mark.parametrize("kernel", ["native", "viper"])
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
    assert done.returncode == 0, (done.stdout + done.stderr)[-600:].decode(errors="replace")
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
        Plan(32, 6, profile="powersum"),
        Plan(10, 2, profile="paper"),
        Plan(16, 8, basis="haar"),
        Plan(16, 8, basis="difference", profile="exact"),
    ],
    ids=range(7),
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


@each_fast_kernel
@pytest.mark.parametrize("profile", ["compact", "exact"])
@pytest.mark.parametrize("mode", ["window", "stream"])
def test_updates_and_flushes_never_allocate(kernel, profile, mode):
    code = """
keys, values = array('I', range(300)), array('i', range(-150, 150))
forms = b'\\1\\2', bytearray(b'\\0\\0\\1\\2'), memoryview(b'\\7\\1\\2')[1:]
def work():
    micropython.heap_lock()
    for key in keys: e.update(key, -3)
    e.update_many(keys, values); e.update_many(keys)
    for key in forms: e.update(key); e.queue.put(key, 2)
    e.queue.put(5, 9); e.poll(); e.flush()
    micropython.heap_unlock()
work()
"""
    plan = Plan(29, 32, profile=profile)
    (window,) = run(code, plan, mode=mode, queue=4, kernel=kernel)
    assert window.sketch == sketch_of(plan, [*range(300), 5, 258], [*range(-152, 148), 9, 9])


@each_kernel
@pytest.mark.parametrize("plan", [Plan(48, 8), Plan(16, 8, basis="haar")], ids=["wide", "basis"])
def test_a_key_may_be_big_endian_bytes(kernel, plan):
    key = 0xA4C138F00D1E % 2**plan.bits
    code = f"""
key = {key.to_bytes(plan.bits // 8, "big")!r}
for each in (key, bytearray(key), memoryview(b'x' + key)[1:], b'\\0' + key):
    assert e.update(each) and e.queue.put(each, 10) and e.update_many([each], [100])
for bad in (b'', b'\\1' + key, bytes(9), 'text'):
    assert raises(ValueError, e.update, bad), bad
e.flush()
assert not e.queue.put(b'\\1' + key)
e.flush()
"""
    whole, refused = run(code, plan, kernel=kernel, queue=4)
    assert whole.sketch == sketch_of(plan, key, 444)
    assert refused.losses == ("the board dropped 1 update",)


@each_kernel
def test_a_value_may_be_a_bool_and_a_period_a_float(kernel):
    code = "e.update(1, True); e.poll(); e.update(1, True); e.update(2, False); e.flush()"
    (window,) = run(code, kernel=kernel, period_ms=1e6)
    assert window.sketch == sketch_of(PLAN, 1, 2)


@each_kernel
@pytest.mark.parametrize("options", [{"banks": 1}, {"banks": 2}, {"mode": "scan"}], ids=str)
def test_16_bit_counters_give_the_identical_sketch(kernel, options):
    keys = [7, 8, 7, 9] * 12
    values = [30000, -32768, 32767, 32768, 2**31 - 1, -(2**31), 1, -20000] * 6
    code = f"""
def read(e):
    for pair in zip({keys}, {values}): assert e.update(*pair)
    assert e.update_many(array('I', {keys}), array('i', {values}))
assert len(bytes(e.bank)) == 2 * len(e.bank)
assert e.scan(read) if e.mode == 'scan' else read(e) or e.flush()
"""
    (window,) = run(code, kernel=kernel, counter_bits=16, **options)
    assert window.complete and window.sketch == sketch_of(PLAN, 2 * keys, 2 * values)


@pytest.mark.parametrize(
    ("plan", "options", "cause"),
    [
        (PLAN, {"counter_bits": 8}, "16 or 32"),
        (PLAN, {"counter_bits": 16, "overflow": "wrap"}, "never wrap"),
        (Plan(29, 8, profile="exact"), {"counter_bits": 16}, "32-bit counters"),
        (Plan(12, 2, profile="uniform"), {}, "stream mode"),
        (PLAN, {"slept_ms": -1}, "positive"),
    ],
)
def test_options_that_cannot_work_are_refused(plan, options, cause):
    with pytest.raises(AssertionError, match=f"ValueError: .*{cause}"):
        output("", plan, **options)


def test_the_fastest_kernel_is_chosen_and_set_up_code_is_unloaded():
    code = f"""
assert chainsketch.__version__ == {chainsketch.__version__!r}
assert e.kernel.name == 'native' and e.notes == [] and e.lean is False
assert not [name for name in sys.modules if name.endswith(('setup', 'options', 'layout', 'proof'))]
"""
    assert output(code) == output(code, kernel="thumb") == b""


def test_an_update_from_a_callback_that_interrupts_a_call_is_dropped_and_counted():
    code = """
e.update(1)
send = e.sender.link.send
def interrupted(*arguments):
    e.sender.link.send = send
    assert not e.update(2) and not e.flush() and not e.poll()
    return send(*arguments)
e.sender.link.send = interrupted
assert e.flush() and e.flush()
"""
    first, second = run(code)
    assert first.sketch == sketch_of(PLAN, 1) and second.losses == ("the board dropped 1 update",)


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
kernel = e.kernel
class Interrupted:
    def __getattr__(self, name):
        return getattr(kernel, name)
    def pack(self, *arguments):
        kernel.pack(*arguments)
        raise KeyboardInterrupt
e.kernel = Interrupted()
assert raises(KeyboardInterrupt, e.flush)
e.kernel = kernel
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
    paths = [*ROOT.glob("device/lib/chainsketch/**/*.py"), *ROOT.glob("device/examples/*.py")]
    for path in paths:
        assert mpy_cross.run(f"-march={architecture}", "-o", "out.mpy", str(path)).wait() == 0
    assert len(paths) > 30
