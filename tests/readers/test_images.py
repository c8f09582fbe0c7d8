"""A firmware image gives the same sketch in every format."""

import gzip
import io
import json
import random
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from chainsketch import Error, Hardware, Plan, Simulator
from chainsketch.readers import load_image
from helpers.binaries import elf, intel_hex, s_records, uf2
from helpers.reading import CENTS, P32, check, npy, refusal, totals
from helpers.support import ROOT, cli, needs_micropython

IMAGE = np.array([0x20008000, 0, 0x80000000, 0xFFFFFFFF], "<u4").tobytes()
WORDS = {0: 0x20008000, 2: -(2**31), 3: -1}


@pytest.mark.parametrize("write", [intel_hex, s_records, uf2, elf])
@pytest.mark.parametrize("options", [{}, {"image_size": 64}, {"image_start": 0x10000008}])
def test_every_format_gives_the_words_of_the_raw_binary(write, options):
    raw = IMAGE + b"\xff" * 17 + b"\1\2\3\4\5"
    offsets = {name: number % 0x10000000 for name, number in options.items()}
    image = write((0x10000021, raw[33:]), (0x10000000, IMAGE))
    assert totals(image, **options)[0] == totals(raw, name="a.bin", **offsets)[0]


@pytest.mark.skipif(not shutil.which("arm-none-eabi-gcc"), reason="needs arm-none-eabi-gcc")
def test_a_linked_program_reads_as_objcopy_converts_it():
    Path("a.c").write_text('int data = 5, zero; const char text[] = "abcde"; void f(void) {}')
    Path("a.ld").write_text(
        "SECTIONS { .text 0x8000000 : { *(.text*) } .rodata ALIGN(64) : { *(.rodata*) }"
        " .data 0x20000000 : AT(0x8000100) { *(.data*) } .bss : { *(.bss*) } }"
    )
    subprocess.run(["arm-none-eabi-gcc", "-nostdlib", "-Ta.ld", "a.c", "-o", "a.elf"], check=True)
    image = load_image(P32, "a.elf")
    assert (image.start, len(image.words), image.words[-1]) == (0x8000000, 65, 5)
    for form in "ihex", "srec", "binary --gap-fill 0xFF":
        subprocess.run(["arm-none-eabi-objcopy", "-O", *form.split(), "a.elf", "a.bin"], check=True)
        assert load_image(P32, "a.bin").words.tolist() == image.words.tolist()


def test_uf2_blocks_that_are_not_part_of_the_image_are_skipped():
    erratum = uf2((0x10FFFF00, b"\xef" * 256), (0, b""), family=0xE48BFF57)[:512]
    check(erratum + uf2((0x10000000, IMAGE)) + uf2((0, b"note"), flags=1), WORDS, "4 words")


@pytest.mark.parametrize("write", [intel_hex, s_records, uf2, elf])
def test_damaged_images_raise_only_chainsketch_errors(write):
    chance, whole, refused = random.Random(1), write((64, IMAGE), (96, IMAGE)), 0
    whole = whole.encode() if isinstance(whole, str) else whole
    for _ in range(60):
        damaged = bytearray(whole)
        damaged[chance.randrange(min(len(whole), 120))] ^= 1 << chance.randrange(8)
        try:
            totals(bytes(damaged), image_size=128)
        except Error:
            refused += 1
    assert refused


def test_load_image_refuses_a_table():
    tables = b"key,value\n1,2\n", b"key,value\nx,2\n", b"1,2", "1,2\n".encode("utf-16")
    for content in *tables, npy(np.arange(4)), b"%PDF-1":
        with pytest.raises(Error, match="not a firmware image"):
            load_image(P32, io.BytesIO(content))


def test_load_image_reads_an_unnamed_binary_as_its_error_recommends():
    with pytest.raises(Error, match="--image-start 0"):
        load_image(P32, io.BytesIO(b"\7\0\0\0"))
    assert load_image(P32, io.BytesIO(b"\7\0\0\0"), image_start=0).words.tolist() == [7]


def test_a_binary_image_is_signed_words_counted_from_its_start():
    check(IMAGE, WORDS, "4 words", name="a.bin")
    check(gzip.compress(IMAGE), WORDS, "4 words", name="A.BIN.gz")
    check(IMAGE + b"\1", WORDS | {4: -255}, "5 words", image_start=0)
    check(IMAGE, WORDS | {4: -1, 5: -1}, "6 words", image_size=24)
    check(IMAGE, {0: -(2**31)}, "left out 12 bytes", image_start=8, image_size=4)
    check(IMAGE, WORDS, "4 words", name="a.bin", plan=CENTS)
    check("key,value\n5,6\n", {5: 6}, name="a.bin")


def test_a_long_image_loses_no_word_between_blocks():
    words = np.random.default_rng(1).integers(1, 2**31, 300_000).astype("<i4")
    assert totals(words.tobytes(), image_start=4)[0] == dict(enumerate(words[1:].tolist()))


def test_intel_hex_has_erased_flash_in_its_gaps():
    text = intel_hex((0x08000000, IMAGE), (0x08000015, b"\0"))
    check(text, WORDS | {4: -1, 5: -0xFF01}, "0x8000000 + 4k")
    far = intel_hex((4, IMAGE), (0x10001000, b"\1"))
    assert "nothing from 0x14 to 0x10001000" in refusal(far)
    check(far, {0: -1, 1: 0x20008000}, "left out 13 bytes", image_start=0, image_size=8)


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (IMAGE, {}, "--image-start 0"),
        (IMAGE, {"name": "a.bin", "plan": Plan(1, 1)}, "more --bits"),
        (IMAGE, {"name": "a.bin", "key": 1}, "no columns"),
        (IMAGE, {"image_size": 6}, "4-byte words"),
        (IMAGE, {"image_start": 64}, "offset into the file"),
        (b"", {"name": "a.bin"}, "empty"),
        (intel_hex((0, IMAGE)).replace("FFFF", "FFFE"), {}, "line 1: this Intel HEX record is"),
        (intel_hex((0, IMAGE)).splitlines()[0], {}, "no end record"),
        (intel_hex((0, IMAGE)) + intel_hex((64, IMAGE)), {}, "records follow"),
        (intel_hex((0, IMAGE)).splitlines(True)[0] + intel_hex((4, IMAGE)), {}, "0x4 twice"),
        (intel_hex((0, IMAGE)), {"image_start": 64}, "nothing in the part"),
        (s_records((0, IMAGE)).replace("FFFF", "FFFE"), {}, "line 1: this Motorola record"),
        (s_records((0, IMAGE)).splitlines()[0], {}, "no end record"),
        (uf2((0, IMAGE), (16, IMAGE))[:512], {}, "lacks some of its blocks"),
        (uf2((0, IMAGE), (16, IMAGE))[:600], {}, "cut short"),
        (uf2((0, IMAGE)) + uf2((0, IMAGE), family=7), {}, "several chips"),
        (elf((0, IMAGE))[:-1], {}, "cut short"),
        (elf(), {}, "nothing to load"),
    ],
    ids=lambda each: each if isinstance(each, str) and len(each) < 40 else "",
)
def test_an_unusable_image_is_refused_with_its_cause(content, options, cause):
    assert cause in refusal(content, **options)


@needs_micropython
def test_a_board_minus_its_build_gives_the_changed_words():
    build = np.random.default_rng(1).integers(-(2**31), 2**31, 5000).astype("<i4")
    build[7] = -(2**31)
    flash = np.concatenate([build, np.full(2**16 - len(build), -1, "<i4")])
    flash[7], flash[4000], flash[65535] = 2**31 - 1, flash[4000] ^ 1, 0
    Path("build.hex").write_text(intel_hex((0x100A0000, build.tobytes())))
    program = ROOT / "device" / "examples" / "flash_changes.py"
    cli(*re.search(r"chainsketch (plan .*)", program.read_text())[1].split())
    cli("encode", "plan.json", "build.hex", "--image-size", "256K", "-o", "build.sketch")
    options = {"program": program, "hardware": Hardware(flash=flash.tobytes()), "heap": 2**18}
    with Simulator(Plan.load("plan.json"), "scan", **options) as board:
        cli("listen", board.port, "--windows", 1, "-o", "flash.db")
    shown = cli("decode", "flash.db", "--window", 0, "--minus", "build.sketch", "--format", "json")
    result = json.loads(shown.stdout)
    changes = {spike["key"]: spike["value"] for spike in result["spikes"]}
    assert result["exact"] and changes == {
        7: 2**32 - 1,
        4000: int(flash[4000] - build[4000]),
        65535: 1,
    }
