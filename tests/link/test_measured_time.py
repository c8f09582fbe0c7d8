"""When a window was measured: on a prompt link, after delays, and across steps of the clock."""

import pytest

import reference
from chainsketch import Notice, Plan, Window
from chainsketch.link.frames import Damage, Parser
from chainsketch.link.sources import base
from chainsketch.link.timing import Clock
from helpers import wire
from helpers.listening import Wired
from helpers.storing import stored
from helpers.support import sketch_of
from helpers.wire import UNKNOWN

SKETCH = sketch_of(Plan(8, 2), 7, 100)
EPOCH = 1_800_000_000


def timed(*arguments, **options):
    return wire.timed(SKETCH, *arguments, **options)


def seconds(moment):
    return moment and round(moment.timestamp() - EPOCH, 3)


class Host:
    """A listener on a clock that the test sets, in seconds since EPOCH."""

    def __init__(self):
        self.now = self.step = 0
        self.windows, self.notices = [], []
        self.start()

    def start(self):
        clock = Clock(lambda: EPOCH + self.now + self.step, lambda: self.now)
        self.port = Wired("run.db", clock)

    def receive(self, now, data, **arrival):
        self.now = now
        events = self.port._handle(base.Arrival(data, **arrival))
        self.windows += [each for each in events if isinstance(each, Window)]
        self.notices += [each.message for each in events if isinstance(each, Notice)]

    @property
    def ends(self):
        return [seconds(each.ended) for each in self.windows]


@pytest.fixture
def host():
    made = Host()
    yield made
    made.port.listener.close()


def test_held_windows_get_their_measured_times_and_time_stays_the_arrival(host):
    host.receive(4, timed(0))
    host.receive(20, timed(1, age=15_000))
    host.receive(20.1, timed(2, length=15_000, age=100))
    times = [(*map(seconds, (w.started, w.ended, w.time)), w.duration) for w in host.windows]
    assert times == [(3, 4, 4, 1), (4, 5, 20, 1), (5, 20, 20.1, 15)]
    assert stored("run.db") == host.windows and not host.notices


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (wire.frame(SKETCH), (None, None, None)),
        (timed(length=UNKNOWN), (None, 9, None)),
        (timed(age=UNKNOWN), (None, None, 1)),
        (timed(length=-1, age=-1), (None, None, None)),
    ],
    ids=["an older board", "no length", "no age", "negative words"],
)
def test_what_cannot_be_known_is_none(host, data, expected):
    host.receive(9, data)
    (window,) = stored("run.db")
    assert (seconds(window.started), seconds(window.ended), window.duration) == expected


def test_windows_without_an_end_frame_have_no_times(host):
    host.receive(1, wire.parts(SKETCH, 2)[0])
    host.receive(9, timed(3))
    assert host.ends == [None, None, 9] and host.windows[0].duration is None


def test_only_an_end_frame_may_have_times():
    (item,) = Parser().feed(timed(flags=0))
    assert isinstance(item, Damage) and "malformed" in item.cause


def test_copies_with_new_ages_count_once_even_across_a_restart(host):
    ages = 0, 63, 64, 2000, 300_000, UNKNOWN
    for age in ages:
        host.receive(1 + age / 1000, timed(age=age))
        assert host.port.answers == [reference.acknowledgement(timed())]
        host.port.listener.close()
        host.start()
    assert [seconds(each.ended) for each in stored("run.db")] == [1] and not host.notices


def test_a_frame_with_another_length_is_not_a_copy(host):
    host.receive(1, timed())
    host.receive(1, other := timed(length=999))
    assert host.port.answers[-1] == reference.refusal(other)


def test_a_backlog_is_placed_after_the_window_before_it(host):
    host.receive(1, timed(0))
    host.receive(12.5, b"".join(timed(number) for number in range(1, 12)))
    host.receive(13, timed(12))
    assert host.ends == pytest.approx(range(1, 14), abs=0.15) and host.ends[-1] == 13
    assert not host.notices


def test_a_steady_delay_does_not_become_the_measured_time(host):
    for number in range(10):
        host.receive(1 + number + 5 * (number > 0), timed(number))
    assert host.ends == pytest.approx(range(1, 11), abs=0.15)


@pytest.mark.parametrize("together", [True, False])
def test_a_replayed_capture_has_durations_but_no_times(host, together):
    frames = [timed(number) for number in range(6)]
    for data in [b"".join(frames)] if together else frames:
        host.receive(host.now + 0.01, data)
    assert [(w.started, w.ended, w.duration) for w in stored("run.db")] == 6 * [(None, None, 1)]
    assert host.ends[0 if together else 2 :] == [None] * (6 if together else 4)
    assert len(host.notices) == 1 and "replayed" in host.notices[0]
    host.receive(5, timed(6, length=4900))
    assert host.ends[-1] == 5


def test_a_fresher_copy_withdraws_the_time_of_a_copy_that_had_waited(host):
    host.receive(30, timed(0) + timed(0, age=29_000))
    host.receive(30, timed(1, length=29_000))
    assert host.ends == [None, 30] and stored("run.db") == host.windows


def test_the_wait_between_reading_and_polling_is_allowed_for(host):
    host.receive(60, timed(), read=1)
    assert host.ends == [1] and seconds(host.windows[0].time) == 60


def test_a_frame_from_a_port_that_was_not_being_read_needs_a_previous_end(host):
    host.receive(9, timed(0), stale=True)
    host.receive(10, timed(1))
    host.receive(50, timed(2), stale=True)
    assert host.ends == pytest.approx([None, 10, 11], abs=0.02)


def test_a_reader_knows_when_it_has_fallen_behind(monkeypatch):
    now = [0]
    monkeypatch.setattr(base, "steady", lambda: now[0])
    pace = base.Pace()
    assert not pace.stamp(b"").stale
    now[0] = 10
    assert pace.in_doubt and pace.stamp(b"").stale
    pace.emptied(10)
    assert pace.stamp(b"x") == base.Arrival(b"x", None, 10, False)


@pytest.mark.parametrize("step", [3600, -3600])
def test_a_step_of_the_hosts_clock_moves_measured_times_with_it(host, step):
    host.receive(1, timed(0))
    host.step = step
    host.receive(2, timed(1))
    host.receive(9, timed(2))
    assert host.ends == pytest.approx([1, 2 + step, 3 + step], abs=0.02) and not host.notices


@pytest.mark.parametrize("rate", [0.95, 1.05, 1.5])
def test_a_board_clock_at_the_wrong_rate_does_not_drift_away(host, rate):
    for number in range(8):
        host.receive(3600 * (number + 1), timed(number, length=round(3_600_000 * rate)))
    assert host.ends == [3600 * (number + 1) for number in range(8)]


def test_a_board_whose_ticks_keep_stopping_is_followed_after_three_windows(host):
    for number in range(8):
        host.receive(10 * number, timed(number))
    assert host.ends[3:] == [30, 40, 50, 60, 70]
    assert [seconds(each.ended) for each in stored("run.db")] == [0, None, None, *host.ends[3:]]


def test_ticks_that_stop_for_long_never_give_an_early_time(host):
    for number in range(6):
        host.receive(100 * number, timed(number))
    assert host.ends == [0, None, None, 300, 400, 500]


def test_a_sleep_that_was_reported_too_short_does_not_move_the_windows_after_it(host):
    for number, now in enumerate([60, 86_400, 86_460, 86_520]):
        host.receive(now, timed(number, length=60_000))
    assert host.ends == [60, None, 86_460, 86_520]


def test_a_long_backlog_on_a_port_that_was_being_read_has_no_times(host):
    host.receive(1, timed(0))
    host.receive(61, b"".join(timed(number) for number in range(1, 61)))
    host.receive(62, timed(61))
    assert host.ends == [1, *[None] * 60, 62]


def test_drift_over_a_long_outage_does_not_move_a_held_window(host):
    host.receive(1, timed(0))
    host.receive(86_402, timed(1, age=86_400_000 + 9000))
    assert host.ends == [1, 2] and not host.notices
