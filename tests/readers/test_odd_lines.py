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
OTHER_NAMES = ("sensor", "temp", "humidity", "Volts", "amps", "rain_mm", "lux", "x", "y")
LIKE_HEX = ("a", "b", "adc")  # with --hex, these are keys
NAMES = (("key", "value"), ("Key", "Value"), ("id", "count"), ("Source", "Length"))
OTHER_COLUMNS = ("time", "rssi", "state", "seq", "remark")


class Table:
    """A clean table, and the options that read it."""

    def __init__(self, chance):
        self.delimiter = delimiter = chance.choice(",;\t| ")
        self.header = chance.choice((None, None, "plain", "plain", "quoted", "comment"))
        style = chance.choice((*KEYS, "hex", "text"))
        self.options = {"text": style == "text", "hex_keys": style == "hex"}
        key = {"hex": "{:03X}".format, "text": "hall/{}".format}.get(style, style)
        columns = ["key"] + ["value"] * (style == "text" or chance.random() < 0.8)
        others = OTHER_COLUMNS[:-1] if delimiter == " " else OTHER_COLUMNS
        columns += chance.sample(others, chance.choice((0, 0, 1, 2, 3)))
        if chance.random() < 0.5:
            chance.shuffle(columns)
        if delimiter == " " and self.header in (None, "comment") and columns[-1] == "state":
            columns.append("seq")  # or it is a log, whose messages may have any length
        self.width, self.rows = len(columns), []
        joint = delimiter + " " * (chance.random() < 0.2)
        fraction = {";": ",0"}.get(delimiter, ".0") * (chance.random() < 0.2)
        for number in range(chance.choice((10, 12, 20, 40))):
            cells = {
                "key": key(chance.randrange(1, 200)),
                "value": f"{chance.randrange(1, 2000)}{fraction}",
                "time": f"09:00:{number:02}",
                "rssi": str(chance.randrange(-90, -30)),
                "state": chance.choice(("up", "down")),
                "seq": str(number),
                "remark": chance.choice(("", "ok", "door open")),
            }
            self.rows.append(joint.join(cells[column] for column in columns))
        names = dict(zip(("key", "value"), chance.choice(NAMES), strict=True))
        form = '"{}"' if self.header == "quoted" else "{}"
        header = joint.join(form.format(names.get(column, column)) for column in columns)
        self.lines = ["# " * (self.header == "comment") + header] * bool(self.header) + self.rows
        chosen = [column for column in names if column in columns]
        if self.header:
            needs_none = names["key"].lower() == "key"
        else:
            needs_none = columns == chosen and not (style == "text" and delimiter == " ")
        if needs_none and chance.random() < 0.5:
            return
        by_name = self.header and chance.random() < 0.5
        for column in chosen:
            self.options[column] = names[column] if by_name else columns.index(column) + 1


def odd_lines(chance, kind, table):
    delimiter = table.delimiter
    if kind == "cut" and table.width > 1:  # one that keeps every field cannot be told from a row
        line = chance.choice(table.lines)
        head = line[: chance.randrange(line.rindex(delimiter) + 1)]
        tail = line[chance.randrange(line.index(delimiter) + 1, len(line) + 1) :]
        return [chance.choice((head, tail))]
    if kind == "table":
        choices = OTHER_NAMES + LIKE_HEX * (not table.options["hex_keys"])
        names = chance.sample(choices, chance.randrange(2, 6))
        if table.width == len(names) == 2:  # "Volts lux" could be a banner, like "Sniffer ready"
            names = list(map(str.lower, names))
        rows = [[str(chance.randrange(99)) for _ in names] for _ in range(chance.randrange(1, 6))]
        return [""] * chance.randrange(2) + list(map(delimiter.join, [names, *rows]))
    return [chance.choice(BANNERS if kind == "banner" else NOISE)]


def outcome(lines, **options):
    try:
        return totals("\n".join(lines).encode("latin-1"), P56, **options)[0]
    except InputError:
        return None


def trial(seed, kinds):
    """The clean result, the damaged file's results without and with skip_bad, and that file."""
    chance = random.Random(seed)
    table = Table(chance)
    blocks = [[line] for line in table.lines]
    for kind in chance.choices(kinds, k=chance.randrange(1, 4)):
        place = chance.choice((0, 1, len(blocks), chance.randrange(len(blocks))))
        odd = odd_lines(chance, kind, table)
        if kind == "table" and odd[-1].count(table.delimiter) + 1 == table.width:
            # Above the first row, its header would pass for that of the whole file.
            first_row = blocks.index(table.rows[:1])
            place = place if place == 0 and table.header == "plain" else max(place, first_row + 1)
        blocks.insert(place, odd)
    damaged = [line for block in blocks for line in block]
    results = [outcome(damaged, skip_bad=skip, **table.options) for skip in (False, True)]
    return outcome(table.lines, **table.options), results, (damaged, table.options)


@pytest.mark.parametrize("kinds", ["banner", "cut", "noise", "table", "banner cut noise table"])
def test_odd_lines_give_the_clean_result_or_a_refusal(kinds):
    seeds, recovered = range(250), 0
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


@pytest.mark.parametrize(
    "second",
    ["adc,dac\n7,1\n", "sensor,temp\n---\n---\n===\n7,1\n", "Volts amps lux\n7 1 3\n"],
)
def test_a_second_header_may_look_like_hex_or_a_sentence_or_be_underlined(second):
    first = "key,value\n1,5\n" if "," in second else "key value n\n1 5 0\n"
    assert "split the file" in refusal(first + second, skip_bad=True)


def test_joined_numpy_files_are_each_read_by_their_own_header():
    first = "# key value\n" + "1 5\n" * 3
    check(first + "# value key\n7 2\n", {1: 15, 2: 7}, "line 5: a header with other")
    check(first + "# time key value\n9 2 7\n", {1: 15, 2: 7}, "line 5: a header with other")
    check(first + "# key value pairs follow\n2 7\n", {1: 15, 2: 7})


def test_rows_of_numbers_are_not_tag_ids_in_a_column_of_other_keys():
    keys = "key\n" + "7\n" * 5
    check(keys + "a b c d\n26 70 83 26\n", {7: 5}, "another table", skip_bad=True)


def test_a_last_column_that_is_often_empty_does_not_hide_a_cut_line():
    rows = "1,500,-7,\n1,500,-7,late\n" * 5 + "1,5"
    check("key,value,rssi,remark\n" + rows, {1: 5000}, "skipped 1 row", skip_bad=True)
    check(rows, {1: 5000}, "skipped 1 row", key=1, value=2, skip_bad=True)


def test_a_cut_line_is_found_below_two_rows():
    assert "line 4: expected 3 fields" in refusal("key,value,rssi\n1,500,-3\n2,10,-4\n1,5")


def test_a_cut_copy_of_the_header_does_not_replace_it():
    check("key,value,n\nkey,v\n1,500,3\n", {1: 500}, "skipped 1 row", skip_bad=True)


def test_a_log_may_have_a_rare_message_of_fewer_words():
    log = "1 500 door is open\n" * 8 + "2 7 ok\n"
    check(log, {1: 4000, 2: 7}, "not 5 fields", key=1, value=2)


def test_a_small_table_above_a_larger_one_is_not_a_title():
    two = "1,500\n2,7\nsensor,temp,volts\n" + "3,20,5\n" * 9
    assert "split the file" in refusal(two, key=1, value=2, skip_bad=True)
