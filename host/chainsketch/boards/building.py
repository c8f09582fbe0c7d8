"""The device library as `flash` installs it: the same source, rewritten to take less heap."""

from __future__ import annotations

import ast
import functools
import itertools
from typing import NamedTuple

from . import library, strip
from .shrink import folding, linking, phases, pruning, renaming, scopes

_ROOT = library.PACKAGE

LAYERS: tuple[str, ...] = ("links.console", "links.recovery")
COUNTERS = ("modes.window",)
NARROW_COUNTERS = ("modes.narrow",)

# Modules that are loaded together become one, which the key names. "" is the package itself.
_MERGED = {
    "": ("", "link", "frame", "clock", "encoder", "sender", "links.stream"),
    "layers": LAYERS,
    "setup": ("setup", "options", "layout", "links.detect", "kernels", "kernels.native"),
    "state": ("state", "state_bytes"),
    "mqtt": ("mqtt", "links.mqtt_packets", "links.tcp"),
    "viper_kernel": ("kernels.viper_kernel", "kernels.viper_hash"),
}
# On a tight heap, each of these groups of set-up code is loaded only while it runs.
_OVERLAYS = {
    "options": ("options",),
    "layout": ("layout",),
    "board": ("board", "links.detect", "kernels"),
}
_LATE_UNITS = ("a", "b")  # the small build's methods that are loaded after set-up

# The small build: its merged modules, its others, the options that are fixed in it, and new bodies
# for functions that only its missing parts need.
_SMALL_MERGED = {
    "": (*_MERGED[""], "modes.stream", "kernels.portable"),
    "setup": (*_MERGED["setup"], "board"),
}
_SMALL_EXTRAS = ("queue", "basis", "text", "kernels.portable_")
_SMALL_KNOWN = {"options.mode": "stream", "options.lean": True, "options.counter_bits": 32}
_SMALL_BODIES = {
    "_counting_encoder": "pass",
    "_try_fast": "notes[:] = ['this board has only the portable kernel']",
    "_choose_layers": "if options.state is not None or options.woke is not None: "
    "raise ValueError('a lean encoder takes no state or woke')",
    "PortableKernel.add": "pass",
}
_ROUNDS = 2  # of pruning and folding, each of which gives the other more to remove

# The interface that docs/device.md and docs/fleets.md describe. It includes all of `Link`.
_EXPORTED = {
    _ROOT: ("Encoder", "key", "__version__"),
    f"{_ROOT}.link": ("Link",),
    f"{_ROOT}.mqtt": ("MqttLink",),
}
_ALIASES = {f"{_ROOT}/link.py": "from . import Link\n"}  # for a module that has been merged
_CALLS = "Encoder Options MqttLink key update update_many poll flush scan save put close"
_ATTRIBUTES = "queue last_key kernel name notes lean error"
# Attributes of the firmware's objects that the library's own objects might also have.
_FIRMWARE = """
any append args clear connect copy count decode encode errno extend fileno find get index insert
ipoll items join keys machine modify pop read readinto recv register remove reverse send sendall
setblocking settimeout sort split strip unregister values verify_mode check_hostname write
"""


class Recipe(NamedTuple):
    """What a build is for."""

    kernels: tuple[str, ...] = library.KERNELS
    small: bool = False
    """It has no folders, and only what the stream mode and the portable kernel need."""
    tight: bool = False
    """It is for a heap that cannot hold the set-up code and the encoder at once."""
    preloaded: tuple[str, ...] = ()
    """Optional modules to merge into the package itself, because the board always uses them."""

    @property
    def short(self) -> bool:
        """It saves disk rather than heap. A micro:bit v2 has 64 KB of heap, but a 20 KB disk."""
        return self.small and not self.tight


@functools.cache
def build(recipe: Recipe) -> dict[str, str]:
    """The modules' text, by their paths."""
    small, set_up = recipe.small, str(_unit(f"{_ROOT}.setup", recipe.small))
    linked = linking.link(_sources(recipe), _EXPORTED)
    public = {*_CALLS.split(), *_ATTRIBUTES.split(), *_members("link.py"), "Link", "__version__"}
    kept = public | set(_FIRMWARE.split())
    if "native" in recipe.kernels:
        kept |= _members("kernels/kernel.pyi")

    if small:
        pruning.replace_bodies(linked.units, _SMALL_BODIES)
        for _ in range(_ROUNDS):
            pruning.prune(linked.units, public)
            folding.fold(linked.units, _SMALL_KNOWN, kept)
    pruning.prune(linked.units, public)
    renaming.rename_locals(linked.units, _CALLS.split(), recipe.short)

    if not recipe.short:
        phases.lend_constructors(linked.units, _ROOT, set_up, "assemble")
    if not (recipe.tight or small):
        phases.box_strings(linked.units[set_up])
    if recipe.tight and small:
        late = [f"{_ROOT}_{name}" for name in _LATE_UNITS]
        phases.defer_methods(linked, _ROOT, set_up, "Encoder", late)
    for name, modules in _OVERLAYS.items() if recipe.tight else ():
        phases.overlay(linked.units, set_up, f"{_ROOT}_{name}", [f"{_ROOT}.{m}" for m in modules])

    units = linking.with_imports(linked)
    renaming.rename(units, kept, recipe.short)
    built = {_path(unit, small): strip.unparse(tree) for unit, tree in units.items() if tree.body}
    return built if small else built | _ALIASES


def paths() -> set[str]:
    """The path of every module that any build may have."""
    found = {*_ALIASES, *(f"{_ROOT}_{name}.py" for name in (*_OVERLAYS, *_LATE_UNITS))}
    for path, small in itertools.product(library.module_names(), (False, True)):
        if unit := _unit(library.dotted(path), small):
            found.add(_path(unit, small))
    return found


def _sources(recipe: Recipe) -> dict[str, linking.Source]:
    sources, joins = {}, {f"{_ROOT}.{name}": _ROOT for name in recipe.preloaded}
    if not (recipe.tight or recipe.small):  # there is room to load the self-test from the start
        joins[f"{_ROOT}.kernels.proof"] = f"{_ROOT}.setup"
    for path in library.module_names(recipe.kernels):
        module = library.dotted(path)
        if unit := _unit(joins.get(module, module), recipe.small):
            tree = strip.parse(library.text(f"device/lib/{path}"))
            sources[module] = linking.Source(tree, path.rpartition("/")[0].replace("/", "."), unit)
    return sources


def _unit(module: str, small: bool) -> str | None:
    """The name of the module that one becomes part of, or None if it is left out."""
    module = module.removeprefix(_ROOT).lstrip(".")
    groups = _SMALL_MERGED if small else _MERGED
    name = next((name for name, members in groups.items() if module in members), None)
    if name is None and small and not module.startswith(_SMALL_EXTRAS):
        return None
    name = module.rpartition(".")[2] if name is None else name
    return f"{_ROOT}{'_' if small else '.'}{name}" if name else _ROOT


def _path(unit: str, small: bool) -> str:
    return f"{_ROOT}/__init__.py" if unit == _ROOT and not small else f"{unit.replace('.', '/')}.py"


def _members(path: str) -> set[str]:
    """The attributes of the classes in one of the library's files."""
    tree = ast.parse(library.text(f"device/lib/{_ROOT}/{path}"))
    classes = [node for node in tree.body if isinstance(node, ast.ClassDef)]
    return {name for each in classes for name in scopes.bound(each.body)}
