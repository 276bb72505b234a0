"""Short DuckDB connections. Starting an engine takes ten times as long as attaching a file, so engines are reused."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from weakref import WeakSet

import duckdb

_idle: list[duckdb.DuckDBPyConnection] = []
_sealed: WeakSet[duckdb.DuckDBPyConnection] = WeakSet()


def literal(text: str | Path) -> str:
    return "'" + str(text).replace("'", "''") + "'"


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


@contextlib.contextmanager
def attached(path: Path | None, spill: Path, read_only: bool = False) -> Iterator[duckdb.DuckDBPyConnection]:
    """A connection to a database file, or to an empty one in memory. Leaving rolls back and lets go of the file.

    `spill` is the folder for what does not fit in memory.
    """
    engine = _engine()
    reusable = False
    try:
        engine.execute(f"attach {literal(path or ':memory:')} as warehouse (read_only {read_only})")
        with engine.cursor() as connection:
            connection.execute(f"use warehouse; set temp_directory = {literal(spill)}")
            yield connection
            is_sealed = connection in _sealed
        # Detaching folds the log into the file. On a full disk that fails, and the log keeps what was committed.
        with contextlib.suppress(duckdb.Error):
            engine.execute("detach warehouse")
            reusable = not is_sealed and not any(spill.glob("*"))
    except RuntimeError as error:
        if str(error) == "Query interrupted":  # What DuckDB makes of Ctrl-C.
            raise KeyboardInterrupt from None
        raise
    finally:
        if reusable:
            _idle.append(engine)
        else:
            engine.close()


def seal(connection: duckdb.DuckDBPyConnection, readable: list[str]) -> None:
    """For good: no file can be opened but these and those that were allowed before, and no setting can be changed."""
    _sealed.add(connection)
    connection.execute("set allowed_paths = current_setting('allowed_paths') || ?::varchar[]", [readable])
    connection.execute("set enable_external_access = false; set lock_configuration = true")


def _engine() -> duckdb.DuckDBPyConnection:
    try:
        return _idle.pop()
    except IndexError:
        # A row group of packed curves is about 100 MB, and DuckDB would hold five before it writes any.
        return duckdb.connect(config={"autoinstall_known_extensions": False, "write_buffer_row_group_count": 1})
