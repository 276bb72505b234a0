"""Short DuckDB connections. Starting an engine takes ten times as long as attaching a file, so engines are reused."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import duckdb

_idle: list[duckdb.DuckDBPyConnection] = []


def literal(text: str | Path) -> str:
    return "'" + str(text).replace("'", "''") + "'"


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
        # Detaching folds the log into the file. On a full disk that fails, and the log keeps what was committed.
        with contextlib.suppress(duckdb.Error):
            engine.execute("detach warehouse")
            reusable = not any(spill.glob("*"))
    except RuntimeError as error:
        if str(error) == "Query interrupted":  # What DuckDB makes of Ctrl-C.
            raise KeyboardInterrupt from None
        raise
    finally:
        if reusable:
            _idle.append(engine)
        else:
            engine.close()


def _engine() -> duckdb.DuckDBPyConnection:
    try:
        return _idle.pop()
    except IndexError:
        return duckdb.connect(config={"autoinstall_known_extensions": False})
