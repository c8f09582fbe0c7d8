"""The shared vectors come from the reference, and every host kernel agrees with both."""

import itertools
import zlib

import numpy as np
import pytest

import reference
import vectors
from chainsketch import Plan
from chainsketch.base.core import KERNELS, Core
from chainsketch.link import frames
from chainsketch.plan import PROFILES
from helpers.support import ROOT, sketch_of, sparse
from helpers.vectors import cases


def test_the_files_are_what_the_reference_gives():
    for name, text in vectors.contents().items():
        assert (ROOT / "shared" / "vectors" / name).read_text() == text


def test_the_vectors_reach_edge_keys_and_the_rejection_step():
    keys, rejected = set(), 0
    for case in cases("sketches.json"):
        plan = reference.Plan(case["plan"])
        for update in case["updates"]:
            keys.add(update["key"])
            trial = plan.trials[0]
            g = reference.polynomial(plan.seed, 16, trial.independence, update["scrambled"])
            rejected += g >= reference.P - reference.P % trial.buckets
    assert keys >= {0, reference.P - 1, reference.P, 2**32 - 1, 2**64 - 1}
    assert rejected >= 4


@pytest.mark.parametrize(
    "case", cases("sketches.json") + cases("proved.json"), ids=lambda case: case["name"]
)
@pytest.mark.parametrize("kernel", KERNELS)
def test_a_kernel_passes_the_vectors(case, kernel):
    plan = Plan.from_words(case["plan"])
    vars(plan)["_core"] = Core(plan.words, plan.trials, kernel)
    keys = np.array([update["key"] for update in case["updates"]], np.uint64)
    values = [update["value"] for update in case["updates"]]
    rows = plan._core.locate(np.tile(keys, 40))  # enough to fill the vector lanes
    assert rows.T.tolist() == 40 * [update["rows"] for update in case["updates"]]
    counters = sketch_of(plan, keys, values).counters
    assert {str(n): counters[n].tolist() for n in np.flatnonzero(counters.any(1))} == case[
        "counters"
    ]


@pytest.mark.parametrize("kernel", KERNELS[1:])
@pytest.mark.parametrize(
    ("profile", "bits"),
    [
        *itertools.product(["compact", "exact"], [1, 7, 30, 31, 32, 33, 60, 61, 64]),
        *itertools.product(["paper", "powersum", "uniform"], [1, 32, 33, 60]),
    ],
)
def test_a_vector_kernel_equals_the_scalar_one(kernel, profile, bits):
    plan = Plan(bits, 1 if profile == "uniform" else 5, bits, profile=profile)
    random = np.random.default_rng(bits)
    for count, size in ((1, 9), (255, 2**31), (3001, 9), (9000, 2**21), (700, 2**45), (999, None)):
        keys = random.integers(2**bits, size=count, dtype=np.uint64)
        values = size and random.integers(-size // 4, size, count)
        sums = np.zeros((2, plan.rows, plan.width), np.int64)
        for name, counters in zip(("scalar", kernel), sums, strict=True):
            Core(plan.words, plan.trials, name).encode(counters, keys, values)
        assert sums[0].any() and np.array_equal(*sums)


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("bits", [8, 32, 48, 64])
def test_default_plans_equal_the_reference(profile, bits):
    bits = min(bits, 60) if profile == "powersum" else bits
    plan, (keys, values) = Plan(bits, 3, 77, profile=profile), sparse(bits, bits, 20)
    updates = zip(keys.tolist(), values.tolist(), strict=True)
    expected = reference.sketch(reference.Plan(plan.words), updates)
    assert sketch_of(plan, keys, values).counters.tolist() == expected


@pytest.mark.parametrize("bits", range(1, 12))
def test_the_scramble_is_a_bijection(bits):
    scrambled = [reference.scramble(bits, bits, key) for key in range(2**bits)]
    assert [reference.unscramble(bits, bits, x) for x in scrambled] == list(range(2**bits))
    assert max(scrambled) < 2**bits


@pytest.mark.parametrize("case", cases("frames.json"), ids=lambda case: case["name"])
def test_the_parser_passes_the_frame_vectors(case):
    (frame,) = frames.Parser().feed(bytes.fromhex(case["bytes"]))
    start = [frame.board, frame.boot, len(frame.plan.words), *frame.plan.words]
    assert [*start, *frame.records.tolist(), *frame[5:-1], *frame.times] == case["words"][1:]
    assert frame.refusal.decode() == case["refusal"]
    assert frame.acknowledgement.decode() == case["acknowledgement"]
    assert frame.content[-5] & 127 == zlib.crc32(frame.content[:-5]) & 127
