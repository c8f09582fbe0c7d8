"""Loading code only for as long as it is needed.

The set-up unit is loaded while an encoder is made, and then unloaded. These rewrites move code
into it, and lower the most heap that is in use meanwhile.
"""

from __future__ import annotations

import ast
from collections.abc import Collection, Sequence

from . import scopes
from .linking import Linked, Units, is_symbol, module_of, plain_name, symbol

_LONGEST_INTERNED = 25  # characters, in mpy-cross
# Collecting first reuses the space of the last call, and so keeps the free heap in one piece.
_STUB = """\
def {name}(*args, **values):
    __import__('gc').collect()
    from {unit} import {code} as function
    del __import__('sys').modules[{unit!r}]
    return function(*args, **values)
"""
_THEN_LOAD = """\
def {entry}(*args, **values):
    result = {inner}(*args, **values)
    for name in {units}:
        __import__('gc').collect()
        __import__(name)
    return result
"""


def lend_constructors(units: Units, core: str, set_up: str, entry: str) -> None:
    """Move the constructors of the core's classes to the set-up unit, with the functions that only
    it calls. Its `entry` function takes the constructors off their classes again. It also empties
    the unit, since one stale pointer on the stack would keep all of it from being collected."""
    cleanup = []
    for owner, method in _methods(units[core]):
        if method.name == "__init__" and not _makes_functions(method):
            units[set_up].body.append(_detach(owner, method))
            # Deleting an attribute of a class leaves its value in the class's table.
            cleanup += [f"{owner.name}.__init__ = None", f"del {owner.name}.__init__"]
    others = [node for unit, tree in units.items() if unit != set_up for node in tree.body]
    used = set().union(*map(scopes.words, others))
    for node in list(units[core].body):
        name = node.name if isinstance(node, ast.FunctionDef) else ""
        if is_symbol(name) and name not in used and not _makes_functions(node):
            units[core].body.remove(node)
            units[set_up].body.append(node)
    function = _function(units[set_up], entry)
    finally_ = ast.parse("\n".join([*cleanup, "globals().clear()"])).body
    function.body = [ast.Try(function.body, [], [], finally_)]


def _makes_functions(function: ast.AST) -> bool:
    """If it does, they may outlive the unit that it is in, and need its variables."""
    return sum(isinstance(node, ast.FunctionDef | ast.Lambda) for node in ast.walk(function)) > 1


def box_strings(tree: ast.Module) -> None:
    """Turn "text" into ("text",)[0]. MicroPython keeps a short string for good, even once its
    module is unloaded, unless it is in a tuple."""

    class Boxer(ast.NodeTransformer):
        def visit_Tuple(self, node: ast.Tuple) -> ast.AST:
            return node

        def visit_Constant(self, node: ast.Constant) -> ast.AST:
            if isinstance(node.value, str) and len(node.value) <= _LONGEST_INTERNED:
                return ast.parse(f"({node.value!r},)[0]", mode="eval").body
            return node

    Boxer().visit(tree)


def overlay(units: Units, set_up: str, unit: str, modules: Collection[str]) -> None:
    """Move the functions and methods that came from `modules` out of the set-up unit, and into one
    that is loaded afresh for each call."""
    tree, moved = units[set_up], []
    ours = [
        n for n in tree.body if isinstance(n, scopes.Definition) and module_of(n.name) in modules
    ]
    others = [node for each in units.values() for node in each.body if node not in ours]
    called = set().union(*map(scopes.words, others))
    owners: list[ast.Module | ast.ClassDef] = [n for n in ours if isinstance(n, ast.ClassDef)]
    for owner in [tree, *owners]:
        for at, node in enumerate(owner.body):
            if not isinstance(node, ast.FunctionDef) or (owner is tree and node not in ours):
                continue
            moved.append(node)
            owner.body[at] = ast.Pass()
            if owner is not tree or node.name in called:
                name, node.name = node.name, symbol(unit, str(len(moved)))
                stub = _STUB.format(name=name, unit=unit, code=node.name)
                owner.body[at] = ast.parse(stub).body[0]
    units[unit] = ast.Module(list(moved), [])


def defer_methods(linked: Linked, core: str, set_up: str, entry: str, late: Sequence[str]) -> None:
    """Move the methods that set-up does not need to the `late` units. The core's `entry` function
    loads them last, into the heap that the set-up code has left. The largest come first, while
    there is most room to load them."""
    units, early = linked.units, _needed(linked, set_up)
    moved = [_detach(*each) for each in _methods(units[core]) if each[1].name not in early]
    moved.sort(key=lambda each: -len(ast.dump(each)))
    for number, unit in enumerate(late):
        share = slice(number * len(moved) // len(late), (number + 1) * len(moved) // len(late))
        units[unit] = ast.Module(moved[share], [])
    _function(units[core], entry).name = inner = symbol(core, entry)
    units[core].body += ast.parse(
        _THEN_LOAD.format(entry=entry, inner=inner, units=tuple(late))
    ).body


def _methods(tree: ast.Module) -> list[tuple[ast.ClassDef, ast.FunctionDef]]:
    classes = [node for node in tree.body if isinstance(node, ast.ClassDef)]
    return [(c, node) for c in classes for node in c.body if isinstance(node, ast.FunctionDef)]


def _function(tree: ast.Module, name: str) -> ast.FunctionDef:
    return next(
        n for n in tree.body if isinstance(n, ast.FunctionDef) and plain_name(n.name) == name
    )


def _needed(linked: Linked, set_up: str) -> set[str]:
    """The names that set-up code mentions, or that the functions it calls do. A method that is only
    mentioned, as when it is stored, must exist, but what it calls need not."""
    nodes = [node for tree in linked.units.values() for node in ast.walk(tree)]
    functions = [node for node in nodes if isinstance(node, ast.FunctionDef)]
    modules = {*linked.externals, *(node.name for node in nodes if isinstance(node, ast.alias))}
    running: list[ast.AST] = [linked.units[set_up], *(f for f in functions if f.name == "__init__")]
    needed: set[str] = set()
    for code in running:
        needed |= scopes.words(code)
        calls = [ast.unparse(node.func) for node in ast.walk(code) if isinstance(node, ast.Call)]
        paths = [call.split(".") for call in calls]
        called = {path[-1] for path in paths if len(path) == 1 or path[0] not in modules}
        running += [each for each in functions if each.name in called and each not in running]
    return needed


def _detach(owner: ast.ClassDef, method: ast.FunctionDef) -> ast.stmt:
    """Take a method out of its class. Returns one statement that puts it back."""
    if method.decorator_list or "super" in scopes.words(method):
        raise ValueError(f"{method.name} must not be decorated, or use super()")
    owner.body = [each for each in owner.body if each is not method] or [ast.Pass()]
    return scopes.assigned(method, f"{owner.name}.{method.name}")
