"""Rules that the device library's source must keep, and that no compiler checks."""

import ast
import re
import subprocess

import pytest

from helpers.support import ROOT, micropython, needs_micropython

PACKAGE = ROOT / "device" / "lib" / "chainsketch"
LOOPS = sorted([*PACKAGE.glob("viper_*.py"), *PACKAGE.glob("thumb_*.py")])


def constants(path):
    found = re.findall(r"^(_\w+) = const\((\w+)\)", path.read_text(), re.M)
    return {name: int(value, 0) for name, value in found}


def broken_viper_rules(source):
    """The subscripts in viper functions that some release compiles wrongly."""
    known = {name: int(n) for name, n in re.findall(r"^(_\w+) = const\((\d+)\)", source, re.M)}
    for function in ast.walk(ast.parse(source)):
        if not any("viper" in ast.unparse(d) for d in getattr(function, "decorator_list", ())):
            continue
        for node in ast.walk(function):
            if isinstance(node, ast.Subscript):
                try:
                    index = eval(ast.unparse(node.slice), dict(known))
                except NameError:
                    index = None
                if index is None or (index and isinstance(node.ctx, ast.Store)):
                    yield ast.unparse(node)


@pytest.mark.parametrize("path", LOOPS, ids=lambda path: path.stem)
def test_the_loops_agree_on_the_layout(path):
    own = constants(path)
    own.pop("_DE_BRUIJN", None)
    assert own and own.items() <= constants(PACKAGE / "fast.py").items()


def test_viper_code_avoids_the_emitters_faults():
    bad = "_A = const(1)\n@micropython.viper\ndef f(p, i):\n p[_A] = p[i]\n p[0] = p[_A + 1]"
    assert list(broken_viper_rules(bad)) == ["p[_A]", "p[i]"]
    for path in PACKAGE.glob("*.py"):
        assert not list(broken_viper_rules(path.read_text())), path.name


def run(code):
    done = subprocess.run(**micropython("-c", code), capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@needs_micropython
def test_the_known_answers_are_the_portable_kernels():
    code = """
from chainsketch import fast_proof, portable
cases = [fast_proof.make_case(wide, exact) for exact in (False, True) for wide in (False, True)]
print(b"".join(fast_proof.answer(portable.PortableKernel(case), case) for case in cases))
print(fast_proof.ANSWERS)
"""
    worked_out, stored = run(code).splitlines()
    assert worked_out == stored


LAYOUT = constants(PACKAGE / "fast.py")
ENTRIES = "for at in range({_LIST}, {_LIST} + 6 * {_ENTRY}, {_ENTRY}): given[0][at + "
SLIPS = {
    "enlist": "given[0][{_LIST} + {_VALUE}] ^= 1",
    "scramble": "given[0][{_LIST} + {_LOW}] ^= 1",
    "fold": ENTRIES + "{_HASH}] ^= 1",
    "evaluate": ENTRIES + "{_HASH}] ^= 1",
    "place": "given[0][{_LIST} + {_ROWS}] = 0",
    "add_bits": "given[1][3] += 1",
    "find": "result += 1",
    "peak": "given[0][{_USED}] = 0",
    "seal": "given[1][given[2]] ^= 1",
}


@needs_micropython
@pytest.mark.parametrize("loop", SLIPS)
def test_a_wrong_loop_is_caught_when_the_encoder_starts(loop):
    code = f"""
import chainsketch
from chainsketch import viper
right = viper.{loop}
def wrong(*given):
    result = right(*given)
    {SLIPS[loop].format(**LAYOUT)}
    return result
viper.{loop} = wrong
plan = (1, 0, 48, 4, 1, 0, 1, 0, 4, 16, 4, 4, 0)
encoder = chainsketch.Encoder(plan, ack=False)
print(encoder.kernel.name, encoder.notes)
try:
    chainsketch.Encoder(plan, ack=False, kernel="viper")
except ValueError as error:
    print(error)
"""
    chosen, refused = run(code).splitlines()
    assert chosen.startswith("portable") and "compiles it wrongly" in chosen
    assert "compiles it wrongly" in refused
