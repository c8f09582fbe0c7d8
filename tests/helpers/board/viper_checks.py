"""Runs in MicroPython: checks the viper kernel where the vectors do not reach. Prints "passed"."""

from array import array

import micropython

from chainsketch.kernels import portable, viper
from chainsketch.layout import Layout, zeros

PLANS = (
    (1, 0, 29, 32, 7, 0, 1, 0, 4, 40, 4, 32, 0),
    (1, 0, 48, 32, 8, 0, 1, 0, 3, 10, 4, 32, 0),
    (1, 1, 64, 4, 9, 0, 1, 0, 5, 20, 6, 4, 0, 2, 8, 3, 2, 1),
    (1, 1, 8, 4, 9, 0, 1, 0, 3, 9, 200, 4, 0),  # its trials share one block of coefficients
    (1, 2, 32, 8, 10, 0, 1, 0, 3, 12, 4, 8, 0),
    (1, 2, 61, 8, 11, 0, 1, 0, 3, 12, 4, 8, 0),
    (2, 3, 32, 4, 12, 0, 1, 0, 3, 3, 9, 4, 0),
    (2, 3, 60, 4, 13, 0, 1, 0, 4, 4, 9, 4, 0),
)
CLOSED, OPEN, BUSY = 0, 1, 2
state = [1]


def draw(bits):
    state[0] = (state[0] * 6364136223846793005 + 1442695040888963407) % 2**96
    return state[0] >> 96 - bits


def holding(module, layout, bits=32, wraps=False):
    kernel = module.create(layout, bits)
    bank = zeros(layout.rows * layout.width, "h" if bits == 16 else "i")
    kernel.hold(bank, 0, layout.rows, wraps)
    return kernel, bank


def key_array(layout, keys):
    return array("Q" if layout.wide else "I", keys)


def with_fast_paths(layout, gate, clock=None):
    kernel, bank = holding(viper, layout)
    kernel.add(key_array(layout, (0,)), array("i", (0,)), 0, 1)  # so it has measured its room
    paths = kernel.fast_paths(gate, lambda *given: given, lambda: True, lambda: clock[0])
    return (kernel, bank) + paths


def check_large_values_never_wrap_a_counter(layout, bits, wraps):
    """The portable kernel is given what the viper kernel takes, and must take it too."""
    kernel, bank = holding(viper, layout, bits, wraps)
    other, expected = holding(portable, layout, bits, wraps)
    pool = [draw(layout.bits) for _ in range(12)]
    refused = 0
    for at in range(60):
        keys = key_array(layout, (pool[draw(8) % len(pool)],))
        size = bits - 3 * (at % 4)
        values = array("i", (draw(size) - 2 ** (size - 1),))
        if kernel.add(keys, values, 0, 1):
            assert other.add(keys, values, 0, 1)
        else:
            refused += 1
    assert kernel.settle() == other.settle() and bank == expected
    assert (refused > 0) != (wraps or layout.modular) and refused < 40


def check_the_fast_update_takes_every_form_of_key(layout):
    kernel, bank, update, _ = with_fast_paths(layout, array("i", (OPEN, 0, 0, 0)))
    other, expected = holding(portable, layout)
    for at in range(20):
        key, value = draw(layout.bits) >> at % 5 * 8, draw(9) - 256
        raw = key.to_bytes(8, "big")
        forms = (key, raw, bytearray(raw), memoryview(raw)[8 - (layout.bits + 7) // 8 :])
        assert update(forms[at % 4], value) is True
        other.add(key_array(layout, (key,)), array("i", (value,)), 0, 1)
    assert kernel.settle() == other.settle() and bank == expected


def check_a_bool_is_a_key(layout):
    for module in (viper, portable):
        kernel, keys = module.create(layout, 32), key_array(layout, (7, 7))
        assert kernel.store_key(keys, 0, True) and kernel.store_key(keys, 1, False)
        assert list(keys) == [1, 0]


def check_unusual_calls_go_to_the_slow_update(layout):
    gate = array("i", (OPEN, 0, 0, 0))
    kernel, bank, update, _ = with_fast_paths(layout, gate)
    bad_keys = (-1, 2**layout.bits, 2**64, 5 - 2**64, b"", b"\0" * 9, "a", None, 1.0, [1])
    bad_keys += (array("H", (1,)), memoryview(array("I", (256,))))
    if layout.bits < 64:
        bad_keys += ((2**layout.bits).to_bytes(8, "big"),)
    for key in bad_keys:
        assert not kernel.store_key(key_array(layout, (0,)), 0, key), key
        assert update(key) == (key, 1) and gate[0] == OPEN, key
    for value in (None, 2**31, 2**32 + 1, 1.0, "1"):
        assert update(1, value) == (1, value)
    for gate[0] in (CLOSED, BUSY):
        before = gate[0]
        assert update(1) == (1, 1) and gate[0] == before
    kernel.settle()
    assert kernel.find(bank, 0, len(bank)) == len(bank)


def check_batches_are_validated(layout):
    kernel, _ = holding(viper, layout)
    keys = key_array(layout, (1, 2, 3))
    assert kernel.accepts(keys, None, 0, 3) and kernel.accepts(keys, array("i", (1, -2, 3)), 0, 3)
    for values in ([1, 2, 3], array("I", (1, 2**31, 3)), array("h", keys), array("f", (1, 2, 3))):
        assert not kernel.accepts(keys, values, 0, 3), values
    for other in ([1, 2, 3], bytes(24), array("i", keys), array("q", keys), array("H", keys)):
        assert not kernel.accepts(other, None, 0, 3), other
    if layout.bits % 32:
        keys[2] = 2**layout.bits
        assert kernel.accepts(keys, None, 0, 2) and not kernel.accepts(keys, None, 0, 3)


def check_the_fast_poll():
    gate, clock = array("i", (OPEN, 1000, 50, 0)), [0]
    poll = with_fast_paths(Layout(PLANS[0]), gate, clock)[3]
    for clock[0], is_slow in ((999, True), (1000, False), (1049, False), (1050, True)):
        assert poll() is is_slow
    clock[0], gate[3] = 1000, 1
    assert poll() is True


def check_nothing_allocates(layout):
    kernel, bank, update, poll = with_fast_paths(layout, array("i", (OPEN, 0, 9, 0)), [0])
    keys = key_array(layout, [draw(layout.bits) for _ in range(100)])
    values, frame = array("i", [2**29] * 100), bytearray(400)
    words, rows = zeros(layout.column_words), zeros(layout.column_rows)
    forms = (2**layout.bits - 1, b"a", memoryview(b"\0b"))
    micropython.heap_lock()
    try:
        for key in forms:
            assert update(key) is True and kernel.store_key(keys, 0, key) and not poll()
        assert kernel.accepts(keys, values, 0, 100) and kernel.add(keys, None, 0, 100) == 100
        kernel.add(keys, values, 0, 8)
        kernel.column(keys, values, 0, words, rows)
        kernel.settle()
        at = kernel.put(frame, 1, kernel.find(bank, 0, len(bank)))
        kernel.seal(frame, kernel.pack(frame, at, 390, bank, 0, layout.width))
    finally:
        micropython.heap_unlock()


def check_counters_that_do_not_fit_stay_in_the_bank(bits):
    counters = (63, -64, 0, 2 ** (bits - 1) - 1, 64, -(2 ** (bits - 1)), 8128, 1)
    for room in range(len(counters), 24):
        results = []
        for module in (viper, portable):
            bank, frame = array("h" if bits == 16 else "i", counters), bytearray(30)
            kernel = module.create(Layout(PLANS[0]), bits)
            results.append((kernel.pack(frame, 2, 2 + room, bank, 0, len(bank)), frame, bank))
        assert results[0] == results[1], room


for words in PLANS:
    each = Layout(words)
    if words[10] < 100:  # the portable kernel would be too slow
        check_large_values_never_wrap_a_counter(each, 32, False)
    check_the_fast_update_takes_every_form_of_key(each)
    check_unusual_calls_go_to_the_slow_update(each)
    check_a_bool_is_a_key(each)
    check_batches_are_validated(each)
    check_nothing_allocates(each)
check_large_values_never_wrap_a_counter(Layout(PLANS[1]), 16, False)
check_large_values_never_wrap_a_counter(Layout(PLANS[1]), 32, True)
check_the_fast_poll()
check_counters_that_do_not_fit_stay_in_the_bank(16)
check_counters_that_do_not_fit_stay_in_the_bank(32)
print("passed")
