"""Inputs in the forms that real tools write give the right result or a helpful error."""

import csv
import io
import json
import re
from pathlib import Path

import numpy as np
import pandas
import pytest

from chainsketch import InputWarning, Plan, Sketch, encode_file
from helpers.binaries import intel_hex, pcap, radiotap, s_records, uf2, wifi
from helpers.reading import refusal, run, totals
from helpers.support import sketch_of

P48 = Plan(48, 16)
EXACT = Plan(20, 256, profile="exact", key_format="hex")
PUTTY = "=~=~=~=~=~=~=~=~=~=~=~= PuTTY log 2026.03.02 14:00:00 =~=~=~=~=~=~=~=~=~=~=~=\r\n"
MAC_1, MAC_2 = "02:11:22:33:44:01", "02:11:22:33:44:02"
ONE, TWO = 0x021122334401, 0x021122334402
TITLE_AND_CUT = f"Scanner started\n{MAC_1},450\n{MAC_2},20\n{MAC_2},5\n{MAC_2}"
FIRST_LINE_CUT = "9\n17,250\n18,4\n18,6\n"
RESET_NOISE = b"\0\0\0\xfc\x18\x02\r\n17,250\r\n18,4\r\n18,6\r\n"
TWO_TABLES = (
    "\r\nBSSID, First time seen, channel, Privacy, Power, ESSID, Key\r\n"
    f"{MAC_1}, 2026-03-02 14:00:00,  3, WPA2, -52, Loft, \r\n"
    f"{MAC_2}, 2026-03-02 14:00:00, 11, WPA2, -67, Yard, \r\n\r\n"
    "Station MAC, First time seen, Power, BSSID, Probed ESSIDs\r\n"
    f"02:99:00:00:00:01, 2026-03-02 14:00:09, -81, {MAC_1},\r\n"
    f"02:99:00:00:00:02, 2026-03-02 14:00:12, -74, {MAC_1},\r\n\r\n"
)
FIREWALL = "".join(
    f"Mar  2 14:00:0{n} fw kernel: [UFW BLOCK] IN=eth0 SRC=0.0.0.{source} DST=0.0.0.1 LEN={size}\n"
    for n, (source, size) in enumerate([(7, 52), (9, 60), (7, 40)])
)
TAGS = "".join(
    f"Card UID: {uid}\nCard SAK: 08\nPICC type: MIFARE 1KB\n"
    for uid in ("04 1A 2B 3C", "04 4D 5E 6F", "04 1A 2B 3C")
)
TUPLES = "(17, 250)\n(18, 4)\n(18, 6)\n"
SUMS = {17: 250, 18: 10}
SKIP = {"skip_bad": True}
CASES = {
    "a title and a cut last line": (TITLE_AND_CUT, SKIP, {ONE: 450, TWO: 25}),
    "two sessions": (f"{PUTTY}17,200\r\n18,4\r\n{PUTTY}17,50\r\n18,6\r\n", SKIP, SUMS),
    "two tables": (TWO_TABLES, SKIP | {"key": "BSSID", "value": "channel"}, {ONE: 3, TWO: 11}),
    "a cut first line": (FIRST_LINE_CUT, SKIP, SUMS),
    "a banner and a cut line": (
        f"{PUTTY}14:00:01 ,17,250\r\n14:00:05 ,18,4\r\n14:00:09 ,18,6\r\n1",
        SKIP | {"key": 2, "value": 3},
        SUMS,
    ),
    "noise from a reset": (RESET_NOISE, SKIP, SUMS),
    "a firewall log": (
        FIREWALL,
        {"pattern": r"SRC=(?P<key>\S+).* LEN=(?P<value>\d+)"},
        {7: 92, 9: 60},
    ),
    "JSON Lines": (
        "".join(f'{{"model" : "Meter", "id" : {n}, "volts" : 3.300}}\n' for n in (5, 88, 5)),
        {"key": "id"},
        {5: 2, 88: 1},
    ),
    "a Wi-Fi capture": (
        pcap(127, [radiotap(wifi(b"\x40\0", 2**48 - 1, each, 0)) for each in (ONE, TWO, ONE)]),
        {},
        {ONE: 2, TWO: 1},
    ),
    "time stamps with dates": (
        "".join(f"[2026-03-02 14:00:00.250] {row}\n" for row in ("17,250", "18,4", "18,6")),
        {},
        SUMS,
    ),
    "printed tuples": (TUPLES, {"pattern": r"\((?P<key>\d+), (?P<value>\d+)\)"}, SUMS),
    "a tag reader": (TAGS, {"pattern": "UID: (?P<key>.+)"}, {0x041A2B3C: 2, 0x044D5E6F: 1}),
}


@pytest.mark.parametrize("name", CASES)
def test_the_totals_are_right(name):
    content, options, expected = CASES[name]
    assert totals(content, P48, **options)[0] == expected


@pytest.mark.parametrize(
    ("content", "line"), [(TITLE_AND_CUT, 5), (FIRST_LINE_CUT, 1), (RESET_NOISE, 1)], ids=range(3)
)
def test_the_odd_line_is_the_one_that_is_blamed(content, line):
    assert f"line {line}: expected 2 fields" in refusal(content, plan=P48)


@pytest.mark.parametrize(
    ("content", "options"),
    [(FIREWALL, {"key": "SRC", "value": "LEN"}), (TUPLES, {}), (TAGS, SKIP)],
    ids=range(3),
)
def test_a_file_that_is_not_a_table_points_to_pattern(content, options):
    message = refusal(content, plan=P48, **options)
    assert "--pattern" in message and "--skip-bad" not in message


def test_an_address_with_a_dotted_port_is_refused():
    dump = "14:00:00.500000 IP 10.11.12.13.80 > 10.11.12.14.22: tcp 64\n" * 2
    message = refusal(dump, plan=P48, key=3, value=7)
    assert "has a port" in message and "--pattern" in message and "--skip-bad" not in message


def test_s_records_and_intel_hex_fill_a_gap_alike():
    parts = (0, bytes(range(12))), (32, bytes(range(8)))
    words = totals(s_records(*parts), EXACT)[0]
    assert words == totals(intel_hex(*parts), EXACT)[0] and words[5] == -1


def test_a_uf2_file_has_the_words_of_its_binary():
    data = bytes(range(255, -1, -1))
    words, notes = totals(uf2((0x10000000, data)), EXACT)
    assert words == totals(data, EXACT, name="a.bin")[0]
    assert "64 words, with key k at address 0x10000000" in notes


def test_an_address_in_a_raw_binary_is_explained_as_an_offset():
    message = refusal(bytes(range(256)), name="a.bin", image_start=0x10000000)
    assert "has no addresses" in message and "offset into the file" in message


def test_a_series_whose_index_holds_the_keys_gives_a_warning():
    flows = pandas.DataFrame({"port": [80, 53, 80], "size": [10, 20, 30]})
    with pytest.warns(InputWarning, match="index"):
        Sketch(Plan(16, 8)).update(flows.groupby("port")["size"].sum())


def test_a_sketch_can_be_saved_to_and_loaded_from_an_open_file():
    sketch, file = sketch_of(P48, 5, 6), io.BytesIO()
    sketch.save(file)
    file.seek(0)
    assert Sketch.load(file) == sketch


def test_a_hosts_file_names_its_ipv4_addresses():
    Path("hosts").write_text("127.0.0.1\tlocalhost\n::1\tip6-localhost\n0.0.0.8 pi\n0.0.0.9\ttv\n")
    sketch_of(P48, [8, 9], [30, 4]).save("a.sketch")
    done = run("decode a.sketch --names hosts --format csv")
    rows = csv.DictReader(done.stdout.splitlines())
    assert {row["name"]: row["value"] for row in rows} == {"pi": "30", "tv": "4"}
    assert "skipped 1 line with an IPv6 address" in done.stderr


def write_flat_scan():
    """600 addresses, each seen a few times."""
    random = np.random.default_rng(7)
    rows = zip(random.choice(2**46, 600, replace=False), random.geometric(0.5, 600), strict=True)
    Path("scan.csv").write_text("key,value\n" + "".join(f"{key},{n}\n" for key, n in rows))


def test_the_plan_chosen_for_a_recall_is_not_overloaded_on_its_sample(monkeypatch):
    monkeypatch.setattr("chainsketch.planning.tuning._WORK", 0)  # try few seeds
    write_flat_scan()
    command = "plan --bits 48 --spikes 16 --trials 2 --sample scan.csv --recall 0.95 --format json"
    report = json.loads(run(command).stdout)
    assert report["recall"] >= 0.95 and report["sample"]["status"] == "approximate"


def test_a_plan_for_a_low_recall_explains_why_it_is_overloaded(monkeypatch):
    monkeypatch.setattr("chainsketch.planning.tuning._WORK", 0)
    write_flat_scan()
    report = run("plan --bits 48 --spikes 16 --trials 2 --sample scan.csv --recall 0.3").stdout
    assert "overloaded:" in report and "still calls the sample overloaded" in report


@pytest.mark.filterwarnings("ignore::chainsketch.InputWarning")
def test_whole_counts_have_no_tiny_error_bars():
    write_flat_scan()
    sketch = encode_file(Plan(48, 16, rows=720, trials=2), "scan.csv")
    sketch.save("a.sketch")
    bars = re.findall(r"(?:±|\+-)(\S+)", run("decode a.sketch").stdout)
    assert len(bars) == 16 and all(re.fullmatch(r"\d+(\.\d\d?)?", bar) for bar in bars)
    assert all(error == 0 or error >= 0.01 for error in sketch.decode().errors)


@pytest.mark.parametrize("profile", ["exact", "compact"])
def test_a_sketch_that_is_too_full_gives_only_a_lower_bound(profile):
    plan, count = Plan(20, 32, profile=profile), 200_000
    values = np.random.default_rng(1).integers(-1000, 1000, count)
    sketch_of(plan, np.arange(count), values).save("a.sketch")
    done = run("decode a.sketch")
    least = re.search(r"at least ([\d,]+) spikes", done.stdout + done.stderr)[1]
    assert 10 * plan.spikes < int(least.replace(",", "")) < count


def test_a_dash_as_the_output_is_standard_output():
    P48.save("plan.json")
    Path("a.csv").write_text("key,value\n5,6\n")
    for command in "encode plan.json a.csv -o -", "merge a.sketch -o -":
        Path("a.sketch").write_bytes(run(command).stdout_bytes)
        assert Sketch.load("a.sketch") == sketch_of(P48, 5, 6)
    assert not Path("-").exists()
