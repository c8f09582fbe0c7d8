"""Scripts for the stand-ins: files mean the same as Python's lists, and mistakes are located."""

import itertools
import json
from pathlib import Path

import pytest

from chainsketch import Error, Hardware
from helpers.support import ROOT

A, B = "c0:de:00:00:00:01", "10:00:00:00:00:02"


def same(first, second):
    return vars(first) == vars(second)


@pytest.mark.parametrize(
    ("text", "ble"),
    [
        (f"{A}\n{B}\n", [A, B]),
        (f"\ufeffMAC\r\n{A.upper()}\r\n\r\n{B.replace(':', '-')}\r\n", [A, B]),
        (f"time;address\n0,5;{A}\n2;{B}\n", [(0.5, A), (2, B)]),
        (f"address,time\n{A},2026-01-01T10:00:00Z\n{B},2026-01-01T10:01:00Z\n", [(0, A), (60, B)]),
        (
            f"addr,rssi,data\n{A},-80,0102\n{B},,\n",
            [{"address": A, "rssi": -80, "data": b"\1\2"}, B],
        ),
    ],
)
def test_a_table_of_advertisements(text, ble):
    Path("ble.csv").write_bytes(text.encode())
    assert same(Hardware(ble="ble.csv"), Hardware(ble=ble))


def test_a_json_script_of_version_1_finds_its_files_beside_it():
    assert same(
        Hardware.load(ROOT / "tests/fixtures/hardware-1/script.json"),
        Hardware(
            adc={26: [7, 9], 27: 100},
            pins={4: [(1, 0), (2.5, 1)], 5: 1},
            uart={1: [(0.5, b"hello")]},
            ble=[A, (3, B)],
            rtc="2026-12-20 08:30",
        ),
    )


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ({"adc": [1, 65536]}, "adc, item 2: a reading must be a whole number from 0 to 65535"),
        ({"adc": [1.5]}, "whole number"),
        ({"adc": "missing.csv"}, "missing.csv"),
        ({"pins": [1]}, "pins must map each number"),
        ({"pins": {"4": [[2, 1], [1, 0]]}}, "item 2: .* sort the events"),
        ({"uart": {"1": [5]}}, r"expected \(time, data\)"),
        ({"ble": ["c0:de"]}, "is not a BLE address"),
        ({"ble": [{"address": A, "power": 1}]}, "unknown field 'power'"),
        ({"rtc": "noon"}, "rtc must be a time"),
        ({"i2c": []}, "unknown field 'i2c'"),
        ({"version": 2}, "version"),
        ([], "must be a JSON object"),
    ],
)
def test_a_mistake_in_a_script_is_named(script, cause):
    Path("script.json").write_text(json.dumps(script))
    with pytest.raises(Error, match=cause):
        Hardware.load("script.json")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("5\nfive\n", "line 2: a reading must be"),
        ("1,2\n", "needs a header that names reading"),
        ("key,value\n1,2\n", "a table of updates"),
        ("time,reading\n1,\n", "line 2: the reading is missing"),
    ],
)
def test_a_mistake_in_a_table_is_located(text, cause):
    Path("adc.csv").write_text(text)
    with pytest.raises(Error, match=cause):
        Hardware(adc="adc.csv")


def test_an_endless_script_is_refused(monkeypatch):
    monkeypatch.setattr("chainsketch.simulation.hardware._MOST_EVENTS", 100)
    with pytest.raises(Error, match="must have an end"):
        Hardware(adc=itertools.repeat(1))
