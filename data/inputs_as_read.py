"""The input tables as the stored results read them, for SQL. They are parsed from the kept copies when asked for."""

import json
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import duckdb
import polars as pl

from data.catalog import input_tables
from data.declaration import DATE, MONTH, InputTable, Table
from data.inputs import read_input
from data.market import Market
from data.partitions import Partition
from data.settings import Settings
from data.storage.engine import quoted
from data.storage.schema import comment_statements, create_statement
from data.storage.store import partition_value

_LATEST_READING = """
    select if($2, '', dependency ->> 'at') as place, arg_max(dependency -> 'files', written_at),
        arg_max(dependencies ->> '$[0].seen', written_at)
    from (select *, unnest(dependencies::json -> '$[*]') as dependency from materializations where asset = step)
    where (dependency ->> 'kind') in ('input', 'ids') and split_part(dependency ->> 'name', '.', 1) = $1
    group by place order by place
"""


@cache
def readable_inputs() -> dict[str, Table]:
    """Each with the day or month of its folder first. Bulk tables are left to the results that hold their energy."""
    places = {"registry": (), "day": (DATE,), "month": (MONTH,)}
    return {
        name: Table(
            name=name,
            zh=table.zh,
            meaning=f"An input, as the stored results last read it. {table.meaning}",
            columns=(*places[table.place], *table.all_columns),
            key=("source_file", "source_row"),
        )
        for name, table in input_tables().items()
        if not table.bulk
    }


def add_input(
    market: Market, connection: duckdb.DuckDBPyConnection, name: str, catalog: str = "temp.", rows: bool = True
) -> None:
    """Create the table beside the results that the connection shows."""
    table = readable_inputs()[name]
    connection.execute(f"{create_statement(table, catalog)}; {comment_statements(table, catalog=catalog)}")
    for frame in _as_read(market, connection, input_tables()[name]) if rows else ():
        connection.register("incoming", frame.to_arrow())
        connection.execute(f"insert into {catalog}{quoted(name)} by name from incoming")
        connection.unregister("incoming")


def _as_read(market: Market, connection: duckdb.DuckDBPyConnection, table: InputTable) -> Iterator[pl.DataFrame]:
    readings = connection.sql(_LATEST_READING, params=[table.name, table.place == "registry"]).fetchall()
    for place, files, settings in readings:
        if kept := [market.archive.recall(*file) for file in json.loads(files).items()]:
            partition = Partition.parse(place) if place else None
            then = replace(market, settings=Settings(name=market.settings.name, **json.loads(settings)))
            rows = read_input(then, table, kept, partition, [])
            label = {DATE.name if table.place == "day" else MONTH.name: partition_value(partition)} if partition else {}
            yield rows.with_columns(**{name: pl.lit(value) for name, value in label.items()})
