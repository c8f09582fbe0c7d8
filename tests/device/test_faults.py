"""Seeded fault schedules (schedule.py), each judged by an oracle that trusts no board (oracle.py).

CHAINSKETCH_SCHEDULES sets how many. With pytest's -s, each part prints what it met.
"""

import collections
import dataclasses
import os

import pytest

from chainsketch import Window
from helpers.bench import Chips, Raised
from helpers.schedule import LeanSchedule, Schedule
from helpers.support import needs_micropython

pytestmark = needs_micropython
SCHEDULES = int(os.environ.get("CHAINSKETCH_SCHEDULES", "200"))
PARTS = 4
MUST_BE_MET = ("whole", "incomplete, with rows checked", "schedules that may lose nothing")
NEED_THE_FULL_ENCODER = ("boots from a state", "stale states", "boots with a repeated draw")


def run_all(kind, seeds, must_be_met, *folder):
    met = collections.Counter()
    with Chips(*folder) as chips:
        for seed in seeds:
            try:
                met.update(kind(chips, seed).run())
            except (AssertionError, Raised) as error:
                raise AssertionError(f"schedule {seed}: {error}") from error
    print(dict(sorted(met.items())))
    assert [name for name in must_be_met if not met[name]] == []
    assert met["whole"] > met["incomplete"]


@pytest.mark.parametrize("part", range(PARTS))
def test_no_schedule_gives_a_silently_wrong_window(part):
    run_all(Schedule, range(part, SCHEDULES, PARTS), MUST_BE_MET + NEED_THE_FULL_ENCODER)


def test_no_schedule_gives_a_silently_wrong_window_without_the_optional_layers():
    run_all(LeanSchedule, range(SCHEDULES // 2), (*MUST_BE_MET, "wrapped"))


@pytest.mark.parametrize(
    ("forge", "verdict"),
    [
        (lambda own, other: own + own, "sketches no run"),
        (lambda own, other: other, "counts an update again"),
        (lambda own, other: own - own, "nobody was told"),
    ],
    ids=["doubled", "repeated", "emptied"],
)
def test_the_oracle_rejects_a_forged_window(forge, verdict):
    with Chips() as chips:
        for seed in range(100):
            schedule = Schedule(chips, seed)
            schedule.run()
            events = schedule.host.events
            full = [e for e in events if isinstance(e, Window) and e.sketch.counters.any()]
            if schedule.lossless and len(full) > 1:
                break
    first, second = full[:2]
    forged = dataclasses.replace(second, sketch=forge(second.sketch, first.sketch))
    events[events.index(second)] = forged
    with pytest.raises(AssertionError, match=verdict):
        schedule.oracle.judge()
