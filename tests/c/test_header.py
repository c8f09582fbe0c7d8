"""The header that `plan -o plan.h` writes. test_c_library.py checks the sizes in it."""

import json
import re
from pathlib import Path

import pytest

import cboards
import chainsketch
from chainsketch import Plan, PlanError
from chainsketch.boards.header import Header
from helpers.support import cli


def test_the_report_gives_the_memory_that_the_header_asks_for():
    options = ("--profile", "powersum", "--mode", "stream", "--frame-bytes", 300)
    done = cli("plan", "--bits", 20, "--spikes", 4, *options, "--format", "json", "-o", "plan.h")
    text = Path("plan.h").read_text()
    assert f"PLAN_MEMORY_BYTES {json.loads(done.stdout)['c_memory_bytes']}\n" in text
    assert "&chainsketch_stream_powersum, 300," in text


def test_an_option_of_the_header_needs_a_header():
    error = cli("plan", "--bits", 8, "--spikes", 4, "--counter-bits", 8, "-o", "p.json", ok=False)
    assert "--counter-bits is for the C library" in error and not Path("p.json").exists()


@pytest.mark.parametrize(
    ("plan", "options", "cause"),
    [
        (Plan(8, 1, profile="uniform"), {}, "uniform profile"),
        (Plan(8, 4, basis="haar"), {}, "haar basis"),
        (Plan(8, 4, profile="exact"), {"counter_bits": 16}, "needs 32-bit counters"),
        (Plan(8, 4), {"mode": "stream", "counter_bits": 8}, "has no counters"),
        (Plan(8, 4), {"mode": "scan"}, "window and stream"),
        (Plan(8, 4), {"frame_bytes": 40}, "a frame of this plan must have from"),
        (Plan(8, 4), {"frame_bytes": 8193}, "to 8,192 bytes"),
        (Plan(60, 500, profile="powersum"), {"mode": "stream"}, "use the window mode"),
        (Plan(64, 4, rows=70_000), {}, "a link takes at most"),
    ],
)
def test_what_the_library_cannot_run_is_refused(plan, options, cause):
    with pytest.raises(PlanError, match=cause):
        Header.of(plan, **options)


def test_headers_with_any_names_can_be_included_together(targets):
    names = {"plan": "plan", "int": "int_plan", "2.4-ghz": "plan_2_4_ghz_plan"}
    for stem in names:
        Header.of(Plan(64, 2, seed=2**32 - 1)).save(f"{stem}.h")
    includes = "".join(f'#include "{stem}.h"\n' for stem in names)
    sizes = " && ".join(f"{name}.word_count == 13" for name in names.values())
    Path("main.c").write_text(f"{includes}int main(void) {{ return !({sizes}); }}\n")
    host = targets("host")
    host.run(host.link("names", "main.c"))


@pytest.mark.parametrize("name", ["library.properties", "CMakeLists.txt", "src/chainsketch.h"])
def test_the_library_has_the_version_of_the_package(name):
    found = re.search(r"version\W+(\d+\.\d+\.\d+)", (cboards.LIBRARY / name).read_text(), re.I)
    assert found[1] == chainsketch.__version__
