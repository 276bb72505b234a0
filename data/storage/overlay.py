"""A scratch store laid over the market's own, for replays that must not touch stored results."""

from collections.abc import Collection
from contextlib import AbstractContextManager
from datetime import date

import duckdb
import polars as pl

from data.declaration import ResultTable
from data.partitions import Partition
from data.storage.records import Record
from data.storage.store import EVERYTHING, Delivery, Need, Store


class Overlay(Store):
    """Writes go on top. A partition is read from beneath until it is written on top; SQL sees only the top."""

    def __init__(self, top: Store, beneath: Store) -> None:
        self.top = top
        self.beneath = beneath
        self._covered: set[tuple[ResultTable, Partition]] = set()

    def commit(self, delivery: Delivery) -> Record:
        record = self.top.commit(delivery)
        self._covered |= {(table, record.partition) for table in delivery.tables}
        return record

    def note_failure(self, step: str, partition: Partition, run_id: str, message: str) -> None:
        self.top.note_failure(step, partition, run_id, message)

    def forget(self, step: str, partition: Partition, tables: Collection[ResultTable] = ()) -> None:
        self.top.forget(step, partition, tables)

    def connect(self, need: Need = EVERYTHING) -> AbstractContextManager[duckdb.DuckDBPyConnection]:
        return self.top.connect(need)

    def records(self, since: date | None = None) -> dict[tuple[str, Partition], Record]:
        return self.beneath.records(since) | self.top.records(since)

    def read(
        self, table: ResultTable, partition: Partition, ids: pl.Series | None = None
    ) -> tuple[pl.DataFrame, str | None]:
        return self._holder(table, partition).read(table, partition, ids)

    def digests(self, table: ResultTable, partition: Partition) -> tuple[str, str | None]:
        return self._holder(table, partition).digests(table, partition)

    def _holder(self, table: ResultTable, partition: Partition) -> Store:
        return self.top if (table, partition) in self._covered else self.beneath
