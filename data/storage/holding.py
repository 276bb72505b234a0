"""How the warehouse holds a table's rows: as they are, or a table of curves packed.

A packed table has a row for each run of periods in which only the value differs, and a view shows the declared rows.
"""

import duckdb
import numpy as np
import polars as pl
import pyarrow as pa

from data.declaration import Table
from data.storage.engine import quoted

PACKED = "packed"
_ROW_GROUP = 122_880


def place_of(table: Table) -> tuple[str, str]:
    """The schema and name of the real table that has its rows."""
    return (PACKED, f"{table.name}_runs") if table.curve else ("main", table.name)


def holder(table: Table) -> str:
    return ".".join(map(quoted, place_of(table)))


def held_types(table: Table) -> dict[str, str]:
    values = table.curve[1:] if table.curve else ()
    return {column.name: column.sql_type + "[]" * (column.name in values) for column in table.all_columns}


def select_rows(table: Table, condition: str = "true") -> str:
    """The declared rows. The condition is tested before curves are unpacked, so it cannot name their two columns."""
    columns = {name: quoted(name) for name in table.schema}
    if table.curve:
        period, value = table.curve
        columns[period] = f"(runs.{columns[period]} - 1 + generate_subscripts(runs.{columns[value]}, 1))::integer"
        columns[value] = f"unnest(runs.{columns[value]})"
    selected = ", ".join(f"{source} as {quoted(name)}" for name, source in columns.items())
    return f"select {selected} from {holder(table)} as runs where {condition}"


def insert(connection: duckdb.DuckDBPyConnection, table: Table, rows: pl.DataFrame) -> None:
    if rows.height:
        # DuckDB gives each Arrow batch to one thread. It keeps a table until the commit, but lets go of a stream.
        arrow = _packed(rows, *table.curve) if table.curve else rows.to_arrow()
        # It finds the stream by this name, which spares the two statements of registering it.
        _incoming = pa.RecordBatchReader.from_batches(arrow.schema, iter(arrow.to_batches(_ROW_GROUP)))
        connection.execute(f"insert into {holder(table)} by name select * from _incoming")


def _packed(rows: pl.DataFrame, period: str, value: str) -> pa.Table:
    """Rows in any order come back the same; in key order they pack best."""
    others = pl.exclude(period, value)
    begins = pl.any_horizontal(pl.col(period).diff().ne_missing(1), others.ne_missing(others.shift()))
    starts = rows.select(begins.arg_true()).to_series()
    values = pa.LargeListArray.from_arrays(np.append(starts, rows.height), rows[value].rechunk().to_arrow())
    return rows.drop(value)[starts].to_arrow().append_column(value, values)
