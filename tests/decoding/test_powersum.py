"""The powersum profile recovers every signal within its guarantee, and refuses all others."""

import itertools
import pickle

import numpy as np
import pytest

import reference
from chainsketch import InputError, Plan, PlanError, Sketch
from chainsketch.base.core import KERNELS, Core, Measurements
from chainsketch.decoding import decoders
from helpers import wire
from helpers.support import as_dict, sketch_of, sparse

each_field = pytest.mark.parametrize("bits", [32, 60])


def plan_of(bits, spikes, seed=1, **settings):
    return Plan(bits, spikes, seed, profile="powersum", **settings)


def keys_that_scramble_to(plan, scrambled):
    return [reference.unscramble(plan.seed, plan.bits, x) for x in scrambled]


def large(plan, signal):
    """The sketch of entries that may be too large for one update."""
    counters = reference.sketch(reference.Plan(plan.words), signal.items())
    return Sketch.from_counters(plan, counters)


def assert_refused(sketch, out_of_range=False):
    for prune in (True, False):
        result = sketch.decode(prune=prune)
        assert (result.status, result.to_dict()) == ("overloaded", {})
        assert result.out_of_range == out_of_range
    asked = sketch._estimate([3])
    assert (asked.status, asked.out_of_range) == ("overloaded", out_of_range)


def test_every_signal_of_a_tiny_key_space():
    plan = plan_of(3, 2)
    for values in itertools.product((-1, 0, 1), repeat=8):
        signal = {key: value for key, value in enumerate(values) if value}
        result = sketch_of(plan, signal).decode()
        assert (result.exact, result.to_dict()) == (
            (True, signal) if len(signal) <= 2 else (False, {})
        )


@pytest.mark.parametrize("kernel", KERNELS[1:])
@pytest.mark.parametrize("bits", [9, 32, 33, 60])
def test_each_kernel_recovers_every_size(kernel, bits):
    plan = plan_of(bits, 150)
    core = Core(plan.words, plan.trials, kernel)
    for count in (*range(36), 63, 64, 65, 149, 150):
        keys, values = sparse(count, bits, count, ("random", "signs", "equal")[count % 3])
        counters = np.zeros((plan.rows, plan.width), np.int64)
        core.encode(counters, keys, values)
        decoded = core.decode(Measurements(counters), 150)
        assert decoded.solved
        assert as_dict(decoded.entries["key"], decoded.entries["value"]) == as_dict(keys, values)


@pytest.mark.parametrize(("bits", "spikes"), [(32, 3068), (60, 1535)])
def test_the_largest_plan(bits, spikes):
    signal = sparse(1, bits, spikes)
    assert sketch_of(plan_of(bits, spikes), *signal).decode().to_dict() == as_dict(*signal)
    with pytest.raises(PlanError, match=f"at most {spikes:,} spikes"):
        plan_of(bits, spikes + 1)


@each_field
@pytest.mark.parametrize("seed", [0, 2**32 - 1])
def test_extreme_keys_and_values(bits, seed):
    plan = plan_of(bits, 12, seed)
    most = plan.modulus // 2
    keys = keys_that_scramble_to(plan, [0, 1, 2, *range(2**bits - 9, 2**bits)])
    signal = dict(zip(keys, itertools.cycle((most, -most, -1, 1, most - 1))))
    sketch = sketch_of(plan, signal)
    assert sketch == large(plan, signal)
    assert sketch.decode().exact and sketch.decode().to_dict() == signal
    assert dict(reference.solve(reference.Plan(plan.words), sketch.counters.tolist())) == signal


@each_field
@pytest.mark.parametrize("count", [9, 10, 17, 18, 1000])
def test_an_overload_is_refused(bits, count):
    for seed in range(10):
        plan = plan_of(bits, 8, seed)
        sketch = sketch_of(plan, *sparse(seed, bits, count, ("signs", "consecutive")[seed % 2]))
        assert_refused(sketch)
    assert reference.solve(reference.Plan(plan.words), sketch.counters.tolist()) is None


@each_field
def test_an_overload_built_to_zero_every_power_sum_is_refused(bits):
    signs = [(-1) ** n.bit_count() for n in range(512)]  # Thue-Morse
    for seed in range(60):
        plan = plan_of(bits, 4, seed)
        sketch = sketch_of(plan, keys_that_scramble_to(plan, range(512)), signs)
        assert not sketch.counters.ravel()[:9].any()
        result = sketch.decode()
        assert (result.status, result.to_dict()) == ("overloaded", {})


@each_field
def test_a_value_outside_the_range_is_refused(bits):
    plan = plan_of(bits, 4)
    prime = plan.modulus
    for key in keys_that_scramble_to(plan, [0, 77, 2**bits - 1]):
        for value in (prime // 2 + 1, -(prime // 2) - 1, prime, -prime, prime + 5, 1000 * prime):
            assert_refused(large(plan, {key: value, 3: 8}), out_of_range=True)
    assert_refused(large(plan, {1: prime, 2: -prime}), out_of_range=True)
    keys, values = decoders.residues(plan, large(plan, {1: prime + 5, 2: -7}).counters)
    assert as_dict(keys, values) == {1: 5, 2: -7}


@each_field
def test_a_lost_row_or_a_changed_counter_lists_nothing(bits):
    plan = plan_of(bits, 4)
    for signal in ({}, {5: 9}):
        counters = sketch_of(plan, signal).counters
        for row in range(plan.rows):
            holed = Sketch.from_counters(plan, counters, [row])
            result = holed.decode()
            assert (result.status, result.exact, result.to_dict()) == ("incomplete", False, {})
            assert np.isinf(holed.estimate([5, 6])[1]).all()
        for place in range(counters.size):
            changed = counters.copy()
            changed.flat[place] += 1
            result = Sketch.from_counters(plan, changed).decode()
            assert (result.exact, result.to_dict()) == (False, {})


@each_field
def test_sketch_operations(bits):
    plan = plan_of(bits, 4, scale=10)
    before = sketch_of(plan, *sparse(1, bits, 5000))
    after = before.copy()
    after.update({7: 1.5, 8: -2})
    change = after - before
    assert change.decode().to_dict() == {8: -2, 7: 1.5}
    assert (-3 * change + change).decode().to_dict() == {8: 4, 7: -3}
    assert [each.tolist() for each in change.estimate([7, 9])] == [[1.5, 0], [0, 0]]
    assert np.isinf(after.estimate([7, 9])[1]).all()
    after.save("a.sketch")
    assert Sketch.load("a.sketch") == pickle.loads(pickle.dumps(after)) == after
    assert after.total is None
    with pytest.raises(PlanError, match="bit tests"):
        after.distance(before)


@each_field
def test_threads_and_records_add_modulo_the_primes(bits):
    plan, random = plan_of(bits, 5), np.random.default_rng(1)
    keys = random.integers(2**bits, size=2**18 + 1, dtype=np.uint64)
    one, two = Sketch(plan), Sketch(plan)
    one.update(keys, -3, threads=1)
    two.update(keys, -3, threads=2)
    assert one == two
    frames = [wire.frame(one, sequence=n, flags=8 + (n == 2)) for n in range(3)]
    assert [window.sketch for window in wire.windows(b"".join(frames))] == [3 * one]


def test_a_check_sum_that_is_not_reduced_is_an_error():
    plan = plan_of(32, 1)
    counters = np.zeros((plan.rows, plan.width), np.int64)
    counters[0, 3] = 2**31 - 1
    with pytest.raises(InputError, match="check sum"):
        Sketch.from_counters(plan, counters)


def test_a_basis():
    samples = np.repeat([3, 90, -4, 12], 64)
    sketch = sketch_of(plan_of(8, 4, basis="difference"), np.arange(256), samples)
    assert np.array_equal(sketch.decode().signal(), samples)


def test_the_counters_take_8_or_16_bytes_an_entry_plus_48():
    for spikes in range(1, 200):
        assert plan_of(32, spikes).device_bytes <= 8 * spikes + 48
        assert plan_of(60, spikes).device_bytes <= 16 * spikes + 48


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"bits": 61}, "at most 60 bits"),
        ({"rows": 50}, "leave those out"),
        ({"passes": [(3, 3, 8, 4)]}, "not the pass"),
        ({"passes": [(2, 2, 9, 4)]}, "not the pass"),
        ({"passes": [(3, 3, 9, 4)] * 2}, "one pass"),
    ],
)
def test_a_plan_without_the_guarantee_is_refused(settings, cause):
    with pytest.raises(PlanError, match=cause):
        Plan(**{"bits": 32, "spikes": 4, "profile": "powersum"} | settings)
