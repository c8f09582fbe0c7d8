"""Removing the branches that a build can never take."""

from __future__ import annotations

import ast
import collections
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from . import scopes
from .linking import Units


def fold(units: Units, known: Mapping[str, Any], public: Collection[str]) -> None:
    """Put values in place of the `known` expressions, such as "options.mode", and of the attributes
    that are only ever given one value. A program may assign to `public` ones."""
    values = collections.defaultdict(set)
    for tree in units.values():
        for name, value in _assignments(tree):
            values[name].add(ast.dump(value) if isinstance(value, ast.Constant) else None)
    fixed = {
        name: value
        for tree in units.values()
        for name, value in _assignments(tree)
        if len(values[name]) == 1 and None not in values[name] and name not in public
    }
    for tree in units.values():
        _Folder(known, fixed).visit(tree)


def _assignments(tree: ast.Module) -> Iterator[tuple[str, ast.expr | None]]:
    """Each attribute that is assigned, with its value if that is plain to see."""
    plain = {
        target: node.value
        for node in ast.walk(tree)
        if isinstance(node, ast.Assign)
        for target in node.targets
    }
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield node.attr, plain.get(node)
        elif isinstance(node, ast.ClassDef):
            yield from ((name, None) for name in scopes.bound(node.body))


class _Folder(ast.NodeTransformer):
    def __init__(self, known: Mapping[str, Any], fixed: Mapping[str, ast.expr | None]) -> None:
        self._known, self._fixed = known, fixed

    def generic_visit(self, node: ast.AST) -> ast.AST:
        node = super().generic_visit(node)
        if getattr(node, "body", None) == [] and not isinstance(node, ast.Module):
            vars(node)["body"] = [ast.Pass()]
        return node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if isinstance(node.ctx, ast.Load):
            if ast.unparse(node) in self._known:
                return ast.Constant(self._known[ast.unparse(node)])
            if isinstance(value := self._fixed.get(node.attr), ast.Constant):
                return ast.Constant(value.value)
        return self.generic_visit(node)

    def visit_Compare(self, node: ast.Compare | ast.UnaryOp) -> ast.AST:
        self.generic_visit(node)
        operands = [each for each in ast.iter_child_nodes(node) if isinstance(each, ast.expr)]
        if isinstance(node, ast.UnaryOp) and not isinstance(node.op, ast.Not):
            return node
        if not all(isinstance(each, ast.Constant) for each in operands):
            return node
        return ast.Constant(
            eval(compile(ast.fix_missing_locations(ast.Expression(node)), "", "eval"))
        )

    visit_UnaryOp = visit_Compare

    def visit_BoolOp(self, node: ast.BoolOp) -> ast.AST:
        self.generic_visit(node)
        values = []
        for value in node.values:
            if not isinstance(value, ast.Constant):
                values.append(value)
            elif bool(value.value) == isinstance(node.op, ast.Or) or value is node.values[-1]:
                values.append(value)  # it is the result, if evaluation gets this far
                break
        return ast.BoolOp(node.op, values) if len(values) > 1 else values[0]

    def visit_If(self, node: ast.If | ast.IfExp) -> Any:
        self.generic_visit(node)
        if (truth := _truth(node.test)) is None:
            return node
        return node.body if truth else node.orelse

    visit_IfExp = visit_If


def _truth(test: ast.expr) -> bool | None:
    """A test's outcome, if it is certain and evaluating it has no effect."""
    if isinstance(test, ast.BoolOp) and not any(isinstance(n, ast.Call) for n in ast.walk(test)):
        decisive = isinstance(test.op, ast.Or)
        return decisive if decisive in map(_truth, test.values) else None
    return bool(test.value) if isinstance(test, ast.Constant) else None
