"""Reads a table from its files."""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from functools import cache

import polars as pl

from data.declaration import InputTable
from data.files import SourceFile
from data.partitions import Partition
from data.reading.cells.values import DAY, FAULTY
from data.reading.context import Context, Registry, no_registry
from data.reading.file_rows import Batch, file_batches
from data.reading.formats.sheet import ROW
from data.reading.options import ReadingOptions
from data.reading.repeats import backward_ranges, without_repeats
from rules.errors import Finding
from rules.periods import DAY_MINUTES


def read_batches(
    table: InputTable,
    files: Sequence[SourceFile],
    partition: Partition | None,
    options: ReadingOptions,
    findings: list[Finding],
    registry: Registry = no_registry,
) -> Iterator[pl.DataFrame]:
    """Valid rows in `table.schema`, a batch at a time. Errors and repairs are appended to `findings`.

    A bulk table's text columns are Categorical. Repeated keys are left as they are.
    """
    for rows in _batches(table, files, partition, options, findings, registry):
        if (sound := sound_rows(rows)).height:
            yield sound


def read_table(
    table: InputTable,
    files: Sequence[SourceFile],
    partition: Partition | None,
    options: ReadingOptions,
    findings: list[Finding],
    registry: Registry = no_registry,
) -> pl.DataFrame:
    """The whole table, with repeated rows counted once and conflicting ones reported.

    After an error it also holds the faulty rows whose key could be read, so that their ids can still be looked up.
    """
    batches = _batches(table, files, partition, options, findings, registry)
    parts = [rows.select(*table.schema).cast(table.schema) for rows in batches]
    required = [name for name in table.key if not table.column(name).optional]
    return checked_as_a_whole(pl.concat([table.empty(), *parts], rechunk=True).drop_nulls(required), table, findings)


def checked_as_a_whole(rows: pl.DataFrame, table: InputTable, findings: list[Finding]) -> pl.DataFrame:
    if table.place == "registry":
        findings += backward_ranges(rows, table)
    return without_repeats(rows, table, findings)


def sound_rows(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.filter(~pl.col(FAULTY)).drop(FAULTY) if FAULTY in rows.columns else rows


def _batches(
    table: InputTable,
    files: Sequence[SourceFile],
    partition: Partition | None,
    options: ReadingOptions,
    findings: list[Finding],
    registry: Registry,
) -> Iterator[pl.DataFrame]:
    settings, registry = options.of(table.name), cache(registry)
    for file in files:
        # Those below the table's own folder, as in days/D/published_prices/日前/.
        folders = file.name.split("/")[2 if table.place == "registry" else 3 : -1]
        context = Context(registry, partition, folders=tuple(reversed(folders)))
        for batch in file_batches(table, file, settings, context, findings):
            rows = batch.rows if partition is None or table.place == "registry" else _inside(batch, table, partition)
            yield rows.drop(DAY, strict=False)


def _inside(batch: Batch, table: InputTable, partition: Partition) -> pl.DataFrame:
    """The rows, held to the date of their folder."""
    rows, report = batch.rows, batch.report
    if DAY not in rows.columns:
        for clue in (*batch.around.on_sheet, *batch.around.of_file):
            if (named := batch.dates_in([clue])) and not min(named) <= partition.first <= max(named):
                stated = Partition.month(named[0]) if table.place == "month" else named[0]
                report.add("warning", f"{clue.place} says {stated}, but it was read as {partition}, its folder")
        return rows
    is_other = pl.col(DAY) != partition.first
    axis = batch.layout.form.axis
    if axis and axis.kind == "clock" and rows.select(is_other.any()).item():
        time, day = pl.col(axis.name), pl.col(DAY)
        closes = (day == partition.first + timedelta(1)) & (time == 0)
        opens = (day == partition.first - timedelta(1)) & (time == DAY_MINUTES)
        rows = rows.with_columns(
            pl.when(closes | opens).then(DAY_MINUTES - time).otherwise(time).alias(axis.name),
            pl.when(closes | opens).then(partition.first).otherwise(day).alias(DAY),
        )
    others = rows.filter(is_other)
    if others.is_empty():
        return rows
    fix = f"move or correct it, or let `dayclear import MARKET {table.name} FILE` file each row in its own folder"
    first = Partition.month(others[DAY][0]) if table.place == "month" else others[DAY][0]
    message = f"the date is not the folder's, {partition}: this row has {first}; {fix}"
    report.tally("error", message, others[ROW].unique(maintain_order=True))
    return rows.filter(~is_other.fill_null(False))
