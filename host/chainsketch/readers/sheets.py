"""Reading Parquet files and Excel workbooks. Their cells are written out as CSV and read as any
table is, so that one set of rules holds for all."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..encoding.updates import Batch
from ..errors import import_extra
from . import prefixes, tables, workbooks
from .job import Job, choose_columns, column_index, listed
from .layout import NO_COLUMN, Layout, take_as_signal
from .lines import Lines
from .sources import Source

PARQUET_MAGIC = b"PAR1"
ZIP_MAGIC = b"PK\3\4"
_BATCH_ROWS = 2**16


def read_parquet(source: Source, job: Job) -> Iterator[Batch]:
    arrow = import_extra("pyarrow", "parquet", "reading a Parquet file")
    from pyarrow import parquet

    job.unit, job.is_sheet = "row", True
    with source.seekable_file() as file:
        try:
            table = parquet.ParquetFile(file)
            names = table.schema_arrow.names
            _refuse_range_index(table.schema_arrow, job)
            chosen = [names[at] for at in choose_columns(job, names, len(names)) if at is not None]
            batches = table.iter_batches(_BATCH_ROWS, columns=chosen, use_threads=False)
            blocks = (_parquet_rows(arrow, batch, chosen, job) for batch in batches if len(batch))
            found = Layout(",", [], 1 + len(chosen), 1, 2 if chosen[1:] else None, 0)
            if len(names) == 1 and names[0].casefold() != "key" and job.key is None:
                if take_as_signal(job):
                    found = found._replace(key=NO_COLUMN, value=1)
                else:
                    job.note(f"the one column, {listed(names)}, was read as keys")
            yield from tables.read_rows(Lines(blocks), found, job)
        except (arrow.ArrowException, OSError, UnicodeError):
            raise job.error("this Parquet file is damaged or encrypted: save it again") from None


def _refuse_range_index(schema: Any, job: Job) -> None:
    """pandas stores an index of evenly spaced keys as metadata, and not as a column."""
    indexes = (schema.pandas_metadata or {}).get("index_columns", [])
    ranges = [str(each.get("name")) for each in indexes if isinstance(each, dict)]
    if column_index("key" if job.key is None else job.key, ranges, 0) is not None:
        raise job.error("its keys are pandas' index, and not a column: save it with index=True")


def _parquet_rows(arrow: Any, batch: Any, chosen: list[str], job: Job) -> bytes:
    """After a first column of zeros, so that no row is mistaken for an empty one or a comment."""
    from pyarrow import csv as arrow_csv

    kinds = arrow.types
    columns = [arrow.array(np.zeros(len(batch), np.int8))]
    for name in chosen:
        column = batch.column(name)
        column = column.dictionary_decode() if kinds.is_dictionary(column.type) else column
        if kinds.is_nested(column.type) or kinds.is_temporal(column.type):
            raise job.error(f"column {name!r} holds neither numbers nor strings: choose another")
        if kinds.is_boolean(column.type):
            column = column.cast(arrow.int8())
        elif kinds.is_floating(column.type) and name == chosen[0]:
            floats = column.to_numpy(zero_copy_only=False)
            if (abs(floats) > 2.0 ** (np.finfo(floats.dtype).nmant + 1)).any():
                raise job.error(f"the keys in {name!r} have lost digits as floats: save integers")
            if (np.isnan(floats) | (floats == np.rint(floats))).all():  # or 1e+10 is written
                column = arrow.array(floats, from_pandas=True).cast(arrow.int64())
        columns.append(column)
    text = io.BytesIO()
    try:
        rows = arrow.table(columns, names=list("abc")[: len(columns)])
        arrow_csv.write_csv(rows, text, arrow_csv.WriteOptions(include_header=False))
    except arrow.ArrowException:
        raise job.error(f"{listed(chosen)} must hold numbers or strings: choose others") from None
    return text.getvalue()


def read_zip(source: Source, job: Job) -> Iterator[Batch]:
    with source.seekable_file() as file:
        try:
            members = zipfile.ZipFile(file).namelist()
        except (zipfile.BadZipFile, ValueError, NotImplementedError):
            raise job.error("it is not a table, but a damaged zip or .xlsx file") from None
        if "xl/workbook.xml" in members:
            job.unit, job.is_sheet = "row", True
            lines = Lines(workbooks.as_text(file, job))
            prefixes.remove_stamps(lines, job)
            yield from tables.read(lines, job, "\t")
        elif members and all(member.endswith(".npy") for member in members):
            raise job.error("numpy's .npz is not read: save one array, with numpy.save")
        elif "content.xml" in members or "xl/workbook.bin" in members:
            raise job.error("OpenDocument and .xlsb sheets are not read: save it as .xlsx or CSV")
        else:
            raise job.error("zip archives are not read: unpack it")
