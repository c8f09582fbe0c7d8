"""Adds the bank that is being sent to the open window's, so that a saved state holds one bank."""

from micropython import const

from ..frame import WRAPPED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from .window import WindowEncoder

_EXACT = const(2)  # profiles
_POWERSUM = const(3)
_SUMS_AT = const(10)  # in a plan of power sums: how many there are
_WORD = 0xFFFFFFFF
_P31, _P32, _P61 = (1 << 31) - 1, (1 << 32) - 5, (1 << 61) - 1


def merge_banks(encoder: "WindowEncoder") -> bool:
    """Gives up the sweep, and joins its window to the open one. False, with nothing changed, if a
    counter would overflow."""
    bank, swept = encoder.bank, encoder.swept
    if encoder.plan[1] in (_EXACT, _POWERSUM):
        _add_residues(bank, swept, encoder.plan)
    else:
        largest = 0x7FFF if encoder.overflow_16 else _P31
        wraps = (encoder.flags | encoder.sweep_flags) & WRAPPED
        if not wraps and any(abs(bank[i] + swept[i]) > largest for i in range(len(bank))):
            return False
        for i in range(len(bank)):
            bank[i] = _signed(bank[i] + swept[i])
    for i in range(len(swept)):
        swept[i] = 0
    encoder.give_up_sweep()
    return True


def _add_residues(bank: "array[int]", other: "array[int]", plan: tuple[int, ...]) -> None:
    """shared/sketch.md says how many words each counter takes, and what its modulus is."""
    powersum = plan[1] == _POWERSUM
    step = 1 if powersum and plan[2] <= 32 else 2
    for i in range(0, len(bank), step):
        modulus = _P31 if powersum and i == step * plan[_SUMS_AT] else _P32 if step == 1 else _P61
        total = (bank[i] & _WORD) + (other[i] & _WORD)
        if step == 1:
            bank[i] = _signed(total % modulus)
        else:
            total = (total + (bank[i + 1] + other[i + 1] << 31)) % modulus
            bank[i], bank[i + 1] = total & _P31, total >> 31


def _signed(word: int) -> int:
    return (word + _P31 + 1 & _WORD) - _P31 - 1
