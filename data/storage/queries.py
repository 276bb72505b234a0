"""SQL that a user wrote."""

from collections.abc import Sequence
from typing import Any

import duckdb
import pyarrow as pa

from data.storage.store import Store
from rules.errors import DayclearError

_READING = (duckdb.StatementType.SELECT, duckdb.StatementType.EXPLAIN)


def user_query(store: Store, query: str, params: Sequence[Any] = ()) -> pa.Table:
    """The whole answer, fetched before it is used, so that a slow reader never holds up the pipeline."""
    try:
        with store.connect() as connection:
            statements = connection.extract_statements(query)
            if len(statements) != 1 or statements[0].type not in _READING:
                raise DayclearError("SQL here is read-only: give exactly one SELECT statement")
            return connection.sql(query, params=list(params) or None).to_arrow_table()
    except duckdb.Error as error:
        raise DayclearError(f"the query failed: {error}") from None
