"""The C core builds without warnings, and survives fuzzing under ASan and UBSan.

CHAINSKETCH_FUZZ_ROUNDS sets how long.
"""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from helpers.support import IN_CI, ROOT

pytestmark = pytest.mark.skipif(not IN_CI and not shutil.which("cc"), reason="there is no cc")
CORE = ROOT / "host" / "core"
COMPILE = ["cc", "-std=c11", "-Wall", "-Wextra", "-Werror", f"-I{CORE}", *CORE.rglob("*.c")]


def test_no_warnings():
    subprocess.run([*COMPILE, "-O3", "-c"], check=True)


def test_nothing_that_msvc_refuses_by_default():
    """There is no MSVC here, so this reads the source as a compiler that is not GCC would."""
    sources = sorted(CORE.rglob("*.c"))
    strict = ["cc", "-std=c99", "-Wpedantic", "-Wvla", "-Werror", "-fsyntax-only", f"-I{CORE}"]
    subprocess.run([*strict, *sources], check=True)
    for header in ("assert", "math", "stddef", "stdint", "stdlib", "string"):
        Path(f"{header}.h").touch()
    text = subprocess.check_output(
        ["cc", "-E", "-undef", "-nostdinc", "-I.", f"-I{CORE}", *sources], text=True
    )
    assert "cs_decode" in text
    assert not re.findall(r"\b(?:restrict|__attribute__|__builtin\w+|__int128|typeof)\b", text)


def test_fuzzing():
    checks = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
    subprocess.run(
        [*COMPILE, ROOT / "tests" / "core" / "fuzz.c", *checks, "-O1", "-g", "-lm"], check=True
    )
    rounds = os.environ.get("CHAINSKETCH_FUZZ_ROUNDS", "1500")
    # The leak checker needs ptrace, which containers may forbid.
    environment = {"ASAN_OPTIONS": "detect_leaks=0"} | os.environ
    done = subprocess.run(["./a.out", rounds, "1"], capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr
    assert all(int(count) > 50 for count in done.stdout.split()), "too little input was valid"
