"""Parquet files and workbooks are read, and unsupported kinds of file are refused by name."""

import gzip
import io
import random
import re
import sys
import zipfile
from decimal import Decimal

import numpy as np
import openpyxl
import pyarrow
import pytest
from pyarrow import parquet

from chainsketch import Error, Plan, key
from chainsketch.readers import workbooks
from chainsketch.readers.job import Job
from helpers.reading import CENTS, P56, check, refusal, totals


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


def test_parquet_columns_are_read_like_a_table():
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


def test_a_sheet_is_read_like_a_table():
    rows = [["Readings"], [], ["note", "Key", "Value"], ["a,\tb", 5, 0.1 + 0.2], [None, "0x7", 2]]
    check(workbook(rows), {5: 30, 7: 200}, "row 1: skipped", plan=CENTS)
    check(workbook([["A cover"]], rows[2:]), {5: 30, 7: 200}, "of 2 sheets, only", plan=CENTS)
    mills = Plan(32, 8, scale=1000)
    check(workbook([["key", "value"], [5, 1.125]]), {5: 1125}, plan=mills)
    check(workbook([["key", "value"], [5, "1.125"]]), {5: 1125}, "decimal mark", plan=mills)
    assert "row 2: the value is empty" in refusal(workbook([["key", "value"], [5, "=A2"]]))
    assert "lost digits" in refusal(workbook([["key"], [12345678901234500]]), plan=P56)


def with_rows(xml):
    """A workbook with a header, one row, and then these rows as written."""
    plain, edited = workbook([["key", "value"], [1, 2]]), io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(plain)) as source, zipfile.ZipFile(edited, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b"</sheetData>", xml + b"</sheetData>"))
    return edited.getvalue()


@pytest.mark.parametrize("far_cell", [b'<c r="XFD3" s="0"/>', b'<c r="XFD3"><v>9</v></c>'])
def test_a_far_cell_does_not_widen_the_other_rows(far_cell):
    row = b'<row r="%d"><c><v>1</v></c><c><v>1</v></c>%s</row>'
    book = with_rows(b"".join(row % (n, far_cell * (n == 3)) for n in range(3, 503)))
    text = b"".join(workbooks.as_text(io.BytesIO(book), Job(P56, "input")))
    assert len(text) < 20_000
    check(book, {1: 502}, plan=P56)


def test_far_rows_cost_nothing_and_keep_their_numbers():
    check(with_rows(b'<row r="2000000000"><c r="A2000000000" s="0"/></row>'), {1: 2})
    last = b'<row r="%d"><c><v>5</v></c></row>'
    assert "row 1048576: the value is empty" in refusal(with_rows(last % 2**20))
    assert "row 2,000,000,000" in refusal(with_rows(last % 2_000_000_000))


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
def test_damaged_files_raise_only_chainsketch_errors(whole):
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
        (":00000001FF", "bincopy", "hex"),
        (b"\x7fELF\1\1\1\0", "bincopy", "firmware"),
        (b"\xd4\xc3\xb2\xa1\2\0", "dpkt", "pcap"),
    ],
    ids=range(5),
)
def test_a_missing_extra_is_named(content, module, extra, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    assert f"needs the {extra} extra" in refusal(content)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"MDF     4.10    \0", "MF4.*ASC or BLF"),
        (b"\x28\xb5\x2f\xfd\0", "Zstandard"),
        (archive("a.csv"), "zip archives"),
        (archive("a.npy"), "npz"),
        ('[\n  {\n    "key": 1\n  }\n]\n', "JSON"),
        ("[[1, 2], [3, 4]]", "JSON"),
    ],
    ids=range(6),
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
