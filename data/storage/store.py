"""The small interface that both stores implement, and the reading that they share."""

import json
import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import duckdb
import polars as pl

from data.declaration import ResultTable, Table
from data.digest import Digest, digest_of
from data.partitions import Partition
from data.storage.engine import quoted
from data.storage.records import Record, records_from, utc_now
from data.tables.provenance import FAILURES, MATERIALIZATIONS
from rules.errors import DayclearError, Finding

_BATCH_ROWS = 2_000_000
RECOVERY = (
    "put back a backup with `dayclear restore`, or else move the damaged store away and run again: days are computed "
    "from their files, and issued statements are recovered from .dayclear/issued"
)


@dataclass(frozen=True)
class Delivery:
    """Everything that one step wrote for one partition. It is stored whole or not at all."""

    record: Record
    tables: Mapping[ResultTable, Iterable[pl.DataFrame]]
    """Validated batches; a bulk table's are made while they are stored, and can be read only once."""
    findings: list[Finding]
    details: dict[str, Any]


@dataclass(frozen=True)
class Need:
    """What a reader will look at. A store may leave the rest out of the connection, to be quick."""

    tables: Collection[str] = ()
    """All of them, if these words name none."""
    first_key: str = ""
    last_key: str = "9999-12-31"

    @classmethod
    def of_query(cls, sql: str) -> "Need":
        return cls(set(re.findall(r"\w+", sql.lower())))

    @classmethod
    def of_partition(cls, table: Table, partition: Partition) -> "Need":
        return cls((table.name, MATERIALIZATIONS.name), partition.key, partition.key)


EVERYTHING = Need()


def partition_value(partition: Partition) -> date | str:
    """What the partition's rows hold in their `date` or `month` column."""
    return partition.first if partition.grain == "day" else partition.key


class Store(ABC):
    @abstractmethod
    def commit(self, delivery: Delivery) -> Record:
        """Replace the step's partitions, record and findings, and forget its failure. Returns the stored record."""

    @abstractmethod
    def note_failure(self, step: str, partition: Partition, run_id: str, message: str) -> None:
        """Remember that the step's latest attempt failed. Its stored results stay."""

    @abstractmethod
    def forget(self, step: str, partition: Partition, tables: Collection[ResultTable] = ()) -> None:
        """Forget the step's failure. With its `tables`, its results, record and findings go too."""

    @abstractmethod
    def connect(self, need: Need = EVERYTHING) -> AbstractContextManager[duckdb.DuckDBPyConnection]:
        """A short read-only connection that shows every table under its name, as of one moment."""

    def refuse_damage(self, partitions: Collection[Partition]) -> None:
        """Raise if the files that hold these partitions are missing or cut short. No row is read."""
        return

    def query(self, sql: str, params: Sequence[Any] = ()) -> pl.DataFrame:
        with self._connect_briefly(Need.of_query(sql)) as connection:
            return connection.sql(sql, params=list(params) or None).pl()

    def rows(self, sql: str, params: Sequence[Any] = ()) -> list[tuple[Any, ...]]:
        """For a short answer to a query that can fail only if the store is damaged."""
        with self.reading(Need.of_query(sql)) as connection:
            return connection.execute(sql, list(params)).fetchall()

    def records(self, since: date | None = None) -> dict[tuple[str, Partition], Record]:
        """The records by step and partition; with `since`, only those from that day's month on."""
        start = Partition.month(since).key if since else ""
        sql = "select * exclude (details) from materializations where partition_key >= ?"
        with self.reading(Need((MATERIALIZATIONS.name,), start)) as connection:
            rows = connection.sql(sql, params=[start]).pl()
        return {(record.step, record.partition): record for record in records_from(rows)}

    def details(self, record: Record) -> dict[str, Any]:
        sql = "select details from materializations where step = ? and partition_key = ? and details is not null"
        with self.reading(Need.of_partition(MATERIALIZATIONS, record.partition)) as connection:
            return json.loads(connection.sql(sql, params=[record.step, record.partition.key]).fetchall()[0][0])

    def read(
        self, table: ResultTable, partition: Partition, ids: pl.Series | None = None
    ) -> tuple[pl.DataFrame, str | None]:
        """A partition in key order with its digest, or no rows and None if it was never written.

        Rows that are not those that were written are refused, so that nothing is built on them. With `ids`, only the
        rows that hold one of them in the column of their name are fetched, and these cannot be checked.
        """
        with self.reading(Need.of_partition(table, partition)) as connection:
            rows = self._partition(connection, table, partition, ids).pl().cast(table.schema)
            written = _written_digest(connection, table, partition)
        if ids is None and digest_of(rows) != (written or str(Digest())):
            fix = RECOVERY if table.append_only else "run that again with --force"
            raise DayclearError(f"the stored {table.name} of {partition} is not what was written; {fix}")
        return (rows.sort(table.key) if table.key else rows), written

    def batches(self, table: ResultTable, partition: Partition) -> Iterator[pl.DataFrame]:
        """A partition as it stands, unchecked and in no order."""
        with self.reading(Need.of_partition(table, partition)) as connection:
            yield from batches_of(self._partition(connection, table, partition))

    def digests(self, table: ResultTable, partition: Partition) -> tuple[str, str | None]:
        """The digest of the rows as they stand now, and the one recorded when they were written."""
        with self.reading(Need.of_partition(table, partition)) as connection:
            written = _written_digest(connection, table, partition)
            return digest_of(batches_of(self._partition(connection, table, partition))), written

    def _partition(
        self,
        connection: duckdb.DuckDBPyConnection,
        table: ResultTable,
        partition: Partition,
        ids: pl.Series | None = None,
    ) -> duckdb.DuckDBPyRelation:
        condition, params = f"{table.partition_column.name} = ?", list[Any]([partition_value(partition)])
        if ids is not None:
            condition += f" and {quoted(ids.name)} in (select unnest(?::varchar[]))"
            params.append(ids.to_list())
        return connection.sql(self._select(table, condition), params=params)

    def _select(self, table: ResultTable, condition: str) -> str:
        return f"select {', '.join(map(quoted, table.schema))} from {quoted(table.name)} where {condition}"

    def _connect_briefly(self, need: Need) -> AbstractContextManager[duckdb.DuckDBPyConnection]:
        """For our own queries, which leave the connection as they found it."""
        return self.connect(need)

    @contextmanager
    def reading(self, need: Need) -> Iterator[duckdb.DuckDBPyConnection]:
        """A connection for queries that can fail only if the store is damaged."""
        try:
            with self._connect_briefly(need) as connection:
                yield connection
        except duckdb.Error as error:
            reason = str(error).splitlines()[0]
            raise DayclearError(f"stored results cannot be read ({reason}); {RECOVERY}") from None


class FileStore(Store):
    """A store that is a file or folder of its own, which can be copied and replaced."""

    path: Path

    @abstractmethod
    def exclusive(self) -> AbstractContextManager[None]:
        """While it is held, nothing is committed and no query starts."""

    @abstractmethod
    def frozen(self) -> AbstractContextManager[dict[Path, Path]]:
        """The store's files as of one moment, each with where its bytes stay while this is held."""


def failure_row(step: str, partition: Partition, run_id: str, message: str) -> pl.DataFrame:
    return pl.DataFrame([(step, partition.key, run_id, utc_now(), message)], FAILURES.schema, orient="row")


def _written_digest(connection: duckdb.DuckDBPyConnection, table: ResultTable, partition: Partition) -> str | None:
    sql = "select digest from materializations where asset = ? and partition_key = ?"
    found = connection.sql(sql, params=[table.name, partition.key]).fetchall()
    return found[0][0] if found else None


def batches_of(relation: duckdb.DuckDBPyRelation) -> Iterator[pl.DataFrame]:
    for batch in relation.to_arrow_reader(_BATCH_ROWS):
        yield pl.DataFrame(batch)
