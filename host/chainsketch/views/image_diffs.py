"""The words that differ from a firmware image, as a table, CSV or JSON."""

from __future__ import annotations

from typing import Any

from ..analysis.image_diff import ImageDiff, Word
from ..errors import counted
from . import results

CSV_HEADER = ",".join(Word._fields)


def _hex(number: int | None) -> str | None:
    return None if number is None else f"0x{number:08X}"


def to_table(diff: ImageDiff) -> list[str]:
    rows = [
        (f"{_hex(word.address)}", _hex(word.expected) or "-", _hex(word.actual) or "?")
        for word in diff.words
    ]
    return results.aligned([Word._fields, *rows], "<<<") if rows else []


def to_csv(diff: ImageDiff) -> list[str]:
    return [",".join(_hex(number) or "" for number in word) for word in diff.words]


def to_json(diff: ImageDiff) -> dict[str, Any]:
    fields = results.to_json(diff.result)
    del fields["spikes"]
    words = [dict(zip(Word._fields, map(_hex, word), strict=True)) for word in diff.words]
    return fields | {"words": words}


def verdict(diff: ImageDiff) -> list[str]:
    result, count = diff.result, counted(len(diff.words), "word")
    if result.exact and not diff.words:
        lines = ["exact: the board matches the image"]
    elif result.exact:
        lines = [f"exact: the board differs from the image in {count}"]
    elif result.incomplete:
        lines = ["incomplete: rows or updates were lost, so this list may be wrong: scan again"]
    else:
        lines = [
            f"{result.status}: {count} listed, and others may differ too",
            *(results.verdict(result)[1:2] if result.overloaded else ()),
            "check that --image-start and --image-size describe the area that the board read",
        ]
    if any(word.actual is None for word in diff.words):
        lines.append("too many words differ for this plan to give the actual words")
    if any(word.expected is None for word in diff.words):
        lines.append("the board read past the end of the image: set --image-size to what it read")
    if diff.ends_early:
        lines.append("words that the board did not read appear as zero: check --image-size")
    return lines
