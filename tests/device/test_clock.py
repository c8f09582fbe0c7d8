"""Windows carry the times at which a board measured them. The clock is simulated."""

import pytest

from chainsketch import Plan
from helpers.bench import EPOCH, FOR_EVER, POWER, WAKE, Bench, Chips, shared_chips
from helpers.support import needs_micropython

pytestmark = needs_micropython
chips = shared_chips()
PLAN = Plan(16, 32)
DAY_MS = 86_400_000


def spans(host):
    """Each window's start and end, in milliseconds of the simulated clock."""
    return [
        tuple(time and round(1000 * (time.timestamp() - EPOCH)) for time in (w.started, w.ended))
        for w in host.windows
    ]


@pytest.mark.parametrize("options", [{}, {"mode": "stream"}, {"lean": True, "banks": 2}], ids=str)
@pytest.mark.parametrize("ticks", [0, 2**30 - 2500])
def test_windows_that_wait_out_an_outage_keep_their_times(chips, options, ticks):
    bench = Bench(chips, PLAN)
    bench.boot(period_ms=1000, ticks=ticks, **options)
    bench.poll(250, 10)
    bench.host.away_until = 14_000
    bench.poll(1500, 10)
    times = spans(bench.host)
    assert times[:3] == [(0, 1000), (1000, 2000), (2000, 3000)]
    assert [end for _, end in times[:-1]] == [start for start, _ in times[1:]]
    assert max(end - start for start, end in times) >= 10_000 and times[-1][1] == 17_000


def test_a_frame_that_a_stream_does_not_take_gets_its_age_when_it_does(chips):
    bench = Bench(chips, PLAN)
    bench.run("write, cable.write = cable.write, lambda *a: write(*a) if clock.now > 9000 else 0")
    bench.boot()
    bench.rest(1000)
    assert not bench.flush()
    bench.poll(100, 100)
    assert spans(bench.host) == [(0, 1000)]


def test_a_length_that_the_ticks_cannot_measure_is_unknown(chips):
    bench = Bench(chips, PLAN)
    bench.boot()
    bench.rest(7 * DAY_MS)
    assert bench.flush()
    bench.poll(2, 5 * DAY_MS)
    assert bench.flush()
    assert spans(bench.host) == [(None, 7 * DAY_MS), (7 * DAY_MS, 17 * DAY_MS)]


@pytest.mark.parametrize("slept_ms", [None, 60_000])
def test_a_sleep_is_counted_only_if_its_length_is_known(chips, slept_ms):
    bench = Bench(chips, PLAN)
    bench.boot()
    bench.rest(500)
    bench.host.away_until = FOR_EVER
    assert not bench.flush()
    state = bench.save()
    bench.rest(60_000)
    bench.host.away_until = 0
    bench.boot(WAKE, state=state, slept_ms=slept_ms)
    assert bench.flush()
    known = [(0, 500), (500, bench.now)]
    assert spans(bench.host) == (known if slept_ms else [(None, None), (None, bench.now)])


@pytest.mark.parametrize(
    ("platform", "cause", "known"),
    [("esp32", WAKE, True), ("esp32", POWER, False), ("rp2", WAKE, False)],
)
def test_a_real_time_clock_that_runs_in_deep_sleep_measures_it(platform, cause, known):
    with Chips() as own:
        bench = Bench(own, PLAN)
        bench.run(f"""
            import consoles
            consoles.install(None, {platform!r})
            clock.time_ns = lambda: (clock.now + 800_000_000_123) * 1_000_000
        """)
        bench.boot()
        assert bench.flush()
        state = bench.save()
        bench.rest(61_999)
        bench.boot(cause, state=state)
        assert bench.flush()
    assert spans(bench.host)[1] == (0 if known else None, 61_999)


def test_an_untimed_board_sends_only_frames_that_release_1_1_reads(chips):
    bench = Bench(chips, PLAN)
    bench.boot(timed=False)
    assert bench.flush() and spans(bench.host) == [(None, None)]
    assert bench.run("result = encoder.sender.frame.data[2] >> 1") == 2  # the version
