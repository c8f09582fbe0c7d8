"""Exactly sparse signals come back exactly, and `exact` is never true of a wrong answer."""

import itertools

import numpy as np
import pytest

from chainsketch import Plan, Sketch
from helpers.support import as_dict, found, sketch_of, sparse


def rate(seeds, bits, spikes, kind, **settings):
    right = 0
    for seed in range(seeds):
        keys, values = sparse(seed, bits, spikes, kind)
        result = sketch_of(Plan(bits, spikes, seed, **settings), keys, values).decode()
        assert result.exact == (found(result) == as_dict(keys, values)) or not result.exact
        right += result.exact
    return right / seeds


@pytest.mark.parametrize("kind", ["random", "signs", "consecutive"])
@pytest.mark.parametrize(
    ("spikes", "rows", "seeds"), [(64, 128, 1000), (64, 96, 500), (1024, 1280, 40)]
)
def test_recovery_with_few_rows(spikes, rows, seeds, kind):
    assert rate(seeds, 32, spikes, kind, rows=rows) >= 0.99


@pytest.mark.parametrize("spikes", [1, 2, 3, 5, 8, 16, 31, 32, 100, 1000, 4096])
def test_default_plans_recover(spikes):
    assert rate(min(1000, 50000 // spikes), 32, spikes, "signs") >= 0.999


@pytest.mark.parametrize("kind", ["random", "equal"])
@pytest.mark.parametrize(("spikes", "seeds"), [(1, 300), (20, 1000), (64, 1000), (1024, 100)])
def test_the_exact_profile_recovers(spikes, seeds, kind):
    assert rate(seeds, 32, spikes, kind, profile="exact") >= 0.99


@pytest.mark.parametrize("profile", ["compact", "paper", "exact"])
@pytest.mark.parametrize("bits", [33, 48, 64])
def test_wide_keys(profile, bits):
    keys = np.array([0, 2**32, 2**bits - 1, 2**bits - 2**31, 2**31 - 1], np.uint64)
    result = sketch_of(Plan(bits, 5, profile=profile), keys, [1, -2, 3, -4, 5]).decode()
    assert result.exact and found(result) == as_dict(keys, [1, -2, 3, -4, 5])


@pytest.mark.parametrize("profile", ["compact", "exact"])
def test_every_tiny_signal(profile):
    plan = Plan(3, 8, profile=profile)
    for values in itertools.product((-1, 0, 1), repeat=8):
        result = sketch_of(plan, np.arange(8), values).decode()
        assert result.exact and found(result) == {k: v for k, v in enumerate(values) if v}


@pytest.mark.parametrize("profile", ["compact", "exact"])
def test_a_million_entries_that_differ_in_a_few(profile):
    plan, (keys, values) = Plan(32, 64, profile=profile), sparse(3, 32, 10**6)
    values *= 2000
    changes = np.zeros(10**6, int)
    changes[:64] = np.arange(1, 65) * -np.sign(values[:64])
    sketches = [sketch_of(plan, keys, each) for each in (values + changes, values)]
    if profile == "compact":  # as a board that let its counters wrap would send them
        sketches = [Sketch.from_counters(plan, s.counters % 2**32, wrapped=True) for s in sketches]
        assert sketches[0].decode().wrapped and not sketches[0].decode().exact
    result = (sketches[0] - sketches[1]).decode()
    assert result.exact and found(result) == as_dict(keys[:64], changes[:64])


def test_more_entries_than_spikes_are_not_called_exact():
    keys, values = sparse(4, 32, 40)
    sketch = sketch_of(Plan(32, 32), keys, values)
    pruned, whole = sketch.decode(), sketch.decode(prune=False)
    assert (len(pruned.keys), pruned.exact, pruned.needed_spikes) == (32, False, 40)
    assert whole.exact and found(whole) == as_dict(keys, values)
    assert pruned.keys.tolist() == whole.keys[:32].tolist()


@pytest.mark.parametrize("kind", ["signs", "equal"])
@pytest.mark.parametrize(("trials", "rows", "spikes"), [(2, 24, 16), (3, 18, 12), (4, 16, 12)])
def test_keys_that_could_trade_bits_are_not_called_exact(trials, rows, spikes, kind):
    assert 0.4 < rate(150, 32, spikes, kind, trials=trials, rows=rows) < 1
