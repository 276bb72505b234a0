"""Web pages and Excel 2003 XML, which platforms often save under the ending .xls."""

import email
import email.policy
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import polars as pl

from data.reading import limits
from data.reading.formats.sheet import Looks, Merge, Sheet, sheet_of_cells
from data.reading.report import UnreadableError
from data.reading.spelling import is_number

_START = re.compile(r"\s*(<(!doctype|!--|\?xml|html|head|body|meta|style|div|table)\b|mime-version:)", re.IGNORECASE)
_OFFICE = "{urn:schemas-microsoft-com:office:spreadsheet}"
_BLOCKS = {"p", "div", "br", "caption", "h1", "h2", "h3", "h4", "h5", "h6"}
_UNSEEN = {"script", "style", "title", "xml"}
_HIDDEN = re.compile(r"display\s*:\s*none", re.IGNORECASE)


@dataclass
class _Grid:
    name: str | None = None
    is_hidden: bool = False
    rows: list[dict[int, str]] = field(default_factory=list)
    merges: list[Merge] = field(default_factory=list)
    hidden_rows: list[int] = field(default_factory=list)

    def has_figures(self) -> bool:
        return any(is_number(text) for row in self.rows for text in row.values())

    def sheet(self) -> Sheet | None:
        width = max((column + 1 for row in self.rows for column in row), default=1)
        limits.within(width, limits.MOST_COLUMNS, "columns")
        limits.within(width * len(self.rows), limits.MOST_SHEET_CELLS, "cells")
        columns = [pl.Series([row.get(index) or None for row in self.rows], dtype=pl.String) for index in range(width)]
        return sheet_of_cells(columns, self.name, self.is_hidden, Looks(self.merges, self.hidden_rows))


def is_markup(start: str) -> bool:
    return _START.match(start) is not None


def markup_sheets(path: Path, encoding: str) -> list[Sheet]:
    """A row's number counts the rows of its table, and the lines of text above it."""
    limits.within(path.stat().st_size, limits.MOST_WORKBOOK_BYTES, "bytes of workbook")
    text = path.read_text(encoding, "replace").lstrip()
    if text[:4].lower() == "mime":
        pages = email.message_from_bytes(path.read_bytes().lstrip(), policy=email.policy.default).walk()
        text = "".join(page.get_content() for page in pages if page.get_content_type() == "text/html")
    grids = list(_worksheets(text)) if re.search(r"<(\w+:)?Workbook\b", text[:2000]) else _Page().tables(text)
    if not (sheets := [sheet for grid in grids if (sheet := grid.sheet())]):
        raise UnreadableError("this is a web page or XML with no table in it; open it in Excel and save it as .xlsx")
    return sheets


def _count(text: str | None, default: int) -> int:
    count = int(text) if text and text.strip().isdecimal() else default
    limits.within(count, 1 << 20, "rows or columns under one cell")
    return count


def _worksheets(text: str) -> Iterator[_Grid]:
    try:
        book = ElementTree.fromstring(re.sub(r"^<\?xml[^>]*>", "", text))
    except ElementTree.ParseError:
        raise UnreadableError("the workbook is damaged, unfinished or locked by a password; save it again") from None
    for sheet in book.iterfind("{*}Worksheet"):
        grid = _Grid(sheet.get(_OFFICE + "Name"), "Hidden" in sheet.findtext(".//{*}Visible", ""))
        for row in sheet.iterfind("{*}Table/{*}Row"):
            number, column = _count(row.get(_OFFICE + "Index"), len(grid.rows) + 1), 0
            grid.rows += [{} for _ in range(max(number - len(grid.rows), 1))]
            grid.hidden_rows += [number] * (row.get(_OFFICE + "Hidden") == "1")
            for cell in row.iterfind("{*}Cell"):
                column = max(_count(cell.get(_OFFICE + "Index"), column + 1) - 1, 0)
                data = cell.find("{*}Data")
                grid.rows[-1][column] = "" if data is None else "".join(data.itertext())
                if down := _count(cell.get(_OFFICE + "MergeDown"), 0):
                    grid.merges.append(Merge(column, number, number + down))
                column += 1 + _count(cell.get(_OFFICE + "MergeAcross"), 0)
        yield grid


class _Page(HTMLParser):
    """Each table of figures is a sheet, which begins with the text and the tables of words that come before it."""

    def __init__(self) -> None:
        super().__init__()
        self._grids = [_Grid()]
        self._text: list[str] = []
        self._cell: dict[str, str | None] | None = None
        self._covered: dict[int, int] = {}
        """For a column, the last row that an earlier cell spans."""
        self._depth = self._count = 0
        self._is_seen = True

    def tables(self, text: str) -> list[_Grid]:
        self.feed(text)
        self.close()
        if self._depth:
            raise UnreadableError("the web page ends inside its table, so it was cut short; export it again")
        self._end_text()
        grids = self._grids if self._count else []
        for number, grid in enumerate(grids if len(grids) > 1 else (), 1):
            grid.name = f"table{number}"
        return grids

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        marks = dict(attrs)
        self._is_seen &= tag not in _UNSEEN
        if tag == "table":
            self._end_text()
            self._start_table()
        elif tag == "tr":
            self._end_text()
            grid = self._grids[-1]
            grid.rows.append({})
            grid.hidden_rows += [len(grid.rows)] * bool("hidden" in marks or _HIDDEN.search(marks.get("style") or ""))
        elif tag in ("td", "th"):
            self._end_text()
            self._cell = marks
        elif tag in _BLOCKS:
            self._text.append("\n" if self._cell is None else " ")

    def handle_endtag(self, tag: str) -> None:
        self._is_seen |= tag in _UNSEEN
        if tag in ("td", "th", "tr", "table", "caption"):
            self._end_text()
        if tag == "table" and self._depth:
            self._depth -= 1

    def handle_data(self, data: str) -> None:
        if self._is_seen:
            self._text.append(data.replace("\n", " "))

    def _start_table(self) -> None:
        self._depth, self._count, self._covered = self._depth + 1, self._count + 1, {}
        last = self._grids[-1]
        if last.has_figures():
            end = max(number for number, row in enumerate(last.rows, 1) if any(map(is_number, row.values())))
            self._grids.append(_Grid(rows=last.rows[end:]))
            del last.rows[end:]

    def _end_text(self) -> None:
        grid, text, cell = self._grids[-1], "".join(self._text), self._cell
        self._text, self._cell = [], None
        if cell is None or not grid.rows:
            grid.rows += [{0: line.strip()} for line in text.split("\n") if line.strip()]
            return
        number, row = len(grid.rows), grid.rows[-1]
        column = next(reversed(row), -1) + 1
        while self._covered.get(column, 0) >= number:
            column += 1
        across, down = max(_count(cell.get("colspan"), 1), 1), max(_count(cell.get("rowspan"), 1), 1)
        limits.within(column + across, limits.MOST_COLUMNS, "columns")
        row |= dict.fromkeys(range(column, column + across), "")
        # Excel keeps a number's full value beside the rounded one that it shows.
        row[column] = cell.get("x:num") or " ".join(text.split())
        if down > 1:
            self._covered |= dict.fromkeys(range(column, column + across), number + down - 1)
            grid.merges.append(Merge(column, number, number + down - 1))
