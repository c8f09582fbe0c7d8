"""The micro:bit's own encoder, on the unix port. test_firmware.py runs it on the real firmware."""

import subprocess
from pathlib import Path

import pytest

from chainsketch import Plan
from chainsketch.boards import library, selftest
from helpers import wire
from helpers.support import micropython, needs_micropython, sketch_of, sparse

pytestmark = needs_micropython
PLAN = Plan(16, 8, basis="haar")
START = """\
import sys
class board:
    uart = sys.stdout.buffer
    unique_id = lambda: b'12345678'
sys.modules['microbit'] = sys.modules['machine'] = board
import chainsketch
def raises(kind, function, *arguments):
    try:
        function(*arguments)
    except kind:
        return True
"""


def output(plan, code):
    for name, text in library.microbit_modules().items():
        Path(name).write_text(text)
    Path(library.PLAN_MODULE).write_text(library.plan_module(plan, mode=library.MICROBIT))
    Path("program.py").write_text(f"{START}e = chainsketch.Encoder()\n{code}")
    done = subprocess.run(**micropython("program.py", library="."), capture_output=True, timeout=60)
    assert done.returncode == 0, (done.stdout + done.stderr)[-600:]
    return done.stdout


@pytest.mark.parametrize("case", selftest.vectors(), ids=lambda case: case["name"])
def test_the_vectors(case):
    plan = Plan.from_words(case["plan"])
    code = "".join(f"e.update({each['key']}, {each['value']})\n" for each in case["updates"])
    assert selftest._agrees([output(plan, code + "e.flush()")], plan, case["counters"])


@pytest.mark.parametrize(
    "plan",
    [
        Plan(64, 16, profile="paper"),
        Plan(64, 100, 2**32 - 1, profile="exact"),
        Plan(32, 8, basis="haar", profile="exact"),
        Plan(9, 4, passes=[(31, 100, 3, 4)] * 32),
    ],
    ids=range(4),
)
def test_large_plans_give_the_hosts_sketch(plan):
    keys, values = (each.tolist() for each in sparse(1, plan.bits, 5))
    code = f"for pair in zip({keys}, {values}): assert e.update(*pair)\nassert e.flush()"
    assert [each.sketch for each in wire.windows(output(plan, code))] == [
        sketch_of(plan, keys, values)
    ]


def test_bad_updates_are_refused_and_nothing_follows_the_last_window():
    code = """
for bad in ((2**16, 1), (-1, 1), (1, 2**31), (1, -2**31), (1.0, 1), (1, 0.5)):
    assert raises(ValueError, e.update, *bad), bad
e.update(e.last_key); e.flush()
e.update(3, -2); e.flush(last=True)
assert raises(ValueError, e.update, 1) and e.flush()
"""
    sent = [window.sketch for window in wire.windows(output(PLAN, code))]
    assert sent == [sketch_of(PLAN, 2**16 - 1), sketch_of(PLAN, 3, -2)]


def test_a_plan_of_a_later_profile_is_refused():
    words = Plan(16, 2, profile="powersum").words
    assert output(PLAN, f"assert raises(AssertionError, chainsketch.Encoder, {words})") == b""


def test_an_interrupted_update_is_reported():
    code = """
def interrupt(word): raise KeyboardInterrupt
e.link.put = interrupt
assert raises(KeyboardInterrupt, e.update, 5)
del e.link.put
e.flush(); e.update(1); e.flush()
"""
    cut, whole = wire.windows(output(PLAN, code))
    assert cut.losses == ("the board dropped 1 update",) and whole.sketch == sketch_of(PLAN, 1)
