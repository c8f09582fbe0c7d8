"""Every command or option that a message recommends exists, and does what the message says."""

import ast
import io
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import chainsketch
from chainsketch import Plan, key
from chainsketch.cli import commands
from helpers.reading import P32, check, npy, refusal, run, totals
from helpers.support import ROOT

SOURCES = [ast.parse(path.read_text()) for path in Path(chainsketch.__file__).parent.rglob("*.py")]
NODES = [node for tree in SOURCES for node in ast.walk(tree)]
TEXTS = [n.value for n in NODES if isinstance(n, ast.Constant) and isinstance(n.value, str)]


def options_of(command):
    return {
        "--help",
        *(name for each in command.params for name in each.opts + each.secondary_opts),
    }


def test_every_command_that_a_message_names_exists_with_its_options():
    named = [words for text in TEXTS for words in re.findall(r"`chainsketch ([a-z][^`]*)`", text)]
    assert len(named) > 5
    for name, *arguments in map(str.split, named):
        options = {each for each in arguments if each.startswith("-")}
        assert options <= options_of(commands.commands[name])


def test_every_option_that_a_message_names_exists():
    known = set().union(*map(options_of, commands.commands.values()))
    sentences = [text for text in TEXTS if re.search(r"[a-z]+ [a-z]+ ", text) and "{" not in text]
    named = {
        option for text in sentences for option in re.findall(r" (--[a-z-]+[a-z])[ ,.:]", text)
    }
    assert len(named) > 20 and named <= known


def test_every_extra_that_a_message_names_exists():
    calls = [n for n in NODES if isinstance(n, ast.Call) and ast.unparse(n.func) == "import_extra"]
    extras = {call.args[1].value for call in calls}
    defined = re.findall(r"(?m)^(\w+) = \[", (ROOT / "pyproject.toml").read_text())
    assert len(extras) > 5 and extras <= set(defined)


@pytest.mark.parametrize(
    ("content", "advice", "options", "expected"),
    [
        ("key\n1F\n", "pass --hex", {"hex_keys": True}, {31: 1}),
        ("key\n::1\n", "pass --text", {"text": True}, {key("::1", 32): 1}),
        ("key\n1.2.3.4:80\n", "pass --text", {"text": True}, {key("1.2.3.4:80", 32): 1}),
        ("1,2,3\n", "--key 1 --value 2", {"key": 1, "value": 2}, {1: 2}),
        ("key\tvalue\n1\t1,500\n", "--decimal", {"decimal": "."}, {1: 1500}),
        ("key,value\n1,0.25\n", "--scale 100", {"plan": Plan(32, 8, scale=100)}, {1: 25}),
        ("1,2\nx\n3,4\n", "--skip-bad", {"skip_bad": True}, {1: 2, 3: 4}),
        (b"\1\0\0\0\0\2\0\0", "--image-start 0", {"image_start": 0}, {0: 1, 1: 512}),
    ],
    ids=range(8),
)
def test_the_option_that_an_error_recommends_reads_the_file(content, advice, options, expected):
    assert advice in refusal(content)
    assert totals(content, **options)[0] == expected


@pytest.mark.parametrize("content", ["key\n1F\n2F\n", "key,value\n1,\n2,\n", f"key\n{2**40}\n"])
def test_skipping_is_not_recommended_when_it_would_leave_nothing(content):
    assert "--skip-bad" not in refusal(content)


def test_the_advice_for_the_output_of_uniq_works():
    counts = "     30 80\n      2 443\n"
    check(counts, {30: 80, 2: 443}, "uniq -c writes, pass --key 2 --value 1")
    check(counts, {80: 30, 443: 2}, key=2, value=1)


def test_an_array_saved_as_recommended_is_read():
    archive = io.BytesIO()
    np.savez(archive, signal=[0, 7])
    assert "numpy.save" in refusal(archive.getvalue())
    archive.seek(0)
    check(npy(np.load(archive)["signal"]), {1: 7})


@pytest.mark.parametrize("profile", ["exact", "compact"])
def test_the_plan_recommended_for_an_overloaded_sketch_decodes_it(profile):
    keys = np.random.default_rng(1).choice(2**20, 200, replace=False)
    Path("a.csv").write_text("key\n" + "".join(f"{each}\n" for each in keys))
    Plan(20, 16, profile=profile).save("plan.json")
    run("encode plan.json a.csv -o a.sketch")
    verdict = run("decode a.sketch").stdout
    assert "overloaded" in verdict
    recommended = re.search(r"chainsketch (plan [^(\n]*)", verdict)[1]
    run("", *shlex.split(recommended), "-o", "larger.json")
    run("encode larger.json a.csv -o b.sketch")
    assert "overloaded" not in run("decode b.sketch").stdout


def test_decode_all_lists_more_when_it_is_recommended():
    Path("a.csv").write_text("key,value\n" + "".join(f"{n},{n}\n" for n in range(1, 13)))
    P32.save("plan.json")
    run("encode plan.json a.csv -o a.sketch")
    assert "decode --all" in run("decode a.sketch").stdout
    assert "exact: 12 entries" in run("decode a.sketch --all").stdout


def test_the_plan_recommended_for_addresses_shows_them_as_addresses():
    Path("a.csv").write_text("key\n192.0.2.7\n")
    Plan(48, 8).save("wide.json")
    bits = re.search(r"in hex; .* --bits (\d+)", run("encode wide.json a.csv -o a").stderr)[1]
    assert "0x0000C0000207" in run("decode a").stdout
    Plan(int(bits), 8).save("plan.json")
    assert "in hex" not in run("encode plan.json a.csv -o b").stderr
    assert "192.0.2.7" in run("decode b").stdout
