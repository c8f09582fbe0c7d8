"""Strings as keys, on the host and on a board, and names beside keys."""

import ast
import json
import subprocess
from pathlib import Path

import numpy as np
import pytest

import text_vectors
from chainsketch import InputError, Names, Plan, Sketch, key
from helpers.reading import P32, check, npy, refusal
from helpers.support import ROOT, cli, found, micropython, needs_micropython

VECTORS = json.loads(text_vectors.PATH.read_text())
DEVICE_MODULE = ROOT / "device" / "lib" / "chainsketch" / "text.py"
DBC = """VERSION ""
NS_ :
BS_:
BU_: A
BO_ 291 Engine: 8 A
 SG_ Heat : 0|8@1+ (1,0) [0|255] "\xb0C" A
BO_ 2566844672 Cruise: 8 A
BO_ 65536 Unflagged: 8 A
"""


def keyed(totals):
    return {key(text, 32): total for text, total in totals.items()}


def names_in(content, plan=P32):
    Path("names").write_bytes(content.encode() if isinstance(content, str) else content)
    return Names.load("names").for_plan(plan)


def test_the_vectors_come_from_the_reference_and_the_host_passes_them():
    assert text_vectors.PATH.read_text() == text_vectors.document()
    for case in VECTORS["cases"]:
        for text in case["text"], case["text"].encode():
            assert [key(text, bits) for bits in VECTORS["bits"]] == case["keys"]


@needs_micropython
def test_a_board_gives_the_same_keys_at_every_width():
    texts = [case["text"].encode() for case in VECTORS["cases"]]
    Path("main.py").write_text(
        "from chainsketch import key\n"
        f"print([[key(t, n) for t in (b, b.decode()) for n in range(1, 65)] for b in {texts!r}])"
    )
    shown = subprocess.run(**micropython("main.py"), capture_output=True, text=True, check=True)
    expected = [[key(text, bits) for bits in range(1, 65)] * 2 for text in texts]
    assert json.loads(shown.stdout) == expected


def test_no_step_on_a_board_needs_a_long_integer():
    class Watched(ast.NodeTransformer):
        def visit_BinOp(self, node):
            return ast.Call(ast.Name("watch", ast.Load()), [self.generic_visit(node)], [])

        def visit_ImportFrom(self, node):
            return None

    steps = []
    module = {"const": int, "watch": lambda number: steps.append(number) or number}
    exec(ast.unparse(Watched().visit(ast.parse(DEVICE_MODULE.read_text()))), module)
    for bits in range(1, 31):
        module["key"](np.random.default_rng(bits).bytes(2000), bits)
    assert 0.999 * 2**30 < max(steps) < 2**30


def test_every_bit_of_a_string_flips_every_bit_of_the_key_half_the_time():
    texts = [b"t/%04d" % n for n in range(1000)]
    keys = np.array([key(text, 64) for text in texts], np.uint64)
    for bit in range(48):
        flipped = [(int.from_bytes(text, "big") ^ 1 << bit).to_bytes(6, "big") for text in texts]
        changes = keys ^ np.array([key(text, 64) for text in flipped], np.uint64)
        shares = np.unpackbits(changes.view(np.uint8)).reshape(-1, 64).mean(0)
        assert abs(shares - 0.5).max() < 0.11  # five deviations, as the pairs may come twice


def test_similar_strings_collide_as_often_as_random_keys():
    keys = np.array([key(f"node{n % 200}/ch{n // 200}", 64) for n in range(40_000)], np.uint64)
    for bits in 1, 8, 16, 22, 24, 44, 64:
        counts = np.unique(keys & np.uint64(2**bits - 1), return_counts=True)[1]
        expected = len(keys) * (len(keys) - 1) / 2 / 2**bits
        assert abs((counts * (counts - 1) // 2).sum() - expected) < 5 * expected**0.5


@pytest.mark.parametrize("given", [("a", 0), ("a", 65), ("a", 8.0), (5, 8), ("\ud800", 8)])
def test_invalid_arguments_make_no_key(given):
    with pytest.raises(InputError):
        key(*given)


def test_a_table_may_have_strings_as_keys():
    table = 'key,value\nhall/lamp,2\n"a, ""b""",3\n007,4\n#news,5\n# a remark\nhall/lamp,1\n'
    expected = keyed({"hall/lamp": 3, 'a, "b"': 3, "007": 4, "#news": 5})
    check(table, expected, text=True)
    check("Title\n" + table, expected, "line 1: skipped", text=True)
    check("t;call;n\n1;N0CALL;2\n", keyed({"N0CALL": 2}), key="call", value="n", text=True)
    check("call n\nN0CALL 2\n", keyed({"N0CALL": 2}), "the header", key=1, value=2, text=True)
    check("a b,2\nc,3\n", keyed({"a b": 2, "c": 3}), "column 2 as the value", text=True)
    check("#a,2\nc,3\n", keyed({"#a": 2, "c": 3}), "column 2 as the value", text=True)
    check("key\ncafé\n".encode("cp1252"), keyed({"café": 1}), "not UTF-8", text=True)
    check(npy(np.array(["a", "é", "a"])), keyed({"a": 2, "é": 1}), text=True)
    check("key,value\na,2\nTotal,2\n", keyed({"a": 2, "Total": 2}), "sums the rows", text=True)
    assert "only 'topic', 'count'" in refusal("topic,count\na,2\n", text=True)


@pytest.mark.parametrize(("command", "flag"), [("encode", "--text"), ("simulate", "--text-keys")])
def test_commands_take_strings_and_say_what_they_skipped(command, flag):
    P32.save("plan.json")
    Path("a.csv").write_text("key,value\nlamp,2\ndoor,open\n")
    done = cli(command, "plan.json", "a.csv", flag, "--skip-bad", "-o", "a.sketch")
    assert done.stderr.count("skipped 1 row") == 1 and "line 3: value 'open'" in done.stderr
    assert found(Sketch.load("a.sketch").decode()) == keyed({"lamp": 2})


def test_each_line_of_a_log_is_a_string():
    lines = ["# boot", "bad key pressed", 'sensor 3, "late', "12", "bad key pressed"]
    expected = keyed({line: lines.count(line) for line in lines})
    check("\r\n".join([*lines, "", " "]), expected, "each whole line", text=True)
    assert names_in("\n".join(lines)) == {key(line, 32): line for line in lines}


@pytest.mark.parametrize(
    "content",
    [
        "key,name\n16,007\n0x20,Door left\n",
        "# by hand\n16\t007\n\n32\tDoor left\n",
        "0x10 007\n0x20   Door left\n",
        "16 = 007\n32 = Door left\n",
        'name;unit;key\n"007";V;16\nDoor left;;32\n',
        "0.0.0.16,007\n00:00:00:00:00:20,Door left\n".encode("utf-16"),
    ],
    ids=range(6),
)
def test_a_table_of_names_is_read_with_any_delimiter(content):
    names = names_in(content)
    assert (names, names.notes) == ({16: "007", 32: "Door left"}, [])


def test_guesses_about_names_are_reported():
    names = names_in("id,message\n123,Engine, left\n2A0,Door\n")
    assert names == {0x123: "Engine, left", 0x2A0: "Door"} and "as hex" in names.notes[-1]
    assert "to list strings" in names_in("404 not found\n").notes[0]
    assert names_in("key\n404 not found\n") == {key("404 not found", 32): "404 not found"}
    assert "1 of the named keys" in names_in("1,a\n256,b\n", Plan(8, 4)).notes[0]
    assert not names_in("1,a\n", Plan(8, 4, basis="haar"))


def test_a_can_database_names_its_ids():
    expected = {0x123: "Engine", 0x18FEF100: "Cruise", 0x10000: "Unflagged"}
    assert names_in(DBC.encode("cp1252")) == expected
    assert names_in(DBC.partition("BO_ 65536")[0]) == {0x123: "Engine", 0x18FEF100: "Cruise"}


@pytest.mark.parametrize(
    ("content", "cause"),
    [("", "no names"), ("1,a\n2,b\nx y,c\n", "line 3"), (DBC + "BO_ 5 :", "not valid DBC")],
    ids=range(3),
)
def test_an_unusable_file_of_names_is_refused(content, cause):
    with pytest.raises(InputError, match=cause):
        names_in(content)


def test_a_collision_within_a_list_is_reported():
    names = Names(strings=["a", "b", "c", "a"])
    assert not names.for_plan(P32).notes
    narrow = names.for_plan(Plan(1, 1))
    assert "collide at 1 bits" in narrow.notes[0]
    assert all(text in narrow[key(text, 1)].split(" | ") for text in "abc")
