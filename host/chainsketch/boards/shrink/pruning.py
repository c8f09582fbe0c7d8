"""Removing code that can never run. Methods go by name, whichever class they are in."""

from __future__ import annotations

import ast
from collections.abc import Collection, Iterator, Mapping

from . import scopes
from .linking import Units, is_symbol, plain_name


def prune(units: Units, public: Collection[str]) -> None:
    """Remove the functions, classes and attributes that `public` names never lead to."""
    for tree in units.values():
        _cut_after_raise(tree)
    parts = [part for tree in units.values() for part in _parts(tree.body, ())]
    used = set(public)
    while ready := [part for part in parts if all(_is_used(name, used) for name in part[0])]:
        parts = [part for part in parts if part not in ready]
        used.update(*(scopes.words(node) for _, node in ready))
    for tree in units.values():
        _Pruner(used).visit(tree)


def replace_bodies(units: Units, functions: Mapping[str, str]) -> None:
    """Give each of these functions, such as "Sender.step", one statement as its body."""
    found = {
        ".".join(map(plain_name, owners)): node
        for tree in units.values()
        for owners, node in _parts(tree.body, ())
        if isinstance(node, ast.FunctionDef)
    }
    for name, statement in functions.items():
        found[name].body = ast.parse(statement).body


def _is_used(name: str, used: Collection[str]) -> bool:
    return name in used or name.endswith("__")


def _parts(
    body: list[ast.stmt], owners: tuple[str, ...]
) -> Iterator[tuple[tuple[str, ...], ast.AST]]:
    """Each piece of code, with the names that must be used for it to run."""
    for node in body:
        if isinstance(node, ast.ClassDef):
            yield from (((*owners, node.name), base) for base in node.bases)
            yield from _parts(node.body, (*owners, node.name))
        else:
            yield ((*owners, node.name) if isinstance(node, ast.FunctionDef) else owners), node


def _cut_after_raise(tree: ast.Module) -> None:
    for node in ast.walk(tree):
        for block in (getattr(node, "body", None), getattr(node, "orelse", None)):
            if isinstance(block, list):
                raises = [at for at, each in enumerate(block) if isinstance(each, ast.Raise)]
                del block[raises[0] + 1 if raises else len(block) :]


class _Pruner(ast.NodeTransformer):
    def __init__(self, used: Collection[str]) -> None:
        self._used, self._depth = used, 0

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST | None:
        if not self._depth and not _is_used(node.name, self._used):
            return None
        self._depth += 1
        self.generic_visit(node)
        self._depth -= 1
        return node

    def visit_Assign(self, node: ast.Assign) -> ast.AST:
        node.targets = [each for each in node.targets if not self._is_never_read(each)]
        if node.targets:
            return node
        has_effect = any(isinstance(each, ast.Call) for each in ast.walk(node.value))
        return ast.Expr(node.value) if has_effect else ast.Pass()

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.AST | None:
        if not _is_used(node.name, self._used):
            return None
        self.generic_visit(node)
        node.body = node.body or [ast.Pass()]
        return node

    def _is_never_read(self, target: ast.expr) -> bool:
        if isinstance(target, ast.Name):
            return is_symbol(target.id) and target.id not in self._used
        return isinstance(target, ast.Attribute) and target.attr not in self._used
