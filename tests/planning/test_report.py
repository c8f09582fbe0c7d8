"""What `plan` reports about the proved profiles and about 16-bit counters."""

import json
from pathlib import Path

import pytest

from chainsketch import Plan, Simulator
from chainsketch.encoding.updates import Batch
from chainsketch.simulation.roundtrip import round_trip
from helpers import wire
from helpers.reading import run
from helpers.support import needs_micropython, sketch_of, sparse

RADIO_PACKET = 250


def report(arguments):
    return json.loads(run(f"plan {arguments} --format json").stdout)


@pytest.mark.parametrize("profile", ["exact", "powersum"])
@pytest.mark.parametrize(("spikes", "suited"), [(64, "powersum"), (65, "exact")])
def test_the_report_says_which_sparse_profile_suits_the_size(profile, spikes, suited):
    arguments = f"--bits 32 --spikes {spikes} --profile {profile}"
    assert report(arguments)["suited_profile"] == suited


def test_keys_too_wide_for_power_sums_get_the_exact_profile():
    assert report("--bits 61 --spikes 64 --profile exact")["suited_profile"] == "exact"


@pytest.mark.parametrize("seed", [1, 2**31])
def test_a_window_of_16_entries_fits_a_radio_packet(seed):
    said = report(f"--bits 32 --spikes 16 --profile powersum --seed {seed}")
    sketch = sketch_of(Plan.from_dict(said["plan"]), *sparse(1, 32, 5000))
    frame = wire.frame(sketch, window=2**30, board=2**30, boot=2**30)
    assert len(frame) <= said["usual_window_bytes"] <= RADIO_PACKET


@needs_micropython
def test_the_bytes_of_a_uniform_update_are_close_to_what_a_board_sends():
    said, signal = report("--bits 16 --spikes 4 --profile uniform"), sparse(1, 16, 200)
    plan = Plan.from_dict(said["plan"])
    with Simulator(plan, mode="stream") as board:
        assert round_trip(board, [Batch(*signal)]).sketch == sketch_of(plan, *signal)
    assert 0.5 < board.bytes_sent / (200 * said["update_bytes"]) < 1.1


def test_a_uniform_plan_that_is_too_large_for_a_link_says_so():
    assert report("--bits 32 --spikes 8 --profile uniform")["fits_link"]
    said = run("plan --bits 32 --spikes 32 --profile uniform").stdout
    assert "too large for a link" in said and "4,840,737 counters" in said
    assert "fewer than 2,420,368 distinct keys" in said and "updates a second" not in said


@pytest.mark.parametrize(("value", "suits"), [(5, True), (30_000, False), (10**6, False)])
def test_whether_16_bit_counters_suit_a_sample(value, suits):
    Path("a.csv").write_text("key,value\n" + "".join(f"{key},{value}\n" for key in range(2000)))
    assert report("--bits 16 --spikes 2 --sample a.csv")["16_bit_counters"]["suits"] == suits
