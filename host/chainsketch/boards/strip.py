"""Shrinking device code, so that a small board can store and compile it. It stays one program."""

from __future__ import annotations

import ast
import io
import re
import string
import tokenize

_FLAG = "TYPE_CHECKING"
_CONSTANT = re.compile(r"(?P<name>_\w+) = const\((?P<number>\d+)\)")


def strip(source: str) -> str:
    """Remove comments, docstrings, annotations, imports for type checkers and spare spaces, and
    give local variables short names. Viper functions keep their annotations, which it reads."""
    tree = parse(source)
    _fold_constants(tree)
    for node in [*tree.body, *(each for top in tree.body for each in getattr(top, "body", ()))]:
        if isinstance(node, ast.FunctionDef):
            _shorten_locals(node)
    return unparse(tree)


def parse(source: str) -> ast.Module:
    """A module's syntax tree, without docstrings, annotations and imports for type checkers."""
    tree: ast.Module = _Stripper().visit(ast.parse(source))
    return ast.fix_missing_locations(tree)


def unparse(tree: ast.AST) -> str:
    """The shortest text of a tree. The tree is spoiled."""
    ast.fix_missing_locations(tree)
    for node in ast.walk(tree):  # with brackets, MicroPython would allocate for `a, b = c, d`
        if isinstance(node, ast.Assign) and isinstance(node.value, ast.Tuple) and node.value.elts:
            node.value = ast.Name(ast.unparse(node.value)[1:-1], ast.Load())
    return _tightened(ast.unparse(tree))


class _Stripper(ast.NodeTransformer):
    def generic_visit(self, node: ast.AST) -> ast.AST:
        node = super().generic_visit(node)
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
            _drop_signature(node)
        if getattr(node, "body", None) == [] and not isinstance(node, ast.Module):
            vars(node)["body"] = [ast.Pass()]
        return node

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else node

    def visit_If(self, node: ast.If) -> ast.AST | None:
        return None if ast.unparse(node.test) == _FLAG else self.generic_visit(node)

    def visit_Assign(self, node: ast.Assign) -> ast.AST | None:
        return None if ast.unparse(node.targets[0]) == _FLAG else node

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST | None:
        return node.value and ast.Assign([node.target], node.value)


def _fold_constants(module: ast.Module) -> None:
    """Put the number in place of each `_NAME = const(number)`. Most firmware would do the same,
    but a micro:bit's has no `const`."""
    numbers = {}
    for statement in list(module.body):
        if found := _CONSTANT.fullmatch(ast.unparse(statement)):
            numbers[found["name"]] = found["number"]
            module.body.remove(statement)
    for node in ast.walk(module):
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) in numbers:
            node.value = ast.Name(f"({numbers[ast.unparse(node.value)]})", ast.Load())
        elif isinstance(node, ast.Name):
            node.id = numbers.get(node.id, node.id)


def _drop_signature(function: ast.FunctionDef | ast.AsyncFunctionDef) -> None:
    if not any("viper" in ast.unparse(each) for each in function.decorator_list):
        function.returns = None
        for node in ast.walk(function.args):
            if isinstance(node, ast.arg):
                node.annotation = None


def _shorten_locals(function: ast.FunctionDef) -> None:
    """Arguments keep their names, since callers may use them, except for `self`."""
    nodes = list(ast.walk(function))
    if any(isinstance(node, ast.Global | ast.Nonlocal) for node in nodes):
        return
    names = [node for node in nodes if isinstance(node, ast.Name)]
    arguments = [node for node in nodes if isinstance(node, ast.arg)]
    kept = {node.arg for node in arguments} - {"self"}
    assigned = [node.id for node in names if isinstance(node.ctx, ast.Store)]
    own = [node.arg for node in arguments] + assigned
    taken = {node.id for node in names} | kept
    letters = (letter for letter in string.ascii_letters if letter not in taken)
    short = dict(zip(dict.fromkeys(n for n in own if n not in kept), letters, strict=False))
    for name in names:
        name.id = short.get(name.id, name.id)
    for argument in arguments:
        argument.arg = short.get(argument.arg, argument.arg)


def _tightened(source: str) -> str:
    """One space to a level of indentation, and elsewhere only between words."""
    text, depth, after_number = "", 0, False
    for token in tokenize.generate_tokens(io.StringIO(source).readline):
        if token.type in (tokenize.INDENT, tokenize.DEDENT):
            depth += 1 if token.type == tokenize.INDENT else -1
        elif token.string and token.type != tokenize.NL:
            touching = (text[-1:] + token.string[0]).replace("_", "x").isalnum()
            touching |= after_number and token.string == "."
            after_number = token.type == tokenize.NUMBER
            text += " " * (depth if text[-1:] in "\n" else touching) + token.string
    return text
