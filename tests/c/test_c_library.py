"""The C library builds without warnings and gives the shared vectors, on each kind of processor.
On the host it runs under ASan and UBSan."""

import itertools
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import cboards
from chainsketch import Plan, Sketch
from chainsketch.boards.header import Header
from helpers import wire
from helpers.support import IN_CI
from helpers.vectors import cases

PROGRAMS = Path(__file__).parent / "programs"
MOST_COUNTER_BYTES = 4096


def headers(plan, smallest_frames):
    """Every way in which the library can hold the plan."""
    ways = [("stream", 32)]
    if plan.device_bytes <= MOST_COUNTER_BYTES:
        ways += [("window", bits) for bits in ((32,) if plan.modulus else (8, 16, 32))]
    for mode, counter_bits in ways:
        header = Header.of(plan, mode, counter_bits)
        yield header
        if smallest_frames:
            yield Header.of(plan, mode, counter_bits, header.least_frame_bytes)


def c_array(declaration, items):
    return f"static const {declaration} = {{{', '.join(items)}}};"


def c_words(name, words):
    return c_array(f"uint32_t {name}[]", (f"{word % 2**32}u" for word in words))


def write_cases(smallest_frames):
    """Writes cases.h, and returns the name and the sketch of each of its cases."""
    lines, entries, expected, most_memory = [], [], [], 0
    for at, case in enumerate(cases("sketches.json") + cases("proved.json")):
        plan = Plan.from_words(case["plan"])
        if plan.basis != "identity" or plan.profile == "uniform":
            continue
        counters = np.zeros((plan.rows, plan.width), np.int64)
        for row, numbers in case["counters"].items():
            counters[int(row)] = numbers
        updates = [f"{{{each['key']}u, {each['value']}}}" for each in case["updates"]]
        lines += c_words(f"plan{at}", plan.words), c_array(f"update updates{at}[]", updates)
        for header in headers(plan, smallest_frames):
            held = f"plan{at}, {len(plan.words)}, &{header.mode_name}, {header.frame_bytes}"
            entries.append(f"{{{{{held}}}, {header.memory_bytes}, updates{at}, {len(updates)}}}")
            expected.append(((case["name"], *header[1:]), Sketch.from_counters(plan, counters)))
            most_memory = max(most_memory, header.memory_bytes)
    lines += c_array("sketch_case sketches[]", entries), f"#define MOST_MEMORY_BYTES {most_memory}"

    frames = cases("frames.json")
    lines += [c_words(f"frame{at}", case["words"]) for at, case in enumerate(frames)]
    entries = [f"{{frame{at}, {len(case['words'])}}}" for at, case in enumerate(frames)]
    lines.append(c_array("frame_case frames[]", entries))
    seeds = ["{{{seed}u, {stream}, {index}, {word}u}}".format(**c) for c in cases("words.json")]
    lines.append(c_array("uint32_t seeds[][4]", seeds))
    Path("cases.h").write_text("\n".join(lines) + "\n")
    return expected


@pytest.mark.parametrize("name", ["host", "avr", "cortex-m0", "cortex-m3"])
def test_the_library_gives_the_vectors(name, targets):
    target, expected = targets(name), write_cases(smallest_frames=name == "host")
    *sketches, frames = target.run(target.build(PROGRAMS / "vectors.c", "-I.")).split(";")
    for printed, (case, sketch) in zip(sketches, expected, strict=True):
        assert "!" not in printed, case
        (window,) = wire.windows(bytes.fromhex(printed))
        assert window.complete and window.sketch == sketch, case
    assert frames.split() == [case["bytes"] for case in cases("frames.json")]


def test_mistakes_return_error_codes(targets):
    host = targets("host")
    assert host.run(host.build(PROGRAMS / "errors.c")) == "passed\n"


def test_the_cache_is_exact_and_refuses_only_what_would_overflow(targets):
    host = targets("host")
    taken, refused = map(int, host.run(host.build(PROGRAMS / "cache.c")).split())
    assert taken > 50_000 and refused > 2000


def test_the_library_has_no_global_state_and_calls_nothing_that_allocates(targets):
    symbols = cboards.call("arm-none-eabi-nm", *targets("cortex-m3").objects())
    kinds = re.findall(r"^\w* +(\w) (\S+)$", symbols, re.M)
    assert {kind.lower() for kind, _ in kinds} == {"t", "r", "u"}  # code, constants and imports
    imported = {name for kind, name in kinds if kind == "U" and not name.startswith("csk_")}
    assert imported <= {"memset", "memcpy"}


@pytest.mark.parametrize(
    ("profile", "mode"),
    list(itertools.product(("compact", "exact", "powersum"), ("window", "stream"))),
)
def test_a_program_links_only_its_own_mode_and_profile(profile, mode, targets):
    Header.of(Plan(16, 2, profile=profile), mode).save("plan.h")
    program = targets("cortex-m3").build(cboards.SUPPORT / "rate.c", "-I.", "-DUPDATES=1")
    symbols = cboards.call("arm-none-eabi-nm", program)
    parts = {"csk_bits": "compact", "csk_exact": "exact", "csk_powersum": "powersum"}
    assert {owner for part, owner in parts.items() if part in symbols} == {profile}
    assert ("csk_pack" in symbols) == (mode == "window")
    assert not re.search("csk_bits(8|16)|chainsketch_flush", symbols)


@pytest.mark.skipif(not IN_CI and not shutil.which("cmake"), reason="this needs cmake")
def test_a_cmake_project_can_use_the_library():
    Header.of(Plan(16, 2)).save("plan.h")
    Path("CMakeLists.txt").write_text(f"""\
cmake_minimum_required(VERSION 3.13)
project(program C)
add_subdirectory({cboards.LIBRARY} chainsketch)
add_executable(program {cboards.SUPPORT}/rate.c {cboards.SUPPORT}/console.c)
target_include_directories(program PRIVATE .)
target_link_libraries(program PRIVATE chainsketch::chainsketch)
""")
    cboards.call("cmake", "-S.", "-Bbuild", "-DCMAKE_C_FLAGS=-Werror -DUPDATES=1")
    cboards.call("cmake", "--build", "build")
    printed = cboards.call("build/program").replace("@", "")
    assert wire.windows(bytes.fromhex(printed))[0].sketch.decode().to_dict() == {0: 1}
