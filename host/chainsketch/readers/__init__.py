"""Reading updates from files (docs/inputs.md).

`sources` opens an input and `kinds` chooses its reader: `tables`, `records` (--pattern and JSON
Lines), `sheets`, `arrays`, `canlogs`, `captures` or `images`. For a table, `layout` finds the
header and the columns, `widths` checks uneven rows, and `columns` and `fields` read the cells.
All share a `job`, which holds the options and collects the notes.
"""

from __future__ import annotations

import itertools
import re
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..encoding.keys import FORMAT_BITS
from ..encoding.updates import Batch
from ..errors import InputWarning
from ..plan import Plan
from ..sketch import Sketch
from . import kinds, sources
from .job import Column, Job


class Updates:
    """A file's updates as checked batches, to be read once. It takes `encode_file`'s options.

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
        """All the batches, with the first already read so that `plan` is known."""
        batches = iter(self)
        return itertools.chain(list(itertools.islice(batches, 1)), batches)

    @property
    def notes(self) -> list[str]:
        """What was assumed or skipped, for the user to check."""
        return self._job.notes

    def new_notes(self) -> list[str]:
        """The notes since this was last called."""
        start, self._notes_given = self._notes_given, len(self.notes)
        return self.notes[start:]

    @property
    def plan(self) -> Plan:
        """The plan, with the file's key format unless it has its own. Read a batch first."""
        return self._job.showing_plan

    @property
    def address_bits(self) -> int | None:
        """The size of the file's keys, if they are addresses. Read a batch first."""
        return FORMAT_BITS.get(self._job.key_format)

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
    pattern: str | re.Pattern[str] | None = None,
) -> Sketch:
    r"""Sketch a file, reading it as `chainsketch encode` does.

    The kind of file is recognised from its content: a table (text, .xlsx or Parquet), JSON Lines,
    a .npy array, a CAN log, a packet capture or a firmware image. It may be compressed with gzip,
    xz or bzip2. docs/inputs.md describes each kind.

    Args:
        plan: The plan of the sketch.
        source: A path, "-" for standard input, or an open file. An open file is read from its
            current position and is left open.
        key: The column of keys, by name or by number from 1. For JSON Lines, a field. For a
            packet capture, a field such as "src", "dst", "sport" or "dport". Default: "key", or
            "src" in a capture.
        value: The column or field of values. For a CAN log or a capture, "bytes". Default:
            "value" if there is one; otherwise each row counts 1.
        hex_keys: Read keys as hexadecimal even without a 0x prefix.
        decimal: The decimal mark, "." or ",", for a file in which 1,500 would be ambiguous.
        text: Treat keys as strings, and hash them with `chainsketch.key`.
        skip_bad: Skip rows that cannot be used, instead of raising an error at the first.
        image_start: The address at which the board starts to read a firmware image. For a raw
            binary, an offset into the file. Default: the start of the image.
        image_size: The number of bytes of flash that the board reads. Default: the whole image.
        pattern: A regular expression to search for in each line, such as
            r"SRC=(?P<key>\S+).* LEN=(?P<value>\d+)". The group `value` is optional. Lines that
            do not match are skipped and counted. It replaces `key` and `value`.

    Returns:
        The sketch. If the plan has no key format, the sketch's plan gets that of the file.

    Raises:
        InputError: The file's content or an option cannot be used, or no line matches `pattern`.
        FileError: The file cannot be opened or decompressed.
        MissingExtra: This kind of file needs an optional dependency.

    Warns:
        InputWarning: Once for each thing that was assumed or skipped.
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
        pattern=pattern,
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
    """Read a firmware image in any format, as `encode_file` does with the same arguments.

    Raises:
        InputError: The file is damaged, is not an image, or has more words than the plan has keys.
    """
    updates = Updates(plan, source, image_start=image_start, image_size=image_size, image_only=True)
    parts = [batch.units.astype(np.uint32) for batch in updates if batch.units is not None]
    return Image(updates._job.image_address, np.concatenate(parts), updates.notes)
