"""Chooses the fastest kernel that this firmware can load and that passes its self-test."""

import gc
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..layout import Layout
    from .kernel import Kernel


def choose(
    layout: "Layout", counter_bits: int, wanted: str | None, fastest: str | None, notes: list[str]
) -> "Kernel":
    """Returns the `wanted` kernel, or else the first that works, starting with `fastest`.

    "thumb" stands for any fast kernel. The reason for skipping a kernel is appended to `notes`.
    """
    names = ("native", "viper", "portable")
    first = wanted or fastest or "native"
    if first == "thumb":
        first = "native"
    if first not in names:
        raise ValueError("kernel must be native, viper or portable")
    if layout.stream_only and not wanted:
        first = "portable"
    for name in names[names.index(first) : -1]:
        kernel = _try_fast(name, layout, counter_bits, notes)
        if kernel:
            return kernel
        if wanted and (wanted == name or name == "viper"):
            raise ValueError(notes[-1])
    gc.collect()
    from .portable import create

    return create(layout, counter_bits)


def _try_fast(name: str, layout: "Layout", counter_bits: int, notes: list[str]) -> "Kernel | None":
    loaded = list(sys.modules)
    try:
        return _load_fast(name, layout, counter_bits)
    except Exception as error:  # whatever a compiler, or code that it got wrong, may raise
        notes.append("the %s kernel cannot be used: %s" % (name, _reason(error)))
    for name in list(sys.modules):
        if name not in loaded:
            del sys.modules[name]
            globals().pop(name.split(".")[-1], None)
    return None


def _load_fast(name: str, layout: "Layout", counter_bits: int) -> "Kernel":
    gc.collect()
    if layout.stream_only:
        raise ValueError("this profile needs the portable kernel")
    if name == "native":
        from .native import create
    elif sys.implementation.version[:2] < (1, 20):  # a load can overwrite a live register
        raise ValueError("it needs MicroPython 1.20 or later")
    else:
        from .viper import create
    kernel = create(layout, counter_bits)  # first, so that the test leaves no gaps among its parts
    from .proof import prove

    prove(create, layout, counter_bits)
    return kernel


def _reason(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "there is no room for its code"
    if isinstance(error, SyntaxError):
        return "this firmware has no compiler for it"
    if isinstance(error, ImportError):
        return "it is not installed"
    return str(error)
