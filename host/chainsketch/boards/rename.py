"""Renaming the device library's private names, for a board whose heap has no room for them.

MicroPython keeps every name that it has compiled in the heap, unless the firmware has that name
already. So this swaps the library's own names for ones that every firmware has.
"""

from __future__ import annotations

import ast
import io
import tokenize
from collections.abc import Iterator, Mapping

_PUBLIC = "Encoder update flush last_key key value wait last __init__"
_IN_FIRMWARE = """
abs all bin chr dir hex id oct ord pow sum zip map set str add pop get sep end hash iter next open
repr type sort copy find join eval exec dict list keys sin cos tan exp log pi sqrt ceil fabs fmod
modf acos asin atan clear count index items lower upper strip rfind round float super floor frexp
ldexp trunc atan2 isinf isnan union start stop step bytes close send throw args const print input
divmod filter object sorted values format insert remove extend rindex rsplit rstrip lstrip locals
globals getattr hasattr setattr reverse replace popitem discard isalpha isdigit islower isupper
isspace callable reversed fromkeys endswith issubset copysign isfinite to_bytes startswith
setdefault issubclass isdisjoint difference issuperset
"""


def share_names(modules: Mapping[str, str]) -> dict[str, str]:
    """The modules must be all that use each other's private names."""
    tokens = {name: list(_tokens(text)) for name, text in modules.items()}
    used = {token.string for each in tokens.values() for token in each}
    own = {name for text in modules.values() for name in _defined(text)}
    own -= {*_PUBLIC.split(), *_IN_FIRMWARE.split(), "any", "write"}
    spare = [name for name in _IN_FIRMWARE.split() if name not in used]
    new = dict(zip(sorted(own, key=lambda name: (-len(name), name)), spare, strict=False))
    return {name: _renamed(modules[name], each, new) for name, each in tokens.items()}


def _tokens(text: str) -> Iterator[tokenize.TokenInfo]:
    tokens = tokenize.generate_tokens(io.StringIO(text).readline)
    return (token for token in tokens if token.type == tokenize.NAME)


def _defined(text: str) -> Iterator[str]:
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.arg):
            yield node.arg
        elif isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield node.id if isinstance(node, ast.Name) else node.attr


def _renamed(text: str, tokens: list[tokenize.TokenInfo], new: Mapping[str, str]) -> str:
    lines = text.splitlines(keepends=True)
    for _, name, (row, start), (_, end), _ in reversed(tokens):
        line = lines[row - 1]
        lines[row - 1] = line[:start] + new.get(name, name) + line[end:]
    return "".join(lines)
