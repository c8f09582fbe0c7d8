"""Plans fitted to a sample."""

import json
from pathlib import Path

import numpy as np
import pytest

from chainsketch import Plan, PlanError, largest_plan
from chainsketch.planning import evaluation, tuning
from chainsketch.planning.tuning import Tuner
from helpers.reading import run
from helpers.support import power_law, real_signal, sparse


@pytest.fixture
def few_seeds(monkeypatch):
    monkeypatch.setattr(tuning, "_WORK", 0)


def write(name, keys, values):
    Path(name).write_text("key,value\n" + "".join(map("{},{}\n".format, keys, values)))


def plan(arguments):
    done = run(f"plan --bits 24 {arguments} --format json -o plan.json")
    return Plan.load("plan.json"), json.loads(done.stdout)


@pytest.mark.parametrize(
    ("name", "bits", "most"), [("web-bytes.csv", 32, 200), ("wifi-probes-a.csv", 48, 400)]
)
def test_the_smallest_plan_is_small_and_keeps_its_recall(name, bits, most):
    signal = real_signal(Plan(bits, 32), name)
    found = Tuner(Plan(bits, 32), signal).smallest(0.95).plan
    results = [evaluation.decoded(found.replace(seed=10**6 + n), signal) for n in range(100)]
    assert found.device_bytes <= 32 * most
    assert np.mean([evaluation.recall(result.keys, signal, 32) for result in results]) >= 0.93


@pytest.mark.parametrize("seed", [1, 2])
def test_a_plan_fitted_to_a_flat_sample_is_not_overloaded_on_it(seed, few_seeds):
    random = np.random.default_rng(seed)
    signal = evaluation.totals(random.choice(2**24, 200, replace=False), random.geometric(0.1, 200))
    tuner = Tuner(Plan(24, 8, seed), signal, trials=3)
    for tuned in tuner.smallest(0.8), tuner.most_spikes(0.8, 10_000):
        assert tuned.recall >= 0.8 and not evaluation.decoded(tuned.plan, signal).overloaded


def test_a_recall_out_of_reach_is_refused():
    signal = evaluation.totals(*sparse(1, 32, 2000))
    with pytest.raises(PlanError, match="allow more RAM"):
        Tuner(Plan(32, 8), signal).smallest(0.9, ram=4096)


def test_a_plan_can_be_sized_for_a_change():
    keys, values = sparse(2, 24, 3000)
    write("before.csv", keys, values)
    write("after.csv", keys, values + (np.arange(3000) < 8))
    made, report = plan("--spikes 8 --sample after.csv --minus before.csv --recall 0.9 --trials 3")
    assert made.trials == 3 and made.rows <= 24 and report["recall"] >= 0.9
    assert report["signals"] and not report["table_is_smaller"]


def test_ram_and_a_sample_keep_the_plan_and_suggest_a_shape(few_seeds):
    write("a.csv", *power_law(3, 24, 2000))
    made, report = plan("--ram 4K --sample a.csv")
    assert made == largest_plan(24, 4096) and report["best_shape"]["spikes"] > made.spikes
    made, report = plan("--ram 4K --spikes 12 --sample a.csv")
    assert made.spikes == 12 and made.device_bytes <= 4096 and report["recall"] > 0.9
