"""Replacing internal names by names that the firmware already holds.

MicroPython keeps every distinct name for good, at about 20 bytes each, and never frees those of
unloaded modules. A name in the firmware's ROM costs nothing. So the library's hundreds of internal
attributes and variables are called `acos`, `EPERM` and the like. Where a firmware lacks one of
these, it only costs the usual bytes.
"""

from __future__ import annotations

import ast
import collections
import itertools
import string
from collections.abc import Collection, Iterable, Iterator

from . import scopes
from .linking import Units, is_symbol, plain_name

# Nearly every build has the first of these. A program is unlikely to give attributes such names.
_IN_ROM = """
abs all any bin chr dir hex int len map max min oct ord pow sep set str sum zip bool dict eval exec
find iter join repr sort argv const lower rfind round split strip super throw tuple upper union
divmod locals lstrip rindex rsplit rstrip sorted extend insert little globals hasattr getattr
setattr isalpha isdigit islower isspace isupper popitem reverse replace collect disable discard
maxsize builtins bytecode callable endswith property reversed EOFError Ellipsis KeyError NoneType
mem_free to_bytes readline enumerate isenabled mem_alloc bytearray NameError TypeError heap_lock
opt_level byteorder from_bytes isinstance issubclass setdefault startswith memoryview IndexError
SystemExit isdisjoint issuperset issubset classmethod micropython LookupError SyntaxError
heap_unlock staticmethod RuntimeError intersection GeneratorExit OverflowError StopIteration
AssertionError ArithmeticError IndentationError KeyboardInterrupt ZeroDivisionError print_exception
version_info calcsize unpack pack_into unpack_from ticks_add ticks_cpu ticks_us sleep_us kbd_intr
ilistdir listdir mkdir rmdir chdir getcwd statvfs umount mem8 mem16 mem32 disable_irq enable_irq EIO
EPERM EBADF EACCES EAGAIN EEXIST EINVAL EISDIR ENODEV ENOENT ENOMEM ENOBUFS EALREADY ENOTCONN
ETIMEDOUT EADDRINUSE ECONNRESET EOPNOTSUPP EINPROGRESS ECONNABORTED ECONNREFUSED EHOSTUNREACH cos
sin tan exp erf acos asin atan ceil cosh erfc fabs fmod log2 modf sinh sqrt tanh acosh asinh atan2
atanh expm1 floor frexp isinf isnan ldexp log10 trunc lgamma radians copysign isfinite ImportError
MemoryError OSError ValueError AttributeError BaseException Exception NotImplementedError
UnicodeError object float slice frozenset complex difference difference_update intersection_update
symmetric_difference partition splitlines fromkeys imag degrees mem_info qstr_info stack_use hexlify
unhexlify a2b_base64 b2a_base64 localtime gmtime mktime time_ns namedtuple OrderedDict StringIO
BytesIO IOBase POLLERR POLLHUP heappush heappop heapify randint randrange readlines getvalue
readblocks writeblocks mkfs VfsLfs2 lightsleep deepsleep bootloader soft_reset time_pulse_us
bitstream PWM SPI I2C WDT SoftI2C SoftSPI Signal duty_u16 duty_ns polarity firstbit readfrom writeto
writevto readfrom_mem writeto_mem PULL_UP OPEN_DRAIN IRQ_RISING IRQ_FALLING PERIODIC ONE_SHOT
"""


def rename_locals(units: Units, public: Collection[str], short: bool) -> None:
    """A program may pass keywords to the `public` functions and classes, so their arguments keep
    their names. With `short`, the other names are as short as possible, for a small disk."""
    nodes = [node for tree in units.values() for node in ast.walk(tree)]
    passed = {node.arg for node in nodes if isinstance(node, ast.keyword) and node.arg}
    functions = [each for tree in units.values() for each in _functions(tree)]
    for function, name in functions:
        if name in public and function.name != "__init__":  # a kernel may have a stand-in for it
            passed |= {argument.arg for argument in scopes.arguments(function)}
    for function, name in functions:
        keywords = None if name in public else passed
        _rename_locals(function, keywords, [] if short else _IN_ROM.split())


def rename(units: Units, kept: Collection[str], short: bool) -> None:
    """Rename the modules' variables, and the attributes that are not `kept`."""
    nodes = [node for tree in units.values() for node in ast.walk(tree)]
    supply = [] if short else _IN_ROM.split()
    attributes = _attribute_names(nodes, kept, supply)
    variables = _variable_names(nodes, supply)
    for tree in units.values():
        for statement in tree.body:
            if isinstance(statement, ast.ClassDef):
                _rename_members(statement, attributes)
    for node in [node for tree in units.values() for node in ast.walk(tree)]:
        if isinstance(node, ast.Attribute):
            node.attr = attributes.get(node.attr, node.attr)
        elif isinstance(node, ast.Name):
            node.id = variables.get(node.id, node.id)
        elif isinstance(node, ast.alias | scopes.Definition):
            node.name = variables.get(node.name, node.name)
    for tree in units.values() if supply else ():
        _hide_functions(tree, set(variables.values()), set(attributes.values()))


def _functions(tree: ast.Module) -> Iterator[tuple[ast.FunctionDef, str]]:
    """The outermost functions, each with the name by which it is called."""
    for node in scopes.statements(tree.body):
        if isinstance(node, ast.FunctionDef):
            yield node, plain_name(node.name)
        elif isinstance(node, ast.ClassDef):
            for each in node.body:
                if isinstance(each, ast.FunctionDef):
                    yield each, plain_name(node.name) if each.name == "__init__" else each.name


def _fresh(supply: Iterable[str], taken: Collection[str]) -> Iterator[str]:
    letters = (
        "".join(each)
        for length in itertools.count(1)
        for each in itertools.product(string.ascii_letters, repeat=length)
    )
    taken = {*taken, "as", "if", "in", "is", "or"}
    return (name for name in itertools.chain(supply, letters) if name not in taken)


def _assign(uses: Iterable[str], fresh: Iterator[str]) -> dict[str, str]:
    """The most used get the first names, which are the shortest."""
    return {name: next(fresh) for name, _ in collections.Counter(uses).most_common()}


def _attribute_names(
    nodes: list[ast.AST], kept: Collection[str], supply: list[str]
) -> dict[str, str]:
    accesses = [node for node in nodes if isinstance(node, ast.Attribute)]
    classes = [node for node in nodes if isinstance(node, ast.ClassDef)]
    members = sorted(name for each in classes for name in scopes.bound(each.body))
    defined = {*members, *(node.attr for node in accesses if isinstance(node.ctx, ast.Store))}
    imported = {a.name for node in nodes if isinstance(node, ast.Import) for a in node.names}
    foreign = {node.attr for node in accesses if ast.unparse(node).split(".")[0] in imported}
    strings = {node.value for node in nodes if isinstance(node, ast.Constant)}
    ours = {name for name in defined - foreign - strings - set(kept) if not name.endswith("__")}
    uses = members + [node.attr for node in accesses]
    taken = {*uses, *kept, *(node.id for each in classes for node in _class_names(each))} - ours
    return _assign((name for name in uses if name in ours), _fresh(supply, taken))


def _class_names(owner: ast.ClassDef) -> list[ast.Name]:
    return [node for node in scopes.statements(owner.body) if isinstance(node, ast.Name)]


def _variable_names(nodes: list[ast.AST], supply: list[str]) -> dict[str, str]:
    """The class of each mode keeps its name, since a program's error messages show it."""
    uses = [node.id for node in nodes if isinstance(node, ast.Name)]
    uses += [node.name for node in nodes if isinstance(node, scopes.Definition | ast.alias)]
    taken = {*uses, *(node.arg for node in nodes if isinstance(node, ast.arg))}
    taken |= {node.asname for node in nodes if isinstance(node, ast.alias) and node.asname}
    classes = [node.name for node in nodes if isinstance(node, ast.ClassDef)]
    names = {name: plain_name(name) for name in classes if plain_name(name)[1:].endswith("Encoder")}
    others = (name for name in uses if is_symbol(name) and name not in names)
    return names | _assign(others, _fresh(reversed(supply), taken))


def _rename_members(owner: ast.ClassDef, attributes: dict[str, str]) -> None:
    members = scopes.bound(owner.body)
    for node in scopes.statements(owner.body):
        if isinstance(node, ast.FunctionDef):
            node.name = attributes.get(node.name, node.name)
        elif isinstance(node, ast.Name) and node.id in members:
            node.id = attributes.get(node.id, node.id)


def _rename_locals(
    function: ast.FunctionDef, passed: Collection[str] | None, supply: list[str]
) -> None:
    """Arguments that are `passed` as keywords keep their names; with None, all arguments do.
    Bytecode holds the names of arguments and inner functions, but not those of other variables."""
    nodes = [node for node in ast.walk(function) if node is not function]
    outer = set(scopes.global_uses(function))
    arguments = [node.arg for node in nodes if isinstance(node, ast.arg)]
    kept = {"self", *(arguments if passed is None else passed)}
    held = arguments + [node.name for node in nodes if isinstance(node, ast.FunctionDef)]
    local = [node for node in nodes if isinstance(node, ast.Name) and node not in outer]
    imports = [a for node in nodes if isinstance(node, ast.ImportFrom) for a in node.names]
    kept |= scopes.bound(node for node in nodes if isinstance(node, ast.Import))
    others = [node.id for node in local] + [each.asname or each.name for each in imports]
    taken = kept | {node.id for node in outer}
    names = _assign((name for name in held if name not in kept), _fresh(supply, taken))
    if not supply:
        kept.discard("self")
    rest = (name for name in others + arguments if name not in kept and name not in names)
    names |= _assign(rest, _fresh((), taken | set(names.values())))
    for name in local:
        name.id = names.get(name.id, name.id)
    for each in imports:
        each.asname = names.get(each.asname or each.name, each.asname)
    for node in nodes:
        if isinstance(node, ast.arg):
            node.arg = names.get(node.arg, node.arg)
        elif isinstance(node, ast.FunctionDef | ast.ExceptHandler) and node.name:
            node.name = names.get(node.name, node.name)


def _hide_functions(tree: ast.Module, variables: set[str], attributes: set[str]) -> None:
    """Call each renamed function `_`, so that no traceback claims to be in `acos`."""
    classes = [(node.body, attributes) for node in tree.body if isinstance(node, ast.ClassDef)]
    for body, renamed in [(tree.body, variables), *classes]:
        for at, node in enumerate(body):
            if isinstance(node, ast.FunctionDef) and node.name in renamed:
                body[at] = scopes.assigned(node, node.name)
