import json
import pickle
from pathlib import Path

import pytest

from chainsketch import FileError, Plan, PlanError, largest_plan


def test_default_plans_have_at_most_four_rows_a_spike():
    assert all(Plan(32, m).rows <= 4 * m for m in range(32, 5000))
    assert Plan(29, 32).device_bytes == 128 * 30 * 4


@pytest.mark.parametrize("profile", ["compact", "exact"])
def test_trials_can_be_chosen(profile):
    usual = Plan(32, 32, profile=profile, rows=64)
    plan = Plan(32, 32, profile=profile, rows=64, trials=3)
    assert (plan.trials, plan.rows) == (3, 64) and plan == usual.replace(trials=3)
    assert usual.replace(trials=usual.trials) == usual


def test_exact_plans_are_small():
    assert Plan(32, 64, profile="exact").device_bytes <= 32 * 64
    assert Plan(32, 1024, profile="exact").device_bytes <= 24 * 1024


@pytest.mark.parametrize("profile", ["compact", "paper", "exact"])
def test_a_plan_survives_every_form(profile):
    plan = Plan(32, 20, 9, profile=profile, basis="haar", scale=100, key_format="ipv4")
    plan.save("plan.json")
    copies = Plan.load("plan.json"), Plan.from_words(plan.words), pickle.loads(pickle.dumps(plan))
    assert [copy.words for copy in copies] == [plan.words] * 3
    assert Plan(32, 20, profile=profile, rows=777).rows == 777


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"bits": 0}, "bits"),
        ({"bits": 65}, "bits"),
        ({"bits": 8.0}, "whole number"),
        ({"spikes": True}, "spikes"),
        ({"seed": -1}, "seed"),
        ({"rows": 3}, "at least 4"),
        ({"profile": "tiny"}, "compact, paper, exact"),
        ({"spikes": 2**24}, "over the limit|from 4 to"),
        ({"bits": 40, "basis": "haar"}, "at most 32 bits"),
        ({"bits": 40, "key_format": "ipv4"}, "32 bits"),
        ({"trials": 0}, "trials"),
        ({"trials": 9, "rows": 8}, "at least 9"),
        ({"trials": 1, "profile": "exact"}, "at least 2 trials"),
        ({"trials": 3, "profile": "paper"}, "constants"),
        ({"trials": 3, "passes": [(4, 16, 4, 8)]}, "trials is 3"),
        ({"passes": []}, "at least one pass"),
    ],
)
def test_bad_settings_are_named(settings, cause):
    with pytest.raises(PlanError, match=cause):
        Plan(**{"bits": 16, "spikes": 8} | settings)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_plan_can_be_written_in_an_editor(encoding):
    Path("plan.json").write_text('{"bits": 20,\r\n "spikes": 8}', encoding)
    assert Plan.load("plan.json") == Plan(20, 8)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"bits": 20, "spikes": 8, "sede": 3}', "unknown field 'sede'"),
        ('{"bits": 20}', "'spikes' is missing"),
        ('{"bits": 20, "spikes": 8, "bits": 21}', "twice"),
        ('{"bits": 20,\n"spikes": 8,}', "line 2"),
        (json.dumps(Plan(8, 2).to_dict() | {"version": 2}), "upgrade"),
        ("[" * 60000, "not a plan"),
        (" " * 70000, "over the limit"),
    ],
    ids=range(7),
)
def test_a_bad_plan_file_is_explained(text, cause):
    Path("plan.json").write_text(text)
    with pytest.raises(FileError, match=cause):
        Plan.load("plan.json")


@pytest.mark.parametrize("profile", ["compact", "exact"])
@pytest.mark.parametrize("ram", [4096, 20000, 2**20])
def test_sizing_by_ram_fills_it(profile, ram):
    assert 0.9 * ram < largest_plan(32, ram, profile=profile).device_bytes <= ram


@pytest.mark.parametrize("bits", [32, 60])
@pytest.mark.parametrize("ram", [72, 200, 4096])
def test_sizing_power_sums_by_ram_gives_the_most_spikes(bits, ram):
    plan = largest_plan(bits, ram, profile="powersum")
    assert plan.device_bytes <= ram < plan.replace(spikes=plan.spikes + 1).device_bytes


def test_a_uniform_plan_is_not_sized_by_ram():
    with pytest.raises(PlanError, match="keeps no counters on a board"):
        largest_plan(16, 2**20, profile="uniform")


def test_too_little_ram_names_the_least():
    with pytest.raises(PlanError, match="smallest takes 2,112"):
        largest_plan(32, 100)
