"""Noisy and overloaded sketches: the error, the error bars, and what is left out."""

import numpy as np
import pytest

from chainsketch import Plan
from chainsketch.planning import evaluation
from chainsketch.views.results import verdict
from helpers.support import as_dict, found, power_law, real_signal, sketch_of, sparse

SIGNALS = {
    "boat": (29, lambda plan: real_signal(plan, "boat-minute-2.csv")),
    "boat change": (29, lambda plan: real_signal(plan, "boat-minute-2.csv", "boat-minute-3.csv")),
    "web": (32, lambda plan: real_signal(plan, "web-bytes.csv")),
    "generated": (32, lambda _: evaluation.totals(*power_law(1, 32, 20000))),
}


def results(name, seeds, **settings):
    bits, make = SIGNALS[name]
    signal = make(Plan(bits, 32))
    plans = [Plan(bits, 32, seed, **settings) for seed in range(seeds)]
    return signal, [sketch_of(plan, *signal).decode() for plan in plans]


@pytest.mark.parametrize("name", SIGNALS)
def test_error_coverage_and_true_keys(name):
    signal, decoded = results(name, 100)
    truth = as_dict(*signal)
    entries = [each for r in decoded for each in zip(found(r).items(), r.errors, strict=True)]
    assert np.median([evaluation.quality(r, *signal).ratio for r in decoded]) <= 1.05
    assert 0.90 <= np.mean([abs(truth.get(k, 0) - v) <= e for (k, v), e in entries]) <= 0.99
    assert np.mean([key in truth for (key, _), _ in entries]) >= 0.995
    assert all(not r.exact and 0 < r.unexplained < 1 for r in decoded)
    assert np.mean([r.status == "approximate" for r in decoded]) >= 0.9


@pytest.mark.parametrize("name", SIGNALS)
@pytest.mark.parametrize("rows", [4, 8, 16, 20])
def test_too_few_rows_give_a_short_answer_that_does_no_harm(name, rows):
    signal, decoded = results(name, 30, rows=rows)
    assert np.median([len(r.keys) for r in decoded]) < 32
    assert np.median([evaluation.quality(r, *signal).error for r in decoded]) <= 1


def test_a_spectrum_is_reported_as_not_sparse():
    signal = real_signal(Plan(14, 32), "gamma.csv")
    for seed in range(20):
        result = sketch_of(Plan(14, 32, seed), *signal).decode()
        assert result.status == "overloaded" and result.needed_plan.spikes > 100


def test_a_flat_signal_whose_largest_are_found_is_not_overloaded():
    signal = real_signal(Plan(15, 32), "shop-pages.csv")
    for seed in range(20):
        result = sketch_of(Plan(15, 32, seed), *signal).decode()
        assert result.status == "approximate" and result.unexplained > 2 / 3
        assert result.needed_spikes is None


def test_too_few_rows_are_told_how_many_would_do():
    signal, decoded = results("generated", 20, rows=30, trials=3)
    advised = [result for result in decoded if result.needed_rows]
    assert len(advised) >= 15 and all(result.overloaded for result in advised)
    for result in advised:
        assert f"need about {result.needed_rows} rows" in verdict(result)[1]
        assert "--trials 3" in verdict(result)[1]
        larger = result.plan.replace(rows=result.needed_rows, trials=3)
        assert larger.rows < 400 and not sketch_of(larger, *signal).decode().overloaded


def test_a_few_spikes_clear_of_the_noise_are_not_an_overload():
    keys, values = sparse(1, 32, 2000, "signs")
    values[:5] *= 1000
    result = sketch_of(Plan(32, 32), keys, values).decode()
    assert result.status == "approximate" and set(found(result)) == set(keys[:5].tolist())
    assert 1 < result.threshold < 100 and "lost in the noise" in verdict(result)[1]


@pytest.mark.parametrize(("profile", "count"), [("compact", 100), ("exact", 36)])
def test_a_sketch_solved_whole_is_sent_to_all(profile, count):
    result = sketch_of(Plan(32, 32, profile=profile), *sparse(1, 32, count, "equal")).decode()
    said = " ".join(verdict(result))
    assert not result.overloaded and f"--all lists all {count}" in said and "--spikes" not in said


@pytest.mark.parametrize("basis", ["haar", "difference"])
@pytest.mark.parametrize("length", [4096, 3000])
def test_an_offset_does_not_hide_a_failure(basis, length):
    keys, plan = np.arange(length), Plan(12, 64, basis=basis)
    wave = np.rint(2048 + 300 * np.sin(keys * 1.3)).astype(int)
    result = sketch_of(plan, keys, wave).decode()
    assert result.overloaded and result.unexplained > 0.5
    steps = np.where(keys < 1000, 20_000, 29_000) + keys % 3
    assert sketch_of(plan, keys, steps).decode().status == "approximate"


@pytest.mark.parametrize("profile", ["compact", "exact"])
@pytest.mark.parametrize("kind", ["random", "signs", "equal"])
def test_an_overload_names_a_plan_that_would_do(profile, kind):
    enough = []
    for seed in range(30):
        signal = sparse(seed, 32, 20 * 32, kind)
        result = sketch_of(Plan(32, 32, seed, profile=profile), *signal).decode()
        assert result.status == "overloaded" and result.needed_spikes < 20 * 640
        enough.append(sketch_of(result.needed_plan, *signal).decode(prune=False).exact)
    assert np.mean(enough) >= 0.8


@pytest.mark.parametrize("profile", ["compact", "exact"])
def test_overloads_give_no_false_exact_and_no_false_verified_entry(profile):
    partial = 0
    for seed in range(900):
        plan = Plan((12, 32)[seed % 2], 8, seed, profile=profile)
        signal = sparse(seed, plan.bits, 30 + seed % 130, ("random", "signs", "equal")[seed % 3])
        result = sketch_of(plan, *signal).decode()
        assert not result.exact
        assert profile != "exact" or found(result).items() <= as_dict(*signal).items()
        partial += len(result.keys) > 0
    assert partial > 180


def test_a_flat_signal_gives_no_keys_by_chance():
    false = 0
    for seed in range(300):
        keys, _ = sparse(seed, 16, 400)
        result = sketch_of(Plan(16, 32, seed), keys, 1).decode()
        false += np.isin(result.keys, keys, invert=True).sum()
    assert false <= 2


def test_the_plan_that_is_advised_keeps_the_basis_and_the_scale():
    plan = Plan(12, 8, basis="haar", scale=10)
    result = sketch_of(plan, *sparse(1, 12, 3000, "signs")).decode()
    assert "--basis haar --scale 10" in verdict(result)[1]
