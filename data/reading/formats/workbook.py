"""Excel workbooks, with every cell as text."""

import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import fastexcel
import polars as pl

from data.reading import limits
from data.reading.formats.sheet import HEAD_ROWS, ROW, Merge, Row, Sheet
from data.reading.report import UnreadableError

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_MERGED_RANGE = re.compile(rb'mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')
_BARE_FORMULA = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?![^>]*t="str")[^>]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)
_DAMAGE = (
    fastexcel.FastExcelError,
    zipfile.BadZipFile,
    zlib.error,
    ElementTree.ParseError,
    EOFError,
    KeyError,
    RuntimeError,
)


def worksheets(path: Path) -> Iterator[Sheet]:
    """The sheets that are not empty."""
    limits.within(path.stat().st_size, limits.MOST_WORKBOOK_BYTES, "bytes of workbook")
    try:
        with path.open("rb") as file:
            merges = _inspect_xlsx(path) if file.read(2) == b"PK" else {}
        book = fastexcel.read_excel(path.read_bytes())
        for name in book.sheet_names:
            sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            if sheet.width and (head := _head(cells := _cells(sheet))):
                yield Sheet(
                    head=head,
                    blocks=partial(_blocks, cells),
                    is_one_block=cells.height <= _block_height(cells),
                    name=name,
                    is_hidden=sheet.visible != "visible",
                    merges=merges.get(name, ()),
                )
    except _DAMAGE:
        raise UnreadableError("the workbook is damaged, unfinished or locked by a password; save it again") from None


def column_letters(index: int) -> str:
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def _column_index(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def _cells(sheet: fastexcel.ExcelSheet) -> pl.DataFrame:
    batch, errors = sheet.to_arrow_with_errors()
    offset = sheet.selected_columns[0].absolute_index
    columns = [pl.Series(column, dtype=pl.String) for column in batch.columns]
    # The library makes #N/A and #DIV/0! null, which would pass for a blank cell.
    for error in errors.errors if errors else ():
        row, column = error.position
        columns[column].scatter(row, "#ERROR!")
    margin = [pl.repeat(None, batch.num_rows, dtype=pl.String, eager=True)] * offset
    cells = pl.DataFrame({str(index): column for index, column in enumerate([*margin, *columns])})
    return cells.with_columns(pl.int_range(1, pl.len() + 1, dtype=pl.Int32).alias(ROW))


def _head(cells: pl.DataFrame) -> list[Row]:
    filled = cells.filter(pl.any_horizontal(pl.exclude(ROW).is_not_null())).head(HEAD_ROWS)
    rows = [Row(number, [cell or "" for cell in row]) for *row, number in filled.iter_rows()]
    return [row for row in rows if row.filled]


def _block_height(cells: pl.DataFrame) -> int:
    return max(1, limits.BATCH_ROWS // cells.width)


def _blocks(cells: pl.DataFrame, after: int, width: int) -> Iterator[pl.DataFrame]:
    return cells.filter(pl.col(ROW) > after).iter_slices(_block_height(cells))


def _inspect_xlsx(path: Path) -> dict[str, list[Merge]]:
    """Refuses what would exhaust memory or pass for blank, and returns each sheet's merged cells."""
    with zipfile.ZipFile(path) as book:
        limits.within(sum(part.file_size for part in book.infolist()), limits.MOST_UNPACKED_BYTES, "bytes unpacked")
        return {name: _inspect_sheet(name, book.read(part)) for name, part in _sheet_parts(book).items()}


def _sheet_parts(book: zipfile.ZipFile) -> dict[str, str]:
    links = ElementTree.fromstring(book.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: posixpath.join("xl", link.attrib["Target"]).lstrip("/") for link in links}
    sheets = ElementTree.fromstring(book.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    return {
        sheet.attrib["name"]: targets[link]
        for sheet in sheets
        for attribute, link in sheet.attrib.items()
        if attribute.endswith("}id")
    }


def _inspect_sheet(name: str, xml: bytes) -> list[Merge]:
    letters, last_row = {b"A"}, b"0"
    for cell in _FILLED_CELL.finditer(xml):
        letters.add(cell[1])
        last_row = cell[2]
    # The library holds the whole rectangle, so one stray cell in a far corner can take all memory.
    area = (max(map(_column_index, letters)) + 1) * int(last_row)
    limits.within(area, limits.MOST_SHEET_CELLS, f"cells from A1 to the last one used in sheet {name}")
    if b"</f>" in xml and (formula := _BARE_FORMULA.search(xml)):
        message = f"a formula in sheet {name} has no stored result; open the workbook in Excel and save it"
        raise UnreadableError(message, int(formula[2]), formula[1].decode())
    ranges = [Merge(_column_index(left), int(top), int(bottom)) for left, top, bottom in _MERGED_RANGE.findall(xml)]
    return [merge for merge in ranges if merge.last_row > merge.first_row]
