"""SQL that a user wrote. DuckDB's own settings keep it from writing."""

import glob
import os
import re
from collections.abc import Iterator, Sequence
from typing import Any

import duckdb
import pyarrow as pa

from data.inputs_as_read import add_input, readable_inputs
from data.market import Market
from data.storage.engine import seal
from data.storage.schema import comment_statements, stored_tables
from data.storage.store import RECOVERY, Need
from rules.errors import DayclearError

# A PIVOT that does not list its values comes as several statements in one.
_READING = (duckdb.StatementType.SELECT, duckdb.StatementType.EXPLAIN, duckdb.StatementType.MULTI)
_READ_ONLY = "SQL here is read-only: give exactly one SELECT statement, and write files with `dayclear export`"
_CATALOG = re.compile(r"\b(show|information_schema|duckdb_\w+|pg_\w+|sqlite_\w+|pragma_\w+)\b|^\s*describe\W*$", re.I)
_NAME = re.compile(r"""'((?:[^']|'')*)'|"([^"]*)"|([\w.]+)""")


def user_query(market: Market, query: str, params: Sequence[Any] = ()) -> pa.Table:
    """The whole answer, fetched before it is used, so that a slow reader never holds up the pipeline."""
    try:
        with market.store.connect() as connection:
            statements = connection.extract_statements(query)
            if len(statements) != 1 or statements[0].type not in _READING or _copies(query):
                raise DayclearError(_READ_ONLY)
            if _CATALOG.search(query):
                _describe_all(market, connection, query)
            seal(connection, list(_files_named(query, params)))
            return _answer(market, connection, query, params)
    except duckdb.PermissionException as error:
        raise DayclearError(
            f"SQL here writes nothing, and reads only local files that it names in full: {error}"
        ) from None
    except duckdb.Error as error:
        advice = f"; if the store is damaged, {RECOVERY}" if str(error).startswith("IO Error: Co") else ""
        raise DayclearError(f"the query failed: {error}{advice}") from None


def _answer(market: Market, connection: duckdb.DuckDBPyConnection, query: str, params: Sequence[Any]) -> pa.Table:
    """An input table is read only once DuckDB has missed it."""
    unread = set(readable_inputs())
    while True:
        try:
            if (answer := connection.sql(query, params=list(params) or None)) is None:
                raise DayclearError(_READ_ONLY)
            return answer.to_arrow_table()
        except duckdb.CatalogException as error:
            missed = re.search(r'Table with name "?(\w+)', str(error))
            if not missed or (name := missed[1].lower()) not in unread:
                raise
            unread.remove(name)
            add_input(market, connection, name)


def _describe_all(market: Market, connection: duckdb.DuckDBPyConnection, query: str) -> None:
    """For a query about the tables themselves, which must find every one with its description."""
    named = Need.of_query(query).tables
    for name in readable_inputs():
        add_input(market, connection, name, rows=name in named)
    if not connection.sql("from duckdb_tables() where table_name = 'materializations'").fetchall():  # They are views.
        connection.execute("; ".join(comment_statements(table, "view") for table in stored_tables()))


def _copies(query: str) -> bool:
    """No setting lets a file be read but not written, so COPY … TO could overwrite those that may be read."""
    encoded = query.encode()
    starts = (start for start, kind in duckdb.tokenize(query) if kind == duckdb.token_type.keyword)
    return {b"copy", b"to"} <= {
        re.split(rb"\W", encoded[start : start + 16], maxsplit=1)[0].lower() for start in starts
    }


def _files_named(query: str, params: Sequence[Any]) -> Iterator[str]:
    """The user's own files that the query may mean to join, as in read_csv('official/*.csv')."""
    texts = [each[each.lastindex or 0].replace("''", "'") for each in _NAME.finditer(query)]
    for text in (*texts, *(param for param in params if isinstance(param, str))):
        if re.search(r"\.\w+$", text) and (files := glob.glob(os.path.expanduser(text), recursive=True)):  # noqa: PTH111, PTH207
            yield from (text, *files)
