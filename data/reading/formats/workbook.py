"""Excel workbooks, with every cell as text."""

import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

import fastexcel
import polars as pl

from data.reading import limits
from data.reading.formats.looks import xls_looks, xlsx_looks
from data.reading.formats.sheet import Looks, Sheet, sheet_of_cells
from data.reading.report import UnreadableError

_DAMAGE = (
    fastexcel.FastExcelError,
    zipfile.BadZipFile,
    zlib.error,
    ElementTree.ParseError,
    EOFError,
    KeyError,
    RuntimeError,
)
_BEYOND_EXCELS_DIGITS = r"^\d{16,}$"
_TIMES_FROM_1904 = {"1904-01-01 ": "1899-12-31 ", "1904-01-02 ": "1900-01-01 "}


def worksheets(path: Path) -> Iterator[Sheet]:
    """The sheets that are not empty."""
    limits.within(path.stat().st_size, limits.MOST_WORKBOOK_BYTES, "bytes of workbook")
    try:
        content = path.read_bytes()
        all_looks = xlsx_looks(path) if content.startswith(b"PK") else xls_looks(path)
        book = fastexcel.read_excel(content)
        for name in book.sheet_names:
            loaded, looks = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string"), all_looks.get(name)
            if not loaded.width:
                continue
            columns = _with_true_digits(_columns(loaded), book, name)
            if looks and looks.counts_from_1904:  # A time of day arrives on the system's first days.
                columns = [column.str.replace_many(_TIMES_FROM_1904) for column in columns]
            margin = [columns[0].clear(len(columns[0]))] * loaded.selected_columns[0].absolute_index
            if sheet := sheet_of_cells([*margin, *columns], name, loaded.visible != "visible", looks or Looks()):
                yield sheet
    except _DAMAGE:
        raise UnreadableError("the workbook is damaged, unfinished or locked by a password; save it again") from None


def column_letters(index: int) -> str:
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def _columns(sheet: fastexcel.ExcelSheet) -> list[pl.Series]:
    batch, errors = sheet.to_arrow_with_errors()
    columns = [pl.Series(column, dtype=pl.String) for column in batch.columns]
    # The library makes #N/A and #DIV/0! null, which would pass for a blank cell.
    for error in errors.errors if errors else ():
        row, column = error.position
        columns[column].scatter(row, "#ERROR!")
    return columns


def _with_true_digits(columns: list[pl.Series], book: fastexcel.ExcelReader, name: str) -> list[pl.Series]:
    """A number has 15 digits, and the library invents any more. Such a number is written as Excel shows it."""
    if not pl.concat(columns).str.contains(_BEYOND_EXCELS_DIGITS).any():
        return columns
    # Read as a flag, a number has a value and a text has none.
    flags = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="boolean").to_polars()
    for column, is_number in zip(columns, flags, strict=True):
        for row in (column.str.contains(_BEYOND_EXCELS_DIGITS) & is_number.is_not_null()).arg_true():
            number = int(column[row])
            if number > 2**53 or number % 10 == 0:  # Otherwise a program wrote all 16 digits, and they are whole.
                column.scatter(row, f"{number:.14E}")
    return columns
