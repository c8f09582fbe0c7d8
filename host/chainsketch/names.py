"""Names to show beside keys: from a table, a CAN database, or a list of strings."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from .base.files import PathLike
from .encoding import keys, text
from .errors import InputError
from .plan import Plan

_SHOWN = 3  # collisions, in a note


class KeyNames(Mapping[int, str]):
    """The names of one plan's keys. Names that share a key are joined by " | "."""

    def __init__(self, names: dict[int, str], notes: list[str]) -> None:
        self._names = names
        self.notes = notes
        """What was assumed, and which names collide, for a user to check."""

    def __getitem__(self, key: int | str | bytes) -> str:
        try:
            return self._names[keys.to_int(key)]
        except InputError:
            raise KeyError(key) from None

    def __iter__(self) -> Iterator[int]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


class Names:
    """Names to show beside keys, for use with any plan.

    Args:
        pairs: Keys and their names, as a mapping or as (key, name) pairs. A key is an integer,
            a MAC or IPv4 address as a string, or bytes.
        strings: Strings that were counted as text keys. Each one names the key that
            `chainsketch.key` makes of it.
        notes: Remarks to pass on in the `notes` of every mapping from `for_plan`.

    Example:
        names = Names.load("hosts").for_plan(plan)
        for key, value in sketch.decode().to_dict().items():
            print(names.get(key, key), value)
    """

    def __init__(
        self,
        pairs: Mapping[Any, str] | Iterable[tuple[Any, str]] = (),
        strings: Iterable[str] = (),
        notes: Iterable[str] = (),
    ) -> None:
        given = pairs.items() if isinstance(pairs, Mapping) else pairs
        self._pairs = [(keys.to_int(key), name) for key, name in given]
        self._strings = [(text.key(each, 64), each) for each in strings]
        self._notes = list(notes)
        self._by_bits: dict[int, KeyNames] = {}

    @classmethod
    def load(cls, path: PathLike) -> Names:
        """Read names from a file, as `--names` does.

        Args:
            path: A table of keys and names (a hosts file is one), a CAN database in DBC format,
                or a list of strings, one on each line.

        Raises:
            InputError: The file has no names, or has a key that cannot be read.
            FileError: The file cannot be opened.
            MissingExtra: A DBC file needs the `can` extra.
        """
        from .readers import namefiles

        return cls(*namefiles.read(path))

    def for_plan(self, plan: Plan) -> KeyNames:
        """Return a read-only mapping from the plan's keys to their names.

        Names that share a key are joined by " | ", and the mapping's `notes` list such collisions.
        A plan with a basis has no names, because its keys are coefficients. The mapping is cached
        for each key width, so it is cheap to call this for every window.
        """
        if plan.basis != "identity":
            return KeyNames({}, [f"no names are shown: keys are {plan.basis} coefficients"])
        if plan.bits not in self._by_bits:
            self._by_bits[plan.bits] = self._for_bits(plan.bits)
        return self._by_bits[plan.bits]

    def _for_bits(self, bits: int) -> KeyNames:
        pairs = [(key, name) for key, name in self._pairs if 0 <= key < 2**bits]
        notes = list(self._notes)
        if beyond := len(self._pairs) - len(pairs):
            notes.append(f"{beyond:,} of the named keys cannot occur in a {bits}-bit plan")
        found: dict[int, dict[str, None]] = {}  # each key's names, in order and once each
        for key, name in pairs + [(key % 2**bits, each) for key, each in self._strings]:
            found.setdefault(key, {})[name] = None
        if shared := [names for names in found.values() if len(names) > 1]:
            notes.append(self._collisions([list(names) for names in shared], bits))
        return KeyNames({key: " | ".join(names) for key, names in found.items()}, notes)

    def _collisions(self, shared: list[list[str]], bits: int) -> str:
        listed = "; ".join(f"{first!r} and {second!r}" for first, second, *_ in shared[:_SHOWN])
        if shared[_SHOWN:]:
            listed += f"; and {len(shared) - _SHOWN:,} more"
        if not self._strings:
            return f"some names have the same key, and are shown together: {listed}"
        return (
            f"strings collide at {bits} bits, so their values are added together: {listed}. "
            "A plan with more --bits keeps them apart"
        )
