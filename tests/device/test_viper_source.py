"""Rules that the viper kernel's source must keep, and that no compiler checks."""

import ast
import re

import pytest

from helpers.support import ROOT

KERNELS = ROOT / "device" / "lib" / "chainsketch" / "kernels"
MODULES = sorted(KERNELS.glob("viper_*.py"))


def constants(source):
    found = re.findall(r"^(_\w+) = const\((\w+)\)", source, re.M)
    return {name: int(value, 0) for name, value in found}


def miscompiled_subscripts(source):
    """The uses of pointers in viper functions that some release compiles wrongly."""
    for function in ast.walk(ast.parse(source)):
        if not any("viper" in ast.unparse(d) for d in getattr(function, "decorator_list", ())):
            continue
        objects = {each.arg for each in function.args.args if not each.annotation}
        for node in ast.walk(function):
            if isinstance(node, ast.Subscript) and ast.unparse(node.value) not in objects:
                try:
                    index = eval(ast.unparse(node.slice), constants(source))
                except NameError:
                    index = None
                if index is None or (index and isinstance(node.ctx, ast.Store)):
                    yield ast.unparse(node)


@pytest.mark.parametrize("path", MODULES, ids=lambda path: path.stem)
def test_the_modules_agree_on_the_layout_of_the_state(path):
    layout, own = constants((KERNELS / "viper.py").read_text()), constants(path.read_text())
    shared = own.keys() & layout.keys()
    assert shared and {name: own[name] for name in shared} == {n: layout[n] for n in shared}


@pytest.mark.parametrize("path", MODULES, ids=lambda path: path.stem)
def test_pointers_avoid_the_faults_of_the_emitters(path):
    assert not list(miscompiled_subscripts(path.read_text()))


def test_the_check_of_pointers_finds_both_faults():
    source = """\
_A = const(1)
@micropython.viper
def f(p: ptr32, i: int, items):
    p[_A] = p[i]
    p[0] = p[_A + 1]
    items[i] = None
"""
    assert list(miscompiled_subscripts(source)) == ["p[_A]", "p[i]"]
