"""Stripped device code is still the same program."""

from chainsketch.boards import library
from chainsketch.boards.strip import strip


def test_constants_are_folded_wherever_they_stand():
    source = """
_SIZE = const(0x4B0)  # a comment
def head(extra: int) -> bytes:
    total = _SIZE + extra
    return _SIZE.to_bytes(2, "big") + total.to_bytes(2, "big")
"""
    module = {}
    exec(strip(source), module)
    assert module["head"](1) == b"\x04\xb0\x04\xb1" and "_SIZE" not in module


def test_every_stripped_module_of_the_microbit_compiles():
    for name, text in library.microbit_modules().items():
        compile(text, name, "exec")
