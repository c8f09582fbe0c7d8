"""Cutting a module's source into pieces that a board compiles one at a time.

Compiling takes about ten times the heap that the source's size suggests, and a module is compiled
whole. The pieces are kept in the module's comments, which the compiler skips without using heap.
The module's only code reads its own file, and runs each piece.
"""

from __future__ import annotations

import ast
from typing import TypeGuard

from ..strip import unparse
from .scopes import assigned

_PIECE = "#:"
_LOADER = """\
import gc,micropython
micropython.opt_level(3)
with open(globals().get('__file__',{path!r}))as __:
 while 1:
  ___=__.readline()
  if not ___:break
  if ___[1]==':':___=___[2:].replace('\\t','\\n');gc.collect();exec(___)
micropython.opt_level(0)
del __,___
"""


def cut(source: str, path: str, size: int) -> str:
    """The text of the file at `path`. Statements share a piece while it stays within `size`."""
    pieces = [""]
    for text in _statements(ast.parse(source)):
        if len(pieces[-1]) + len(text) > size:
            pieces.append("")
        pieces[-1] += text
    lines = (_PIECE + piece.rstrip().replace("\n", "\t") + "\n" for piece in pieces if piece)
    return _LOADER.format(path=path) + "".join(lines)


def _statements(tree: ast.Module) -> list[str]:
    """The module's statements, with each method as one of its own, after its class."""
    found = []
    for node in tree.body:
        found.append(node)
        if isinstance(node, ast.ClassDef):
            methods = [each for each in node.body if isinstance(each, ast.If | ast.FunctionDef)]
            node.body = [each for each in node.body if each not in methods] or [ast.Pass()]
            found += [_attached(node.name, each) for each in methods]
    parts = [each.body if _is_group(each) else [each] for each in found]
    return [unparse(ast.Module(part, [])).rstrip() + "\n" for part in parts]


def _is_group(node: ast.stmt) -> TypeGuard[ast.If]:
    return isinstance(node, ast.If) and isinstance(node.test, ast.Constant)


def _attached(owner: str, method: ast.If | ast.FunctionDef) -> ast.stmt:
    """A statement that adds a method to its class. It may be in the form that `assigned` gives."""
    if isinstance(method, ast.FunctionDef):
        return assigned(method, f"{owner}.{method.name}")
    function, assignment = method.body
    assert isinstance(function, ast.FunctionDef) and isinstance(assignment, ast.Assign)
    return assigned(function, f"{owner}.{ast.unparse(assignment.targets[0])}")
