"""Holds frames to their declarations, with pandera."""

from functools import cache
from typing import TYPE_CHECKING

import polars as pl

from data.declaration import Column, ResultTable, Table
from data.partitions import Partition
from rules.errors import DayclearError

if TYPE_CHECKING:
    import pandera.polars as pa


class InvalidResultError(DayclearError):
    """A rule returned rows that break the table's declaration, so nothing was stored."""


@cache
def pandera_schema(table: Table) -> "pa.DataFrameSchema":
    """Nulls, ranges, choices and, for results, the key. Types are settled before, by `conformed` or the reader."""
    import pandera.polars as pa

    def checks(column: Column) -> list[pa.Check]:
        found = [pa.Check.isin(list(column.choices))] if column.choices else []
        found += [] if column.minimum is None else [pa.Check.ge(column.minimum)]
        return found + ([] if column.maximum is None else [pa.Check.le(column.maximum)])

    columns = {c.name: pa.Column(checks=checks(c), nullable=c.optional) for c in table.all_columns}
    keyed = isinstance(table, ResultTable) and table.key and not table.bulk
    return pa.DataFrameSchema(columns, unique=list(table.key) if keyed else None, name=table.name)


def conformed(frame: pl.DataFrame, table: ResultTable, partition: Partition) -> pl.DataFrame:
    """The frame exactly as it will be stored: the declared columns and types, in key order, validated."""
    from pandera.errors import SchemaErrors

    label = pl.lit(partition.first if table.grain == "day" else partition.key).alias(table.partition_column.name)
    typed = frame.with_columns(label, *(_as_declared(frame, table, column) for column in table.columns))
    typed = typed.select(list(table.schema))
    try:
        pandera_schema(table).validate(_extremes(typed, table) if table.bulk else typed, lazy=True)
    except SchemaErrors as errors:
        cases = errors.failure_cases.select("column", "check", "failure_case").head(5).rows()
        faults = "; ".join(f"{column} fails {check} with {value}" for column, check, value in cases)
        raise InvalidResultError(f"{table.name} for {partition} was not stored: {faults}") from None
    return typed if table.bulk or not table.key else typed.sort(table.key)


def _extremes(frame: pl.DataFrame, table: Table) -> pl.DataFrame:
    """A few rows that pass the checks of a bulk table exactly if all its rows do."""
    picked: set[int | None] = {0}
    for column in table.all_columns:
        values = frame[column.name]
        if values.has_nulls():
            picked.add(values.is_null().arg_max())
        if column.choices and not _only_choices(values.dtype, column):
            picked.update(values.arg_unique())
        if column.minimum is not None and (values < column.minimum).any():
            picked.add(values.arg_min())
        if column.maximum is not None and (values > column.maximum).any():
            picked.add(values.arg_max())
    return frame[sorted(row for row in picked if row is not None)] if frame.height else frame


def _only_choices(dtype: pl.DataType, column: Column) -> bool:
    return isinstance(dtype, pl.Enum) and set(dtype.categories) <= set(column.choices)


def _as_declared(frame: pl.DataFrame, table: Table, column: Column) -> pl.Expr:
    if column.name not in frame.columns:
        if not column.optional:
            raise InvalidResultError(f"{table.name} lacks its column {column.name}")
        return pl.lit(column.default, column.dtype).alias(column.name)
    given = frame[column.name]
    if table.bulk and isinstance(given.dtype, pl.Enum | pl.Categorical):
        return pl.col(column.name)
    # A cast would round half to even, and a float has already lost the exact value.
    recast = column.kind == "decimal" and given.dtype != column.dtype
    if recast and (given.dtype.is_float() or (given.dtype.is_decimal() and (given.cast(column.dtype) != given).any())):
        raise InvalidResultError(f"{table.name}.{column.name} must be rounded to {column.scale} decimal places")
    return pl.col(column.name).cast(column.dtype)
