"""Merging modules into fewer, each of which costs a board about 300 bytes of heap.

Every module's variables get names that are unique in the whole library: symbols. Until
`with_imports` is called, the merged modules, or units, use each other's symbols without importing
them, so that other rewrites can move or remove definitions freely.
"""

from __future__ import annotations

import ast
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from . import scopes

Units = dict[str, ast.Module]

_DOT, _SEPARATOR = "__DOT__", "__HAS__"
_ABSENT = "raise ImportError('this part of chainsketch is not installed')"


def symbol(module: str, name: str) -> str:
    return module.replace(".", _DOT) + _SEPARATOR + name


def is_symbol(name: str) -> bool:
    return _SEPARATOR in name


def module_of(name: str) -> str:
    """The module that defines a symbol."""
    return name.partition(_SEPARATOR)[0].replace(_DOT, ".")


def plain_name(name: str) -> str:
    """The name that a symbol has in the source."""
    return name.rpartition(_SEPARATOR)[2]


@dataclass(frozen=True)
class Source:
    tree: ast.Module
    package: str
    """What its relative imports start from."""
    unit: str


@dataclass(frozen=True)
class Linked:
    units: Units
    externals: dict[str, str]
    """The statement that imports each name that comes from the firmware."""


def link(sources: Mapping[str, Source], exported: Mapping[str, Collection[str]]) -> Linked:
    """Merge each module into its unit. An import of a module that is not given raises ImportError.
    `exported` names the variables of each module that keep their names."""
    linker = _Linker(sources, exported)
    for module in sources:
        linker.load(module)
    for module, source in sources.items():
        _LateImports(linker, module).visit(source.tree)
    units: Units = {}
    for module in linker.order:
        unit = units.setdefault(sources[module].unit, ast.Module([], []))
        unit.body += sources[module].tree.body
    for unit in units.values():
        _Constants(linker.constants).visit(unit)
    return Linked(units, linker.externals)


def with_imports(linked: Linked) -> Units:
    """The units, each importing what it takes from the others and from the firmware."""
    homes = {name: unit for unit, tree in linked.units.items() for name in scopes.bound(tree.body)}
    for unit, tree in linked.units.items():
        lines = []
        for name in sorted({use.id for use in scopes.global_uses(tree)} - scopes.bound(tree.body)):
            if name in linked.externals:
                lines.append(linked.externals[name])
            elif name in homes:
                lines.append(f"from {homes[name]} import {name}")
            elif is_symbol(name):
                raise ValueError(f"{unit} needs {plain_name(name)}, which was left out")
        tree.body[:0] = ast.parse("\n".join(lines)).body
        package = unit.partition(".")[0]
        for node in ast.walk(tree):  # a relative import holds a shorter name
            if isinstance(node, ast.ImportFrom) and str(node.module).startswith(f"{package}."):
                node.module, node.level = str(node.module).partition(".")[2], 1
    return linked.units


class _Linker:
    def __init__(
        self, sources: Mapping[str, Source], exported: Mapping[str, Collection[str]]
    ) -> None:
        self.sources, self._exported = sources, exported
        self.core = min(sources, key=len)  # the package, which is loaded before any other
        self.order: list[str] = []
        """Each module comes after those that it imports."""
        self.symbols: dict[str, dict[str, str]] = {}
        self.externals: dict[str, str] = {}
        self.constants: dict[str, int] = {}

    def target(self, module: str, statement: ast.ImportFrom) -> str:
        """The module that a relative import names."""
        start = self.sources[module].package.rsplit(".", statement.level - 1)[0]
        return f"{start}.{statement.module}" if statement.module else start

    def load(self, module: str) -> dict[str, str]:
        """Replace a module's variables by symbols, and take out its imports and constants."""
        if module in self.symbols:
            return self.symbols[module]
        tree, submodules = self.sources[module].tree, {}
        symbols = self.symbols[module] = {}
        imports = [each for each in tree.body if isinstance(each, ast.Import | ast.ImportFrom)]
        tree.body = [each for each in tree.body if each not in imports]
        guarded = {n.name for n in scopes.statements(tree.body) if isinstance(n, ast.alias)}
        for name in scopes.bound(tree.body) - guarded:
            kept = name in self._exported.get(module, ())
            symbols[name] = name if kept else symbol(module, name)
        for statement in imports:
            for alias in statement.names:
                name = alias.asname or alias.name
                if not (isinstance(statement, ast.ImportFrom) and statement.level):
                    self._add_external(statement, alias)
                elif (inner := f"{self.target(module, statement)}.{alias.name}") in self.sources:
                    submodules[name] = self.load(inner)
                else:
                    symbols[name] = self.load(self.target(module, statement))[alias.name]
        self._rename(tree, symbols, submodules)
        tree.body = [each for each in tree.body if not self._take_constant(each)]
        self.order.append(module)
        return symbols

    def _add_external(self, statement: ast.Import | ast.ImportFrom, alias: ast.alias) -> None:
        start = f"from {statement.module} " if isinstance(statement, ast.ImportFrom) else ""
        line = f"{start}import {ast.unparse(alias)}"
        if self.externals.setdefault(alias.asname or alias.name, line) != line:
            raise ValueError(f"another module gives a different meaning to `{line}`")

    @staticmethod
    def _rename(
        tree: ast.Module, symbols: dict[str, str], submodules: dict[str, dict[str, str]]
    ) -> None:
        uses = set(scopes.global_uses(tree))

        class Renamer(ast.NodeTransformer):
            def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
                owner = node.value
                if isinstance(owner, ast.Name) and owner in uses and owner.id in submodules:
                    return ast.Name(submodules[owner.id][node.attr], node.ctx)
                return self.generic_visit(node)

            def visit_Name(self, node: ast.Name) -> ast.AST:
                return ast.Name(symbols.get(node.id, node.id), node.ctx) if node in uses else node

        Renamer().visit(tree)
        for node in scopes.statements(tree.body):
            if isinstance(node, scopes.Definition):
                node.name = symbols[node.name]

    def _take_constant(self, statement: ast.stmt) -> bool:
        match statement:
            case ast.Assign([ast.Name(name)], ast.Call(ast.Name("const"), [value])):
                self.constants[name] = eval(ast.unparse(value), {}, self.constants)
                return True
        return False


class _LateImports(ast.NodeTransformer):
    """Points the imports inside functions, and strings that name modules, at the units."""

    def __init__(self, linker: _Linker, module: str) -> None:
        self._linker, self._module = linker, module
        self._submodules: dict[str, dict[str, str]] = {}
        """The symbols of each module that the current function has imported whole."""

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        outer, self._function = self._submodules, node
        self._submodules = dict(outer)
        self.generic_visit(node)
        self._submodules = outer
        return node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if members := self._submodules.get(ast.unparse(node.value)):
            return ast.Name(members[node.attr], node.ctx)
        return self.generic_visit(node)

    def _members_used(self, module: str) -> list[str]:
        accesses = [node for node in ast.walk(self._function) if isinstance(node, ast.Attribute)]
        return sorted({node.attr for node in accesses if ast.unparse(node.value) == module})

    def visit_ImportFrom(self, node: ast.ImportFrom) -> Any:
        if not node.level:
            return node
        target = self._linker.target(self._module, node)
        lines = [line for alias in node.names for line in self._import(target, alias)]
        return ast.parse("\n".join(lines)).body

    def _import(self, target: str, alias: ast.alias) -> list[str]:
        sources, name = self._linker.sources, alias.asname or alias.name
        if (submodule := f"{target}.{alias.name}") in sources:
            unit, members = sources[submodule].unit, self._linker.symbols[submodule]
            used = self._members_used(name)
            self._submodules[name] = members
            return [f"from {unit} import {members[each]}" for each in used] or [
                f"__import__({unit!r})"
            ]
        found = self._linker.symbols.get(target, {}).get(alias.name)
        if found is None:
            return [_ABSENT, f"{name} = None"]  # it must stay a local variable
        if found in self._linker.constants:
            return [f"{name} = {found}"]
        if sources[target].unit in (self._linker.core, sources[self._module].unit):
            return [f"{name} = {found}"]
        return [f"from {sources[target].unit} import {found} as {name}"]

    def visit_Tuple(self, node: ast.Tuple) -> ast.AST:
        """A tuple of modules' names lists those to unload."""
        names = [str(each.value) for each in node.elts if isinstance(each, ast.Constant)]
        sources = self._linker.sources
        if self._module not in names:
            return self.generic_visit(node)
        units = sorted({sources[name].unit for name in names if name in sources})
        return ast.Tuple([ast.Constant(unit) for unit in units], ast.Load())


class _Constants(ast.NodeTransformer):
    def __init__(self, values: dict[str, int]) -> None:
        self._values = values

    def visit_Name(self, node: ast.Name) -> ast.AST:
        if node.id not in self._values:
            return node
        return ast.parse(str(self._values[node.id]), mode="eval").body
