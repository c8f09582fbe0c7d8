"""The uniform profile keeps its error bound on every signal, even one aimed at the plan."""

import itertools

import numpy as np
import pytest

import reference
from benchmarks import uniformity
from chainsketch import Plan, PlanError, Sketch, matrix
from helpers.support import as_dict, power_law, sketch_of, sparse


def plan_of(bits, spikes, seed=1, **settings):
    return Plan(bits, spikes, seed, profile="uniform", **settings)


def error_and_tail(result, signal):
    listed = result.to_dict()
    error = sum(abs(signal.get(key, 0) - listed.get(key, 0)) for key in {*signal, *listed})
    return error, sum(sorted(map(abs, signal.values()), reverse=True)[result.plan.spikes :])


@pytest.mark.parametrize(
    ("bits", "spikes", "trials", "buckets", "degree"),
    [(24, 8, 95, 97, 3), (24, 32, 255, 257, 2), (32, 8, 127, 127, 4), (32, 32, 383, 383, 3)],
)
def test_default_shapes(bits, spikes, trials, buckets, degree):
    assert plan_of(bits, spikes).passes == ((trials, trials * buckets, degree + 1, spikes, 0),)


@pytest.mark.parametrize(("bits", "spikes"), [(3, 1), (8, 1), (10, 1), (9, 3)])
def test_no_two_keys_share_more_rows_than_the_degree(bits, spikes):
    plan = plan_of(bits, spikes)
    rows = plan._core.locate(np.arange(2**bits, dtype=np.uint64))
    shared = (rows[:, :, None] == rows[:, None, :]).sum(axis=0)
    np.fill_diagonal(shared, 0)
    assert shared.max() == plan.passes[0].independence - 1


def test_the_bound_holds_for_every_signal_of_a_tiny_key_space():
    plan = plan_of(3, 1)  # three trials of three buckets
    for values in itertools.product((-1, 0, 9), repeat=8):
        signal = dict(enumerate(values))
        error, tail = error_and_tail(sketch_of(plan, signal).decode(), signal)
        assert error <= 4 * tail


@pytest.mark.parametrize("bits", [1, 12, 33, 64])
def test_a_sparse_signal_is_recovered_exactly(bits):
    signal = sparse(bits, bits, 2)
    result = sketch_of(plan_of(bits, 2), *signal).decode()
    assert result.exact and result.guaranteed and result.to_dict() == as_dict(*signal)


def test_the_decoder_equals_the_reference_and_keeps_the_bound_with_noisy_counters():
    random = np.random.default_rng(1)
    for seed in range(30):
        plan, signal = plan_of(12, 2, seed), power_law(seed, 12, (2, 8, 200)[seed % 3])
        counters = sketch_of(plan, *signal).counters
        noise = np.zeros_like(counters)
        hit = plan._core.locate(signal[0][:1])[:seed, 0]  # rows of the largest entry
        noise[hit] = random.integers(-(10**6), 10**6, (len(hit), plan.width))
        result = Sketch.from_counters(plan, counters + noise).decode()
        expected = reference.majority(reference.Plan(plan.words), (counters + noise).tolist())
        assert list(result.to_dict().items()) == expected and not result.overloaded
        error, tail = error_and_tail(result, as_dict(*signal))
        assert error <= 4 * tail + 6 * np.abs(noise).sum() / (plan.passes[0].independence - 1)


def test_an_aimed_signal_wins_only_if_there_are_too_few_trials():
    plan = plan_of(12, 4)
    buckets = uniformity.all_buckets(plan)
    assert uniformity.broken_bounds(plan, buckets, 5) == (0, 0)
    assert uniformity.broken_bounds(plan, buckets[:9], 5) == (5, 5)


def test_losses_void_the_guarantee():
    plan, signal = plan_of(16, 4), sparse(1, 16, 4)
    counters = sketch_of(plan, *signal).counters
    for sketch in (
        Sketch.from_counters(plan, counters, np.arange(0, plan.rows, 3)),
        Sketch.from_counters(plan, counters, np.arange(plan.rows // 3, plan.rows)),
        Sketch.from_counters(plan, counters, incomplete=True),
        Sketch.from_counters(plan, counters, wrapped=True),
    ):
        result = sketch.decode()
        assert not result.guaranteed and not result.exact
        assert result.to_dict() == as_dict(*signal)
    assert not Sketch.from_counters(plan, counters).decode("chaining").guaranteed
    assert not Sketch.from_counters(plan, counters, np.arange(plan.rows)).decode().to_dict()


def test_the_guarantee_is_not_claimed_for_a_list_longer_than_the_spikes():
    sketch = sketch_of(plan_of(16, 4), *power_law(1, 16, 200))
    whole = sketch.decode(prune=False)
    assert len(whole.keys) > 4 and not whole.guaranteed
    assert sketch.decode().guaranteed


def test_sketch_operations():
    plan, (keys, values) = plan_of(10, 4), power_law(1, 10, 40)
    sketch, dense = sketch_of(plan, keys, values), np.zeros(1024, int)
    dense[keys] = values
    assert np.array_equal(matrix(plan) @ dense, sketch.counters.ravel())
    assert sketch.total == values.sum()
    assert np.array_equal(sketch.estimate(keys)[0], values)
    change = 2 * (sketch + sketch_of(plan, 7, 3) - sketch)
    assert change.decode().to_dict() == {7: 6} and change.distance(Sketch(plan)) == 6


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"trials": 9}, "at least 15"),
        ({"trials": 50}, "odd number"),
        ({"rows": 50}, "leave rows out"),
        ({"spikes": 300}, "fewer spikes"),
        ({"passes": [(29, 29 * 41, 3, 4)]}, "at least 31"),
        ({"passes": [(43, 43 * 41, 3, 4)]}, "no more trials than buckets"),
        ({"passes": [(31, 31 * 42, 3, 4)]}, "prime"),
        ({"passes": [(31, 31 * 37, 3, 4)]}, "digits"),
        ({"passes": [(31, 31 * 41, 3, 4, 1)]}, "taper"),
    ],
)
def test_a_plan_without_the_guarantee_is_refused(settings, cause):
    with pytest.raises(PlanError, match=cause):
        Plan(**{"bits": 16, "spikes": 4, "profile": "uniform"} | settings)
