"""Python's rules for which variable a name refers to."""

from __future__ import annotations

import ast
from collections.abc import Iterable, Iterator

Definition = ast.FunctionDef | ast.ClassDef


def statements(body: Iterable[ast.AST]) -> Iterator[ast.AST]:
    """Every node in one scope: the walk does not enter the functions and classes in it."""
    for node in body:
        yield node
        if not isinstance(node, Definition | ast.Lambda):
            yield from statements(ast.iter_child_nodes(node))


def bound(body: Iterable[ast.AST]) -> set[str]:
    """The names that a scope's own statements bind."""
    names = set()
    for node in statements(body):
        if isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
            names.add(node.id)
        elif isinstance(node, Definition | ast.ExceptHandler) and node.name:
            names.add(node.name)
        elif isinstance(node, ast.alias):
            names.add(node.asname or node.name)
    return names


def arguments(function: ast.FunctionDef | ast.Lambda) -> list[ast.arg]:
    return [node for node in ast.walk(function.args) if isinstance(node, ast.arg)]


def global_uses(node: ast.AST, hidden: frozenset[str] = frozenset()) -> Iterator[ast.Name]:
    """The names under a node that refer to a module's variables, or to builtins."""
    if isinstance(node, ast.Global):
        raise ValueError("the library must not use `global`")
    if isinstance(node, ast.Name) and node.id not in hidden:
        yield node
    inner: list[ast.AST] = []
    if isinstance(node, ast.FunctionDef | ast.Lambda):
        inner = list(node.body) if isinstance(node.body, list) else [node.body]
        local = hidden | bound(inner) | {argument.arg for argument in arguments(node)}
        for child in inner:
            yield from global_uses(child, local)
    elif isinstance(node, ast.ClassDef):
        inner = list(node.body)
        for child in inner:  # a class's variables are hidden from its methods
            is_method = isinstance(child, ast.FunctionDef)
            yield from global_uses(child, hidden if is_method else hidden | bound(inner))
    for child in ast.iter_child_nodes(node):
        if child not in inner:
            yield from global_uses(child, hidden)


def words(node: ast.AST) -> set[str]:
    """The attributes and global variables that code reads or imports, and the strings it holds."""
    found = {name.id for name in global_uses(node) if isinstance(name.ctx, ast.Load)}
    for each in ast.walk(node):
        if isinstance(each, ast.Attribute) and not isinstance(each.ctx, ast.Store):
            found.add(each.attr)
        elif isinstance(each, ast.AugAssign) and isinstance(each.target, ast.Attribute):
            found.add(each.target.attr)
        elif isinstance(each, ast.alias):
            found.add(each.name)
        elif isinstance(each, ast.Constant) and isinstance(each.value, str):
            found.add(each.value)
    return found


def assigned(function: ast.FunctionDef, target: str) -> ast.If:
    """One statement that defines a function under the name `_`, and moves it to `target`."""
    function.name = "_"
    return ast.If(ast.Constant(1), [function, *ast.parse(f"{target} = _").body], [])
