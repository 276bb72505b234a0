"""The warehouse's layout, its version, and the migration of older warehouses."""

import hashlib
import logging
from functools import cache

import duckdb

from data.catalog import result_tables
from data.declaration import Table
from data.storage.engine import literal, quoted
from data.storage.holding import PACKED, held_types, holder, insert, place_of, select_rows
from data.storage.store import batches_of
from data.tables.provenance import PROVENANCE_TABLES
from rules.errors import DayclearError

log = logging.getLogger("dayclear")
SCHEMA_VERSION = 2
"""Raise it, and add a step to `migrate`, for any change but a new table or a new optional column."""


def stored_tables() -> list[Table]:
    return [*result_tables().values(), *PROVENANCE_TABLES]


def comment_statements(table: Table, kind: str = "table", catalog: str = "") -> str:
    """The descriptions of a table or view and its columns, as SQL tools show them."""
    name = catalog + quoted(table.name)
    columns = (f"comment on column {name}.{quoted(c.name)} is {literal(c.description)}" for c in table.all_columns)
    return "; ".join([f"comment on {kind} {name} is {literal(table.description)}", *columns])


def create_statement(table: Table, catalog: str = "") -> str:
    columns = ", ".join(f"{quoted(column.name)} {column.sql_type}" for column in table.all_columns)
    kind = "temporary table" if catalog == "temp." else "table"
    return f"create {kind} {catalog}{quoted(table.name)} ({columns})"


@cache
def layout_hash() -> str:
    statements = sorted(create_statement(table) + comment_statements(table) for table in stored_tables())
    return hashlib.sha256("".join(statements).encode()).hexdigest()[:16]


def refuse_newer(version: int) -> None:
    if version > SCHEMA_VERSION:
        raise DayclearError(
            f"the warehouse has schema version {version}, and this release knows {SCHEMA_VERSION}; upgrade dayclear"
        )


def is_current(connection: duckdb.DuckDBPyConnection) -> bool:
    try:
        version, layout = connection.sql("select version, layout from schema_version").fetchall()[0]
    except duckdb.CatalogException:
        return False
    refuse_newer(version)
    return (version, layout) == (SCHEMA_VERSION, layout_hash())


def migrate(connection: duckdb.DuckDBPyConnection) -> None:
    """Add the tables and columns that are lacking, and describe them all, in one transaction. No row is lost."""
    columns = """select schema_name, table_name, list(column_name) from duckdb_columns()
        semi join duckdb_tables() using (table_oid) where database_name = current_database() group by all"""
    existing = {(place, name): present for place, name, present in connection.sql(columns).fetchall()}
    connection.begin()
    connection.execute(f"create schema if not exists {PACKED}")
    for table in stored_tables():
        types = {name: f"{quoted(name)} {sql_type}" for name, sql_type in held_types(table).items()}
        if (present := existing.get(place_of(table))) is None:
            connection.execute(f"create table {holder(table)} ({', '.join(types.values())})")
        for name in (name for name in types if present and name not in present):
            connection.execute(f"alter table {holder(table)} add {types[name]}")
        if table.curve:
            if ("main", table.name) in existing:
                _pack(connection, table)
            connection.execute(f"create or replace view {quoted(table.name)} as {select_rows(table)}")
            for part in (f"table {holder(table)}", *(f"column {holder(table)}.{quoted(name)}" for name in types)):
                connection.execute(f"comment on {part} is {literal(f'Packed; query the view {table.name} instead')}")
    connection.execute(
        "; ".join(comment_statements(each, "view" if each.curve else "table") for each in stored_tables())
    )
    connection.execute("create or replace table schema_version (version INTEGER, layout VARCHAR)")
    connection.execute("insert into schema_version values (?, ?)", [SCHEMA_VERSION, layout_hash()])
    connection.commit()


def _pack(connection: duckdb.DuckDBPyConnection, table: Table) -> None:
    """Version 1 held the rows of curves one by one."""
    ((database,),) = connection.sql("select current_database()").fetchall()
    with connection.cursor() as reader:
        for count, rows in enumerate(batches_of(reader.sql(f"from {quoted(database)}.main.{quoted(table.name)}"))):
            insert(connection, table, rows)
            if count % 20 == 1:
                log.info("upgrading the warehouse, once: packing %s of %s", table.name, rows.item(0, 0))
    connection.execute(f"drop table {quoted(table.name)}")
