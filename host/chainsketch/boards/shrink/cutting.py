"""Cutting a module's source into pieces that a board compiles one at a time.

Compiling takes six to ten times the heap that the source's size suggests, and a module is compiled
whole. So the pieces are kept in the module's comments, which the compiler skips without using heap.
The module's only code reads its own file, and runs each piece.
"""

from __future__ import annotations

import ast
import collections
import itertools
from typing import TypeGuard

from ..strip import unparse
from .scopes import assigned

_CODES = range(128, 255)  # bytes that the source does not use
# "#:" starts a piece, in which a tab stands for a new line. "#=" starts the pairs of `_compress`.
_LOADER = """\
def __():
 from gc import collect
 from micropython import opt_level
 level=opt_level();opt_level(3)
 try:
  with open(globals().get('__file__',{path!r}),'rb')as file:
   while 1:
    line=file.readline()
    if not line:break
    if line[:2]==b'#=':pairs=line[2:-1]
    if line[:2]==b'#:':
     for i in range(len(pairs),0,-2):line=line.replace(bytes([127+i//2]),pairs[i-2:i])
     line=str(line[2:].replace(b'\\t',b'\\n'),'utf-8');collect();exec(line,globals())
 finally:opt_level(level)
__()
del __
"""


def cut(source: str, path: str, size: int, compress: bool = False) -> bytes:
    """The contents of the file at `path`. Its pieces stay within `size`, where they can."""
    if len(source) <= size:
        return source.encode()
    pieces = [""]
    for text in _statements(ast.parse(source), size):
        if pieces[-1] and len(pieces[-1]) + len(text) > size:
            pieces.append("")
        pieces[-1] += text
    pairs, body = b"", "\n".join(each.rstrip().replace("\n", "\t") for each in pieces).encode()
    if compress:
        pairs, body = _compress(body)
    lines = b"".join(b"#:%s\n" % line for line in body.split(b"\n"))
    return _LOADER.format(path=path).encode() + b"#=%s\n" % pairs + lines


def _compress(text: bytes) -> tuple[bytes, bytes]:
    """Byte-pair encoding: each code in turn replaces the commonest pair of bytes within a line.
    Returns those pairs, and the text."""
    pairs = b""
    for code in _CODES:
        counts = collections.Counter(itertools.pairwise(text))
        pair = bytes(next(pair for pair, _ in counts.most_common() if ord("\n") not in pair))
        pairs, text = pairs + pair, text.replace(pair, bytes([code]))
    return pairs, text


def _statements(tree: ast.Module, size: int) -> list[str]:
    """The module's statements. Each method of a class over `size` becomes one, after its class."""
    found = []
    for node in tree.body:
        found.append(node)
        if isinstance(node, ast.ClassDef) and len(unparse(node)) > size:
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
