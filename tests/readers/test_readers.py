"""A table gives the clean file's sketch however it was saved, or an error with line and cause."""

import bz2
import gzip
import lzma
import random
from pathlib import Path

import numpy as np
import pytest

from chainsketch import Error, InputError, Plan, encode_file
from chainsketch.base import core
from chainsketch.readers.lines import Lines
from helpers.reading import npy, refusal, totals
from helpers.support import found, sketch_of

pytestmark = pytest.mark.filterwarnings("ignore::chainsketch.InputWarning")

PLAN = Plan(32, 8, scale=100)
CLEAN = "key,value\n10,1.5\n4000000000,-2\n10,300.25\n77,4\n"
EXPECTED = sketch_of(PLAN, [10, 4000000000, 10, 77], [1.5, -2, 300.25, 4])
SAVED = {
    "clean": CLEAN,
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'key,value\n10,"1,5"\n4000000000,-2\n10,"300,25"\n77,4',
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   ").replace("\n", " \n "),
    "space after comma": CLEAN.replace(",", ", "),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n,\n"),
    "comments": "# made, by a logger\n" + CLEAN + "# the end",
    "title": "Readings of 20 December\n\n" + CLEAN,
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "capitals": CLEAN.upper(),
    "no header": CLEAN.partition("\n")[2],
    "joined files": CLEAN.replace("77,", "key,value\n77,"),
    "other columns": 'note,Value,key\n"a,\nb",1.5,10\n,-2,4000000000\nx,300.25,0xa\ny,4,0.0.0.77\n',
    "mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-be"),
    "legacy": ("Température °C\n" + CLEAN).encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "xz": lzma.compress(CLEAN.encode()),
    "bzip2 in two streams": bz2.compress(CLEAN[:20].encode()) + bz2.compress(CLEAN[20:].encode()),
}


def read(content, plan=PLAN, **options):
    Path("input").write_bytes(content.encode() if isinstance(content, str) else content)
    return encode_file(plan, "input", **options)


@pytest.mark.parametrize("name", SAVED)
def test_any_way_of_saving_gives_the_same_sketch(name):
    assert read(SAVED[name]) == EXPECTED


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("5,abc", "not a number"),
        ("5,", "empty"),
        ("5", "expected 2 fields"),
        ("5,1,5", "decimal comma"),
        ("-0x5,1", "negative"),
        ("5,0.001", "--scale 1000"),
        ('5,"1,234"', "thousands"),
        ("4294967296,1", "33 bits"),
        ("-5,1", "negative"),
        ("1.2.3.256,1", "IPv4"),
        ("1.23E+09,1", "spreadsheet"),
        ("1F,1", "--hex"),
        ("5,1e30", "does not fit"),
        ('5,"1', "quotation"),
    ],
)
def test_a_bad_row_is_named_by_its_line(row, cause):
    with pytest.raises(InputError, match=f"line 6.*{cause}"):
        read(CLEAN + row + "\n")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no table"),
        ("client,bytes\n1,2\n", "--key"),
        ("1,2,3\n", "3 columns"),
        ("key,value,value\n1,2,3\n", "two columns"),
        (b"PK\3\4\0\0", "not a table"),
        (gzip.compress(CLEAN.encode())[:-9], "damaged gzip"),
        (lzma.compress(CLEAN.encode())[:-9], "damaged xz"),
        (bz2.compress(CLEAN.encode()) + b"BZh91AY&SY" + bytes(range(99)), "damaged bzip2"),
        (npy(np.array([{}], object)), "pickled"),
        (npy(np.arange(99))[:-1], "truncated"),
    ],
    ids=range(10),
)
def test_a_file_that_cannot_be_used_is_explained(content, cause):
    with pytest.raises(Error, match=cause):
        read(content)


def test_a_zero_byte_is_not_a_decimal_mark():
    assert "not a number" in refusal("key,value\n" + "1,2\n" * 200 + "5,1\x005\n", plan=PLAN)


def test_columns_can_be_chosen():
    text, expected = "time,Client,size\n9,ff,3\n", sketch_of(PLAN, 255, 3)
    assert read(text, key="client", value="SIZE", hex_keys=True) == expected
    assert read(text, key=2, value=3, hex_keys=True) == expected
    assert read("ff\n1a\n", hex_keys=True) == sketch_of(PLAN, [255, 26])
    assert read(text, key="time") == sketch_of(PLAN, 9)


@pytest.mark.parametrize(
    ("text", "key", "style"),
    [("0x1f", 31, "hex"), ("0.0.1.2", 258, "ipv4"), ("00:00:00:00:0A:ff", 0xAFF, "mac")],
)
def test_a_sketch_remembers_how_keys_were_written(text, key, style):
    sketch = read(f"key\n{text}\n{text}\n", Plan(48 if style == "mac" else 32, 4))
    assert (found(sketch.decode()), sketch.plan.key_format) == ({key: 2}, style)


def test_npy_arrays_are_read_in_every_layout():
    pairs = np.array([[10, 1.5], [4000000000, -2], [10, 300.25], [77, 4]])
    records = np.rec.fromarrays(pairs.T, names="key,value")
    assert all(read(npy(each)) == EXPECTED for each in (pairs, np.asfortranarray(pairs), records))
    assert found(read(npy(np.array([0, 5, 0, -7], ">i2"))).decode()) == {1: 5, 3: -7}


def test_a_long_table_loses_no_row_between_blocks():
    keys = np.arange(300_000) * 1009
    text = "key;value\r\n" + "".join(f"{key};{key % 13 - 6},5\r\n" for key in keys.tolist())
    whole = keys % 13 - 6
    assert read(text) == sketch_of(PLAN, keys, whole + np.where(whole < 0, -0.5, 0.5))


def test_the_c_reader_takes_no_line_that_python_would_read_another_way(monkeypatch):
    def outcome(text):
        try:
            return totals(text, PLAN)
        except InputError as error:
            return str(error)

    chance, texts = random.Random(1), []
    for _ in range(600):
        key = chance.choice(("12", "0x1f", "1.2.3.4", "00:00:00:00:0a:0b"))
        delimiter = chance.choice(",;\t ")
        plain = f"{key}{delimiter}-3.25{delimiter}x"
        start = f"key{delimiter}value{delimiter}note\n" + f"{plain}\n" * 3
        row = list(chance.choice((plain, plain, plain, "#N/A,1", "#REF!;1", "##, 1", '"",', "//")))
        for _ in range(chance.randrange(3)):
            at = chance.randrange(len(row) + 1)
            row[at : at + chance.randrange(2)] = chance.choice('019af.,;: \t"-#x/')
        texts.append(f"{start}{''.join(row)}\n{plain}\n")
    fast = list(map(outcome, texts))
    monkeypatch.setattr(core, "read_table", lambda _, text, offset, *arrays: (0, offset))
    assert [text for text, each in zip(texts, fast, strict=True) if outcome(text) != each] == []
    assert 100 < sum(isinstance(each, str) for each in fast) < 500


@pytest.mark.parametrize("filler", ["\n", "#\n", " ,\n", "// a comment\n"])
def test_blank_lines_and_comments_are_counted_but_not_looked_at_in_python(filler, monkeypatch):
    looked_at, decoded = [], Lines._decoded
    monkeypatch.setattr(Lines, "_decoded", lambda *given: looked_at.append(1) or decoded(*given))
    many = filler * 10**6
    assert "line 3000004: value 'x'" in refusal(f"{many}key,value\n{many}1,2\n3,4\n{many}5,x\n")
    assert len(looked_at) < len(many) / 10
