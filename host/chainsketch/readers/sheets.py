"""Reading Parquet files and Excel workbooks. Their cells are written out as CSV and read as any
table is, so that one set of rules holds for all."""

from __future__ import annotations

import csv
import io
import itertools
import warnings
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from typing import IO, Any

import numpy as np

from ..encoding.updates import Batch
from ..errors import import_extra
from . import fields, tables
from .job import Job, choose_columns, column_index, listed
from .layout import NO_COLUMN, Layout, take_as_signal
from .lines import Lines
from .sources import Source

PARQUET_MAGIC = b"PAR1"
ZIP_MAGIC = b"PK\3\4"
_BATCH_ROWS = 2**16
_HEADER_ROWS = 50  # in which a sheet's header is sought
_SHEET_DIGITS = 15  # that a spreadsheet keeps of a number


def read_parquet(source: Source, job: Job) -> Iterator[Batch]:
    arrow = import_extra("pyarrow", "parquet", "reading a Parquet file")
    from pyarrow import parquet

    job.unit = "row"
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
    """pandas stores an index of evenly spaced keys as a remark, and not as a column."""
    indexes = (schema.pandas_metadata or {}).get("index_columns", [])
    ranges = [str(each.get("name")) for each in indexes if isinstance(each, dict)]
    if column_index("key" if job.key is None else job.key, ranges, 0) is not None:
        raise job.error("its keys are pandas' index, and not a column: save it with index=True")


def _parquet_rows(arrow: Any, batch: Any, chosen: list[str], job: Job) -> bytes:
    """After a first column of zeros, so that no row can pass for an empty one or a comment."""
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
            job.unit = "row"
            yield from tables.read(Lines(_csv_blocks(_sheet_rows(file, job))), job, "\t")
        elif members and all(member.endswith(".npy") for member in members):
            raise job.error("numpy's .npz is not read: save one array, with numpy.save")
        elif "content.xml" in members or "xl/workbook.bin" in members:
            raise job.error("OpenDocument and .xlsb sheets are not read: save it as .xlsx or CSV")
        else:
            raise job.error("zip archives are not read: unpack it, or pipe it through unzip -p")


def _sheet_rows(file: IO[bytes], job: Job) -> Iterator[list[str]]:
    openpyxl = import_extra("openpyxl", "xlsx", "reading an .xlsx file")
    try:
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        for sheet in sheets:
            sheet.reset_dimensions()  # some programs write wrong ones, which would hide rows
        sheet = next((each for each in sheets if _names_key(each, job)), sheets[0])
        if len(book.worksheets) > 1:
            job.name += f", sheet {sheet.title!r}"
            job.note(f"of {len(book.worksheets)} sheets, only {sheet.title!r} was read")
        width, blank = 0, set()
        for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
            width = max(width, len(row))
            if row and all(cell is None for cell in row):
                blank.add(number)
            yield [*map(_cell, row), *[""] * (width - len(row))]
        unsaved = blank and _first_formula(openpyxl, file, sheet, blank)
    except Exception:  # openpyxl lets through whatever its parsers raise
        raise job.error("this .xlsx file is damaged: save it again") from None
    if unsaved:
        raise job.error(
            f"row {unsaved} has formulas with no saved results: "
            "open the file in a spreadsheet program, and save it"
        )


def _first_formula(openpyxl: Any, file: IO[bytes], saved: Any, blank: set[int]) -> int | None:
    """The first of these rows that looks blank only because its formulas were never worked out."""
    written = openpyxl.load_workbook(file, read_only=True)[saved.title]
    written.reset_dimensions()
    rows = zip(written.iter_rows(), saved.iter_rows(), strict=True)
    for number, pair in enumerate(rows, 1):
        cells = zip(*pair, strict=True) if number in blank else ()
        # A result that is empty text, as of IF(A2="", "", A2), is saved with a type of its own.
        if any(cell.data_type == "f" and result.data_type == "n" for cell, result in cells):
            return number
    return None


def _names_key(sheet: Any, job: Job) -> bool:
    top = itertools.islice(sheet.iter_rows(values_only=True), _HEADER_ROWS)
    cells = [cell.strip() for row in top for cell in row if isinstance(cell, str)]
    return column_index("key" if job.key is None else job.key, cells, 0) is not None


def _cell(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        if abs(value) >= 10**_SHEET_DIGITS:  # in this form, a key is seen to have lost digits
            return f"{Decimal(repr(value)).normalize():E}"
        text = repr(int(value) if value == int(value) else value)
        return text + "0" * fields.is_ambiguous(text)  # unlike 1.234 in a cell of text
    return "" if value is None else str(value)


def _csv_blocks(rows: Iterator[list[str]]) -> Iterator[bytes]:
    while True:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl's, of styles and other things than cells
            some = list(itertools.islice(rows, _BATCH_ROWS))
        if not some:
            return
        text = io.StringIO()
        csv.writer(text, delimiter="\t", lineterminator="\n").writerows(some)
        yield text.getvalue().encode()
