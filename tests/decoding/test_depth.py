"""How much the decoder gets out of a noisy sketch, and what it says of keys that are asked for."""

import numpy as np
import pytest

from chainsketch import Plan, Sketch
from chainsketch.base import core
from chainsketch.planning import evaluation
from helpers.support import as_dict, power_law, real_signal, sketch_of, sparse

A, B = "wifi-probes-a.csv", "wifi-probes-b.csv"


def mean_recall(signal, plans):
    results = [evaluation.decoded(plan, signal) for plan in plans]
    listed = np.concatenate([result.keys for result in results]).astype(np.uint64)
    assert np.isin(listed, signal[0]).mean() >= 0.995
    return np.mean([evaluation.quality(result, *signal).recall for result in results])


@pytest.mark.parametrize(
    ("files", "trials", "rows", "least"),
    [([A], 3, 64, 0.95), ([B], 3, 64, 0.92), ([B, A], 3, 96, 0.92), ([B, A], 4, 128, 0.95)],
)
def test_recall_on_wifi(files, trials, rows, least):
    signal = real_signal(Plan(48, 32), *files)
    plans = [Plan(48, 32, seed, trials=trials, rows=rows) for seed in range(100)]
    assert mean_recall(signal, plans) >= least


def test_a_plan_whose_rows_are_compared_in_groups():
    """Rows read one at a time give about 0.9."""
    signal = evaluation.totals(*power_law(1, 32, 100_000))
    assert mean_recall(signal, [Plan(32, 500, seed) for seed in range(3)]) >= 0.95


def test_recall_counts_ties_once():
    signal = np.arange(5, dtype=np.uint64), np.array([9, -5, 5, 5, 1])
    recalls = [evaluation.recall(np.array(k), signal, 2) for k in ([0, 3], [1, 2], [4, 7], [])]
    assert recalls == [1, 0.5, 0, 0]


def test_unpruned_gives_the_boats_whole_table():
    signal = real_signal(Plan(29, 32), "boat-minute-2.csv")
    results = [sketch_of(Plan(29, 32, seed), *signal).decode(prune=False) for seed in range(40)]
    assert np.mean([r.exact and r.to_dict() == as_dict(*signal) for r in results]) >= 0.9


@pytest.mark.parametrize("bits", [13, 32, 64])
def test_every_kernel_decodes_alike(bits):
    plan = Plan(bits, 32, trials=3, rows=70)
    sketch = core.Measurements(sketch_of(plan, *power_law(2, bits, 3000)).counters.copy())
    first, *others = (
        core.Core(plan.words, plan.trials, kernel).decode(sketch, core.ALL).entries
        for kernel in core.KERNELS
    )
    assert len(first) > 10 and all(np.array_equal(first, each) for each in others)


@pytest.mark.parametrize("lost", [None, range(0, 128, 5)])
def test_estimates_of_large_small_and_absent_keys_have_bars_that_hold(lost):
    keys, values = power_law(3, 32, 20_000)
    values[-100:] = 0
    asked = np.r_[0:100, 5000:5100, -100:0]
    inside = []
    for seed in range(20):
        whole = sketch_of(Plan(32, 32, seed), keys, values)
        sketch = Sketch.from_counters(whole.plan, whole.counters, lost)
        estimates, errors = sketch.estimate(keys[asked])
        inside.append(abs(estimates - values[asked]) <= errors)
        assert np.median(errors) < values[100]
    assert all(0.9 <= part.mean() <= 0.99 for part in np.split(np.array(inside), 3, axis=1))


def test_asking_for_every_key_gives_each_exactly():
    keys, values = sparse(4, 32, 1500)
    sketch = sketch_of(Plan(32, 32), keys, values)
    estimates, errors = sketch.estimate(keys)
    assert sketch.decode().overloaded and np.array_equal(estimates, values) and not errors.any()


@pytest.mark.parametrize("profile", ["compact", "exact", "paper"])
def test_estimates_come_in_the_order_asked(profile):
    sketch = sketch_of(Plan(64, 4, profile=profile, scale=10), [2**64 - 1, 7], [1.5, -3])
    estimates, errors = sketch.estimate(key for key in (7, 8, 2**64 - 1, 7))
    assert estimates.tolist() == [-3, 0, 1.5, -3] and not errors.any()
    assert not len(sketch.estimate([])[0])


def test_what_cannot_be_known_has_no_bound():
    keys, values = sparse(5, 32, 75)
    sketch = sketch_of(Plan(32, 32, profile="exact"), keys, values)
    estimates, errors = sketch.estimate(keys)
    assert set(errors) == {0, np.inf} and np.array_equal(estimates == values, errors == 0)
    plain = sketch_of(Plan(32, 8), 5)
    for harm in {"wrapped": True}, {"missing": range(plain.plan.rows)}:
        assert Sketch.from_counters(plain.plan, plain.counters, **harm).estimate(5)[1] == np.inf


def test_a_whole_table_is_exact_however_many_entries_the_fit_found():
    signal = sparse(6, 32, 350)[0], (1.05 ** np.arange(350)).astype(int)
    results = [sketch_of(Plan(32, 32, seed), *signal).decode(prune=False) for seed in range(10)]
    whole = [result for result in results if result.to_dict() == as_dict(*signal)]
    assert len(whole) >= 5 and all(result.exact for result in whole)


@pytest.mark.parametrize(("bits", "count", "flat"), [(8, 256, 0), (10, 1000, 0), (32, 500, 1)])
def test_bars_hold_for_short_keys_and_for_values_of_one(bits, count, flat):
    inside = []
    for seed in range(40):
        keys, values = power_law(seed, bits, count)
        values = np.ones_like(values) if flat else values
        estimates, errors = sketch_of(Plan(bits, 32, seed), keys, values).estimate(keys[::10])
        inside.append(abs(estimates - values[::10]) <= errors)
    assert np.mean(inside) >= 0.9
