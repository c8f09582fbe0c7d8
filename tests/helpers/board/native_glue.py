"""Runs in MicroPython: checks what the native module adds to the C kernel. Prints "passed"."""

import gc
import sys
from array import array

import micropython

from chainsketch.kernels import native, portable
from chainsketch.layout import Layout, zeros

PLANS = (
    (1, 0, 29, 32, 7, 0, 1, 0, 4, 40, 4, 32, 0),
    (1, 0, 48, 32, 8, 0, 1, 0, 3, 10, 4, 32, 0),
    (1, 1, 64, 4, 9, 0, 1, 0, 5, 20, 6, 4, 0, 2, 8, 3, 2, 1),
    (1, 2, 32, 8, 10, 0, 1, 0, 3, 12, 4, 8, 0),
    (1, 2, 61, 8, 11, 0, 1, 0, 3, 12, 4, 8, 0),
    (2, 3, 32, 4, 12, 0, 1, 0, 3, 3, 9, 4, 0),
    (2, 3, 60, 4, 13, 0, 1, 0, 4, 4, 9, 4, 0),
)
state = [1]


def draw(bits):
    state[0] = (state[0] * 6364136223846793005 + 1442695040888963407) % 2**96
    return state[0] >> 96 - bits


def holding(module, layout, kind="i"):
    kernel = module.create(layout, 16 if kind == "h" else 32)
    bank = zeros(layout.rows * layout.width, kind)
    kernel.hold(bank, 0, layout.rows, False)
    return kernel, bank


def key_array(layout, keys):
    return array("Q" if layout.wide else "I", keys)


def slow_calls(kernel, gate, clock=None):
    calls = []

    def slow(*arguments, **keywords):
        calls.append((arguments, keywords))
        return "slow"

    return kernel.fast_paths(gate, slow, slow, lambda: clock[0]) + (calls,)


def check_fast_update_matches_the_portable_kernel(layout, kind):
    kernel, bank = holding(native, layout, kind)
    update, _, calls = slow_calls(kernel, array("i", (1, 0, 0, 0)))
    pool = [draw(layout.bits) for _ in range(20)] + [0, 2**layout.bits - 1]
    keys = [pool[draw(8) % len(pool)] for _ in range(60)]
    values = [draw(9) - 256 for _ in keys]
    for at, key in enumerate(keys):
        raw = key.to_bytes(8, "big")
        forms = (key, raw, bytearray(raw), memoryview(raw)[8 - (layout.bits + 7) // 8 :])
        assert update(forms[at % 4], values[at]) is True
    assert not calls
    kernel.settle()
    other, expected = holding(portable, layout, kind)
    assert other.add(key_array(layout, keys), array("i", values), 0, len(keys)) == len(keys)
    other.settle()
    assert bank == expected


def check_unusual_calls_go_to_the_slow_update(layout):
    kernel, bank = holding(native, layout)
    gate = array("i", (1, 0, 0, 0))
    update, _, calls = slow_calls(kernel, gate)
    bad_keys = (-1, 2**layout.bits, 2**64, -(2**63), 2**200, b"", b"\0" * 9, "a", "a" * 3 + "b")
    bad_keys += (None, (1,), [1], array("H", (1,)), memoryview(array("I", (1,))))
    for key in bad_keys:
        assert not kernel.store_key(key_array(layout, (0,)), 0, key), key
    unusual = [(key,) for key in bad_keys] + [(), (1, 2, 3), (1, None), (1, 2**31), (1, "1")]
    for arguments in unusual:
        assert update(*arguments) == "slow" and calls.pop() == (arguments, {})
    assert update(1, value=2) == "slow" and calls.pop() == ((1,), {"value": 2})
    for gate[0] in (0, 2):
        before = gate[0]
        assert update(1) == "slow" and gate[0] == before
    kernel.settle()
    assert kernel.find(bank, 0, len(bank)) == len(bank)


def check_a_full_counter_goes_to_the_slow_update():
    layout = Layout(PLANS[0])
    kernel, bank = holding(native, layout, "h")
    gate = array("i", (1, 0, 0, 0))
    update, _, _ = slow_calls(kernel, gate)
    taken = 0
    while update(5, 7) is True:
        taken += 7
    kernel.settle()
    assert taken == 32767 == max(bank) and min(bank) == 0 and gate[0] == 1
    assert update(5, -1) is True


def check_fast_poll():
    kernel, _ = holding(native, Layout(PLANS[0]))
    gate, clock = array("i", (1, 1000, 50, 1)), [0]
    _, poll, _ = slow_calls(kernel, gate, clock)
    for clock[0], expected in ((999, "slow"), (1000, True), (1049, True), (1050, "slow")):
        assert poll() == expected
    clock[0], gate[3] = 1000, 0
    assert poll() is False and poll(1) == "slow"


def check_batches_are_validated(layout):
    kernel, _ = holding(native, layout)
    keys, values = key_array(layout, (1, 2, 3)), array("i", (1, 2))
    assert kernel.accepts(keys, None, 0, 3) and kernel.accepts(memoryview(keys), values, 1, 2)
    for batch in (
        (keys, None, 0, 4),
        (keys, None, 2, 1),
        (keys, None, -1, 2),
        (keys, None, 0, 2**70),
        (keys, values, 0, 3),
        (keys, [1, 2, 3], 0, 3),
        (keys, array("I", (1, 2, 3)), 0, 3),
        ([1, 2, 3], None, 0, 3),
        (bytes(24), None, 0, 3),
        (7, None, 0, 0),
    ):
        assert not kernel.accepts(*batch), batch
    if layout.bits % 32:
        keys[2] = 2**layout.bits
        assert kernel.accepts(keys, None, 0, 2) and not kernel.accepts(keys, None, 0, 3)


def check_nothing_allocates():
    layout = Layout(PLANS[1])
    kernel, bank = holding(native, layout)
    update, _, _ = slow_calls(kernel, array("i", (1, 0, 0, 0)))
    keys, frame = key_array(layout, (0,)), bytearray(64)
    forms = (2**47 + 1, b"abcdef", memoryview(b"abcdef"))
    micropython.heap_lock()
    for key in forms:
        update(key)
        kernel.store_key(keys, 0, key)
        kernel.add(keys, None, 0, 1)
    kernel.settle()
    kernel.seal(frame, kernel.pack(frame, 2, 50, bank, kernel.find(bank, 0, len(bank)), 8))
    micropython.heap_unlock()


def check_the_code_outlives_its_module():
    layout = Layout(PLANS[0])
    kernel, bank = holding(native, layout)
    update = slow_calls(kernel, array("i", (1, 0, 0, 0)))[0]
    settle = kernel.settle
    del kernel
    for name in list(sys.modules):
        if name.startswith("chainsketch_native"):
            del sys.modules[name]
    gc.collect()
    rubbish = []
    for size in (4096, 256, 16):  # overwrite whatever was freed
        try:
            while True:
                rubbish = [rubbish, b"\xff" * size]
        except MemoryError:
            pass
    del rubbish
    gc.collect()
    assert update(3, 5) is True and update(3, 5) is True
    settle()
    assert max(bank) == 10


for words in PLANS:
    each = Layout(words)
    for counters in "i" if each.modular else "ih":
        check_fast_update_matches_the_portable_kernel(each, counters)
    check_unusual_calls_go_to_the_slow_update(each)
    check_batches_are_validated(each)
check_a_full_counter_goes_to_the_slow_update()
check_fast_poll()
check_nothing_allocates()
check_the_code_outlives_its_module()
print("passed")
