"""The manual's examples run, and print what it says they do. Its links lead somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import chainsketch
from chainsketch import Plan
from chainsketch.cli import commands
from helpers.ptyboard import PtyBoard
from helpers.support import BOARD, ROOT, needs_micropython

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("shared/*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```\n(?:```text\n(.*?)^```\n)?", re.M | re.S)
# Left to themselves, these two would search the machine's USB ports, and one would never stop.
SHELL = """\
set -eu
chainsketch() {
    case $1 in
    flash) command chainsketch "$@" --port "$PORT" ;;
    listen) command chainsketch "$@" "$PORT" --windows 2 ;;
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
    assert done.returncode == 0, done.stderr
    return done.stdout


@needs_micropython
@each_page([page for page in PAGES if BLOCK.search(read(page))])
def test_examples(page):
    with PtyBoard("board") as board:
        (board.folder / "lib").mkdir()
        (board.folder / "lib/machine.py").write_bytes((BOARD / "hardware/machine.py").read_bytes())
        for language, code, expected in BLOCK.findall(read(page)):
            if program := re.match(r"# (\w+\.py)\n", code):
                Path(program[1]).write_text(code)
                if f"--main {program[1]}" in read(page):
                    continue
                language, expected = "sh", ""
                code = f"chainsketch flash plan.json --main {program[1]}; chainsketch listen"
            if language == "json":
                Path("shown.json").write_text(code)
                assert Plan.load("shown.json") == Plan(29, 32)
            elif language == "python":
                assert run([sys.executable, "-c", code], board) == expected
            elif code.startswith("tools/"):  # these run the tests, or take minutes
                assert all(os.access(ROOT / line.split()[0], os.X_OK) for line in code.splitlines())
            else:
                assert run(["bash", "-c", SHELL + code], board).endswith(expected)


@each_page(PAGES)
def test_links(page):
    for name, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", read(page)):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            titles = re.findall(r"^#+ (.*)", read(target), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_the_manual_names_real_options_and_every_public_name():
    manual = "".join(map(read, PAGES))
    parameters = [each for command in commands.commands.values() for each in command.params]
    options = {"--help", "--minus-", *(name for each in parameters for name in each.opts)}
    options |= {name for each in parameters for name in each.secondary_opts}
    assert set(re.findall(r"(?<![\w-])--[a-z][\w-]*", manual)) <= options
    assert set(chainsketch.__all__) <= set(re.findall(r"\w+", read(ROOT / "docs/python.md")))
