"""Banners, cut lines, noise and second tables never change how a table's good rows are read."""

import random

import pytest

from chainsketch import InputError, Plan
from helpers.reading import P56, check, refusal, totals

BANNERS = (
    "Sniffer ready",
    "Hello, world",
    "Press any key to stop",
    "Enter key",
    "WiFi connected",
    "=~=~=~=~=~=~= PuTTY log 2026.01.05 09:00:00 =~=~=~=~=~=~=",
    "ets Jun  8 2016 00:22:57",
    "rst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)",
    "load:0x3fff0030,len:4344",
    "MicroPython v1.22.0 on 2023-12-27; Raspberry Pi Pico with RP2040",
    "MPY: soft reboot",
    "I (312) cpu_start: Starting app",
    "Ready.",
    "boot",
    "-----",
    ">>> ",
)
NOISE = ("\0", "\0\0\0\0\xf8\x1e\x06", "\0" * 700, "\xff\0,\x01;")
KEYS = (
    lambda n: str(n),
    lambda n: f"0x{n:X}",
    lambda n: f"192.0.2.{n}",
    lambda n: f"02:00:00:aa:bb:{n:02x}",
)
OTHER_NAMES = ("sensor", "temp", "humidity", "volts", "amps", "lux", "rain", "wind")
SHAPES = ("key value", "time key value", "key value rssi", "time key value state", "value key")


def clean_table(chance):
    """Its lines, its delimiter, and the options that read it."""
    names, delimiter = chance.choice(SHAPES).split(), chance.choice(",;\t| ")
    key, headed, text = chance.choice(KEYS), chance.random() < 0.5, chance.random() < 0.15
    rows = [names] * headed
    for _ in range(chance.randrange(10, 20)):
        cells = {
            "key": f"hall/{chance.randrange(9)}" if text else key(chance.randrange(1, 200)),
            "value": str(chance.randrange(1, 2000)),
            "time": f"09:00:{chance.randrange(60):02}",
            "rssi": str(chance.randrange(-90, -30)),
            "state": chance.choice(("up", "down")),
        }
        rows.append([cells[name] for name in names])
    options = {"text": text}
    plain = headed or (names == ["key", "value"] and not (text and delimiter == " "))
    if not plain or chance.random() < 0.3:
        options |= {"key": names.index("key") + 1, "value": names.index("value") + 1}
    return list(map(delimiter.join, rows)), delimiter, options


def odd_lines(chance, kind, lines, delimiter):
    if kind == "cut":  # one that keeps every field cannot be told from a row
        line = chance.choice(lines)
        head = line[: chance.randrange(1, line.rindex(delimiter) + 1)]
        tail = line[chance.randrange(line.index(delimiter) + 1, len(line)) :]
        return [chance.choice((head, tail))]
    if kind == "table":
        names = chance.sample(OTHER_NAMES, chance.randrange(2, 6))
        rows = [[str(chance.randrange(99)) for _ in names] for _ in range(chance.randrange(1, 6))]
        return ["", *map(delimiter.join, [names, *rows])]
    return [chance.choice(BANNERS if kind == "banner" else NOISE)]


def outcome(lines, **options):
    try:
        return totals("\n".join(lines).encode("latin-1"), P56, **options)[0]
    except InputError:
        return None


def trial(seed, kinds):
    """The clean result, the damaged file's results without and with skip_bad, and that file."""
    chance = random.Random(seed)
    lines, delimiter, options = clean_table(chance)
    blocks = [[line] for line in lines]
    for kind in chance.choices(kinds, k=chance.randrange(1, 4)):
        place = chance.choice((0, 1, len(blocks), chance.randrange(len(blocks))))
        odd = odd_lines(chance, kind, lines, delimiter)
        if kind == "table" and odd[1].count(delimiter) == lines[0].count(delimiter):
            place = max(place, len(blocks) - len(lines) + 2)  # or it would be the table's header
        blocks.insert(place, odd)
    damaged = [line for block in blocks for line in block]
    results = [outcome(damaged, skip_bad=skip, **options) for skip in (False, True)]
    return outcome(lines, **options), results, (damaged, options)


@pytest.mark.parametrize("kinds", ["banner", "cut", "noise", "table", "banner cut noise table"])
def test_odd_lines_give_the_clean_result_or_a_refusal(kinds):
    seeds, recovered = range(80), 0
    for seed in seeds:
        clean, results, case = trial(seed, kinds.split())
        assert clean and all(each in (clean, None) for each in results), case
        recovered += results[1] == clean
    if "table" not in kinds:  # with a second table, a refusal is often the only safe result
        assert recovered >= 0.9 * len(seeds)


@pytest.mark.parametrize("last", ["Done", "7", "7,"])
def test_a_title_is_not_a_header_because_another_line_has_its_width(last):
    rows = "1,500\n2,7\n2,3\n"
    check(f"Ready\n{rows}{last}", {1: 500, 2: 10}, "skipped 1 row", skip_bad=True)


def test_a_single_row_outvotes_a_cut_line():
    check("Ready\n41,500\n4", {41: 500}, "skipped 1 row", skip_bad=True)


def test_a_long_boot_log_does_not_choose_the_delimiter():
    check("ets Jun  8 2016 00:22:57\n" * 400 + "41,500\n" * 50, {41: 25000}, "399 more: skipped")


def test_a_banner_does_not_hide_a_header_in_a_comment():
    check("# n,key\nSniffer ready\n0,41\n1,41\n", {41: 2}, "comment in line 1", skip_bad=True)


def test_noise_before_a_header_does_not_hide_it():
    check("\0\0value,key\n500,41\n", {41: 500}, skip_bad=True)


def test_a_cut_line_does_not_turn_decimal_commas_into_the_delimiter():
    check("1;4,0\n2;7,0\n34,0\n2;3,0\n", {1: 4, 2: 10}, "skipped 1 row", skip_bad=True)


def test_columns_by_number_do_not_choose_between_two_tables():
    first, second = "sensor,temp,volts\n1,20,3\n2,21,3\n", "5,6\n7,8\n"
    for content in first + second, first + "id,n\n" + second, second + first:
        assert "split" in refusal(content, key=1, value=2, skip_bad=True)


def test_a_second_table_of_the_same_width_is_refused_even_when_skipping():
    two = "key,value\n1,2\n\nsensor,temp\n3,20\n"
    assert "line 4: 'sensor,temp' looks like the header" in refusal(two)
    assert "split the file" in refusal(two, skip_bad=True)
    check("key,value\n1,2\nnan,null\n3,4\n", {1: 2, 3: 4}, "skipped 1 row", skip_bad=True)


def test_a_second_table_with_the_chosen_names_is_read_by_name():
    check("id,n\n1,2\n\nat,n,id\n9,3,4\n", {1: 2, 4: 3}, "line 4: a header", key="id", value="n")


def test_a_rare_short_row_is_cut_but_common_ones_are_whole():
    table = "key,value,note\n" + "1,500,a\n" * 8
    assert "line 10: expected 3 fields and found 2" in refusal(table + "1,5")
    check(table + "2,5\n" * 5, {1: 4000, 2: 25}, "not 3 fields")


@pytest.mark.parametrize(("whole", "cut"), [("0.0.0.9", "9"), ("00:00:00:00:00:09", "00:00:00:09")])
def test_part_of_an_address_is_not_a_key(whole, cut):
    check(f"{cut},5\n" + f"{whole},1\n" * 3, {9: 3}, "only part of an address", skip_bad=True)


def test_a_message_does_not_shift_the_samples_of_a_signal():
    steps = Plan(4, 2, basis="difference")
    assert "line 3: 'ready'" in refusal("5\n6\nready\n7\n", plan=steps, skip_bad=True)


def test_one_value_does_not_set_the_decimal_mark():
    check("1;2,0\n2;3.0\n2;4.0\n", {2: 7}, "line 1: value '2,0'", skip_bad=True)
