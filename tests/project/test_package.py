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
    run("new/bin/pip", "install", "pytest", *Path("dist").glob("*.whl"))
    assert list(Path("new").glob("lib/*/site-packages/chainsketch/py.typed"))
    chainsketch = "new/bin/chainsketch"
    shown = run(chainsketch, "demo")
    assert "8 of the true top 8" in shown and "exact: 6 entries" in shown

    for name in ("plan.json", "plan.h"):
        run(chainsketch, "plan", "--bits", "16", "--spikes", "8", "-o", name)
    with PtyBoard("board") as board:
        assert "flashed" in run(chainsketch, "flash", "plan.json", "--port", board.port)

    shutil.copy(ROOT / "device/examples/adc_histogram.py", ".")
    Path("test_mine.py").write_text(
        "def test_mine(simulated_board):\n"
        "    run = simulated_board('adc_histogram.py', 'plan.json', adc=[5, 5])\n"
        "    assert run.sketch().decode().to_dict() == {5: 2}\n"
        "    assert run.board.kernel == 'native'\n"
    )
    run("new/bin/pytest", "test_mine.py")
