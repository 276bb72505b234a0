"""The default store: real tables in one DuckDB file, reached by short connections under a file lock."""

import logging
import re
import time
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from datetime import date
from functools import partial
from pathlib import Path

import duckdb
import polars as pl

from data.declaration import ResultTable, Table
from data.digest import Digest
from data.partitions import Partition
from data.storage import schema
from data.storage.engine import attached, literal, quoted
from data.storage.holding import holder, insert, select_rows
from data.storage.locks import locked
from data.storage.memory import MOST_ROWS, Memory, Records
from data.storage.records import Record, records_from
from data.storage.sittings import sitting_of, wish_file
from data.storage.store import EVERYTHING, RECOVERY, Delivery, FileStore, Need, failure_row, partition_value
from data.tables.provenance import FAILURES, INPUT_FINDINGS, MATERIALIZATIONS, PROVENANCE_TABLES
from rules.errors import DayclearError, PassingError

log = logging.getLogger("dayclear")
_RETRY_SECONDS = 0.25
_HEADER_BYTES = 3 * 4096
_DISK_FAULTS = (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException)
_gave_up_at: dict[Path, float] = {}
"""A run has many steps; once one has waited in vain, those right after it do not wait all over again."""


class Warehouse(FileStore):
    def __init__(self, path: Path, lock_wait_seconds: float) -> None:
        self.path = path
        self.lock_wait_seconds = lock_wait_seconds

    def commit(self, delivery: Delivery) -> Record:
        with sitting.guard if (sitting := sitting_of(self.path)) else nullcontext():
            record = self._commit(delivery)
            if sitting and any(record.row_count(table.name) > MOST_ROWS for table in delivery.tables):
                sitting.let_go()  # DuckDB would keep much of it in memory.
            elif sitting and sitting.is_open:
                sitting.memory.note(record, delivery)
            return record

    def _commit(self, delivery: Delivery) -> Record:
        record = delivery.record
        digests = {table.name: Digest() for table in delivery.tables}
        with self._transaction() as connection:
            clear = partial(self._clear, connection, record.partition)
            for table, batches in delivery.tables.items():
                clear(table)
                for batch in digests[table.name].adding(batches):
                    insert(connection, table, batch)
                clear(MATERIALIZATIONS, asset=table.name)  # It may have been another step's before.
            for log_table in PROVENANCE_TABLES:
                clear(log_table, step=record.step)
            rows = record.as_rows(digests, delivery.details)
            insert(connection, MATERIALIZATIONS, rows)
            insert(connection, INPUT_FINDINGS, record.finding_rows(delivery.findings))
        return next(records_from(rows))

    def _clear(self, connection: duckdb.DuckDBPyConnection, partition: Partition, table: Table, **only: str) -> None:
        """Deletes a partition's rows, or of those `only` the ones with these values. Every insertion follows this."""
        is_result = isinstance(table, ResultTable)
        column = table.partition_column.name if isinstance(table, ResultTable) else "partition_key"
        rows = f"from {holder(table)} where {''.join(f'{name} = ? and ' for name in only)}{column}"
        values = [*only.values(), partition_value(partition) if is_result else partition.key]

        def has_rows_from_here_on() -> bool:
            return bool(connection.execute(f"select 1 {rows} >= ? limit 1", values).fetchall())

        sitting = sitting_of(self.path)
        if not sitting or sitting.memory.take((table, *only.items()), partition, has_rows_from_here_on):
            connection.execute(f"delete {rows} = ?", values)

    def records(self, since: date | None = None) -> Records:
        if (sitting := sitting_of(self.path)) is None:
            return super().records(since)
        start = Partition.month(since).key if since else ""
        with sitting.guard:
            if (records := sitting.memory.records.get(start)) is None:
                records = super().records(since)
            if sitting.is_open:
                sitting.memory.records[start] = records
            return dict(records)

    def read(
        self, table: ResultTable, partition: Partition, ids: pl.Series | None = None
    ) -> tuple[pl.DataFrame, str | None]:
        sitting = sitting_of(self.path)
        written = sitting.memory.rows(table, partition) if sitting and ids is None else None
        return written or super().read(table, partition, ids)

    def _select(self, table: ResultTable, condition: str) -> str:
        return select_rows(table, condition)

    def note_failure(self, step: str, partition: Partition, run_id: str, message: str) -> None:
        with self._transaction() as connection:
            self._clear(connection, partition, FAILURES, step=step)
            insert(connection, FAILURES, failure_row(step, partition, run_id, message))

    def forget(self, step: str, partition: Partition, tables: Collection[ResultTable] = ()) -> None:
        with self._transaction() as connection:
            for table in tables:
                self._clear(connection, partition, table)
            for log_table in PROVENANCE_TABLES if tables else (FAILURES,):
                self._clear(connection, partition, log_table, step=step)
        if sitting := sitting_of(self.path):
            sitting.memory = Memory()

    @contextmanager
    def _connect_briefly(self, need: Need) -> Iterator[duckdb.DuckDBPyConnection]:
        sitting = sitting_of(self.path)
        with sitting.guard if sitting else nullcontext():
            opening = sitting.using(self._for_writing) if sitting and sitting.serves_reading else self.connect(need)
            with opening as connection:
                yield connection

    @contextmanager
    def connect(self, need: Need = EVERYTHING) -> Iterator[duckdb.DuckDBPyConnection]:
        with self.exclusive():
            if self.path.exists():
                with self._open(read_only=True) as connection:
                    if schema.is_current(connection):
                        yield connection
                        return
            with self._open_current():
                pass
            with self._open(read_only=True) as connection:
                yield connection

    def refuse_damage(self, partitions: Collection[Partition]) -> None:
        with self.reading(EVERYTHING) as connection:
            # DuckDB trims free blocks off the file's end without counting them out, so a short file may be whole.
            if self._blocks_on_disk(connection) < _blocks(connection, "total_blocks"):
                self._require_blocks(connection, _last_block_in_use(connection) + 1)

    def _blocks_on_disk(self, connection: duckdb.DuckDBPyConnection) -> int:
        return (self.path.stat().st_size - _HEADER_BYTES) // _blocks(connection, "block_size")

    def _require_blocks(self, connection: duckdb.DuckDBPyConnection, count: int) -> None:
        if self._blocks_on_disk(connection) < count:
            raise DayclearError(f"{self.path} is damaged: it has been cut short; {RECOVERY}")

    @contextmanager
    def _transaction(self) -> Iterator[duckdb.DuckDBPyConnection]:
        sitting = sitting_of(self.path)
        with sitting.using(self._for_writing) if sitting else self._for_writing() as connection:
            connection.begin()
            yield connection
            connection.commit()

    @contextmanager
    def _for_writing(self) -> Iterator[duckdb.DuckDBPyConnection]:
        with self.exclusive(), self._open_current() as connection:
            yield connection

    @contextmanager
    def frozen(self) -> Iterator[dict[Path, Path]]:
        with self.exclusive():
            yield {path: path for path in (self.path, self._log) if path.exists()}

    @contextmanager
    def exclusive(self) -> Iterator[None]:
        sitting, wish = sitting_of(self.path), wish_file(self.path)

        def ask() -> None:
            with suppress(OSError):  # On a full disk, the holder lets go when it pauses or ends.
                wish.touch()
            if sitting:
                sitting.note_contention()

        if sitting:
            sitting.let_go()
        with locked(self.path.with_suffix(".lock"), ask):
            wish.unlink(missing_ok=True)
            yield

    @contextmanager
    def _open_current(self) -> Iterator[duckdb.DuckDBPyConnection]:
        try:
            if not self.path.exists():
                self._create()
            with self._open(read_only=False) as connection:
                if not schema.is_current(connection):
                    schema.migrate(connection)
                yield connection
        except _DISK_FAULTS as error:
            raise PassingError(f"{self.path} could not be written, and keeps its earlier rows: {error}") from None

    def _create(self) -> None:
        """Under another name first, since DuckDB refuses a file whose header was cut short."""
        draft = self.path.with_suffix(".new")
        for stale in (draft, self._log):  # The log of a file that was deleted must not be replayed on a new one.
            stale.unlink(missing_ok=True)
        with attached(draft, self._spill):
            pass
        draft.replace(self.path)

    @property
    def _log(self) -> Path:
        return self.path.with_name(f"{self.path.name}.wal")

    @property
    def _spill(self) -> Path:
        return self.path.with_suffix(".tmp")

    @contextmanager
    def _open(self, read_only: bool) -> Iterator[duckdb.DuckDBPyConnection]:
        """Waits for a program that holds the file without taking our lock."""
        now, announced = time.monotonic(), False
        waited_just_now = now - _gave_up_at.get(self.path, -float("inf")) < self.lock_wait_seconds
        deadline = now if waited_just_now else now + self.lock_wait_seconds
        with ExitStack() as stack:
            while True:
                try:
                    connection = stack.enter_context(attached(self.path, self._spill, read_only))
                    break
                except duckdb.Error as error:
                    held = f"{self.path} is held open by {self._holder(error)}"
                if time.monotonic() >= deadline:
                    _gave_up_at[self.path] = time.monotonic()
                    raise PassingError(f"{held}; close it there, or give it a copy: `dayclear export --snapshot`")
                if not announced:
                    log.warning("%s; waiting up to %g s", held, self.lock_wait_seconds)
                    announced = True
                time.sleep(_RETRY_SECONDS)
            # Writing would hide the cut. Blocks that only the log has yet are not on disk.
            if not read_only and not self._log.exists():
                self._require_blocks(connection, _blocks(connection, "used_blocks"))
            yield connection

    def _holder(self, error: duckdb.Error) -> str:
        """Who has the file, if that is why it did not open."""
        if named := re.search(r"(?:held in|already open in)\s+(.+?\(PID \d+\))", str(error), re.DOTALL):
            return named[1]
        if "file handle conflict" in str(error):
            return "a DuckDB connection of this same program"
        if "lock" in str(error).lower().split():
            return "another program"
        raise DayclearError(f"{self.path} cannot be opened ({str(error).splitlines()[0]}); {RECOVERY}") from None


def _blocks(connection: duckdb.DuckDBPyConnection, column: str) -> int:
    sql = f"select {column} from pragma_database_size() where database_name = current_database()"
    return int(connection.sql(sql).fetchall()[0][0])


def _last_block_in_use(connection: duckdb.DuckDBPyConnection) -> int:
    tables = connection.sql(
        "select schema_name, table_name from duckdb_tables() where database_name = current_database()"
    )
    blocks = "select unnest([block_id] || coalesce(additional_block_ids, [])) from pragma_storage_info({})"
    selects = [
        "select block_id from pragma_metadata_info()",
        *(blocks.format(literal(".".join(map(quoted, name)))) for name in tables.fetchall()),
    ]
    return int(
        connection.sql(f"select coalesce(max(block_id), -1) from ({' union all '.join(selects)})").fetchall()[0][0]
    )
