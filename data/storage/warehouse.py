"""The default store: real tables in one DuckDB file, reached by short connections under a file lock."""

import logging
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb
import polars as pl
from filelock import FileLock

from data.declaration import Table
from data.digest import Digest
from data.partitions import Partition
from data.storage import schema
from data.storage.records import Record, records_from, utc_now
from data.storage.store import Delivery, Store, partition_value, quoted
from data.tables.provenance import FAILURES, INPUT_FINDINGS, MATERIALIZATIONS
from rules.errors import DayclearError, PassingError

log = logging.getLogger("dayclear")
_RETRY_SECONDS = 0.25


class Warehouse(Store):
    def __init__(self, path: Path, lock_wait_seconds: float) -> None:
        self.path = path
        self.lock_wait_seconds = lock_wait_seconds

    def commit(self, delivery: Delivery) -> Record:
        record = delivery.record
        digests = {table.name: Digest() for table in delivery.tables}
        with self._transaction() as connection:
            for table, batches in delivery.tables.items():
                where = f"{table.partition_column.name} = ?"
                connection.execute(
                    f"delete from {quoted(table.name)} where {where}", [partition_value(record.partition)]
                )
                for batch in batches:
                    digests[table.name].add(batch)
                    _insert(connection, table, batch)
            for log_table in (MATERIALIZATIONS, INPUT_FINDINGS, FAILURES):
                _forget(connection, log_table, record.step, record.partition)
            rows = record.as_rows(digests, delivery.details)
            _insert(connection, MATERIALIZATIONS, rows)
            _insert(connection, INPUT_FINDINGS, record.finding_rows(delivery.findings))
        return next(records_from(rows))

    def note_failure(self, step: str, partition: Partition, run_id: str, message: str) -> None:
        row = pl.DataFrame([(step, partition.key, run_id, utc_now(), message)], FAILURES.schema, orient="row")
        with self._transaction() as connection:
            _forget(connection, FAILURES, step, partition)
            _insert(connection, FAILURES, row)

    @contextmanager
    def connect(self) -> Iterator[duckdb.DuckDBPyConnection]:
        with self._lock():
            if self.path.exists():
                with self._open(read_only=True) as connection:
                    if schema.is_current(connection):
                        yield connection
                        return
            self._open_current().close()
            with self._open(read_only=True) as connection:
                yield connection

    @contextmanager
    def _transaction(self) -> Iterator[duckdb.DuckDBPyConnection]:
        """Closing the connection rolls back whatever was not committed."""
        try:
            with self._lock(), self._open_current() as connection:
                connection.begin()
                yield connection
                connection.commit()
        except (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as error:
            raise PassingError(f"{self.path} could not be written, and keeps its earlier rows: {error}") from None

    def _lock(self) -> FileLock:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        return FileLock(self.path.with_suffix(".lock"))

    def _open_current(self) -> duckdb.DuckDBPyConnection:
        connection = self._open(read_only=False)
        try:
            if not schema.is_current(connection):
                schema.migrate(connection)
        except BaseException:
            connection.close()
            raise
        return connection

    def _open(self, read_only: bool) -> duckdb.DuckDBPyConnection:
        """Waits for a program that holds the file without taking our lock."""
        deadline, announced = time.monotonic() + self.lock_wait_seconds, False
        while True:
            try:
                return duckdb.connect(self.path, read_only=read_only)
            except duckdb.IOException as error:
                holder = re.search(r"(?:held in|already open in)\s+(.+?\(PID \d+\))", str(error), re.DOTALL)
                if holder is None and "lock" not in str(error).lower().split():
                    raise DayclearError(f"{self.path} cannot be opened: {error}") from None
            held = f"{self.path} is held open by {holder[1] if holder else 'another program'}"
            if time.monotonic() >= deadline:
                raise PassingError(f"{held}; close it there, or give it a copy made by `dayclear export --snapshot`")
            if not announced:
                log.warning("%s; waiting up to %g s", held, self.lock_wait_seconds)
                announced = True
            time.sleep(_RETRY_SECONDS)


def _insert(connection: duckdb.DuckDBPyConnection, table: Table, rows: pl.DataFrame) -> None:
    if rows.height:
        connection.register("incoming", rows.to_arrow())
        connection.execute(f"insert into {quoted(table.name)} by name select * from incoming")
        connection.unregister("incoming")


def _forget(connection: duckdb.DuckDBPyConnection, table: Table, step: str, partition: Partition) -> None:
    connection.execute(f"delete from {table.name} where step = ? and partition_key = ?", [step, partition.key])
