"""The wheel, built from the sdist, works in a new environment away from the checkout."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from helpers.ptyboard import PtyBoard
from helpers.support import IN_CI, ROOT


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True, timeout=500)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.skipif(not IN_CI, reason="it downloads packages, so only .ci/run asks for it")
def test_the_wheel():
    shutil.copytree(
        ROOT, "source", ignore=shutil.ignore_patterns(".*", "build", "*.egg-info", "*.so")
    )
    run(sys.executable, "-m", "build", "--outdir", "dist", "source")
    shutil.rmtree("source")
    run(sys.executable, "-m", "venv", "new")
    run("new/bin/pip", "install", *Path("dist").glob("*.whl"))
    assert list(Path("new").glob("lib/*/site-packages/chainsketch/py.typed"))
    shown = run("new/bin/chainsketch", "demo")
    assert (
        "viper kernel" in shown and "8 of the true top 8" in shown and "exact: 6 entries" in shown
    )
    run("new/bin/chainsketch", "plan", "--bits", "16", "--spikes", "8", "-o", "plan.json")
    with PtyBoard("board") as board:
        assert "flashed" in run("new/bin/chainsketch", "flash", "plan.json", "--port", board.port)
