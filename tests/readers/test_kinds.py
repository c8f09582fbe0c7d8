"""Firmware images, Parquet and workbooks are read, and other kinds of file are refused by name."""

import gzip
import io
import json
import random
import re
import shutil
import sys
import zipfile
from decimal import Decimal
from pathlib import Path

import numpy as np
import openpyxl
import pyarrow
import pytest
from intelhex import IntelHex
from pyarrow import parquet

from chainsketch import Error, Plan, Simulator, key
from helpers.reading import CENTS, P56, check, refusal, totals
from helpers.support import BOARD, ROOT, cli, needs_micropython

IMAGE = np.array([0x20008000, 0, 0x80000000, 0xFFFFFFFF], "<u4").tobytes()
WORDS = {0: 0x20008000, 2: -(2**31), 3: -1}


def intel_hex(*segments):
    image, text = IntelHex(), io.StringIO()
    for address, data in segments:
        image.puts(address, data)
    image.write_hex_file(text)
    return text.getvalue()


def as_parquet(**columns):
    file = io.BytesIO()
    parquet.write_table(pyarrow.table(columns), file, row_group_size=2)
    return file.getvalue()


def workbook(*sheets):
    book, file = openpyxl.Workbook(write_only=True), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def archive(member):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as opened:
        opened.writestr(member, "")
    return file.getvalue()


def test_a_binary_image_is_signed_words_counted_from_its_start():
    check(IMAGE, WORDS, "4 words", name="a.bin")
    check(gzip.compress(IMAGE), WORDS, "4 words", name="A.BIN.gz")
    check(IMAGE + b"\1", WORDS | {4: -255}, "5 words", image_start=0)
    check(IMAGE, WORDS | {4: -1, 5: -1}, "6 words", image_size=24)
    check(IMAGE, {0: -(2**31)}, "left out 12 bytes", image_start=8, image_size=4)
    check(IMAGE, WORDS, "4 words", name="a.bin", plan=CENTS)
    check("key,value\n5,6\n", {5: 6}, name="a.bin")


def test_a_long_image_loses_no_word_between_blocks():
    words = np.random.default_rng(1).integers(1, 2**31, 300_000).astype("<i4")
    assert totals(words.tobytes(), image_start=4)[0] == dict(enumerate(words[1:].tolist()))


def test_intel_hex_has_erased_flash_in_its_gaps():
    text = intel_hex((0x08000000, IMAGE), (0x08000015, b"\0"))
    check(text, WORDS | {4: -1, 5: -0xFF01}, "0x8000000 + 4k")
    far = intel_hex((4, IMAGE), (0x10001000, b"\1"))
    assert "nothing from 0x14 to 0x10001000" in refusal(far)
    check(far, {0: -1, 1: 0x20008000}, "left out 13 bytes", image_start=0, image_size=8)


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (IMAGE, {}, "--image-start 0"),
        (IMAGE, {"name": "a.bin", "plan": Plan(1, 1)}, "more --bits"),
        (IMAGE, {"name": "a.bin", "key": 1}, "no columns"),
        (IMAGE, {"image_size": 6}, "4-byte words"),
        (IMAGE, {"image_start": 64}, "nothing in the part"),
        (b"", {"name": "a.bin"}, "empty"),
        (intel_hex((0, IMAGE)).replace("FFFF", "FFFE"), {}, "line 1: this Intel HEX record is"),
        (intel_hex((0, IMAGE)).splitlines()[0], {}, "no end record"),
        (intel_hex((0, IMAGE)) + intel_hex((64, IMAGE)), {}, "records follow"),
    ],
    ids=range(9),
)
def test_an_image_that_cannot_be_used(content, options, cause):
    assert cause in refusal(content, **options)


@needs_micropython
@pytest.mark.parametrize("name", ["build.bin", "build.hex"])
def test_which_words_of_a_board_differ_from_the_build(name):
    build = np.random.default_rng(1).integers(-(2**31), 2**31, 5000).astype("<i4")
    build[7] = -(2**31)
    flash = np.concatenate([build, np.full(2**16 - len(build), -1, "<i4")])
    flash[7], flash[4000], flash[65535] = 2**31 - 1, flash[4000] ^ 1, 0
    hex_file = intel_hex((0x100A0000, build.tobytes())).encode()
    Path(name).write_bytes(build.tobytes() if name.endswith("bin") else hex_file)
    shutil.copytree(BOARD / "hardware", "board")
    flash.tofile("flash")
    Path("board/rp2.py").write_text(
        f"file = open({str(Path('flash').resolve())!r}, 'rb')\n"
        "class Flash:\n"
        "    def readblocks(self, block, words):\n"
        "        file.seek(4096 * block)\n"
        "        file.readinto(words)\n"
    )
    program = shutil.copy(ROOT / "device" / "examples" / "flash_changes.py", "board")
    cli(*re.search(r"chainsketch (plan .*)", Path(program).read_text())[1].split())
    cli("encode", "plan.json", name, "--image-size", "256K", "-o", "build.sketch")
    with Simulator(Plan.load("plan.json"), "scan", program=program, heap=2**18) as board:
        cli("listen", board.port, "--windows", 1, "-o", "flash.db")
    shown = cli("decode", "flash.db", "--window", 0, "--minus", "build.sketch", "--format", "json")
    result = json.loads(shown.stdout)
    changes = {spike["key"]: spike["value"] for spike in result["spikes"]}
    assert result["exact"] and changes == {
        7: 2**32 - 1,
        4000: int(flash[4000] - build[4000]),
        65535: 1,
    }


def test_parquet():
    check(as_parquet(Value=[0.1 + 0.2, 1.5, 2], KEY=[5, 5, 7]), {5: 180, 7: 200}, plan=CENTS)
    check(as_parquet(key=[2**56 - 1], value=[Decimal("3.000")]), {2**56 - 1: 3}, plan=P56)
    hosts = as_parquet(host=pyarrow.array(["0.0.0.9", "#a", "0.0.0.9"]).dictionary_encode())
    check(gzip.compress(hosts), {9: 2}, "row 2: key '#a'", key="host", skip_bad=True)
    check(hosts, {key("0.0.0.9", 32): 2, key("#a", 32): 1}, key=1, text=True)
    check(as_parquet(volts=[5, 0, 7]), {0: 5, 2: 7}, "as a signal", plan=Plan(2, 2, basis="haar"))
    assert "row 3: the key is empty" in refusal(as_parquet(key=[1, 2, None]))
    assert "lost digits" in refusal(as_parquet(key=np.array([2**24 + 2], np.float32)))
    assert "neither numbers nor strings" in refusal(as_parquet(key=[[1]]))
    assert "only 'a', 'b'" in refusal(as_parquet(a=[1], b=[2]))


def test_workbooks():
    rows = [["Readings"], [], ["note", "Key", "Value"], ["a,\tb", 5, 0.1 + 0.2], [None, "0x7", 2]]
    check(workbook(rows), {5: 30, 7: 200}, "row 1: skipped", plan=CENTS)
    check(workbook([["A cover"]], rows[2:]), {5: 30, 7: 200}, "of 2 sheets, only", plan=CENTS)
    mills = Plan(32, 8, scale=1000)
    check(workbook([["key", "value"], [5, 1.125]]), {5: 1125}, plan=mills)
    check(workbook([["key", "value"], [5, "1.125"]]), {5: 1125}, "decimal mark", plan=mills)
    assert "row 2: the value is empty" in refusal(workbook([["key", "value"], [5, "=A2"]]))
    assert "lost digits" in refusal(workbook([["key"], [12345678901234500]]), plan=P56)


def test_a_row_of_formulas_is_blank_only_if_its_saved_results_are():
    unsaved = workbook([["key"], [5], ["=A2+1"]])
    assert "row 3 has formulas with no saved results" in refusal(unsaved)
    saved = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(unsaved)) as source, zipfile.ZipFile(saved, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b'<c r="A3">', b'<c r="A3" t="str">'))
    check(saved.getvalue(), {5: 1})


@pytest.mark.parametrize(
    "whole", [as_parquet(key=[1, 2, 3]), workbook([["key"], [1]])], ids=["parquet", "xlsx"]
)
def test_damage_gives_errors_of_our_own(whole):
    chance, refused = random.Random(1), 0
    for _ in range(150):
        damaged = bytearray(whole)
        damaged[chance.randrange(4, len(whole))] ^= 1 << chance.randrange(8)
        try:
            totals(bytes(damaged))
        except Error:
            refused += 1
    assert refused and "damaged" in refusal(whole[:-30])


@pytest.mark.parametrize(
    ("content", "module", "extra"),
    [
        (as_parquet(key=[1]), "pyarrow", "parquet"),
        (workbook([]), "openpyxl", "xlsx"),
        (intel_hex((0, IMAGE)), "intelhex", "hex"),
    ],
    ids=range(3),
)
def test_a_missing_extra_is_named(content, module, extra, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    assert f"needs the {extra} extra" in refusal(content)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"\xd4\xc3\xb2\xa1\2\0\4\0", "pcap.*tshark"),
        (b"\n\r\r\n\x1c\0\0\0M<+\x1a", "pcap.*tshark"),
        (b"MDF     4.10    \0", "MF4.*can_logconvert"),
        (b"\x7fELF\1\1\1\0", "ELF.*objcopy"),
        (b"UF2\nWQ]\x9e\0", "UF2"),
        (b"\x28\xb5\x2f\xfd\0", "zstd -dc"),
        (archive("a.csv"), "zip archives"),
        (archive("a.npy"), "npz"),
        ('{"key": 1, "value": 2}\n{"key": 3, "value": 4}\n', "JSON.*jq"),
        ('[\n  {\n    "key": 1\n  }\n]\n', "JSON"),
        ("[[1, 2], [3, 4]]", "JSON"),
        ("S00600004844521B\nS9030000FC\n", "S-record"),
    ],
    ids=range(12),
)
def test_other_kinds_are_refused_by_name(content, said):
    assert re.search(said, refusal(content))


def test_parquet_as_pandas_writes_it():
    pandas = pytest.importorskip("pandas")
    floats = pandas.DataFrame({"key": [1e10, None], "value": [3, 4]})
    check(floats.to_parquet(), {10**10: 3}, "skipped 1 row", plan=P56, skip_bad=True)
    indexed = pandas.DataFrame({"value": [3, 4]}, pandas.RangeIndex(2, name="key"))
    assert "index=True" in refusal(indexed.to_parquet())
    check(indexed.to_parquet(index=True), {0: 3, 1: 4})
    check(indexed.to_parquet(index=False), {3: 1, 4: 1}, "'value', was read as keys")
