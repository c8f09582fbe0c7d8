"""Sampling that never pauses, on slow and distant links. The clock is simulated."""

import pytest

from chainsketch import Plan
from helpers.bench import FOR_EVER, Bench, Raised, shared_chips
from helpers.support import needs_micropython, sketch_of

pytestmark = needs_micropython
chips = shared_chips()
PLAN = Plan(16, 32)
WINDOW_BYTES, WINDOW_FRAMES = 2700, 3  # at most, for the keys of `loop`
DAY_MS = 86_400_000
each_bank_count = pytest.mark.parametrize("banks", [1, 2])
each_encoder = pytest.mark.parametrize(
    "options",
    [
        pytest.param({"banks": 1}, id="one bank"),
        pytest.param({"banks": 2}, id="two banks"),
        pytest.param({"mode": "stream"}, id="stream"),
        pytest.param({"mode": "stream", "max_frame": 250}, id="stream of single updates"),
        pytest.param({"lean": True}, id="lean"),
        pytest.param({"lean": True, "mode": "stream"}, id="lean stream"),
    ],
)


def is_said_to_be_late(host):
    return any("longer" in notice and "period_ms" in notice for notice in host.notices)


def needless_copies(host):
    return host.copies.total() - len(host.copies)


@pytest.mark.parametrize("late_ms", [0, 250, 1000])
@pytest.mark.parametrize("baud", [9600, 38400, 115200])
@pytest.mark.parametrize("room", [0, 256], ids=["deep buffer", "small buffer"])
def test_windows_keep_ending_and_no_call_waits(chips, baud, late_ms, room):
    bench = Bench(chips, PLAN, baud=baud, late_ms=late_ms, room=room)
    bench.boot(period_ms=1000)
    assert bench.loop(30, pause_ms=10) == 0
    sending_ms = WINDOW_BYTES * 10_000 / baud + WINDOW_FRAMES * (late_ms + 10)
    assert len(bench.host.windows) >= 30_000 // max(sending_ms, 1000) - 2
    assert needless_copies(bench.host) <= 2
    assert is_said_to_be_late(bench.host) == (sending_ms > 1100)
    bench.check_loops()


@pytest.mark.parametrize(("baud", "late_ms"), [(9600, 0), (9600, 1000), (115200, 250)])
@pytest.mark.parametrize("blocking", [False, True])
def test_with_one_bank_updates_wait_and_windows_are_right(chips, baud, late_ms, blocking):
    bench = Bench(chips, PLAN, baud=baud, late_ms=late_ms, blocking=blocking)
    bench.boot(period_ms=1000, banks=1)
    longest = bench.loop(6)
    assert (longest > 0 or blocking) and longest < WINDOW_FRAMES * 2100
    assert len(bench.host.windows) >= 3 and is_said_to_be_late(bench.host) == (baud == 9600)
    bench.check_loops()


@each_encoder
def test_periods_end_in_every_mode(chips, options):
    bench = Bench(chips, Plan(29, 32), baud=115200, late_ms=20)
    bench.boot(period_ms=1000, **options)
    bench.loop(3, pause_ms=10)
    assert len(bench.host.windows) >= bench.now // 1000 - 1 >= 2
    bench.check_loops()


@each_bank_count
def test_an_absent_host_costs_at_most_one_wait_and_is_not_blamed_on_the_link(chips, banks):
    bench = Bench(chips, PLAN, baud=115200)
    bench.boot(period_ms=1000, banks=banks)
    bench.host.away_until = FOR_EVER
    bench.loop(20, pause_ms=10)
    assert bench.waited <= (4000 if banks == 1 else 0)
    bench.host.away_until = 0
    bench.check_loops()
    assert bench.host.notices == []


@pytest.mark.parametrize("mode", ["window", "stream"])
def test_a_full_frame_after_small_ones_is_not_taken_for_absence(chips, mode):
    plan = Plan(29, 32, profile="exact")
    bench = Bench(chips, plan, baud=9600, late_ms=1000)
    bench.boot(mode=mode)
    for count in (1, 1, 1, 1, 250):
        assert bench.update(list(range(count)), [1] * count) and bench.flush()
    assert bench.host.sketches[-1] == sketch_of(plan, range(250))


def test_resends_follow_the_round_trip_up_and_down(chips):
    bench = Bench(chips, PLAN, late_ms=10)
    bench.boot(period_ms=500)
    for late_ms in (10, 1000, 10):
        bench.run(f"cable.late_ms = {late_ms}")
        bench.loop(10, pause_ms=10)
        bench.host.copies.clear()
        bench.loop(10, pause_ms=10)
        assert bench.host.copies and needless_copies(bench.host) == 0
    assert bench.flush()
    bench.host.away_until = bench.now + 50  # so one copy is lost
    assert bench.flush() and 200 <= bench.waited < 300


@pytest.mark.parametrize("late_ms", [0, 1000])
def test_resends_do_not_swamp_a_link_that_has_become_slow(chips, late_ms):
    bench = Bench(chips, PLAN)
    bench.boot(period_ms=1000)
    bench.loop(3, pause_ms=10)
    bench.run(f"cable.baud, cable.late_ms = 9600, {late_ms}")
    bench.host.away_until = bench.now + 6000
    bench.loop(30, pause_ms=10)
    bench.host.copies.clear()
    bench.loop(30, pause_ms=10)
    assert len(bench.host.copies) >= 12 and needless_copies(bench.host) <= 2
    bench.check_loops()


@pytest.mark.parametrize("retry_ms", [50, 700])
def test_retry_ms_is_the_least_time_before_a_resend(chips, retry_ms):
    bench = Bench(chips, PLAN)
    bench.boot(retry_ms=retry_ms)
    assert bench.flush()
    bench.host.away_until = bench.now + 1
    assert bench.flush() and retry_ms <= bench.waited < retry_ms + 30


@each_encoder
@pytest.mark.parametrize("between", ["pass", "encoder.poll()"])
def test_a_loop_of_flushes_that_do_not_wait_ends_one_window(chips, options, between):
    plan = Plan(29, 32)
    bench = Bench(chips, plan, baud=38400, late_ms=50)
    bench.boot(**options)
    made = 0
    for ended in (1, 2, 3):
        bench.update(list(range(30)), [1] * 30)
        made += bench.run(f"""
            result = 0
            while not encoder.flush(wait=False):
                assert result < 1000, "it never ends"
                encoder.update(99)
                {between}
                result += 1
                clock.advance(3)
        """)
        assert len(bench.host.windows) == ended
    assert bench.flush() and len(bench.host.windows) == 4
    assert bench.host.total == sketch_of(plan, [*range(30), 99], [3] * 30 + [made])


@each_encoder
def test_a_flush_that_waits_also_ends_the_updates_made_since(chips, options):
    bench = Bench(chips, PLAN, late_ms=50)
    bench.boot(**options)
    bench.update([1], [1])
    assert not bench.flush(wait=False)
    bench.update([2], [1])
    assert bench.flush() and bench.host.total == sketch_of(PLAN, [1, 2])


@each_bank_count
def test_a_flush_that_waits_also_awaits_a_window_that_its_period_has_ended(chips, banks):
    bench = Bench(chips, PLAN, late_ms=500)
    bench.boot(period_ms=100, banks=banks)
    bench.update([1], [1])
    assert not bench.flush(wait=False)
    bench.update([2], [1])
    bench.poll(1, 150)
    assert bench.flush() and bench.host.total == sketch_of(PLAN, [1, 2])


def test_poll_looks_at_the_link_at_most_once_a_millisecond(chips):
    bench = Bench(chips, PLAN, late_ms=100)
    bench.run("""
        looks, look = [], cable.any
        cable.any = lambda: looks.append(clock.now) or look()
    """)
    bench.boot()
    bench.flush(wait=False)
    bench.poll(1, 0)
    looks = bench.run("""
        looks.clear()
        for turn in range(500):
            clock.advance(turn % 10 == 0)
            encoder.poll()
        result = looks
    """)
    assert 10 <= len(looks) == len(set(looks))


@pytest.mark.parametrize("period_ms", [1000, 2**29 - 1, 2**29, 2**30, 40 * DAY_MS])
@pytest.mark.parametrize("ticks", [0, 2**30 - 300])
def test_a_period_of_any_length_is_kept_while_the_ticks_wrap(chips, period_ms, ticks):
    bench = Bench(chips, PLAN)
    bench.boot(period_ms=period_ms, ticks=ticks)
    for ended in range(3):
        bench.poll(100, ((ended + 1) * period_ms - 101 - bench.now) // 100)
        bench.poll(1, (ended + 1) * period_ms - 1 - bench.now)
        assert len(bench.host.windows) == ended
        bench.poll(2, 1)
        assert len(bench.host.windows) == ended + 1


@pytest.mark.parametrize("piece", [0, 7])
@pytest.mark.parametrize("options", [{"banks": 1}, {"banks": 2}, {"mode": "scan", "rows": 5}])
def test_rows_larger_than_a_links_frames_are_split(chips, options, piece):
    plan = Plan(64, 4)
    keys, values = [2**64 - 1 - 3**i for i in range(40)], [(-1) ** i * 10**7 - i for i in range(40)]
    keys, values = [*keys, 5], [*values, 2**30]
    bench = Bench(chips, plan, piece=piece)
    bench.boot(max_frame=250, **options)
    if "rows" in options:
        assert bench.scan(keys, values, False)
    else:
        assert bench.update_many(keys, values) and bench.flush()
    assert bench.host.sketches == [sketch_of(plan, keys, values)]
    assert bench.host.largest_frame <= 250 < 4 * plan.row_words


def test_the_stream_mode_refuses_a_link_too_small_for_an_update(chips):
    with pytest.raises(Raised, match=r"^ValueError .*window mode"):
        Bench(chips, Plan(64, 4)).boot(mode="stream", max_frame=250)


@each_bank_count
@pytest.mark.parametrize("max_frame", [250, 1024])
def test_16_bit_counters_drop_and_count_updates_while_the_host_is_away(chips, banks, max_frame):
    plan = Plan(48, 4)
    bench = Bench(chips, plan)
    bench.boot(counter_bits=16, banks=banks, max_frame=max_frame)
    assert bench.update([2**48 - 1], [-(2**31)])
    bench.host.away_until = FOR_EVER
    kept = bench.sample([5] * 30, [20_000] * 30, False, False, 0)
    assert 0 < sum(kept) < 10 and not bench.update([6], [40_000])
    bench.host.away_until = 0
    assert any(bench.flush() for _ in range(3))
    assert bench.host.losses == [f"the board dropped {31 - sum(kept)} updates"]
    expected = sketch_of(plan, [2**48 - 1, 5], [-(2**31), 20_000 * sum(kept)])
    assert (bench.host.total.counters == expected.counters).all()


def test_sixteen_power_sums_fit_one_radio_packet(chips):
    plan = Plan(32, 16, seed=2**32 - 1, profile="powersum")
    bench = Bench(chips, plan)
    bench.boot(max_frame=250, board=2**31)
    keys, values = [977**i % 2**32 for i in range(16)], [(-7) ** (i % 11) for i in range(16)]
    assert bench.update(keys, values) and bench.flush()
    assert len(bench.host.frames) == 1 and bench.host.sketches == [sketch_of(plan, keys, values)]


def test_a_flush_that_fails_says_why(chips):
    bench = Bench(chips, PLAN, late_ms=50)
    bench.boot(max_frame=250)

    def error():
        return bench.run("result = encoder.error")

    assert not bench.flush(wait=False) and "still being sent" in error()
    assert bench.flush() and error() is None
    bench.host.away_until = FOR_EVER
    assert not bench.flush() and error() == "the host does not answer"
    bench.run("encoder.sender.link.send = lambda *_: False")
    assert not bench.flush() and error() == "the link takes no data"
    bench.run("encoder.sender.link.error = 'no radio'")
    assert not bench.flush() and error() == "no radio"
