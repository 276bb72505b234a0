"""SQL that a user wrote. DuckDB's own settings keep it from writing."""

import glob
import os
import re
from collections.abc import Iterator, Sequence
from typing import Any

import duckdb
import pyarrow as pa

from data.storage.engine import seal
from data.storage.store import RECOVERY, Store
from rules.errors import DayclearError

# A PIVOT that does not list its values comes as several statements in one.
_READING = (duckdb.StatementType.SELECT, duckdb.StatementType.EXPLAIN, duckdb.StatementType.MULTI)
_READ_ONLY = "SQL here is read-only: give exactly one SELECT statement, and write files with `dayclear export`"
_NAME = re.compile(r"""'((?:[^']|'')*)'|"([^"]*)"|([\w.]+)""")


def user_query(store: Store, query: str, params: Sequence[Any] = ()) -> pa.Table:
    """The whole answer, fetched before it is used, so that a slow reader never holds up the pipeline."""
    try:
        with store.connect() as connection:
            statements = connection.extract_statements(query)
            if len(statements) != 1 or statements[0].type not in _READING or _copies(query):
                raise DayclearError(_READ_ONLY)
            seal(connection, list(_files_named(query, params)))
            answer = connection.sql(query, params=list(params) or None)
            if answer is None:
                raise DayclearError(_READ_ONLY)
            return answer.to_arrow_table()
    except duckdb.PermissionException as error:
        raise DayclearError(
            f"SQL here writes nothing, and reads only local files that it names in full: {error}"
        ) from None
    except duckdb.Error as error:
        advice = f"; if the store is damaged, {RECOVERY}" if str(error).startswith("IO Error: Co") else ""
        raise DayclearError(f"the query failed: {error}{advice}") from None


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
