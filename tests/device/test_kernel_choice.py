"""The fast kernels' self-test, and the fallback from native to viper to portable."""

import ast
import platform
import subprocess

import pytest

import reference
from helpers.support import micropython, needs_micropython

pytestmark = [
    needs_micropython,
    pytest.mark.skipif(platform.machine() != "x86_64", reason="the fast kernels need x64 here"),
]
PLAN = (1, 0, 48, 4, 1, 0, 1, 0, 4, 16, 4, 4, 0)
FAILS = "kernel cannot be used: it fails its self-test on this firmware"

# A stand-in for a kernel's module, whose kernels make a mistake after each call of one method.
SABOTAGE = """
import sys
import chainsketch
from chainsketch.kernels import native, viper

class Wrong:
    def __init__(self, kernel, method, mistake):
        def wrong(*given):
            names = {"given": given, "result": getattr(kernel, method)(*given)}
            exec(mistake, names)
            return names["result"]
        self.kernel = kernel
        setattr(self, method, wrong)
    def __getattr__(self, name):
        return getattr(self.kernel, name)

def sabotage(module, method, mistake):
    class StandIn:
        def create(*given):
            return Wrong(module.create(*given), method, mistake)
    sys.modules[module.__name__] = StandIn
"""
MISTAKES = {
    "store_key": "given[0][given[1]] ^= 1",
    "add": "result = given[3]",
    "column": "given[4][-1] ^= 1",
    "find": "result += 1",
    "put": "given[0][given[1]] ^= 2",
    "pack": "given[3][given[4]] = 1",
    "seal": "given[0][given[1]] ^= 1",
    "fast_paths": "result = (lambda key, value: True), None",
}


def run(code):
    """The value that the code prints."""
    done = subprocess.run(**micropython("-c", code), capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stdout + done.stderr
    return ast.literal_eval(done.stdout)


def chosen(preparation, **options):
    return run(f"""{SABOTAGE}
{preparation}
try:
    encoder = chainsketch.Encoder({PLAN}, ack=False, **{options})
    print((encoder.kernel.name, encoder.notes))
except ValueError as error:
    print(repr(str(error)))
""")


def test_the_known_answers_are_those_of_the_portable_kernel():
    worked_out, stored = run("""
from chainsketch.kernels import portable, proof
from chainsketch.layout import Layout
def answer(width, kind):
    return proof.answer(portable.create, Layout(proof.case(width, kind)), 16 if kind == 1 else 32)
print(([tuple(answer(width, kind) for kind in range(4)) for width in range(3)], proof.ANSWERS))
""")
    assert worked_out == list(stored)


def test_the_self_test_reaches_the_rejection_step():
    code = "from chainsketch.kernels import proof; print([proof.case(i, 0) for i in range(3)])"
    for words in run(code):
        bits, seed, buckets = words[2], words[4], words[-4]
        stream = reference.ATTEMPTS * sum(words[8::5])
        x = reference.scramble(seed, bits, 2**bits - 1)
        first_hash = reference.polynomial(seed, stream, words[-3], x)
        assert first_hash >= reference.P - reference.P % buckets


def test_a_kernel_that_is_right_is_used():
    assert chosen("sabotage(native, 'add', 'pass')") == ("native", [])
    assert chosen("", fastest="viper") == ("viper", [])
    assert chosen("", kernel="thumb") == ("native", [])


@pytest.mark.parametrize("method", MISTAKES)
def test_a_mistake_in_any_method_is_caught(method):
    both = f"for each in native, viper: sabotage(each, {method!r}, {MISTAKES[method]!r})"
    assert chosen(both) == ("portable", [f"the native {FAILS}", f"the viper {FAILS}"])


def test_viper_takes_over_from_a_wrong_native_kernel():
    wrong = f"sabotage(native, 'add', {MISTAKES['add']!r})"
    assert chosen(wrong) == chosen(wrong, kernel="thumb") == ("viper", [f"the native {FAILS}"])


@pytest.mark.parametrize("kernel", ["native", "viper"])
def test_a_kernel_that_is_asked_for_has_no_fallback(kernel):
    wrong = f"sabotage({kernel}, 'add', {MISTAKES['add']!r})"
    assert chosen(wrong, kernel=kernel) == f"the {kernel} {FAILS}"


@pytest.mark.parametrize(
    ("error", "reason"),
    [
        ("MemoryError", "there is no room for its code"),
        ("SyntaxError", "this firmware has no compiler for it"),
        ("ImportError", "it is not installed"),
    ],
)
def test_the_notes_say_why_a_kernel_did_not_load(error, reason):
    found = chosen(f"sabotage(viper, 'hold', 'raise {error}')", fastest="viper")
    assert found == ("portable", [f"the viper kernel cannot be used: {reason}"])
