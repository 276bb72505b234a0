"""The warehouse's layout, its version, and the migration of older warehouses."""

import hashlib
from functools import cache

import duckdb

from data.catalog import result_tables
from data.declaration import Table
from data.storage.engine import literal
from data.storage.store import quoted
from data.tables.provenance import PROVENANCE_TABLES
from rules.errors import DayclearError

SCHEMA_VERSION = 1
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
    """Add the tables and columns that are lacking, and describe them all, in one transaction. Nothing is dropped."""
    columns = "select table_name, column_name from duckdb_columns() where database_name = current_database()"
    existing = set(connection.sql(columns).fetchall())
    tables = {table for table, _ in existing}
    connection.begin()
    for table in stored_tables():
        if table.name not in tables:
            connection.execute(create_statement(table))
            continue
        for column in table.all_columns:
            if (table.name, column.name) not in existing:
                connection.execute(f"alter table {quoted(table.name)} add {quoted(column.name)} {column.sql_type}")
    connection.execute("; ".join(map(comment_statements, stored_tables())))
    connection.execute("create or replace table schema_version (version INTEGER, layout VARCHAR)")
    connection.execute("insert into schema_version values (?, ?)", [SCHEMA_VERSION, layout_hash()])
    connection.commit()
