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
    label = pl.lit(partition.first if table.grain == "day" else partition.key).alias(table.partition_column.name)
    changes = [change for column in table.columns if (change := _as_declared(frame, table, column)) is not None]
    if frame.is_empty() and frame.width and not table.bulk:
        return table.empty()
    typed = frame.with_columns(label, *changes)[list(table.schema)]
    if (suspects := _suspects(typed, table)).height:
        _refuse_invalid(suspects, table, partition)
    return typed if table.bulk or not table.key or typed.height == 1 else typed.sort(table.key)


def _refuse_invalid(rows: pl.DataFrame, table: ResultTable, partition: Partition) -> None:
    from pandera.errors import SchemaErrors

    try:
        pandera_schema(table).validate(rows, lazy=True)
    except SchemaErrors as errors:
        cases = errors.failure_cases.select("column", "check", "failure_case").head(5).rows()
        faults = "; ".join(f"{column} fails {check} with {value}" for column, check, value in cases)
        raise InvalidResultError(f"{table.name} for {partition} was not stored: {faults}") from None


def _suspects(frame: pl.DataFrame, table: ResultTable) -> pl.DataFrame:
    """The rows that could fail. pandera judges only these, since a call of it takes longer than many steps do."""
    doubts = [pl.struct(table.key).is_duplicated()] if table.key and not table.bulk else []
    for column in table.all_columns:
        values, cell = frame[column.name], pl.col(column.name)
        doubts += [cell.is_null()] if values.has_nulls() and not column.optional else []
        doubts += [cell.is_nan()] if column.kind == "float" else []
        if column.choices and not _only_choices(values.dtype, column):
            doubts.append(~cell.cast(pl.String).is_in(list(column.choices)))
        doubts += [] if column.minimum is None else [cell < column.minimum]
        doubts += [] if column.maximum is None else [cell > column.maximum]
    return frame.filter(pl.any_horizontal(doubts)) if doubts and frame.height else frame.clear()


def _only_choices(dtype: pl.DataType, column: Column) -> bool:
    return isinstance(dtype, pl.Enum) and set(dtype.categories) <= set(column.choices)


def _as_declared(frame: pl.DataFrame, table: Table, column: Column) -> pl.Expr | None:
    """None if the column can stay as it is."""
    if column.name not in frame.columns:
        if not column.optional:
            raise InvalidResultError(f"{table.name} lacks its column {column.name}")
        return pl.lit(column.default, column.dtype).alias(column.name)
    given = frame[column.name]
    if given.dtype == table.schema[column.name] or (table.bulk and isinstance(given.dtype, pl.Enum | pl.Categorical)):
        return None
    # A cast would round half to even, and a float has already lost the exact value.
    if column.kind == "decimal" and (
        given.dtype.is_float() or (given.dtype.is_decimal() and (given.cast(column.dtype) != given).any())
    ):
        raise InvalidResultError(f"{table.name}.{column.name} must be rounded to {column.scale} decimal places")
    return pl.col(column.name).cast(column.dtype)
