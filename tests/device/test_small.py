"""The small encoder, as `flash` installs it. test_faults.py puts it through fault schedules."""

import pytest

from chainsketch import Plan
from chainsketch.boards import library, selftest
from helpers.bench import FOR_EVER, Bench, Chips, Raised
from helpers.support import installed, needs_micropython, sketch_of
from helpers.vectors import each_vector

pytestmark = needs_micropython
PLAN = Plan(16, 8)


@pytest.fixture(scope="module")
def chips(tmp_path_factory):
    with Chips(installed(library.small_modules(), tmp_path_factory.mktemp("small"))) as running:
        yield running


def booted(chips, plan=PLAN, cable=None, **options):
    bench = Bench(chips, plan, **cable or {})
    bench.boot(**options)
    return bench


@each_vector
def test_the_vectors(chips, case):
    plan = Plan.from_words(case["plan"])
    bench = booted(chips, plan)
    keys, values = ([each[field] for each in case["updates"]] for field in ("key", "value"))
    assert bench.update_many(keys, values) and bench.flush()
    assert selftest._agrees([b"".join(bench.host.copies)], plan, case["counters"])


def test_a_board_has_the_id_that_the_package_gives_it(chips):
    with Chips() as package:
        benches = [booted(each) for each in (chips, package)]
        assert all(bench.flush() for bench in benches)
    small, full = (bench.host.windows[0].board for bench in benches)
    assert small == full != "00000000"


@pytest.mark.parametrize("late_ms", [0, 1000])
@pytest.mark.parametrize("baud", [9600, 115200])
@pytest.mark.parametrize("cable", [{}, {"room": 64}, {"blocking": True}], ids=str)
def test_periods_keep_ending_while_updates_never_pause(chips, baud, late_ms, cable):
    bench = booted(chips, cable={"baud": baud, "late_ms": late_ms, **cable}, period_ms=2000)
    bench.loop(5, pause_ms=25)
    assert len(bench.host.windows) >= bench.now // 2000 - 1 and len(bench.host.windows) >= 2
    bench.check_loops()


@pytest.mark.parametrize("between", ["pass", "encoder.poll()"])
def test_a_loop_of_flushes_that_do_not_wait_ends_one_window(chips, between):
    bench = booted(chips, cable={"baud": 38400, "late_ms": 50})
    loop = f"while not encoder.flush(wait=False): encoder.update(9); {between}; clock.advance(3)"
    for ended in (1, 2, 3):
        bench.run(loop)
        assert len(bench.host.windows) == ended


def test_a_flush_that_polls_have_finished_is_followed_by_another(chips):
    bench = booted(chips, cable={"late_ms": 50})
    for ended in (1, 2):
        assert not bench.flush(wait=False) and bench.poll(10, 10)
        assert len(bench.host.windows) == ended


def test_an_absent_host_costs_one_wait_and_the_dropped_updates_are_reported(chips):
    bench = booted(chips, mode="window")
    bench.host.away_until = FOR_EVER
    kept = bench.sample(list(range(50)), [1] * 50, False, True, 0)
    assert 2000 <= bench.waited < 2100 and 0 < sum(kept) < 50
    bench.host.away_until = 0
    assert bench.flush()
    assert bench.host.losses == [f"the board dropped {kept.count(False)} updates"]
    assert (bench.host.total.counters == sketch_of(PLAN, range(sum(kept))).counters).all()


def test_a_scan_is_one_window_and_one_that_fails_is_never_whole(chips):
    bench, signal = booted(chips, mode="scan"), (list(range(40)), [3] * 40)
    bench.host.away_until = FOR_EVER
    assert not bench.scan(*signal, True) and not bench.scan(*signal, True)
    bench.host.away_until = 0
    assert bench.scan(*signal, True)
    failed, whole = bench.host.windows
    assert not failed.complete and whole.complete and whole.sketch == sketch_of(PLAN, *signal)
    with pytest.raises(Raised, match="after the last window"):
        bench.scan(*signal, False)


def test_the_queue_allocates_nothing_and_counts_what_it_refuses(chips):
    bench = booted(chips, queue=3)
    kept = bench.run("""
        import micropython
        def fill(put):
            micropython.heap_lock()
            kept = put(1, -2) + put(65536) + put(2) + put(3) + put(4)
            micropython.heap_unlock()
            return kept
        result = fill(encoder.queue.put)
    """)
    assert kept == 3 and bench.flush()
    assert bench.host.losses == ["the board dropped 2 updates"]
    assert (bench.host.total.counters == sketch_of(PLAN, [1, 2, 3], [-2, 1, 1]).counters).all()


def test_a_batch_with_a_bad_update_adds_nothing(chips):
    bench = booted(chips)
    for batch in ("[1, 65536]", "[1, 2], [1]", "[1, 2], [1, 0.5]", "[1], None, 0, 2"):
        with pytest.raises(Raised, match=r"^ValueError"):
            bench.run(f"encoder.update_many({batch})")
    assert bench.run("result = encoder.update_many([1, 2, 3], [4, 5, 6], 1, 2)") and bench.flush()
    assert bench.host.sketches == [sketch_of(PLAN, 2, 5)] and not bench.host.losses


@pytest.mark.parametrize("interruption", ["encoder.update(8)", "raise OSError"])
def test_an_interrupted_update_is_reported(chips, interruption):
    bench = booted(chips)
    bench.run(f"""
        def add(key, value):
            del encoder.add
            {interruption}
            return encoder.add(key, value)
        encoder.add = add
        try: encoder.update(7)
        except OSError: pass
    """)
    assert bench.flush() and bench.host.losses == ["the board dropped 1 update"]
