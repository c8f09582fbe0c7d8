"""Taking out of device code what a board does not run, so that a small heap can compile it."""

from __future__ import annotations

import ast
import re

_FLAG = "TYPE_CHECKING"


def strip(source: str) -> str:
    """The same program without comments, docstrings, annotations or imports for type checkers.
    Viper functions keep their annotations, which the compiler reads."""
    tree = ast.fix_missing_locations(_Stripper().visit(ast.parse(source)))
    text = re.sub(r"(?m)^(?:    )+", lambda indent: " " * (len(indent[0]) // 4), ast.unparse(tree))
    return text.replace("\n\n", "\n") + "\n"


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


def _drop_signature(function: ast.FunctionDef | ast.AsyncFunctionDef) -> None:
    if not any("viper" in ast.unparse(each) for each in function.decorator_list):
        function.returns = None
        for node in ast.walk(function.args):
            if isinstance(node, ast.arg):
                node.annotation = None
