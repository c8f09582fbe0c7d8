"""The manual's examples run, and print what it says they do. Its links lead somewhere.

A page's code blocks run in order, in one empty folder:

- An `sh` block runs in bash, and a `python` block in Python. A `text` block directly after either
  is its expected output; for `sh`, the end of that output.
- A `python` block that starts with a comment such as `# sensor.py` is saved as that file. Unless
  a command on the page names the file, it is then flashed to a board and listened to.
- Blocks in other languages, or with a word after the language, are left to other tests.
"""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

import chainsketch
from chainsketch import Plan
from chainsketch.cli import commands
from helpers.ptyboard import PtyBoard
from helpers.support import BOARD, ROOT, needs_micropython

PAGES = sorted(page for folder in ("", "docs", "shared") for page in (ROOT / folder).glob("*.md"))
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```\n(?:```text\n(.*?)^```\n)?", re.M | re.S)
# Left to themselves, these commands would search the machine's USB ports, or would never stop.
SHELL = r"""
set -eu
pip() { [ "$1" = install ]; }
pytest() { python -m pytest -p chainsketch.simulation.pytest_plugin "$@"; }
chainsketch() {
    case "$* " in
    flash* | status* | uninstall*) command chainsketch "$@" --port "$PORT" ;;
    listen\ /dev/pts/*) command chainsketch listen "$(cat served.port)" "${@:3}" --windows 2 ;;
    listen*) command chainsketch "$@" "$PORT" --windows 2 ;;
    simulate*\ -o\ *) command chainsketch "$@" ;;
    simulate*)
        python -m chainsketch "$@" >served.port 2>served.log &
        echo $! >>served.pids
        until [ -s served.port ]; do kill -0 $!; sleep 0.1; done ;;
    *) command chainsketch "$@" ;;
    esac
}
"""


def each_page(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


def read(page):
    return page.read_text(encoding="utf-8")


def run(command, board):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "PORT": board.port}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=200)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def board():
    Path("served.pids").touch()
    with PtyBoard("board") as each:
        shutil.copytree(BOARD / "hardware", each.folder / "lib")
        yield each
    for served in Path("served.pids").read_text().split():
        with suppress(ProcessLookupError):
            os.kill(int(served), signal.SIGTERM)


@needs_micropython
@each_page([page for page in PAGES if BLOCK.search(read(page))])
def test_examples(page, board):
    blocks = BLOCK.findall(read(page))
    named = "".join(code for language, code, _ in blocks if language == "sh").split()
    for language, code, expected in blocks:
        if program := re.match(r"# (\w+\.py)\n", code):
            Path(program[1]).write_text(code)
            if program[1] in named:
                continue
            language, expected = "sh", ""
            code = f"chainsketch flash plan.json --main {program[1]}; chainsketch listen"
        if language == "json" and "spikes" in json.loads(code):
            Path("shown.json").write_text(code)
            assert Plan.load("shown.json") == Plan(29, 32)
        elif language == "python":
            assert run([sys.executable, "-c", code], board) == expected
        elif language == "sh" and (tools := re.findall(r"^tools/\S+", code, re.M)):
            assert all(os.access(ROOT / tool, os.X_OK) for tool in tools)  # they take minutes
        elif language == "sh":
            shown = run(["bash", "-c", SHELL + code], board)
            assert shown[len(shown) - len(expected) :] == expected


@each_page(PAGES)
def test_links(page):
    for name, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", read(page)):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            titles = re.findall(r"^#+ (.*)", read(target), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


@each_page(PAGES)
def test_options_are_real(page):
    """Those in a chainsketch command, and those that stand alone in code type."""
    parameters = [each for command in commands.commands.values() for each in command.params]
    real = {name for each in parameters for name in (*each.opts, *each.secondary_opts)}
    start = "|".join(("--", "chainsketch ", *(f"{name} " for name in commands.commands)))
    uses = re.findall(rf"(?:^|`)((?:{start})[^`|\n]*)", read(page), re.M)
    named = set(re.findall(r"(?<![\w-])--[a-z][\w-]*", " ".join(uses)))
    assert named <= real | {"--help", "--version", "--minus-"}


def test_every_public_name_is_documented():
    text = read(ROOT / "docs/python.md") + read(ROOT / "docs/simulator.md")
    assert set(chainsketch.__all__) <= set(re.findall(r"\w+", text))
