"""Windows of the powersum and uniform profiles, from frames to roll-ups, and their guarantee."""

import pytest

from chainsketch import Plan, rollup
from helpers import wire
from helpers.storing import record, stored, total
from helpers.support import found, sketch_of

PLANS = {
    "powersum": Plan(32, 8, profile="powersum"),
    "wide powersum": Plan(60, 8, profile="powersum"),
    "uniform": Plan(8, 2, profile="uniform"),
}


@pytest.fixture(params=PLANS)
def plan(request):
    return PLANS[request.param]


def is_proved(sketch):
    """The powersum profile promises an exact answer, and the uniform profile an error bound."""
    result = sketch.decode()
    return result.exact or result.guaranteed


def frames(plan, number):
    sketch = sketch_of(plan, [3, 2**plan.bits - 1], [1000 + number, -7])
    return wire.parts(sketch, 3, window=number)


def test_a_sum_keeps_the_guarantee_through_a_restart_and_a_roll_up(plan):
    data = [each for number in range(4) for each in frames(plan, number)]
    for part in data[:5], data[4:]:  # in the middle of a window
        record("run.db", enumerate(part))
    before = total("run.db")
    assert rollup("run.db", "1d", "1h")[:2] == (4, 1) and total("run.db") == before
    result = before.decode()
    assert found(result) == {3: 4006, 2**plan.bits - 1: -28} and result.exact
    assert result.guaranteed == (plan.profile == "uniform")


@pytest.mark.parametrize("lost", range(3))
def test_a_lost_frame_voids_the_guarantee_of_its_window_and_of_any_sum_with_it(plan, lost):
    data = [each for number in range(4) for each in frames(plan, number)]
    del data[3 + lost]
    record("run.db", enumerate(data))
    assert [is_proved(each.sketch) for each in stored("run.db")] == [1, 0, 1, 1]
    before = total("run.db")
    rollup("run.db", "1d", "1h")
    assert total("run.db") == before
    assert before.decode().status == "incomplete" and not is_proved(before)
    assert {w.span: is_proved(w.sketch) for w in stored("run.db")} == {3: True, 1: False}


def test_a_lost_window_voids_the_guarantee_of_a_sum(plan):
    record("run.db", enumerate(frames(plan, 0) + frames(plan, 2)))
    assert found(total("run.db").decode())[3] == 2002 and not is_proved(total("run.db"))
