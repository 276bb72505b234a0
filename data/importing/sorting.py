"""Reads exports and sorts their rows by day or month."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import polars as pl

from data.files import SourceFile
from data.importing.exports import Export
from data.importing.piles import Piles
from data.partitions import Partition
from data.reading.cells.values import DAY
from data.reading.context import Context
from data.reading.file_rows import Batch, file_batches
from data.reading.formats.sheet import ROW
from data.reading.layout.surroundings import FOLDER, is_moment_of_export
from data.reading.moments import day_of_month
from data.reading.options import FileOptions
from data.reading.spelling import listed
from data.reading.tables import sound_rows
from rules.errors import Finding


def sort_rows(
    piles: Piles, exports: Sequence[Export], context: Context, options: FileOptions, findings: list[Finding]
) -> None:
    """The context's span is the day or month that the user named. Of a registry table, faulty rows are kept too."""
    table = piles.table
    given = context.span if context.span and context.span.grain == table.place else None
    partition_of = Partition.month if table.place == "month" else Partition.day
    for export in exports:
        own = replace(context, stated=export.stated, folders=export.folders, sheets=export.sheets)
        for batch in file_batches(table, SourceFile(str(export.path), export.path, ""), options, own, findings):
            if table.place == "registry":
                rows = batch.rows.drop_nulls([name for name in table.key if not table.column(name).optional])
                if rows.height:
                    piles.add(None, rows)
            elif (rows := sound_rows(batch.rows)).height:
                for (day,), part in _dated(rows, batch, given).group_by(DAY, maintain_order=True):
                    piles.add(partition_of(day), part)


def report_other_dates(piles: Piles, given: Partition | None, findings: list[Finding]) -> None:
    table = piles.table
    for partition in piles.parts if given and given.grain == table.place else ():
        if partition != given:
            first = piles.scan(partition).head(1).collect().row(0, named=True)
            message = f"the row is dated {partition}, not {given}; leave out --{_flag(table.place)}, or correct it"
            findings.append(Finding("error", message, table.name, first["source_file"], first[ROW]))


def _flag(place: str) -> str:
    return "month" if place == "month" else "date"


def _dated(rows: pl.DataFrame, batch: Batch, given: Partition | None) -> pl.DataFrame:
    flag = _flag(batch.layout.form.table.place)
    if DAY not in rows.columns:
        day = given.first if given else _day_named(batch, flag)
        return rows.with_columns(pl.lit(day, pl.Date).alias(DAY)).drop_nulls(DAY)
    if given:
        return rows.with_columns(pl.col(DAY).fill_null(given.first))
    undated = rows.filter(pl.col(DAY).is_null())[ROW].unique(maintain_order=True)
    batch.report.refuse(undated, undated, flag, f"the row has no {flag}; fill it in")
    return rows.drop_nulls(DAY)


def _day_named(batch: Batch, flag: str) -> date | None:
    """The one date that all the places allow. A folder or a moment of export counts only where nothing else does."""
    named = {clue: dates for clue in batch.around.clues if (dates := batch.dates_in([clue]))}
    is_one_of_several = batch.report.file != batch.around.file_name
    weak = [
        c
        for c in named
        if c.place == FOLDER or is_moment_of_export(c) or (is_one_of_several and c in batch.around.of_file)
    ]
    heard = [clue for clue in named if clue not in weak] or weak[:1]
    mentioned = sorted({each for clue in heard for each in named[clue]})
    allowed = [day for day in mentioned if all(min(named[clue]) <= day <= max(named[clue]) for clue in heard)]
    if len(allowed) == 1:
        if is_moment_of_export(heard[0]):
            batch.report.add(
                "warning",
                f"the sheet was dated by {heard[0]}, which may only tell when it was exported; if so, give --{flag}",
            )
        elif heard[0].place == FOLDER:
            batch.report.add("info", f"the sheet was dated by {heard[0]}")
        return allowed[0]
    numbered = day_of_month(f"{batch.around.sheet_name}日") if is_one_of_several and not mentioned else None
    if numbered and (day := numbered.within(batch.around.months)):  # Sheets called 1 to 30.
        return day
    if mentioned:
        message = (
            f"the sheet has no {flag} column, and its names and titles give several: {listed(mentioned)}; give --{flag}"
        )
    else:
        message = f"the sheet has no {flag} column, nor has its name or title; give --{flag}"
    unknown = [heading.text for heading in batch.layout.with_role("unknown")]
    batch.report.error(message, answers=batch.report.mappings("headers", unknown, flag))
    return None
