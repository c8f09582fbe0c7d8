"""The parser and the assembler, on bytes alone."""

import random

import pytest

import reference
from chainsketch import Plan
from chainsketch.link.frames import MAX_FRAME_BYTES, Damage, Flag, Frame, Line, Parser
from helpers import wire
from helpers.storing import frame, outline
from helpers.support import found, sketch_of

PLAN = Plan(16, 8)
SKETCH = sketch_of(PLAN, [1, 2, 3], [10, -20, 30])


def test_frames_and_text_are_found_however_the_bytes_arrive():
    data = b"boot\r\n" + wire.frame(SKETCH) + b"hello\n" + wire.frame(SKETCH, 1)
    for step in (1, 7, 4096):
        parser = Parser()
        items = [
            item for at in range(0, len(data), step) for item in parser.feed(data[at : at + step])
        ]
        assert [type(item) for item in items] == [Line, Frame, Line, Frame]
        assert items[2].text == "hello"


def test_a_flipped_bit_or_a_truncated_frame_is_never_accepted():
    data = wire.frame(SKETCH)
    for at in range(1, len(data) - 1):
        spoilt = [data[:at] + bytes([data[at] ^ 1 << bit]) + data[at + 1 :] for bit in range(8)]
        for each in (*spoilt, data[:at], data[:at] + data[at + 1 :]):
            frames = [i for i in Parser().feed(each[: len(data)] + data) if isinstance(i, Frame)]
            assert len(frames) == 1 or each == data[:-1]
            assert frames[-1].content == data[1:-1]


@pytest.mark.parametrize("start", [b"\0\xff", b"text"])
def test_endless_bytes_are_not_kept(start):
    parser = Parser()
    parser.feed(start)
    for _ in range(100):
        parser.feed(b"x" * 5000)
        assert len(parser._rest) <= MAX_FRAME_BYTES
    assert isinstance(parser.feed(wire.frame(SKETCH))[-1], Frame)


@pytest.mark.parametrize(
    ("at", "word", "cause"),
    [
        (0, 4, "upgrade"),
        (13, 2**23, "limit"),
        (17, 2 * PLAN.rows, "malformed"),
        (-1, 64, "upgrade"),
    ],
)
def test_an_undamaged_frame_that_cannot_be_used_says_why(at, word, cause):
    words = wire.frame_words(SKETCH)
    words[at] = word
    (item,) = Parser().feed(reference.frame(words))
    assert isinstance(item, Damage) and cause in item.cause


def test_fuzzed_frames_with_good_checksums_raise_nothing():
    chance, taken = random.Random(1), 0
    for _ in range(500):
        data = b""
        for number in range(3):
            words = wire.frame_words(SKETCH, number)
            for _ in range(chance.randrange(3)):
                at = chance.choice((chance.randrange(18), -chance.randrange(1, 8)))
                words[at] = chance.choice((0, 1, 2, 3, 65, -1, 2**31, words[at] + 1))
            data += reference.frame(words[: chance.choice((None, None, None, 20))])
        taken += sum(window.sketch.decode().exact for window in wire.windows(data))
    assert 300 < taken < 1500


def test_a_lost_frame_costs_only_its_rows():
    parts = wire.parts(SKETCH, 4)
    (window,) = wire.windows(parts[0] + parts[2] + parts[2] + parts[3])
    assert window.losses == ("1 frame lost",)
    assert window.sketch.missing.tolist() == list(range(20, 40))
    assert found(window.sketch.decode()) == found(SKETCH.decode())


def test_lost_windows_and_resets_are_reported():
    data = (
        wire.frame(SKETCH)
        + wire.frame(SKETCH, 5)
        + wire.frame(SKETCH, boot=2, flags=Flag.END | Flag.LAST)
    )
    data += wire.frame(SKETCH, boot=3)
    assert [(w.number, w.span, w.losses) for w in wire.windows(data)] == [
        (0, 1, ()),
        (1, 4, ("4 windows lost",)),
        (5, 1, ()),
        (6, 1, ("the board was reset",)),
        (7, 1, ()),
        (8, 1, ()),
    ]


@pytest.mark.parametrize("rest", [0, Flag.REST])
@pytest.mark.parametrize("woke", [0, Flag.WOKE])
def test_a_new_boot_is_a_loss_unless_the_board_was_at_rest_and_woke(rest, woke):
    windows = wire.windows(
        frame(SKETCH, flags=Flag.END | rest) + frame(SKETCH, flags=Flag.END | woke, boot=2)
    )
    lost = [(0,), (1, "the board was reset"), (2,)]
    assert outline(windows) == ([(0,), (1,)] if rest and woke else lost)


def test_a_boot_that_is_heard_again_gets_numbers_of_its_own():
    data = frame(SKETCH, flags=Flag.END | Flag.REST) + frame(
        SKETCH, flags=Flag.END | Flag.WOKE, boot=2
    )
    data += 2 * frame(SKETCH, 1) + frame(SKETCH, 1, boot=2)
    assert outline(wire.windows(data)) == [(0,), (1,), (2,), (3,)]


@pytest.mark.parametrize(
    ("kept", "missing"),
    [((0, 1, 2), []), ((0, 2), range(9, 21)), ((1, 2), range(10)), ((0, 1), range(20, PLAN.rows))],
)
def test_a_row_shared_with_a_lost_split_frame_is_missing(kept, missing):
    spans = range(10), range(9, 21), range(20, PLAN.rows)
    flags = Flag.SPLIT, Flag.SPLIT, Flag.SPLIT | Flag.END
    nothing = SKETCH - SKETCH
    (window,) = wire.windows(
        b"".join(frame(nothing, 0, flags[i], sequence=i, rows=spans[i]) for i in kept)
    )
    assert window.sketch.missing.tolist() == list(missing)


def test_a_refusal_is_the_checksum_without_its_top_bits():
    (item,) = Parser().feed(frame(SKETCH))
    answers = [int(line[1:], 16) for line in (item.acknowledgement, item.refusal)]
    assert len(item.refusal) == 12 and answers[0] - answers[1] == 0x8080808080


def test_a_window_that_has_only_begun_is_lost_by_a_reset_and_not_by_stopping():
    begun = reference.frame([*wire.frame_words(SKETCH)[: 4 + len(PLAN.words)], 1, *[0] * 6])
    data = frame(SKETCH, flags=Flag.END | Flag.REST) + begun
    assert outline(wire.windows(data)) == [(0,)]
    data += frame(SKETCH, flags=Flag.END | Flag.WOKE, boot=2)
    assert outline(wire.windows(data)) == [(0,), (1, "the board was reset"), (2,)]
