"""The name and cells of a statement's file, and the look that releases up to 0.2 gave it."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from data.cells import write_cell
from data.market import Market

if TYPE_CHECKING:
    from xlsxwriter import Workbook

YUAN, MWH, KWH, SHARE = "#,##0.00", "#,##0.000", "#,##0.0000", "0.00%"
Cell = str | int | Decimal | None
_LINE_HEIGHT = 15
_GRID = {"border": 1, "border_color": "#BFBFBF", "valign": "vcenter"}
_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 15},
    "section": {"bold": True, "font_size": 12},
    "label": {"font_color": "#595959"},
    "fact": {"align": "left"},
    "note": {"italic": True, "font_color": "#595959"},
    "head": _GRID | {"bold": True, "bg_color": "#DDE6F0", "align": "center", "text_wrap": True},
    "body": _GRID,
    "total": _GRID | {"bold": True, "bg_color": "#F2F2F2"},
}


@dataclass(frozen=True)
class Heading:
    zh: str
    en: str
    number_format: str | None = None


class Page:
    """A worksheet of releases up to 0.2, by which what they issued is checked, and written again byte for byte."""

    def __init__(self, book: "Workbook", name: str, widths: Sequence[int]) -> None:
        self._book, self._sheet, self._row = book, book.add_worksheet(name), 0
        self._formats: dict[tuple[str, str | None], Any] = {}
        for column, width in enumerate(widths):
            self._sheet.set_column(column, column, width)
        self._sheet.hide_gridlines(2)
        self._sheet.set_landscape()
        self._sheet.set_paper(9)
        self._sheet.fit_to_pages(1, 0)

    def line(self, text: str, style: str) -> None:
        self._row += style == "section"
        self._cells([text], style, [None])

    def fact(self, label: str, value: Cell, number_format: str | None = None) -> None:
        self._cell(0, label, "label", None)
        self._cell(1, value, "fact", number_format)
        self._row += 1

    def table(
        self, headings: Sequence[Heading], rows: Iterable[Sequence[Cell]], totals: Iterable[Sequence[Cell]] = ()
    ) -> None:
        formats = [heading.number_format for heading in headings]
        self._sheet.set_row(self._row, 3 * _LINE_HEIGHT)
        self._cells([f"{heading.zh}\n{heading.en}" for heading in headings], "head", [None] * len(headings))
        for style, part in (("body", rows), ("total", totals)):
            for row in part:
                self._cells([*row, *[None] * (len(headings) - len(row))], style, formats)

    def _cells(self, cells: Sequence[Cell], style: str, number_formats: Sequence[str | None]) -> None:
        for column, (value, number_format) in enumerate(zip(cells, number_formats, strict=True)):
            self._cell(column, value, style, number_format)
        self._row += 1

    def _cell(self, column: int, value: Cell, style: str, number_format: str | None) -> None:
        if (style, number_format) not in self._formats:
            number = {"num_format": number_format} if number_format else {}
            self._formats[style, number_format] = self._book.add_format(_STYLES[style] | number)
        write_cell(self._sheet, (self._row, column), value, self._formats[style, number_format])


@contextmanager
def workbook(target: Path | BinaryIO, created: datetime | None = None) -> Iterator["Workbook"]:
    """With `created`, the same cells always give the same bytes."""
    from xlsxwriter import Workbook

    with Workbook(target, {"in_memory": True}) as book:
        book.set_properties({"created": created})
        yield book


def cells_of(content: bytes) -> dict[str, str]:
    """Every value of a workbook as text, by its sheet and cell. One that cannot be opened has none."""
    import fastexcel
    from xlsxwriter.utility import xl_rowcol_to_cell

    try:
        book = fastexcel.read_excel(content)
        sheets = {
            name: book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string") for name in book.sheet_names
        }
    except fastexcel.FastExcelError:
        return {}
    return {
        f"{name}, cell {xl_rowcol_to_cell(row, column)}": value
        for name, sheet in sheets.items()
        for row, values in enumerate(sheet.to_polars().iter_rows())
        for column, value in enumerate(values)
        if value
    }


def statements_folder(market: Market) -> Path:
    return market.home / "statements"


def file_names(prefix: str, participant_ids: Iterable[str]) -> dict[str, str]:
    """A name for each participant's workbook that is safe, and its own, on any file system."""
    plain = {each: re.sub(r"[^\w-]", "_", each)[:50] for each in participant_ids}
    alike = Counter(name.casefold() for name in plain.values())

    def mark(each: str) -> str:
        is_own = plain[each] == each and alike[each.casefold()] == 1
        return "" if is_own else f"~{hashlib.sha256(each.encode()).hexdigest()[:8]}"

    return {each: f"{prefix}_{name}{mark(each)}.xlsx" for each, name in plain.items()}
