"""Reading text whose lines are not a table: with a regular expression, or as JSON Lines."""

from __future__ import annotations

import itertools
import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..encoding.updates import Batch
from ..errors import counted
from .columns import KeyColumn, ValueColumn
from .job import Column, Job, Unusable, column_index, column_number, listed, shown
from .lines import COLOUR, Line, Lines

_BATCH = 2**14
_STYLE_RECORDS = 1000  # that show how keys and values are written
_JSON = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str)  # nothing is rounded

Record = tuple[int, str, str | None]
"""A line's number, its key and its value. A value of None counts 1."""


def read_matches(lines: Lines, job: Job) -> Iterator[Batch]:
    """Search each line for the pattern, whose groups give the key and perhaps the value."""
    pattern = job.regex
    assert pattern
    has_value = "value" in pattern.groupindex and not job.keys_only
    if (others := [*pattern.groupindex.keys() - {"key"}]) and not (has_value or job.keys_only):
        job.note(f"no group is named value, only {listed(sorted(others))}, so each match counts 1")

    def records() -> Iterator[Record]:
        matched = 0
        for line in lines:
            if found := pattern.search(COLOUR.sub("", line)):
                matched += 1
                value = (found["value"] or "").strip() if has_value else None
                yield lines.number, (found["key"] or "").strip(), value
        if not matched:
            raise job.error(f"no line matches --pattern '{pattern.pattern}'")
        if missed := lines.number - matched:
            job.note(f"skipped {counted(missed, 'line')} that --pattern does not match")

    return _batches(records(), job, job.decimal)


def is_json(sample: list[Line], job: Job) -> bool:
    """Whether at least half the lines are JSON records. With --text and no field to read, each
    whole line is a string instead."""
    found = list(filter(None, (_parsed(line.text) for line in sample)))
    if job.text and not job.chose_columns:
        found = [each for each in found if _field(each, "key") is not None]
    return 2 * len(found) >= len(sample) > 0


def read_json(lines: Lines, job: Job) -> Iterator[Batch]:
    """Each line is an object, whose fields are chosen by name, or an array, by number."""
    sample = list(filter(None, (_parsed(line.text) for line in lines.sample(_STYLE_RECORDS))))
    key, value = _choose_fields(sample, job)
    watch_for_value = value is None and not job.keys_only and str(key).casefold() != "value"

    def cell(record: object, field: Column) -> str:
        found = _field(record, field)
        if found is None:
            raise Unusable(f"the field {field!r} is missing or null")
        if not isinstance(found, str | bool):
            raise Unusable(f"the field {field!r} holds neither a number nor a string")
        return found.strip() if isinstance(found, str) else str(int(found))

    def records() -> Iterator[Record]:
        for line in lines.significant():
            try:
                if (record := _parsed(line)) is None:
                    raise Unusable(f"{shown(line)} is not a whole JSON record")
                if watch_for_value and _field(record, "value") is not None:
                    problem = "this record has a value, but the first ones have none"
                    raise job.error(f"{problem}: give all of them one", lines.number)
                yield lines.number, cell(record, key), cell(record, value) if value else None
            except Unusable as cause:
                job.reject(cause, lines.number)

    return _batches(records(), job, job.decimal or ".")


def _choose_fields(sample: list[Any], job: Job) -> tuple[Column, Column]:
    def occurs(field: Column) -> bool:
        return any(_field(record, field) is not None for record in sample)

    objects = [record for record in sample if isinstance(record, dict)]
    names = list(dict.fromkeys(name for record in objects for name in record))
    key, value = job.key, job.value
    if not objects and not job.chose_columns and max(map(len, sample)) <= 2:
        key, value = 1, 2 if occurs(2) else None
    key = "key" if key is None else key
    for field in key, value:
        if field is not None and not occurs(field):
            there = f"only {listed(names)}" if objects else "only arrays, numbered from 1"
            raise job.error(
                f"the JSON records have no field {field!r}, {there}: choose with --key and --value"
            )
    if job.keys_only:
        return key, None
    if value is None and str(key).casefold() != "value" and occurs("value"):
        value = "value"
    elif value is None and len(names) > 1:
        job.note(f"no value field among {listed(names)}, so each record counts 1; see --value")
    return key, value


def _parsed(line: str) -> dict[str, Any] | list[Any] | None:
    """A JSON object or a flat array, with its numbers as they were written."""
    try:
        record = _JSON.decode(line)
    except (ValueError, RecursionError):
        return None
    if isinstance(record, list) and not any(isinstance(each, dict | list) for each in record):
        return record
    return record if isinstance(record, dict) else None


def _field(record: object, wanted: Column) -> object:
    """A field by its name in any letter case, by a path such as source.ip, or by its number."""
    name = str(wanted)
    if isinstance(record, list):
        number = column_number(name.partition(".")[0])
        record = {str(number): record[number - 1]} if number and number <= len(record) else None
    if not isinstance(record, dict):
        return None
    if name in record:
        return record[name]
    if (at := column_index(name, list(record), 0)) is not None:
        return list(record.values())[at]
    outer, dot, inner = name.partition(".")
    return _field(_field(record, outer), inner) if dot else None


def _batches(records: Iterator[Record], job: Job, mark: str | None) -> Iterator[Batch]:
    sample = list(itertools.islice(records, _STYLE_RECORDS))
    key_column = KeyColumn(job, [key for _, key, _ in sample])
    value_column = ValueColumn(job, [value for *_, value in sample if value], "", mark)
    records = itertools.chain(sample, records)
    while some := list(itertools.islice(records, _BATCH)):
        keys, units = [], []
        for number, key, value in some:
            try:
                read = key_column.read(key, number)
                units.append(job.plan.scale if value is None else value_column.read(value, number))
                keys.append(read)
            except Unusable as cause:
                job.reject(cause, number)
        yield Batch(np.array(keys, np.uint64), np.array(units, np.int64))
