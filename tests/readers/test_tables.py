"""Tables as other programs write them: read correctly, with every guess in a note, or refused."""

import io
import random
import re
import warnings
from pathlib import Path

import numpy as np
import pytest

from chainsketch import Error, InputWarning, Plan, encode_file
from helpers.reading import CENTS, P32, P56, check, npy, refusal, totals
from helpers.support import sketch_of

A, B = 0xC0000201, 0xC0000207  # 192.0.2.1 and 192.0.2.7
WEB_LOG = (
    '192.0.2.1 - - [05/Mar/2026:08:00:00 +0000] "GET / HTTP/1.1" 200 60 "-" "A; B, C"\n'
    '192.0.2.1 - - [05/Mar/2026:08:00:01 +0000] "GET / HTTP/1.1" 304 - "-" "A"\n'
    '192.0.2.7 - - [05/Mar/2026:08:00:02 +0000] "GET /\\"a b HTTP/1.1" 200 900 "-" "left open\n'
    '192.0.2.7 - - [05/Mar/2026:08:00:03 +0000] "GET / HTTP/1.1" 200 1 "-" "A"\n'
)
ZEEK = (
    "#separator \\x09\n#unset_field\t-\n#fields\tts\tid.orig_h\tbytes\tnote\n"
    "#types\ttime\taddr\tcount\tstring\n"
    '1.5\t192.0.2.1\t60\t"open\n2.5\t192.0.2.7\t900\t"a" b\n#close\t2026-03-05-09-00-00\n'
)
CAPTURE = '"No.","Source","Length"\n"1","192.0.2.1","60"\n"2","{}","42"\n"3","192.0.2.7","900"\n'


def test_a_column_number_is_never_a_name():
    check("08:00,3,11,20\n08:01,7,12,30\n08:02,7,11,5\n", {11: 25, 12: 30}, key="3", value="4")
    check("id,size,2\n5,6,7\n", {5: 6}, key="id", value="2")
    assert "from 1 to 2" in refusal("id,2024\n5,6\n", key="id", value="2024")


@pytest.mark.parametrize(
    ("content", "options", "expected", "note"),
    [
        ("5,6\n", {}, {5: 6}, "column 1 was taken as the key"),
        ("     30 80\n      2 443\n", {}, {30: 80, 2: 443}, "uniq -c"),
        ("0,1\n5,6\n", {}, {0: 1, 5: 6}, "pandas"),
        (",0,1\n0,5,6\n", {"key": 2, "value": 3}, {5: 6}, "line 1 ('', '0', '1') was taken"),
        ("client,size\n5,6\n", {"key": 1, "value": 2}, {5: 6}, "taken as the header"),
        ("time,D1\n5,1F\n", {"key": 2, "hex_keys": True}, {31: 1}, "taken as the header"),
        ("adc\n1f\n", {"hex_keys": True}, {0xADC: 1, 31: 1}, "not as a header"),
        ("uid\n7\n", {}, {7: 1}, "taken as the header"),
        ("key,count\n5,6\n", {}, {5: 1}, "each row counts 1"),
        ("key\n00000123\n", {}, {123: 1}, "read as decimal"),
        ("key\n192.0.2.1\n00:00:00:00:00:09\n", {}, {A: 1, 9: 1}, "IPv4 ('192.0.2.1' in line 2)"),
        ("20 March\nkey,value\n5,6\n", {}, {5: 6}, "line 1: skipped"),
        ("key\tvalue\n5\t2.000\n", {}, {5: 2}, "decimal mark"),
        ("# the key\n5 6\n", {}, {6: 1}, "comment in line 1"),
        ("order,key,value\n#12,5,6\n13,7,8\n", {}, {7: 8}, "line 2 ('#12,5,6') looks like a row"),
        ('key,value,n\n1,2,"a\n3,4,b"\n', {}, {1: 2}, "runs on"),
        ("08:00:01.123 -> 5,3\n08:00:01.223 -> 5,4\n", {}, {5: 7}, "time stamp"),
        ("08:00:01.123 -> 5 3\n", {"key": 1, "value": 2}, {5: 3}, "time stamp"),
        ("08:00:01.123 -> 5 3\n", {"key": 3, "value": 4}, {5: 3}, None),
    ],
)
def test_each_guess_is_reported_in_a_note(content, options, expected, note):
    check(content, expected, note, **options)


def test_python_callers_get_the_notes_as_warnings():
    with pytest.warns(InputWarning, match="each row counts 1") as caught:
        encode_file(P32, io.StringIO("key,count\n5,6\n"))
    assert [each.filename for each in caught] == [__file__]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        encode_file(P32, io.StringIO("key,value\n5,6\n"))


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("CAFEBABE\n12345678\n", {}, "line 1.*--hex"),
        ("# count id\n900 5\n", {}, "no column 'key', only 'count', 'id'"),
        ("Time,ID,LEN,D1\n1000,000002A0,1,01,\n", {}, "no column 'key', only 'Time', 'ID'"),
        ("topic,state\nhall,on\n", {}, "no column 'key', only 'topic'"),
        (ZEEK, {"key": "host"}, "no column 'host', only 'ts'"),
        ("key\n2001:db8::1\n", {}, "IPv6.*128 bits"),
        (WEB_LOG.replace("192.0.2.1", "::1", 1), {"key": 1, "value": 8}, "line 1.*IPv6"),
        (WEB_LOG.replace("192.0.2.1", "host", 1), {"key": 1, "value": 8}, "line 1: key 'host'"),
        ("key\tvalue\n1\t5\t3\n2\t7\t4\n", {}, "row names"),
        ("key,value,note\n5,1,5,a\n6,2,b\n", {}, "line 2.*decimal comma"),
        ("key,value\n5,1,500,000\n", {}, "thousands"),
        ("5,6\n7,8,x\n", {}, "line 2: expected 2 fields"),
        ("key,value\n5,192.168.100.200\n", {}, "not a number"),
        ("key\n10.100.200\n", {}, "thousands"),
        ("key\n192.0.2.1:80\n", {}, "has a port"),
        ("key\n1f 5\n", {"hex_keys": True}, "line 2"),
        ("key\n08:00:01\n", {}, "line 2"),
        ("key\n2026-03-05\n", {}, "line 2"),
        ("key\n1.234567890123456768e+18\n", {"plan": Plan(64, 8)}, "lost digits"),
    ],
)
def test_an_ambiguous_table_is_refused(content, options, cause):
    assert re.search(cause, refusal(content, **options))


def test_a_comment_can_be_the_header():
    check(ZEEK, {A: 60, B: 900}, key="id.orig_h", value="bytes")
    check(ZEEK, {A: 60, B: 900}, key=2, value=3)
    check("#separator ,\n#fields,ts,host,n\n1.5,192.0.2.1,4\n", {A: 4}, key="host", value="n")
    check("#Version: 1.0\n#Fields: date c-ip n\nd 192.0.2.1 4\n", {A: 4}, key="c-ip", value="n")
    check("# count id\n900 5\n", {5: 900}, key="id", value="count")
    check("# id n\n- 1\n5 9\n", {5: 9}, "skipped 1 row", key="id", value="n", skip_bad=True)
    for delimiter in " ,":
        text = io.StringIO()
        np.savetxt(text, [[0.1, 5], [12.34, 6]], delimiter=delimiter, header="value key")
        check(text.getvalue(), {5: 10, 6: 1234}, plan=CENTS)


def test_ragged_rows_are_counted_from_the_left():
    check("key,value,a\n1,2\n3,4,5,6,7\n8,9,1\n", {1: 2, 3: 4, 8: 9}, "line 2 and 1 more: not 3")
    check("7,1,00\n8,2,00,00\n9,0\n", {7: 1, 8: 2}, "not 3 fields", key=1, value=2)
    check("a 5 6\nb 7 8 more words\n", {5: 6, 7: 8}, "not 3 fields", key=2, value=3)


def test_a_web_server_log_is_a_table():
    check(WEB_LOG, {A: 60, B: 901}, "line 2: the value '-' was read as 0", key=1, value=8)


@pytest.mark.parametrize("skip_bad", [False, True])
def test_a_summary_below_the_table_is_not_read_as_rows(skip_bad):
    flows = "ts,sp,dp,ibyt\nt,80,1,60\nSummary\nflows,bytes,packets\n1,60,2\n"
    check(
        flows * 2, {80: 2}, "line 3 and 5 more: skipped as a summary", key="sp", skip_bad=skip_bad
    )


def test_bad_rows_are_skipped_only_when_asked():
    text = CAPTURE.format("Maker_00:00:01") + '"4","::1","9"\n"5"\n"6","1.2.3.4","\n' * 3
    options = {"key": "source", "value": "length"}
    assert re.search("line 3: key 'Maker.*--skip-bad", refusal(text, **options))
    found, notes = totals(text, skip_bad=True, **options)
    assert found == {A: 60, B: 900}
    assert "skipped 10 rows" in notes and re.findall(r"line (\d+)", notes) == ["3", "5", "6"]
    assert "no row can be used" in refusal("key\nx\n", skip_bad=True)


def test_bad_rows_of_an_array_can_be_skipped():
    rows = npy(np.array([[1, 2], [3, np.nan], [-4, 1], [5, 6]]))
    assert re.search("row 2: .*--skip-bad", refusal(rows))
    check(rows, {1: 2, 5: 6}, "skipped 2 rows", skip_bad=True)
    assert "its keys are strings" in refusal(npy(np.array([["a", "b"]])))


@pytest.mark.parametrize(
    ("cell", "units"),
    [
        ("1.000000000000000056e-01", 10),
        ("0.30000000000000004", 30),
        (repr(1000.1 - 1000), 10),
        (repr(0.1 + 0.2 - 0.3), 0),
        (f"{np.float32(12.34):.18e}", 1234),
        (f"{12345678901.23:.18e}", 1234567890123),
        ("0.1000001", None),
        ("0.3333333333333333", None),
        ("1.2345678901234567e-13", None),
        ("1234567890123.456", None),
        ("1,500.25", 150025),
        ("1.500,25", 150025),
        ("1,500,000", 150000000),
        ("12,34,567", 123456700),
        ("-1 500,25", -150025),
        ("1'500", 150000),
        ("1\u202f500", 150000),
        ("1,50,0", None),
    ],
)
def test_values_are_read_exactly_or_refused(cell, units):
    text = f"key\tvalue\n5\t{cell}\n"
    if units is None:
        assert "line 2" in refusal(text, plan=CENTS)
    else:
        check(text, {5: units} if units else {}, plan=CENTS)


def test_a_lone_separator_is_read_once_the_file_or_the_user_settles_it():
    lone = "key\tvalue\n5\t1,500\n"
    assert "--decimal" in refusal(lone)
    check(lone, {5: 1500}, decimal=".")
    check(lone, {5: 150}, decimal=",", plan=CENTS)
    check(lone + "6\t1,000.00\n", {5: 1500, 6: 1000})


def test_words_of_32_bits_are_signed_as_on_a_board():
    exact = Plan(32, 8, profile="exact")
    check("key value\n0 0xFFFFFFFF\n4 0x7FFFFFFF\n", {0: -1, 4: 2**31 - 1}, "signed", plan=exact)
    assert "as signed" in refusal("key value\n0 4294967295\n", plan=exact)


@pytest.mark.parametrize(
    "written",
    [
        *("02:00:00:aa:bb:01", "2:0:0:aa:bb:1", "02-00-00-AA-BB-01", "02 00 00 AA BB 01"),
        *("0200.00aa.bb01", "0200-00aa-bb01", "0200:00aa:bb01", "020000-aabb01"),
        *("02.00.00.aa.bb.01", "0x02 0x00 0x00 0xAA 0xBB 0x01"),
    ],
)
@pytest.mark.parametrize("hex_keys", [False, True])
def test_mac_addresses_are_read_in_every_notation(written, hex_keys):
    check(
        f"key,value\n{written},3\n{written},4\n", {0x020000AABB01: 7}, plan=P56, hex_keys=hex_keys
    )
    assert totals(f"{written}\n" * 2, P56, hex_keys=hex_keys)[0] == {0x020000AABB01: 2}


@pytest.mark.parametrize("written", ["04:A1:B2:C3", "04 11 22 33", "04:A1:B2:C3:D4:E5:80", "04-A1"])
def test_tag_ids_are_read_as_hex_bytes(written):
    expected = {int(re.sub("[-: ]", "", written), 16): 2}
    note = "not as columns" if " " in written else None
    check(f"{written}\n" * 2, expected, note, plan=P56, hex_keys=True)


def test_with_a_basis_one_column_is_a_signal():
    steps = Plan(2, 2, basis="difference", scale=10)
    check("5\n5\n\n-0.5\n9\n", {0: 50, 1: 50, 2: -5, 3: 90}, "as a signal", plan=steps)
    check("volts\n5\nnan\n7\n", {0: 50, 2: 70}, "skipped 1 row", plan=steps, skip_bad=True)
    check("3\n3\n", {3: 20}, plan=steps, key=1)
    check("key\n3\n3\n", {3: 20}, plan=steps)
    assert "more --bits" in refusal("1\n" * 5, plan=steps)


def test_open_files_are_read_from_their_position_and_left_open():
    class Trickle(io.RawIOBase):
        data = io.BytesIO("key,value\n5,6\n".encode("utf-16"))

        def readinto(self, buffer):
            return self.data.readinto(memoryview(buffer)[:1])

    Path("a.csv").write_text("already read\nkey,value\n5,6\n")
    with open("a.csv") as text, open("a.csv", "rb") as binary:
        text.readline(), binary.readline()
        for file in text, binary, Trickle(), io.BytesIO(npy(np.array([0, 0, 0, 0, 0, 6]))):
            assert encode_file(P32, file) == sketch_of(P32, 5, 6)
            assert not file.closed
    for wrong, cause in (text, "not open"), ([1, 2], "a path or an open file"):
        with pytest.raises(Error, match=cause):
            encode_file(P32, wrong)


def test_damaged_tables_raise_only_chainsketch_errors():
    chance = random.Random(2)
    texts = (
        WEB_LOG,
        ZEEK,
        CAPTURE.format("::1"),
        "key;value\n5;1,5\n",
        "04 A1 B2 C3\n",
        "5 6\n7 8\n",
    )
    for _ in range(600):
        text = list(chance.choice(texts))
        for _ in range(chance.randrange(5)):
            at = chance.randrange(len(text) + 1)
            text[at : at + chance.randrange(9)] = chance.choice(
                '019ae.,;: \t\n"-#x\\\xb2\u0663\x0c'
            )
        options = {
            "key": chance.choice((None, None, 1, 2, 0, "id.orig_h", "source")),
            "value": chance.choice((None, None, 2, 8, "bytes")),
            chance.choice(("text", "hex_keys", "skip_bad")): chance.random() < 0.7,
        }
        try:
            totals("".join(text), **options)
        except Error as error:
            assert str(error).startswith("input")


def test_joined_files_may_order_their_columns_differently():
    rows = "192.0.2.1\t192.0.2.7\t5\n" * 3000
    joined = f"#fields\tsrc\tdst\tn\n{rows}#close\n#fields\tdst\tsrc\tn\n{rows}"
    check(joined, {A: 15000, B: 15000}, "line 3003: a header with other", key="src", value="n")
    assert "line 3003: the header has no column 'src'" in refusal(
        joined.replace("dst\tsrc", "dst\tvia"), key="src"
    )
    check("key,value\n1,2\nvalue,key\n3,4\n", {1: 2, 4: 3}, "line 3: a header", skip_bad=True)


def test_an_open_quote_in_a_log_does_not_swallow_rows():
    log = '#fields\tkey\tvalue\tagent\n1\t5\t"a\n2\t6\tb\n3\t7\tc"\n'
    check(log, {1: 5, 2: 6, 3: 7})


@pytest.mark.parametrize("cell", ["#x", "# x", "//host/a", '"#x"'])
def test_a_comment_that_looks_like_a_row_is_reported_wherever_it_is(cell):
    table = "page,key,value\n" + "a,1,1\n" * 3000 + f"{cell},2,6\n" * 2
    check(table, {1: 3000}, "though line 3002")


def test_a_column_may_be_named_with_a_number_sign():
    check("#\tkey\tvalue\n1\t5\t6\n", {5: 6})


def test_nfdump_summaries_are_skipped_and_its_rounded_values_refused():
    flows = "sp,dp,ibyt\n80,1,60\nSummary\nflows,bytes,packets\n1,60,2\n"
    check(flows, {80: 60}, "line 3 and 2 more", key="sp", value="ibyt", skip_bad=True)
    assert "'2.0 M' is rounded" in refusal("80 46\n81 7\n443 2.0 M\n", key=1, value=2)
    assert "line 2: key '192.0.2.1:80' has a port" in refusal("Src Bytes\n192.0.2.1:80 5\n", key=1)


def test_tag_ids_are_read_from_a_serial_monitor_log():
    log = "Scan a card\n" + "Card UID: 04 A1 B2 C3\n" * 2 + "Card UID: 12 34 56 78\n"
    check(log, {0x04A1B2C3: 2, 0x12345678: 1}, "the label 'Card UID:'")
    check("key\n4 A1 B2 C\n", {0x04A1B20C: 1}, hex_keys=True)
    check("04 A1 B2 C3\n", {4: 1}, "each hex byte was read as a column", key=1, hex_keys=True)
