"""Reading updates from people's files (docs/inputs.md).

`sources` opens an input, and `kinds` picks its reader: `tables`, `canlogs`, `arrays`, `sheets` or
`images`. A table goes from `lines` and `prefixes` through `layout`, which finds the header and the
columns, to `columns` and `fields`, which read each cell. All share a `job`: the options, and the
notes.
"""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..encoding.updates import Batch
from ..errors import InputWarning
from ..plan import Plan
from ..sketch import Sketch
from . import kinds, sources
from .job import Column, Job


class Updates:
    """A file's updates, as checked batches, to be read once. The options are `encode_file`'s.

    `progress` is called with the bytes read and the file's size, if that is known.
    """

    def __init__(
        self,
        plan: Plan,
        source: sources.Input,
        *,
        progress: Callable[[int, int | None], object] = lambda *_: None,
        **options: Any,
    ) -> None:
        self._source, self._progress = source, progress
        self._job = Job(plan, sources.name_of(source), **options)
        self.count = self._notes_given = 0

    def __iter__(self) -> Iterator[Batch]:
        with sources.opened(self._source) as source:
            for batch in kinds.read(source, self._job):
                self.count += len(batch.keys)
                self._progress(source.position, source.size)
                yield batch
        self._job.finish(self.count)

    def peeked(self) -> Iterator[Batch]:
        """The batches, of which the first has been read, so that `plan` is known."""
        batches = iter(self)
        return itertools.chain(list(itertools.islice(batches, 1)), batches)

    @property
    def notes(self) -> list[str]:
        """What was assumed or passed over, for a user to check."""
        return self._job.notes

    def new_notes(self) -> list[str]:
        """The notes since this was last called."""
        start, self._notes_given = self._notes_given, len(self.notes)
        return self.notes[start:]

    @property
    def plan(self) -> Plan:
        """Once a batch is read: the plan, set to show keys as the file did unless it says how."""
        return self._job.showing_plan

    def sketch(self) -> Sketch:
        sketch = Sketch(self._job.plan)
        for batch in self:
            sketch._add(*batch)
        return sketch._with_plan(self.plan)


def encode_file(
    plan: Plan,
    source: sources.Input,
    *,
    key: Column = None,
    value: Column = None,
    hex_keys: bool = False,
    decimal: str | None = None,
    text: bool = False,
    skip_bad: bool = False,
    image_start: int | None = None,
    image_size: int | None = None,
) -> Sketch:
    """The sketch of a path or an open file, read as `chainsketch encode` reads it.

    `key` and `value` name columns, or number them from 1. `hex_keys` reads keys as hex even without
    0x, and `text` makes keys of strings. `decimal` is "." or ",", for files that leave it open.
    `skip_bad` leaves out rows that cannot be used. `image_start` and `image_size` give, in bytes,
    the part of a firmware image that the board reads.

    Whatever was guessed or passed over is said in an `InputWarning`.
    """
    updates = Updates(
        plan,
        source,
        key=key,
        value=value,
        hex_keys=hex_keys,
        decimal=decimal,
        text=text,
        skip_bad=skip_bad,
        image_start=image_start,
        image_size=image_size,
    )
    sketch = updates.sketch()
    for note in updates.notes:
        warnings.warn(f"{sources.name_of(source)}: {note.strip()}", InputWarning, stacklevel=2)
    return sketch


class Image(NamedTuple):
    """A firmware image as a board's flash holds it. Key k is the word at `start + 4 * k`."""

    start: int
    """The address of key 0. A raw binary has no addresses, so there it is an offset in the file."""
    words: NDArray[np.uint32]
    """Each key's word. A sketch holds the same bits as signed values: `words.view(np.int32)`."""
    notes: list[str]


def load_image(
    plan: Plan,
    source: sources.Input,
    *,
    image_start: int | None = None,
    image_size: int | None = None,
) -> Image:
    """Read a firmware image in any format, as `encode_file` does. Refuse other kinds of file."""
    updates = Updates(plan, source, image_start=image_start, image_size=image_size)
    job, parts = updates._job, []
    for batch in updates:
        if job.image_address is None or batch.units is None:
            break
        parts.append(batch.units.astype(np.uint32))
    if job.image_address is None:
        raise job.error("it is not a firmware image (.bin, Intel HEX, S-record, UF2 or ELF)")
    return Image(job.image_address, np.concatenate(parts), updates.notes)
