"""Arduino sketches on a simulated Uno, with the real `listen` command at the other end."""

import contextlib
import os
import pty
import random
import re
import select
import shlex
import shutil
import subprocess
import termios
from pathlib import Path

import pytest

import cboards
from chainsketch import Recording, Sketch
from helpers.support import CLI, ROOT, cli, wait_until

EXAMPLES = cboards.LIBRARY / "examples"
KNOWN_INPUT = """\
#include <chainsketch.h>
#include "plan.h"

static const struct {{ uint8_t key[4]; int32_t value; }} updates[] PROGMEM = {{{updates}}};
static Chainsketch encoder;
static uint32_t memory[PLAN_MEMORY_WORDS];

void setup() {{
  Serial.begin(115200);
  Serial.println(F("starting"));
  encoder.begin(Serial, plan, memory);
  while (encoder.poll() != CHAINSKETCH_OK) continue;
  for (const auto &stored : updates) {{
    auto update = updates[0];
    memcpy_P(&update, &stored, sizeof update);
    encoder.updateBytes(update.key, 4, update.value);
  }}
  encoder.close();
}}

void loop() {{ encoder.poll(); }}
"""


def listen(uno, program, windows):
    """Like a real Uno, the board starts when its port is opened."""
    board, host = pty.openpty()
    command = [*CLI, "listen", os.ttyname(host), "--windows", str(windows), "-o", "run.db"]
    os.close(host)
    hangups = select.poll()
    hangups.register(board, select.POLLHUP)
    with contextlib.ExitStack() as stack:
        stack.callback(os.close, board)
        listener = stack.enter_context(subprocess.Popen(command))
        stack.callback(listener.kill)
        wait_until(lambda: not hangups.poll(0) and not termios.tcgetattr(board)[3] & termios.ECHO)
        chip = stack.enter_context(
            subprocess.Popen(uno.command(program), stdin=board, stdout=board)
        )
        stack.callback(chip.kill)
        assert listener.wait(120) == 0
    with Recording("run.db") as recording:
        return list(recording.windows())


@pytest.fixture(scope="module")
def uno(targets):
    return targets("uno")


@pytest.fixture(scope="module")
def jitter(uno):
    return cboards.build_for_uno(EXAMPLES / "Jitter" / "Jitter.ino", uno.folder)


def test_jitter_fits_an_uno(jitter):
    size = cboards.avr_size(jitter)
    assert size.flash <= 12 * 1024 and size.static_ram <= 1800


def test_listen_decodes_the_windows_of_jitter(uno, jitter):
    for window in listen(uno, jitter, 2)[:2]:
        found = window.sketch.decode().to_dict()
        assert window.complete and window.duration == pytest.approx(2, abs=0.2)
        assert all(1000 <= microseconds < 1100 for microseconds in found)
        assert 100 < sum(found.values()) <= 2000


def test_a_known_input_gives_the_same_sketch_as_encode(uno):
    chance = random.Random(1)
    keys = [chance.getrandbits(29) for _ in range(30)]
    updates = [(chance.choice(keys), chance.randint(-40, 60)) for _ in range(300)]
    updates += [(2**29 - 1, 2**31 - 1), (0, -(2**31))]
    Path("input.csv").write_text("key,value\n" + "".join(f"{k},{v}\n" for k, v in updates))
    settings = ("--bits", 29, "--spikes", 4, "--rows", 20)
    cli("plan", *settings, "-o", "plan.json")
    cli("encode", "plan.json", "input.csv", "-o", "expected.sketch")

    Path("Known").mkdir()
    cli("plan", *settings, "--counter-bits", 8, "-o", "Known/plan.h")
    listing = ", ".join(f"{{{{{str(list(k.to_bytes(4, 'big')))[1:-1]}}}, {v}}}" for k, v in updates)
    Path("Known/Known.ino").write_text(KNOWN_INPUT.format(updates=listing))
    program = cboards.build_for_uno(Path("Known/Known.ino").absolute(), uno.folder)
    (window,) = listen(uno, program, 1)
    assert window.complete and window.sketch == Sketch.load("expected.sketch")


@pytest.mark.parametrize(
    "source", ["Jitter/Jitter.ino", "pico_sdk/main.c", "esp_idf_sniffer/main/main.c"]
)
def test_an_example_has_the_header_that_its_command_writes(source):
    (command,) = re.findall(r"chainsketch (plan .*-o plan\.h)", (EXAMPLES / source).read_text())
    cli(*shlex.split(command))
    assert Path("plan.h").read_text() == (EXAMPLES / source).with_name("plan.h").read_text()


def test_the_c_examples_in_the_manual_build(uno):
    Path("Manual").mkdir()
    shutil.copy(EXAMPLES / "Jitter" / "plan.h", "Manual")
    manual = "".join((ROOT / page).read_text("utf-8") for page in ("README.md", "docs/c.md"))
    blocks = re.findall(r"^```(c|cpp)\n(.*?)^```", manual, re.M | re.S)
    assert len(blocks) >= 2
    for language, code in blocks:
        source = Path("Manual/Manual.ino" if language == "cpp" else "main.c").absolute()
        source.write_text(code)
        if language == "cpp":
            cboards.build_for_uno(source, uno.folder)
        else:
            include = f"-I{cboards.LIBRARY / 'src'}"
            cboards.call("cc", *cboards.STRICT.split(), include, "-IManual", "-c", source)
