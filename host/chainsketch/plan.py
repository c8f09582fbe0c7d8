"""The plan: the settings that a board and the host must share."""

from __future__ import annotations

import json
import operator
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from . import profiles
from .base import files
from .base.core import Core
from .errors import FileError, PlanError
from .profiles import MAX_TRIALS, PaperConstants, Pass, powersum, uniform

VERSION = 2
"""The newest version of a plan. Only the proved profiles need it; the others keep version 1."""
FORMAT = "chainsketch-plan"
# A name's position is its number in the plan's words.
PROFILES = ("compact", "paper", "exact", "powersum", "uniform")
BASES = ("identity", "difference", "haar")
KEY_FORMATS = ("auto", "decimal", "hex", "ipv4", "mac")

MODULUS = 2**61 - 1
MAX_PASSES = 32
MAX_ROWS = 2**24
MAX_COUNTERS = 2**27
MAX_COEFFICIENTS = 2**24
MAX_FILE_BYTES = 2**16

_SETTINGS = ("bits", "spikes", "seed", "profile", "basis", "scale", "key_format")
_HEADER_WORDS = 8
_PROVED = {"powersum": powersum, "uniform": uniform}


@dataclass(frozen=True, init=False)
class Plan:
    """The settings that a board and the host share: how to sketch a signal.

    A plan is immutable. Two sketches can be added or subtracted only if their plans are equal.

    Args:
        bits: The width of a key, from 1 to 64 (at most 60 for `powersum`).
        spikes: How many entries to recover: the k of top-k.
        seed: Chooses the hash functions, from 0 to 2**32 - 1.
        profile: The kind of sketch.
            "compact" finds the largest entries among many small ones.
            "exact" recovers a signal or difference that has at most `spikes` entries.
            "powersum" does the same in less space and never fails, but an update takes time in
            proportion to `spikes`.
            "uniform" has a proved error bound for every signal, and is large.
            "paper" is the paper's construction, with measured constants.
        rows: The number of rows, instead of the profile's default. More rows give more accuracy.
            `powersum` and `uniform` set their own.
        trials: The number of rows that each key is added to, instead of the profile's default.
        basis: "identity", or "difference" or "haar" for a signal that is constant between a few
            steps. The last two take keys of at most 32 bits.
        scale: Values are multiplied by this to make whole numbers: 100 for two decimal places.
        key_format: How to show keys: "auto", "decimal", "hex", "ipv4" or "mac". It plays no part
            in equality.
        constants: The constants of the `paper` profile.
        passes: The exact shape, as `Pass` tuples, instead of the one that the profile would choose.

    Raises:
        PlanError: If a setting is invalid, or the plan would be too large.
    """

    bits: int
    spikes: int
    seed: int
    profile: str
    basis: str
    scale: int
    passes: tuple[Pass, ...] = field(repr=False)
    key_format: str = field(compare=False)

    def __init__(
        self,
        bits: int,
        spikes: int,
        seed: int = 1,
        *,
        profile: str = "compact",
        rows: int | None = None,
        trials: int | None = None,
        basis: str = "identity",
        scale: int = 1,
        key_format: str = "auto",
        constants: PaperConstants | None = None,
        passes: Iterable[Sequence[int]] | None = None,
    ) -> None:
        vars(self).update(
            bits=_integer("bits", bits, 1, 64),
            spikes=_integer("spikes", spikes, 1, MAX_ROWS),
            seed=_integer("seed", seed, 0, 2**32 - 1),
            profile=_choice("profile", profile, PROFILES),
            basis=_choice("basis", basis, BASES),
            scale=_integer("scale", scale, 1, 10**9),
            key_format=_choice("key_format", key_format, KEY_FORMATS),
        )
        if rows is not None:
            rows = _integer("rows", rows, 1, MAX_ROWS)
        if trials is not None:
            trials = _integer("trials", trials, 1, MAX_TRIALS)
        if constants is not None and profile != "paper":
            raise PlanError("constants apply only to the paper profile: choose it, or remove them")
        if passes is None:
            passes = self._profile_passes(rows, trials, constants or PaperConstants())
        vars(self)["passes"] = tuple(_checked_pass(each) for each in passes)
        for name, asked, made in ("rows", rows, self.rows), ("trials", trials, self.trials):
            if asked not in (None, made):
                raise PlanError(f"{name} is {asked} but the passes have {made}: remove one of them")
        self._check_limits()

    def _profile_passes(
        self, rows: int | None, trials: int | None, constants: PaperConstants
    ) -> tuple[Pass, ...]:
        if self.profile == "compact":
            return profiles.compact(self.spikes, rows, trials)
        if self.profile == "exact":
            return profiles.exact(self.spikes, rows, trials)
        if self.proved:
            return (_PROVED[self.profile].shape(self.bits, self.spikes, rows, trials),)
        if trials is not None:
            raise PlanError("the paper profile takes its trials from its constants: change those")
        return profiles.paper(self.bits, self.spikes, rows, constants)

    def _check_limits(self) -> None:
        if not self.passes:
            raise PlanError("a plan needs at least one pass")
        if self.proved:
            if len(self.passes) > 1:
                raise PlanError(f"a {self.profile} plan has one pass, not {len(self.passes)}")
            _PROVED[self.profile].check(self.bits, self.spikes, self.passes[0])
        for name, count, limit in (
            ("passes", len(self.passes), MAX_PASSES),
            ("trials", self.trials, MAX_TRIALS),
            ("rows", self.rows, MAX_ROWS),
            ("counters", self.rows * self.width, MAX_COUNTERS),
            ("coefficients", sum(p.trials * p.independence for p in self.passes), MAX_COEFFICIENTS),
        ):
            if count > limit:
                raise PlanError(
                    f"the plan has {count:,} {name}, over the limit of {limit:,}: "
                    "ask for fewer spikes or rows"
                )
        if self.basis != "identity" and self.bits > 32:
            raise PlanError(f"the {self.basis} basis takes at most 32 bits, not {self.bits}")
        most_bits = {"ipv4": 32, "mac": 48}.get(self.key_format, 64)
        if self.bits > most_bits:
            raise PlanError(f"{self.key_format} keys have {most_bits} bits, not {self.bits}")

    @cached_property
    def rows(self) -> int:
        """The number of rows of counters in a sketch."""
        return sum(each.rows for each in self.passes)

    @cached_property
    def trials(self) -> int:
        """The number of rows that each key is added to."""
        return sum(each.trials for each in self.passes)

    @property
    def modulus(self) -> int | None:
        """The prime modulo which counters are kept, or None if they are plain integers. The check
        sum of a `powersum` plan has a prime of its own."""
        if self.profile == "powersum":
            return powersum.prime(self.bits)
        return MODULUS if self.profile == "exact" else None

    @property
    def width(self) -> int:
        """The number of counters in a row."""
        if self.profile == "powersum":
            return powersum.width(self.bits)
        return 2 + (self.bits > 32) if self.modulus else self.bits + 1

    @property
    def row_words(self) -> int:
        """The number of 32-bit words that a row takes on a board."""
        return self.width * (2 if self.modulus == MODULUS else 1)

    @property
    def proved(self) -> bool:
        """Whether the profile has a guarantee for every signal: `powersum` and `uniform` do."""
        return self.profile in _PROVED

    @property
    def needs_every_row(self) -> bool:
        """Whether one missing row leaves nothing to decode, as it does with power sums."""
        return self.profile == "powersum"

    @property
    def device_bytes(self) -> int:
        """The bytes that all the counters take on a board, with 32-bit counters."""
        return 4 * self.rows * self.row_words

    @cached_property
    def words(self) -> tuple[int, ...]:
        """The plan as 32-bit integers, which is how boards store it and frames carry it."""
        header = (
            _version(self.profile),
            PROFILES.index(self.profile),
            self.bits,
            self.spikes,
            self.seed,
        )
        header2 = (BASES.index(self.basis), self.scale, KEY_FORMATS.index(self.key_format))
        return (*header, *header2, *(word for each in self.passes for word in each))

    @classmethod
    def from_words(cls, words: Sequence[int]) -> Plan:
        """Rebuild a plan from its `words`.

        Args:
            words: The integers that `Plan.words` gave.

        Raises:
            PlanError: If they are not a valid plan, or are from a newer release.
        """
        size = len(Pass._fields)
        if len(words) < _HEADER_WORDS or (len(words) - _HEADER_WORDS) % size:
            raise PlanError(f"{len(words)} words do not make a plan")
        version, profile, bits, spikes, seed, basis, scale, key_format = words[:_HEADER_WORDS]
        _check_version(version, PROFILES[profile] if 0 <= profile < len(PROFILES) else None)
        return cls(
            bits,
            spikes,
            seed,
            profile=PROFILES[_integer("profile", profile, 0, len(PROFILES) - 1)],
            basis=BASES[_integer("basis", basis, 0, len(BASES) - 1)],
            scale=scale,
            key_format=KEY_FORMATS[_integer("key_format", key_format, 0, len(KEY_FORMATS) - 1)],
            passes=[words[at : at + size] for at in range(_HEADER_WORDS, len(words), size)],
        )

    @cached_property
    def _core(self) -> Core:
        return Core(self.words, self.trials)

    def __reduce__(self) -> tuple[Any, ...]:
        return Plan.from_words, (self.words,)

    def replace(self, **changes: Any) -> Plan:
        """A copy with some settings changed.

        Args:
            changes: Any of the constructor's arguments. Changing `bits`, `spikes`, `profile`,
                `rows`, `trials` or `constants` gives the copy a new shape; the others keep it.
        """
        settings = {name: getattr(self, name) for name in _SETTINGS}
        if not changes.keys() & {"bits", "spikes", "profile", "rows", "constants"}:
            if "trials" not in changes:
                settings["passes"] = self.passes
            elif not self.proved:
                settings["rows"] = self.rows
        return Plan(**settings | changes)

    def check_same(self, other: Plan) -> None:
        """Check that sketches made with this plan and with another can be added.

        Args:
            other: The other plan.

        Raises:
            PlanError: If the plans differ. The message names the settings that do.
        """
        if self == other:
            return
        pairs = [(name, getattr(self, name), getattr(other, name)) for name in _SETTINGS[:-1]]
        pairs += [("rows", self.rows, other.rows), ("trials", self.trials, other.trials)]
        differences = ", ".join(f"{name} {a} and {b}" for name, a, b in pairs if a != b)
        raise PlanError(
            f"the sketches have different plans ({differences or 'passes'}): "
            "make both with one plan"
        )

    def to_dict(self) -> dict[str, Any]:
        """The contents of the plan's JSON file."""
        settings = {name: getattr(self, name) for name in _SETTINGS}
        passes = [each._asdict() for each in self.passes]
        return {"format": FORMAT, "version": _version(self.profile), **settings, "passes": passes}

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> Plan:
        """Rebuild a plan from the contents of its JSON file.

        Args:
            fields: A mapping such as `to_dict` returns. Only "bits" and "spikes" are required.

        Raises:
            PlanError: If a field is unknown or invalid, or the plan is from a newer release.
        """
        if not isinstance(fields, Mapping) or fields.get("format", FORMAT) != FORMAT:
            raise PlanError("this is not a plan: make one with `chainsketch plan`")
        if "version" in fields:
            _check_version(fields["version"], fields.get("profile", "compact"))
        settings = {k: v for k, v in fields.items() if k not in ("format", "version")}
        _check_fields(settings, (*_SETTINGS, "rows", "trials", "passes"), required=2)
        if "passes" in settings:
            passes = settings["passes"]
            if not isinstance(passes, list) or not all(isinstance(p, Mapping) for p in passes):
                raise PlanError("passes must be a list of objects: remove it to get the default")
            for each in passes:
                _check_fields(each, Pass._fields, required=4)
            settings["passes"] = [Pass(**each) for each in passes]
        return cls(**settings)

    def save(self, path: files.PathOrFile) -> None:
        """Write the plan as JSON.

        Args:
            path: A path, which is replaced atomically, or a file open in text or binary mode.
        """
        files.write_atomically(path, [json.dumps(self.to_dict(), indent=2).encode(), b"\n"])

    @classmethod
    def load(cls, path: files.PathOrFile) -> Plan:
        """Read a plan that `save` or `chainsketch plan` wrote.

        Args:
            path: A path, or a file open in text or binary mode.

        Raises:
            FileError: If the file cannot be read, or is not a valid plan.
        """
        try:
            return cls.from_dict(files.read_json(path, MAX_FILE_BYTES, "plan"))
        except PlanError as error:
            raise FileError(f"{files.name_of(path)}: {error}") from None


def _version(profile: str) -> int:
    return VERSION if profile in _PROVED else 1


def _check_version(version: object, profile: object) -> None:
    """An unknown profile in a known version is left for the constructor to name."""
    if type(version) is not int or version != 1:
        files.check_version(version, VERSION, "the plan", PlanError)
    if profile in PROFILES and version != (expected := _version(str(profile))):
        advice = "upgrade chainsketch" if version == VERSION else "make the plan again"
        raise PlanError(f"a {profile} plan has format version {expected}, not {version}: {advice}")


def _integer(name: str, value: Any, least: int, most: int) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__") or not least <= value <= most:
        raise PlanError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}")
    return operator.index(value)


def _choice(name: str, value: Any, choices: Sequence[str]) -> str:
    if value not in choices:
        raise PlanError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return str(value)


def _checked_pass(numbers: Sequence[int]) -> Pass:
    if len(numbers) not in (4, 5):
        raise PlanError(f"a pass is ({', '.join(Pass._fields)}), not {numbers!r}")
    given = Pass(*numbers)
    trials = _integer("a pass's trials", given.trials, 1, MAX_TRIALS)
    return Pass(
        trials,
        _integer("a pass's rows", given.rows, trials, MAX_ROWS),
        _integer("a pass's independence", given.independence, 2, MAX_COEFFICIENTS),
        _integer("a pass's spikes", given.spikes, 1, MAX_ROWS),
        _integer("a pass's taper", given.taper, 0, 30),
    )


def _check_fields(fields: Mapping[str, Any], known: Sequence[str], required: int) -> None:
    """The first `required` of the known fields must be there."""
    for name in fields:
        if name not in known:
            raise PlanError(f"unknown field {name!r}: the fields are {', '.join(known)}")
    for name in known[:required]:
        if name not in fields:
            raise PlanError(f"the field {name!r} is missing: add it")
