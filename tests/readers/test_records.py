"""Lines that are not a table: --pattern, and JSON Lines."""

import io
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from chainsketch import InputWarning, encode_file, key
from helpers.binaries import pcap
from helpers.reading import CENTS, P32, check, refusal, run
from helpers.support import ROOT, sketch_of

PAIR = r"id=(?P<key>\S+) n=(?P<value>\S+)"


def test_lines_that_do_not_match_are_skipped_and_counted():
    log = b"\0\0\xf8\nboot\n# id=5 n=1.5\nat 9: id=0x10 n=-2 ok\nid=5 n=2"
    check(log, {5: 350, 16: -200}, "skipped 2 lines", pattern=PAIR, plan=CENTS)
    check(log, {5: 2, 16: 1}, "skipped 2 lines", pattern=re.compile(r"ID=(?P<key>\w+)", re.I))


def test_a_pattern_combines_with_text_and_hex():
    log = "query[A] a.example from 192.0.2.1\nquery[AAAA] a.example from 192.0.2.1\n"
    check(log, {key("a.example", 32): 2}, pattern=r"query\[\w+\] (?P<key>\S+)", text=True)
    check("id=10 n=10\nid=ff n=1\n", {16: 10, 255: 1}, pattern=PAIR, hex_keys=True)


def test_each_pattern_in_the_manual_reads_its_example_line():
    manual = (ROOT / "docs/inputs.md").read_text(encoding="utf-8")
    examples = re.findall(r"(?m)^\| (.*) \| `(.*)` \| `(.*P<key>.*)` \|$", manual)
    expected = {41: 500}, {41: 500}, {0x04A1B2C3: 1}, {key("example.org", 32): 1}, {0xC0000207: 100}
    for (source, line, pattern), totals in zip(examples, expected, strict=True):
        check(line, totals, pattern=pattern, text="--text" in source)


def test_a_pattern_does_not_see_colour_codes():
    check("\x1b[0;32mI (312) app: id=5 n=7\x1b[0m\n", {5: 7}, pattern=PAIR)


def test_a_match_that_cannot_be_read_is_a_bad_row():
    log = "id=1 n=2\nother\nid=x n=3\n"
    assert "line 3: key 'x'" in refusal(log, pattern=PAIR)
    check(log, {1: 2}, "skipped 1 row", pattern=PAIR, skip_bad=True)
    assert "the value is empty" in refusal("1\n", pattern=r"(?P<key>\d)(,(?P<value>\d))?")
    assert "--decimal" in refusal("id=1 n=1,500\n", pattern=PAIR)


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("a\n", {"pattern": PAIR}, "no line matches"),
        ("", {"pattern": PAIR, "skip_bad": True}, "no line matches"),
        ("a\n", {"pattern": "(?P<key>"}, "not a valid regular expression"),
        ("a\n", {"pattern": "(a)"}, "no group named key"),
        ("a\n", {"pattern": PAIR, "key": 1}, "leave out --key"),
        (pcap(1, []), {"pattern": PAIR}, "binary file"),
    ],
    ids=range(6),
)
def test_an_unusable_pattern_is_explained(content, options, cause):
    assert cause in refusal(content, **options)


def test_the_example_in_the_error_is_a_working_pattern():
    (example,) = shlex.split(refusal("", pattern="x").partition("example is")[2])
    check("id=1 n=2\n", {1: 2}, pattern=example)


def test_encode_file_and_every_command_that_reads_a_file_take_a_pattern():
    log = "boot\nid=5 n=7\n"
    with pytest.warns(InputWarning, match="skipped 1 line"):
        assert encode_file(P32, io.StringIO(log), pattern=PAIR) == sketch_of(P32, 5, 7)
    Path("a.log").write_text(log)
    P32.save("plan.json")
    shutil.copy(ROOT / "tests/fixtures/v2/run.db", "run.db")
    for command in (
        "encode plan.json a.log -o a.sketch",
        "simulate plan.json a.log -o b.sketch",
        "decode a.sketch --keys a.log",
        "history run.db --keys a.log",
        "plan --bits 8 --spikes 600 --sample a.log",
    ):
        assert "skipped 1 line that" in run(command, "--pattern", PAIR).stderr


def test_json_fields_are_chosen_by_name_path_or_number():
    check('{"key": 1, "value": 2}\n\n{"Value": "3", "KEY": "1"}', {1: 5})
    check(
        '{"a": {"ip": "0.0.1.0"}, "n.b": 1.250}\n', {256: 125}, key="a.ip", value="n.b", plan=CENTS
    )
    check('{"id": 4, "rssi": -70}\n', {4: 1}, "each record counts 1", key="id")
    check('{"topic": "é"}\n{"topic": "\\u00e9"}\n', {key("é", 32): 2}, key="topic", text=True)
    check('{"key": "a", "value": true}\n', {key("a", 32): 1}, text=True)
    check("[1, 2]\n[1, 3]\n", {1: 5})
    check('["x", 7, 3]\n', {7: 3}, key=2, value=3)
    check(f'{{"key": 1, "value": {2**60 + 1}}}', {1: 2**60 + 1})
    assert "no field 'key', only 'id'" in refusal('{"id": 1}\n')


@pytest.mark.parametrize(
    "line",
    ["ready", '{"key": 1, "val', '{"key": 1}', '{"key": [1], "value": 1}', '{"a":' * 5000],
    ids=range(5),
)
@pytest.mark.parametrize("place", [0, 2])
def test_a_line_that_is_not_a_usable_json_record_is_a_bad_row(line, place):
    lines = ['{"key": 1, "value": 2}'] * 2
    lines.insert(place, line)
    assert f"line {place + 1}" in refusal("\n".join(lines))
    check("\n".join(lines), {1: 4}, "skipped 1 row", skip_bad=True)


@pytest.mark.skipif(not shutil.which("jq"), reason="needs jq")
@pytest.mark.parametrize(
    "document",
    ['[{"id": 1, "n": 2}]', '[\n{"id": 1, "n": 2}\n]', '{\n "id": 1,\n "n": 2\n}\n'],
)
def test_the_recommended_jq_command_makes_a_readable_file(document):
    command = re.search("jq .*", refusal(document, key="id", value="n"))[0]
    converted = subprocess.check_output(shlex.split(command), input=document, text=True)
    check(converted, {1: 2}, key="id", value="n")


def test_a_misnamed_value_group_is_reported():
    check("id=7 n=3\n", {7: 1}, "only 'val', so each", pattern=r"id=(?P<key>\d+) n=(?P<val>\d+)")


def test_a_value_that_appears_late_in_json_lines_is_not_ignored():
    late = '{"key": 1}\n' * 1200 + '{"key": 1, "value": 20}\n'
    assert "line 1201: this record has a value" in refusal(late, skip_bad=True)
