"""The parts of the paper: Figure 2, hashing, the embedding, robustness and bases."""

import itertools

import numpy as np
import pytest

import reference
from chainsketch import Plan, PlanError, Sketch, matrix
from chainsketch.encoding import multipoint
from chainsketch.planning import evaluation
from helpers.support import as_dict, found, power_law, sketch_of, sparse


def test_passes_shrink_in_buckets_and_grow_in_trials():
    passes = Plan(32, 64, profile="paper").passes
    assert [p.spikes for p in passes] == [64, 16, 4, 1]
    assert all(p.independence >= p.spikes for p in passes)
    assert all(a.trials < b.trials for a, b in itertools.pairwise(passes))
    assert [p.buckets[0] for p in passes] == [1280, 640, 320, 160]


@pytest.mark.parametrize("prune", [True, False])
@pytest.mark.parametrize("rows", [None, 1500, 400])
@pytest.mark.parametrize("seed", range(4))
def test_chaining_equals_the_reference(seed, rows, prune):
    plan = Plan(12, 8, seed, profile="paper", rows=rows)
    sketch = sketch_of(
        plan, *(power_law(seed, 12, 60) if seed % 2 else sparse(seed, 12, 9, "signs"))
    )
    expected = reference.chaining(reference.Plan(plan.words), sketch.counters.tolist(), prune)
    assert list(found(sketch.decode("chaining", prune=prune)).items()) == expected
    assert expected or rows


@pytest.mark.parametrize("kind", ["random", "signs"])
@pytest.mark.parametrize("spikes", [1, 7, 64])
def test_chaining_recovers_with_the_default_constants(spikes, kind):
    plans = [Plan(20, spikes, seed, profile="paper") for seed in range(25)]
    assert all(evaluation.recovers(p, *sparse(p.seed, 20, spikes, kind), "chaining") for p in plans)


def test_multipoint_evaluation_equals_horner(monkeypatch):
    plan, (keys, values) = Plan(40, 300, profile="paper"), sparse(1, 40, 700)
    assert np.array_equal(multipoint.locate(plan, keys[:60]), plan._core.locate(keys[:60]))
    plan = Plan(32, 300, passes=[(2, 1001, 300, 300)])
    expected, calls, locate = sketch_of(plan, keys >> 8, values), [], multipoint.locate
    monkeypatch.setattr(multipoint, "CROSSOVER", 256)
    monkeypatch.setattr(multipoint, "locate", lambda *given: calls.append(1) or locate(*given))
    assert sketch_of(plan, keys >> 8, values) == expected and calls


@pytest.mark.parametrize("profile", ["compact", "paper"])
def test_distance_is_close_to_the_l1_distance_of_sparse_signals(profile):
    plan = Plan(24, 32, profile=profile)
    for seed in range(20):
        keys, values = sparse(seed, 24, 32)
        a, b = sketch_of(plan, keys[:16], values[:16]), sketch_of(plan, keys[16:], values[16:])
        assert 0.7 <= a.distance(b) / np.abs(values).sum() <= 1 + 1e-12
        assert a.distance(a) == 0


def test_the_matrix_is_the_operator():
    plan, signal = Plan(10, 8), np.random.default_rng(1).integers(-9, 9, 1024)
    expected = sketch_of(plan, np.arange(1024), signal).counters.ravel()
    assert np.array_equal(matrix(plan) @ signal, expected)
    with pytest.raises(PlanError, match="too large"):
        matrix(Plan(32, 8))


@pytest.mark.parametrize(("profile", "method"), [("compact", "default"), ("paper", "chaining")])
def test_perturbed_measurements_cost_in_proportion(profile, method):
    plan, random = Plan(20, 16, profile=profile), np.random.default_rng(5)
    keys, values = sparse(5, 20, 16)
    values += np.sign(values) * 10**5
    clean = sketch_of(plan, keys, values).counters
    for noise in (3, 3000):
        noisy = clean + random.integers(-noise, noise + 1, clean.shape)
        result = Sketch.from_counters(plan, noisy).decode(method)
        assert not result.exact and set(found(result)) == set(keys.tolist())
        assert max(abs(v - as_dict(keys, values)[k]) for k, v in found(result).items()) <= 2 * noise


@pytest.mark.parametrize("profile", ["compact", "paper", "exact"])
def test_missing_rows_are_ignored_and_reported(profile):
    plan, signal = Plan(32, 32, profile=profile), sparse(6, 32, 20)
    counters = sketch_of(plan, *signal).counters.copy()
    counters[::7] = 12345
    result = Sketch.from_counters(plan, counters, np.arange(0, plan.rows, 7)).decode()
    assert found(result) == as_dict(*signal)
    assert result.status == "incomplete" and not result.exact


@pytest.mark.parametrize("profile", ["compact", "exact"])
@pytest.mark.parametrize(("basis", "spikes"), [("difference", 8), ("haar", 128)])
def test_a_piecewise_constant_signal_comes_back(profile, basis, spikes):
    signal = np.repeat([3, -40, 0, 17, 900], [1, 300_001, 77, 500_000, 2**20 - 800_079])
    plan = Plan(20, spikes, profile=profile, basis=basis)
    result = sketch_of(plan, np.arange(2**20), signal).decode()
    assert result.exact and np.array_equal(result.signal(), signal)
