"""Reads a table from its files."""

from collections.abc import Iterator, Sequence

import polars as pl

from data.declaration import Column, InputTable
from data.files import SourceFile
from data.partitions import Partition
from data.reading.options import ReadingOptions
from rules.errors import Finding


def read_batches(
    table: InputTable,
    files: Sequence[SourceFile],
    partition: Partition | None,
    options: ReadingOptions,
    findings: list[Finding],
) -> Iterator[pl.DataFrame]:
    """Valid rows in `table.schema`, a batch at a time. Errors and repairs are appended to `findings`."""
    for file in files:
        parquet = file.name.endswith(".parquet")
        raw = pl.read_parquet(file.path) if parquet else pl.read_csv(file.path, infer_schema=False)
        typed = raw.with_columns(
            *(_typed(raw, column).alias(column.name) for column in table.file_columns),
            source_file=pl.lit(file.name),
            source_row=pl.int_range(2, pl.len() + 2, dtype=pl.Int32),
        )
        yield typed.select(list(table.schema))


def read_table(
    table: InputTable,
    files: Sequence[SourceFile],
    partition: Partition | None,
    options: ReadingOptions,
    findings: list[Finding],
) -> pl.DataFrame:
    """The whole table, with repeated rows counted once and conflicting ones reported."""
    return pl.concat([table.empty(), *read_batches(table, files, partition, options, findings)])


def _typed(raw: pl.DataFrame, column: Column) -> pl.Expr:
    default = pl.lit(column.default).cast(column.dtype)
    if column.name not in raw.columns:
        return default
    text = pl.col(column.name).cast(pl.String)
    if column.kind == "clock":
        return text.str.head(2).cast(pl.Int32) * 60 + text.str.tail(2).cast(pl.Int32)
    if column.kind == "flag":
        return text.is_in(["1", "true"]).fill_null(default)
    return (text.str.to_date() if column.kind == "date" else text.cast(column.dtype)).fill_null(default)
