"""Reading one sheet of an Excel workbook as tab-separated text.

openpyxl's rows are dense: they reach to the farthest cell that has a format, and include every
row number. Its sheet parser is sparse, so time and memory here follow the cells with values.
"""

from __future__ import annotations

import csv
import io
import itertools
import warnings
from collections.abc import Iterator
from decimal import Decimal
from typing import IO, Any

from ..errors import Error, import_extra
from . import fields
from .job import Job, column_index

_BLOCK_CHARACTERS = 2**22
_HEADER_ROWS = 50  # in which to look for a sheet's header
_LAST_ROW = 2**20  # that the format allows
_SHEET_DIGITS = 15  # that a spreadsheet keeps of a number

Row = tuple[int, dict[int, object]]  # its number, and its values by column from 1


def as_text(file: IO[bytes], job: Job) -> Iterator[bytes]:
    """Blocks of lines, in which line n is row n."""
    blocks = _blocks(import_extra("openpyxl", "xlsx", "reading an .xlsx file"), file, job)
    while True:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # openpyxl's, about styles and the like
                block = next(blocks, b"")
        except (Error, MemoryError):
            raise
        except Exception:  # openpyxl lets through whatever its parsers raise
            raise job.error("this .xlsx file is damaged: save it again") from None
        if not block:
            return
        yield block


def _blocks(openpyxl: Any, file: IO[bytes], job: Job) -> Iterator[bytes]:
    book = openpyxl.load_workbook(file, read_only=True, data_only=True)
    sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    sheet = next((each for each in sheets if _names_key(each, job)), sheets[0])
    if len(book.worksheets) > 1:
        job.name += f", sheet {sheet.title!r}"
        job.note(f"of {len(book.worksheets)} sheets, only {sheet.title!r} was read")
    text, last = io.StringIO(), 0
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for number, values in _rows(sheet):
        if not values:
            raise job.error(
                f"row {number} has formulas with no saved results: "
                "open the file in a spreadsheet program, and save it"
            )
        if number > _LAST_ROW:
            raise job.error(
                f"it is damaged: it has a row {number:,}, and sheets end at {_LAST_ROW:,}"
            )
        cells = [""] * max(values)
        for column, value in values.items():
            cells[column - 1] = _cell(value)
        text.write("\n" * (number - last - 1))
        writer.writerow(cells)
        last = max(last, number)
        if text.tell() > _BLOCK_CHARACTERS:
            yield text.getvalue().encode()
            text.truncate(text.seek(0))
    yield text.getvalue().encode()


def _rows(sheet: Any) -> Iterator[Row]:
    """The rows that have values. A row that has only uncomputed formulas is given as empty."""
    from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

    class Parser(WorkSheetParser):  # type: ignore[misc]
        def parse_cell(self, element: Any) -> Any:
            cell = super().parse_cell(element)
            # A result that is empty text, as of IF(A2="", "", A2), is saved with its own type.
            cell["formula"] = cell["data_type"] == "n" and element.find(FORMULA_TAG) is not None
            return cell

    book = sheet.parent
    with sheet._get_source() as source:
        parser = Parser(source, sheet._shared_strings, True, book.epoch, book._date_formats)
        for number, cells in parser.parse():
            parser.row_dimensions.clear()
            values = {cell["column"]: cell["value"] for cell in cells if cell["value"] is not None}
            if values or any(cell["formula"] for cell in cells):
                yield number, values


def _names_key(sheet: Any, job: Job) -> bool:
    top = itertools.takewhile(lambda row: row[0] <= _HEADER_ROWS, _rows(sheet))
    cells = [cell.strip() for _, row in top for cell in row.values() if isinstance(cell, str)]
    return column_index("key" if job.key is None else job.key, cells, 0) is not None


def _cell(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        if abs(value) >= 10**_SHEET_DIGITS:  # in this form, a key is seen to have lost digits
            return f"{Decimal(repr(value)).normalize():E}"
        text = repr(int(value) if value == int(value) else value)
        return text + "0" * fields.is_ambiguous(text)  # unlike 1.234 in a cell of text
    return str(value)
