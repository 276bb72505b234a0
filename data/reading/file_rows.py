"""Reads one file of any format, sheet by sheet, into rows of a table with the dates that the file gives them."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import polars as pl

from data.declaration import InputTable
from data.files import SourceFile
from data.reading import limits
from data.reading.cells.values import DAY, FAULTY
from data.reading.context import Context
from data.reading.formats.opening import sheets_of
from data.reading.formats.sheet import ROW, Row, Sheet
from data.reading.layout.agreement import Seen, report_disagreements
from data.reading.layout.columns import Layout
from data.reading.layout.completion import completed, is_about_energy
from data.reading.layout.faults import report_layout, report_no_header
from data.reading.layout.headers import Vocabulary, vocabulary_of
from data.reading.layout.paired_lines import with_lines_paired
from data.reading.layout.sheets import readable, sheets_to_read
from data.reading.layout.surroundings import Clue, Surroundings
from data.reading.moments import zones_named
from data.reading.options import FileOptions
from data.reading.report import Report, UnreadableError
from data.reading.rows.parsing import Parser
from data.reading.spelling import legible, listed
from rules.errors import Finding


class Batch(NamedTuple):
    rows: pl.DataFrame
    """The table's columns; `DAY` where the sheet has dates, and `FAULTY` where it has refused cells."""
    layout: Layout
    around: Surroundings
    report: Report
    """It must be written to before the next batch is asked for."""

    def dates_in(self, clues: list[Clue]) -> list[date]:
        """The days, or first days of months, of the nearest of these places that names any."""
        ids = [constant.value for constant in self.layout.constants.values()]
        return next(filter(None, (self.around.dates_in(clue, ids) for clue in clues)), [])


def file_batches(
    table: InputTable, file: SourceFile, options: FileOptions, context: Context, findings: list[Finding]
) -> Iterator[Batch]:
    vocabulary, name = vocabulary_of(table, options), legible(file.name)
    report, sheets = Report(table.name, name), list[tuple[Sheet, Layout]]()
    try:
        sheets = _sheets(file, vocabulary, context, report)
    except UnreadableError as error:
        report.give_up(error)
    findings += report.findings()
    around_file, in_file = Surroundings(vocabulary.form, context, name), Seen()
    for sheet, layout in sheets:
        report, seen = Report(table.name, f"{name}#{sheet.name}" if len(sheets) > 1 or context.sheets else name), Seen()
        around = replace(around_file, sheet_name=sheet.name, titles=titles_of(layout))
        try:
            for batch in _sheet_batches(sheet, layout, around, vocabulary, report):
                seen.note(batch.rows, batch.layout, around)
                yield batch
        except UnreadableError as error:
            report.give_up(error)
        report_disagreements(seen, around.on_sheet, around, report)
        in_file.add(seen)
        findings += report.findings()
    if len(sheets) == 1 or not context.stated:  # What the user gave was held against each of several sheets.
        report = Report(table.name, name)
        report_disagreements(in_file, around_file.of_file, around if len(sheets) == 1 else around_file, report)
        findings += report.findings()


def titles_of(layout: Layout) -> tuple[Row, ...]:
    """The rows above the header, and what stands among the headers of its upper row, such as 单位：兆瓦时."""
    upper = (Row(row.number, list(filter(_is_remark, row.filled))) for row in layout.header.rows[:-1])
    return (*layout.header.titles, *(row for row in upper if row.cells))


def _is_remark(cell: str) -> bool:
    return bool(re.search(r"单位|：|\d月", cell) or zones_named(cell)[0])


def most_rows(table: InputTable) -> int:
    return limits.MOST_BULK_ROWS if table.bulk else limits.MOST_ROWS


def _sheets(file: SourceFile, vocabulary: Vocabulary, context: Context, report: Report) -> list[tuple[Sheet, Layout]]:
    form, options = vocabulary.form, vocabulary.options
    sheets = sheets_of(file.path, options, most_rows(form.table), report)
    if not sheets:
        expected = listed((column.name for column in form.needed or form.table.columns), 12)
        raise UnreadableError(f"the file is empty; it needs at least its header: {expected}")
    visible = [
        sheet for sheet in readable(sheets, options, report) if not context.sheets or sheet.name in context.sheets
    ]
    if not (chosen := sheets_to_read(visible, vocabulary, context, report)):
        report_no_header((visible or sheets)[0].head, vocabulary, report)
    return chosen


def _sheet_batches(
    sheet: Sheet, layout: Layout, around: Surroundings, vocabulary: Vocabulary, report: Report
) -> Iterator[Batch]:
    table, options = layout.form.table, vocabulary.options
    sheet, layout = with_lines_paired(sheet, layout, vocabulary, report)
    layout = completed(layout, sheet, around, options.date_order)
    is_whole = report_layout(layout, sheet, vocabulary, around.context, report)
    if table.bulk and is_about_energy(layout, sheet, around) is False:
        report.add(
            "warning",
            "the sheet speaks of power, but its values were read as energy; if they are power, export the energy",
        )
    if any(heading.is_bare and heading.column is layout.form.power_as_energy for heading in layout.used):
        report.add(
            "warning",
            "the sheet speaks of energy, so its values were read as that; if they are power, state MW in its title",
        )
    parser, count = Parser(sheet, layout, around, options, report), 0
    if not is_whole:
        parser.check_cells()
        return
    for rows in parser.rows():
        count += rows.height
        limits.within(count, most_rows(table), "or more rows")
        yield Batch(_as_declared(rows, table, report.file), layout, around, report)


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
