"""Boards that sleep, with and without a saved state, and boots that draw one id."""

import random

import pytest

from chainsketch import Plan
from helpers.bench import FOR_EVER, POWER, WAKE, WATCHDOG, Bench, Host, Raised, shared_chips
from helpers.support import ROOT, needs_micropython, sketch_of

pytestmark = needs_micropython
chips = shared_chips()
PLAN = Plan(16, 32)
RESET = "the board was reset"
KEYS = list(range(1000, 1200))  # several frames' worth
ENCODERS = {
    "one bank": {"banks": 1},
    "two banks": {"banks": 2},
    "stream": {"mode": "stream"},
    "queue": {"queue": 256},
}
each_encoder = pytest.mark.parametrize("options", ENCODERS.values(), ids=ENCODERS)


def add(bench, options, keys):
    return all(bench.sample(keys, [1] * len(keys), "queue" in options, False, 0))


def send(bench, options, keys):
    if options.get("mode") == "scan":
        return bench.scan(keys, [1] * len(keys), False)
    return add(bench, options, keys) and bench.flush()


@pytest.mark.parametrize("options", [*ENCODERS.values(), {"mode": "scan"}, {"ack": False}], ids=str)
@pytest.mark.parametrize("generator", [True, False])
def test_a_board_with_no_state_gives_one_window_a_wake(chips, options, generator):
    bench = Bench(chips, PLAN, generator=generator)
    for wake in range(4):
        bench.boot(WAKE if wake else POWER, ticks=wake, **options)
        assert send(bench, options, [wake])
    assert bench.host.sketches == [sketch_of(PLAN, wake) for wake in range(4)]
    assert bench.host.notices == []


@pytest.mark.parametrize(
    ("cause", "woke", "losses"),
    [(POWER, None, [RESET]), (WATCHDOG, None, [RESET]), (WAKE, False, [RESET]), (POWER, True, [])],
)
def test_a_boot_that_is_no_wake_is_reported(chips, cause, woke, losses):
    bench = Bench(chips, PLAN)
    bench.boot()
    assert send(bench, {}, [1])
    bench.boot(cause, woke=woke)
    assert send(bench, {}, [2]) and bench.host.losses == losses


@each_encoder
@pytest.mark.parametrize("during_the_flush", [False, True])
def test_updates_that_a_sleep_loses_are_reported(chips, options, during_the_flush):
    bench = Bench(chips, PLAN, late_ms=5)
    bench.boot(**options)
    add(bench, options, KEYS)
    assert bench.flush(wait=not during_the_flush) != during_the_flush
    add(bench, options, [7])
    bench.poll(20, 10)
    bench.boot(WAKE, **options)
    assert send(bench, options, [8]) and bench.host.losses == [RESET]


@each_encoder
@pytest.mark.parametrize("max_frame", [250, 1024])
def test_a_state_saved_at_any_step_of_a_flush_loses_and_doubles_nothing(chips, options, max_frame):
    options = options | {"max_frame": max_frame}
    bench = Bench(chips, PLAN, late_ms=15, piece=200)
    bench.boot(**options)
    steps = 8
    for step in range(steps):
        add(bench, options, KEYS[:40])
        bench.flush(wait=False)
        bench.poll(1 + 2 * step, 4)
        add(bench, options, [7] * (step % 2))
        bench.boot(WAKE, state=bench.save(), **options)
    assert bench.flush() and bench.host.losses == bench.host.notices == []
    assert bench.host.total == sketch_of(PLAN, [*KEYS[:40], 7], [steps] * 40 + [steps // 2])


@each_encoder
def test_a_state_gives_one_window_a_wake(chips, options):
    bench = Bench(chips, PLAN)
    state = b""
    for wake in range(4):
        bench.boot(WAKE, state=state, **options)
        assert send(bench, options, [wake])
        state = bench.save()
    assert bench.host.sketches == [sketch_of(PLAN, wake) for wake in range(4)]


def test_a_scan_that_a_sleep_interrupts_is_reported_and_made_again(chips):
    bench = Bench(chips, PLAN)
    bench.boot(mode="scan")
    bench.host.away_until = FOR_EVER
    assert not send(bench, {"mode": "scan"}, KEYS)
    bench.boot(WAKE, mode="scan", state=bench.save())
    bench.host.away_until = 0
    assert send(bench, {"mode": "scan"}, [5])
    given_up, whole = bench.host.windows
    assert not given_up.complete and whole.sketch == sketch_of(PLAN, 5)


@pytest.mark.parametrize("banks", [1, 2])
def test_what_is_over_the_limit_is_reported_as_lost(chips, banks):
    bench = Bench(chips, PLAN)
    bench.boot(banks=banks)
    assert send(bench, {}, [1])
    bench.host.away_until = FOR_EVER
    assert not send(bench, {}, KEYS)
    whole = bench.save()
    assert bench.save(len(whole)) == whole and len(bench.save(len(whole) // 2)) < 100
    with pytest.raises(Raised, match=r"^ValueError .*limit"):
        bench.save(10)
    bench.boot(WAKE, state=bench.save(100), banks=banks)
    bench.host.away_until = 0
    assert send(bench, {}, [2]) and bench.host.losses == ["1 window lost"]
    assert bench.host.sketches[::2] == [sketch_of(PLAN, 1), sketch_of(PLAN, 2)]


@pytest.mark.parametrize(
    "plan",
    [PLAN, Plan(48, 90, profile="exact"), *(Plan(b, 200, profile="powersum") for b in (32, 48))],
    ids=["compact", "exact", "powersum", "wide powersum"],
)
def test_held_windows_are_merged_before_any_is_given_up(chips, plan):
    bench = Bench(chips, plan)
    options = {"banks": 2, "max_frame": 250}
    bench.boot(**options)
    bench.host.away_until = FOR_EVER
    assert not send(bench, {}, KEYS) and not send(bench, {}, KEYS)
    limit = len(bench.save()) - 1
    for _ in range(3):
        state = bench.save(limit)
        bench.rest(60_000)
        bench.boot(WAKE, state=state, slept_ms=60_000, **options)
        assert not send(bench, {}, KEYS)
    bench.host.away_until = 0
    assert any(bench.flush() for _ in range(3)) and bench.host.losses == []
    assert bench.host.total == sketch_of(plan, KEYS, [5] * len(KEYS))
    assert sum(window.duration for window in bench.host.windows) > 180


def test_2048_bytes_hold_many_missed_wakes_of_widely_spread_keys(chips):
    plan, chance = Plan(12, 8), random.Random(1)
    bench, state, keys = Bench(chips, plan), b"", []
    bench.host.away_until = FOR_EVER
    for _ in range(20):
        bench.boot(WAKE, state=state, woke=False, timeout_ms=10)
        keys += [chance.randrange(4096) for _ in range(100)]
        assert bench.update(keys[-100:], [1] * 100) and not bench.flush()
        state = bench.save(2048)
    bench.host.away_until = 0
    bench.boot(WAKE, state=state)
    assert any(bench.flush() for _ in range(3)) and bench.host.losses == []
    assert bench.host.total == sketch_of(plan, keys)


def test_banks_that_would_overflow_are_not_merged(chips):
    bench = Bench(chips, PLAN)
    options = {"banks": 2, "max_frame": 250, "counter_bits": 16}
    bench.boot(**options)
    bench.host.away_until = FOR_EVER
    for _ in range(2):
        assert bench.update([5, 6], [16_000, 16_000]) and not bench.flush()
        bench.update([5], [700])
    whole = bench.save()
    assert len(bench.save(len(whole) - 1)) < 100 and bench.save() == whole


def test_a_state_with_large_counters_is_refused_by_16_bit_counters(chips):
    bench = Bench(chips, PLAN)
    bench.boot()
    bench.update([5], [40_000])
    with pytest.raises(Raised, match=r"^ValueError .*counter_bits=32"):
        bench.boot(WAKE, state=bench.save(), counter_bits=16)


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("name", ["two-banks", "one-bank", "stream", "scan", "over-limit"])
def test_a_state_of_every_released_version_resumes(chips, name, version):
    """Never remake these samples. Each board had sent key 1 as a window, and was part way through
    the next. The `.frames` are what the host had heard."""
    host, sample = Host(), ROOT / "tests" / "fixtures" / f"state-v{version}" / name
    host.carry(sample.with_suffix(".frames").read_bytes(), 0)
    plan, options = host.frames[0].plan, {"mode": name if name in ("stream", "scan") else "window"}
    bench = Bench(chips, plan, host)
    bench.boot(WAKE, state=sample.with_suffix(".state").read_bytes(), **options)
    assert send(bench, options, [2])
    assert [notice for notice in host.notices if "replayed" not in notice] == []
    if name in ("scan", "over-limit"):
        assert [window.complete for window in host.windows] == [True, False, True]
        assert host.sketches[-1] == sketch_of(plan, 2)
    else:
        values = [1000 * key * (-1) ** key for key in range(1000, 1040)]
        assert host.total == sketch_of(plan, [*range(1000, 1040), 1, 2, 7], [*values, 1, 1, 1])


def test_a_damaged_state_is_refused(chips):
    bench = Bench(chips, Plan(16, 2))
    bench.boot()
    bench.update([5], [3])
    resumed = bench.run("""
        import chainsketch
        state = encoder.save()
        cut = [state[:at] for at in range(1, len(state))]
        flipped = [bytearray(state) for _ in state]
        for at, each in enumerate(flipped):
            each[at] ^= 1 << at % 8
        result = []
        for each in [state, state + b"\\0", bytes(40), b"\\xff" * 40, "some text"] + cut + flipped:
            try:
                chainsketch.Encoder(words, cable, kernel="portable", state=each)
                result.append(each is state)
            except ValueError:
                pass
    """)
    assert resumed == [True]


@pytest.mark.parametrize(
    ("plan", "options"),
    [(Plan(16, 32, 2), {}), (Plan(16, 8), {}), (PLAN, {"board": 2}), (PLAN, {"mode": "stream"})],
    ids=["seed", "size", "board", "mode"],
)
def test_a_foreign_state_is_refused(chips, plan, options):
    bench = Bench(chips, PLAN)
    bench.boot()
    state = bench.save()
    with pytest.raises(Raised, match=r"^ValueError .*another board, plan or mode"):
        Bench(chips, plan).boot(state=state, **options)


@each_encoder
@pytest.mark.parametrize("generator", [True, False])
def test_a_state_resumed_twice_is_not_counted_twice(chips, options, generator):
    bench = Bench(chips, PLAN, generator=generator)
    bench.boot(**options)
    assert send(bench, options, [1]) and add(bench, options, [2])
    state = bench.save()
    for key in (3, 4):
        bench.boot(WAKE, state=state, **options)
        assert send(bench, options, [key])
    assert send(bench, options, [5])
    assert (
        bench.host.losses and not (bench.host.total - sketch_of(PLAN, [1, 2, 3, 5])).counters.any()
    )


def test_two_lives_of_one_state_that_sample_alike_are_told_apart(chips):
    bench = Bench(chips, PLAN)
    bench.boot()
    assert bench.flush() and bench.flush()
    state = bench.save()
    for _ in range(2):
        bench.boot(WAKE, state=state)
        assert send(bench, {}, [3])
    assert bench.host.sketches.count(sketch_of(PLAN, 3)) == 2


@each_encoder
@pytest.mark.parametrize("generator", [True, False])
def test_boots_that_draw_one_id_are_all_counted(chips, options, generator):
    bench = Bench(chips, PLAN, generator=generator)
    for key, draw in enumerate((1, 2, 1, 1, 3, 2)):
        bench.boot(WAKE, luck=draw, ticks=draw, **options)
        assert send(bench, options, [key])
    whole = [window.sketch for window in bench.host.windows if window.complete]
    assert whole == [sketch_of(PLAN, key) for key in range(6)]


def test_with_no_generator_boots_that_are_alike_in_every_way_are_told_apart(chips):
    bench = Bench(chips, PLAN, generator=False)
    for _ in range(4):
        bench.boot(WAKE)
        assert send(bench, {}, [7])
    assert bench.host.sketches == [sketch_of(PLAN, 7)] * 4


def test_with_no_generator_resets_in_the_first_window_are_reported(chips):
    bench = Bench(chips, PLAN, generator=False)
    for _ in range(3):
        bench.boot(WATCHDOG)
        bench.update([7], [1])
        bench.poll(10, 10)
    assert bench.flush() and len(bench.host.losses) == 2
