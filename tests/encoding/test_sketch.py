import os
import pickle
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from chainsketch import FileError, InputError, InputWarning, Plan, PlanError, Sketch
from helpers.support import found, sketch_of, sparse

PLAN = Plan(32, 8)


@pytest.mark.parametrize("profile", ["compact", "paper", "exact"])
def test_sketches_are_linear(profile):
    plan, (keys, values) = Plan(40, 4, profile=profile), sparse(1, 40, 300)
    a, b = sketch_of(plan, keys[:100], values[:100]), sketch_of(plan, keys[100:], values[100:])
    assert a + b == sum([a, b]) == sketch_of(plan, keys, values) != a
    assert a + b - a == b == pickle.loads(pickle.dumps(b))
    assert (a - a).decode().exact and not found((a - a).decode())


@pytest.mark.parametrize("profile", ["compact", "exact"])
def test_whole_multiples(profile):
    plan, (keys, values) = Plan(40, 4, profile=profile), sparse(1, 40, 300)
    a = sketch_of(plan, keys, values)
    assert 3 * a == a * 3 == np.int64(3) * a == a + a + a
    assert -a == sketch_of(plan, keys, -values) and 0 * a == a + -a == Sketch(plan)
    with pytest.raises(TypeError):
        a * 0.5
    with pytest.raises(InputError, match="factor"):
        a * 2**61


def test_a_multiple_that_wraps_is_not_exact():
    wrapped = Sketch.from_counters(PLAN, sketch_of(PLAN, 7, 2**29).counters, wrapped=True)
    change = wrapped - Sketch(PLAN)
    assert (3 * change).decode().exact and not (9 * change).decode().exact


def test_scalars_defaults_and_order():
    sketch = Sketch(PLAN)
    sketch.update(5)
    sketch.update([5, 6], -10)
    sketch.update(2**32 - 1, [20, 1])
    sketch.update([])
    assert list(found(sketch.decode()).items()) == [(2**32 - 1, 21), (6, -10), (5, -9)]


def test_iterables_and_mappings():
    table = {5: 2, 2**63 + 1: 1}
    plan = Plan(64, 8)
    forms = [
        (table,),
        (Counter([5, 2**63 + 1, 5]),),
        (table.keys(), table.values()),
        (iter(table), (value for value in table.values())),
        ((key for key in (5, 2**63 + 1, 5)),),
    ]
    assert all(found(sketch_of(plan, *form).decode()) == table for form in forms)
    assert sketch_of(plan, {3, 4}, 7) == sketch_of(plan, range(3, 5), [7, 7])
    assert sketch_of(plan, {}) == Sketch(plan)


def test_the_total():
    sketch = sketch_of(PLAN, *sparse(1, 32, 500))
    total, counters = int(sparse(1, 32, 500)[1].sum()), sketch.counters
    assert sketch.total == -(-sketch).total == total
    assert Sketch.from_counters(PLAN, counters, missing=[0, 25]).total == total
    assert sketch_of(Plan(8, 2, scale=100), [1, 2], [0.25, 1]).total == 1.25
    unknown = (
        Sketch.from_counters(PLAN, counters, missing=range(0, PLAN.rows, 3)),
        Sketch.from_counters(PLAN, counters, wrapped=True),
        sketch_of(Plan(8, 2, profile="exact"), 1),
        sketch_of(Plan(8, 2, basis="difference"), 1),
    )
    assert [each.total for each in unknown] == [None] * 4


def test_a_scale_gives_decimal_values():
    sketch = sketch_of(Plan(16, 4, scale=100), [1, 2], [0.29, -17.5])
    assert found(sketch.decode()) == {1: 0.29, 2: -17.5}
    with pytest.raises(InputError, match="larger scale"):
        sketch.update(1, 0.005)


def test_different_plans_refuse_to_add():
    with pytest.raises(PlanError, match="seed 1 and 2"):
        Sketch(PLAN) + Sketch(PLAN.replace(seed=2))
    assert Sketch(PLAN) + Sketch(PLAN.replace(key_format="hex")) == Sketch(PLAN)


@pytest.mark.parametrize(
    ("keys", "values", "cause"),
    [
        ([1, 2**32], None, "needs 33 bits"),
        ([1, -1], None, "negative"),
        ([1, 2.5], None, "whole"),
        ([1, 2], [1, float("nan")], "missing"),
        (np.float32([2**24 + 1]), None, "rounded"),
        ({1: 2}, [3], "alone"),
        ([1, 2], [1, 2**63], "does not fit"),
        ([1, 2], [2**61, 2**61], r"2\^62"),
        ([1, 2], [1, 2, 3], "2 keys but 3 values"),
        (["1"], None, "not other strings"),
        ([[1, 2]], None, "one dimension"),
    ],
)
def test_a_bad_batch_changes_nothing(keys, values, cause):
    sketch = sketch_of(PLAN, 7, 7)
    with pytest.raises(InputError, match=cause):
        sketch.update(keys, values)
    assert sketch == sketch_of(PLAN, 7, 7)


def test_a_host_counter_never_wraps():
    sketch = sketch_of(PLAN, 7, 2**62 - 1)
    for overflow in (lambda: sketch.update(7), lambda: sketch + sketch):
        with pytest.raises(InputError, match=r"2\^62"):
            overflow()
    assert found(sketch.decode()) == {7: 2**62 - 1}


@pytest.mark.parametrize("profile", ["compact", "exact"])
def test_threads_give_the_same_sketch(profile):
    plan, (keys, values) = Plan(32, 8, profile=profile), sparse(2, 32, 400_000)
    one, three, shared = Sketch(plan), Sketch(plan), Sketch(plan)
    one.update(keys, values, threads=1)
    three.update(keys, values, threads=3)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(shared.update, np.split(keys, 800), np.split(values, 800)))
    assert one == three == shared


def test_a_file_keeps_what_is_known_to_be_wrong():
    sketch = Sketch.from_counters(PLAN, sketch_of(PLAN, [1, 2]).counters, [3, 9], wrapped=True)
    sketch.save("a.sketch")
    loaded = Sketch.load("a.sketch")
    assert loaded == sketch and loaded.incomplete and loaded.wrapped
    assert loaded.missing.tolist() == [3, 9]


def test_a_failed_save_leaves_the_old_file(monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    sketch_of(PLAN, 1).save("a.sketch")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(FileError, match="No space"):
        sketch_of(PLAN, 2).save("a.sketch")
    assert os.listdir() == ["a.sketch"] and Sketch.load("a.sketch") == sketch_of(PLAN, 1)


def test_a_value_may_be_off_by_binary_rounding_and_by_no_more():
    sketch = Sketch(Plan(8, 4, scale=100))
    sketch.update([1, 2], [0.1 + 0.2, 1000.1 - 1000])
    assert sketch.decode().to_dict() == {1: 0.3, 2: 0.1}
    for value in 0.3000000001, 1e-15, 1e9 + 0.001:
        with pytest.raises(InputError, match="not a whole number"):
            sketch.update(1, value)


@pytest.mark.parametrize("kind", ["c16", "M8[s]", "m8[s]", "i4,i4", "U3", "O"])
def test_no_error_names_a_numpy_type(kind):
    with pytest.raises(InputError, match=r"^[a-z ]+(, not [a-z ]+| \(None\)): "):
        Sketch(PLAN).update(np.empty(1, kind))


@pytest.mark.filterwarnings("error")
def test_counts_from_pandas_are_not_taken_for_keys_in_silence():
    seen = pytest.importorskip("pandas").Series([7, 7, 9])
    with pytest.warns(InputWarning, match="to_dict"):
        sketch_of(PLAN, seen.value_counts())
    assert sketch_of(PLAN, seen.value_counts().to_dict()) == sketch_of(PLAN, seen)
