"""Reads one file of any format, sheet by sheet, into rows of a table with the dates that the file gives them."""

import re
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import polars as pl

from data.declaration import InputTable
from data.files import SourceFile
from data.reading import limits
from data.reading.cells.values import DAY
from data.reading.form import Form
from data.reading.formats.delimited import text_sheet
from data.reading.formats.parquet import parquet_sheet
from data.reading.formats.sheet import ROW, Sheet
from data.reading.formats.workbook import worksheets
from data.reading.layout.columns import lay_out
from data.reading.layout.header_row import Header, find_header
from data.reading.layout.headers import Vocabulary
from data.reading.moments import day_of_month, days_named, months_named
from data.reading.options import FileOptions
from data.reading.report import Report, UnreadableError
from data.reading.rows.parsing import FAULTY, Parser
from data.reading.spelling import fold, is_number, listed
from rules.errors import Finding

_PRINTING_DATE = re.compile(
    r"(导出|打印|制表|填报|申报|发布|生成|查询|exported|printed|generated)\D{0,8}[\d\-/.年月日: ]+", re.I
)


class Batch(NamedTuple):
    rows: pl.DataFrame
    """The table's columns; `DAY` where the sheet has dates, and `FAULTY` where it has refused cells."""
    sheet: str
    titles: str
    report: Report
    """It must be written to before the next batch is asked for."""

    def dates_named(self, table: InputTable, file_name: str = "") -> list[date]:
        """The days, or first days of months, in the sheet's name or else its titles."""
        titles = _PRINTING_DATE.sub("", self.titles)
        if table.place == "month":
            return months_named(self.sheet) or months_named(titles)
        months = months_named(titles) or months_named(file_name)
        return days_named(self.sheet) or day_of_month(self.sheet, months) or days_named(titles)


def file_batches(table: InputTable, file: SourceFile, options: FileOptions, findings: list[Finding]) -> Iterator[Batch]:
    vocabulary, report = Vocabulary(Form(table), options), Report(table.name, file.name)
    sheets: list[tuple[Sheet, Header]] = []
    try:
        sheets = _with_headers(_sheets(table, file, options, report), vocabulary, report)
    except UnreadableError as error:
        report.give_up(error)
    except OSError as error:
        report.add("error", f"the file cannot be read: {error.strerror}")
    findings += report.findings()
    for sheet, header in sheets:
        report = Report(table.name, f"{file.name}#{sheet.name}" if len(sheets) > 1 else file.name)
        try:
            yield from _sheet_batches(sheet, header, vocabulary, report)
        except UnreadableError as error:
            report.give_up(error)
        findings += report.findings()


def _most_rows(table: InputTable) -> int:
    return limits.MOST_BULK_ROWS if table.bulk else limits.MOST_ROWS


def _sheets(table: InputTable, file: SourceFile, options: FileOptions, report: Report) -> list[Sheet]:
    """The format is told from the first bytes, since exports often have the wrong ending."""
    limits.within(file.path.stat().st_size, limits.MOST_FILE_BYTES, "bytes")
    with file.path.open("rb") as stream:
        start = stream.read(4)
    if start in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        return list(worksheets(file.path))
    if start == b"PAR1":
        return [parquet_sheet(file.path, _most_rows(table))]
    return [text_sheet(file.path, options, report)]


def _with_headers(sheets: list[Sheet], vocabulary: Vocabulary, report: Report) -> list[tuple[Sheet, Header]]:
    """The sheets to read. One with no header is passed over only if it holds no table of figures."""
    form, ignored = vocabulary.form, set(map(fold, vocabulary.options.ignore_sheets))
    expected = listed((column.name for column in form.needed or form.table.columns), 12)
    if not any(sheet.head for sheet in sheets):
        raise UnreadableError(f"the file is empty; it needs at least its header: {expected}")
    chosen = []
    for sheet in sheets:
        limits.within(max(len(row.cells) for row in sheet.head), limits.MOST_COLUMNS, "columns")
        if sheet.name and fold(sheet.name) in ignored:
            report.add("info", f"the sheet {sheet.name} was not read, as ignore_sheets says")
        elif sheet.is_hidden:
            report.add("warning", f"the sheet {sheet.name} is hidden, and was not read")
        elif header := find_header(sheet, vocabulary):
            chosen.append((sheet, header))
        elif len(sheets) > 1:
            fix = report.setting(f'ignore_sheets = ["{sheet.name}"]')
            is_table = any(
                len(row.filled) >= len(form.needed) and any(map(is_number, row.filled)) for row in sheet.head
            )
            message = f"the sheet {sheet.name} has no header of this table, and was not read; give it one, or {fix}"
            report.add("error" if is_table else "warning", message)
    if not chosen:
        first = sheets[0].head[0]
        fix = "add it, or map the file's own under [reading.headers] in market.toml"
        message = f"there is no header with {expected} (the file begins {listed(first.filled)}); {fix}"
        raise UnreadableError(message, first.number or None)
    return chosen


def _sheet_batches(sheet: Sheet, header: Header, vocabulary: Vocabulary, report: Report) -> Iterator[Batch]:
    form, table = vocabulary.form, vocabulary.form.table
    layout = lay_out(sheet, header, vocabulary, report)
    if layout is None:
        return
    parser = Parser(sheet, layout, form, vocabulary.options, report)
    titles, count = " ".join(cell for title in header.titles for cell in title.filled), 0
    for rows in parser.rows():
        count += rows.height
        limits.within(count, _most_rows(table), "or more rows")
        yield Batch(_as_declared(rows, table, report.file), sheet.name or "", titles, report)


def _as_declared(rows: pl.DataFrame, table: InputTable, source: str) -> pl.DataFrame:
    text = pl.Categorical() if table.bulk else pl.String()
    columns = []
    for column in table.file_columns:
        dtype = text if column.kind == "text" else column.dtype
        default = pl.lit(column.default).cast(dtype)
        given = pl.col(column.name).cast(dtype)
        filled = given if column.default is None else given.fill_null(default)
        columns.append((filled if column.name in rows.columns else default).alias(column.name))
    extras = [name for name in (DAY, FAULTY) if name in rows.columns]
    return rows.select(*columns, pl.lit(source, text).alias("source_file"), ROW, *extras)
