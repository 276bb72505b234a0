"""Lends a warehouse to worker processes, which then ask their parent instead of opening the file in turn.

Only one process can have the file open, and handing it over takes longer than a small market's steps do.
"""

import threading
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from itertools import chain
from multiprocessing.connection import Connection
from multiprocessing.reduction import ForkingPickler
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from data.catalog import result_tables
from data.declaration import ResultTable
from data.partitions import Partition
from data.storage.memory import MOST_ROWS, Records
from data.storage.records import Record
from data.storage.store import Delivery
from data.storage.warehouse import Warehouse

borrowed: dict[Path, "Borrowed"] = {}
"""In a worker: the warehouse that it has been lent, by its path."""


class Call(NamedTuple):
    method: str
    arguments: tuple[Any, ...]


class Loan:
    """The parent's end."""

    def __init__(self, warehouse: Warehouse, pipe: Connection) -> None:
        self._warehouse, self._pipe = warehouse, pipe
        self._sent: Records = {}

    def answer(self, call: Call) -> None:
        method = self._changes if call.method == "records" else getattr(self._warehouse, call.method)
        try:
            answer = method(*call.arguments)
        except Exception as error:  # It is the step's to retry or report.
            answer = error
        self._pipe.send(answer)

    def _changes(self, since: date | None) -> tuple[Records, set[tuple[str, Partition]]]:
        """The records that are new to the worker, and those that are gone: each step asks for a month of them."""
        before, self._sent = self._sent, self._warehouse.records(since)
        new = {key: record for key, record in self._sent.items() if before.get(key) is not record}
        return new, before.keys() - self._sent.keys()


class Borrowed(Warehouse):
    """The worker's end. For whatever is not passed on here it opens the file, which the parent then lets go."""

    def __init__(self, lent: Warehouse, pipe: Connection) -> None:
        super().__init__(lent.path, lent.lock_wait_seconds)
        self._pipe, self._guard = pipe, threading.RLock()
        self._records: Records = {}

    def commit(self, delivery: Delivery) -> Record:
        """Many rows are written from here, since sending them would take longer than getting the file."""
        tables, room = dict(delivery.tables), MOST_ROWS
        for table, batches in delivery.tables.items():
            rest, made = iter(batches), deque[pl.DataFrame]()
            while room >= 0 and (height := _take(rest, made)) is not None:
                room -= height
            if room < 0:
                tables[table] = chain(_drained(made), rest)
                return super().commit(replace(delivery, tables=tables))
            tables[table] = list(made)
        record: Record = self._ask("commit", replace(delivery, tables=tables))
        return record

    def records(self, since: date | None = None) -> Records:
        with self._guard:
            new, gone = self._ask("records", since)
            self._records |= new
            for key in gone:
                del self._records[key]
            return dict(self._records)

    def read(
        self, table: ResultTable, partition: Partition, ids: pl.Series | None = None
    ) -> tuple[pl.DataFrame, str | None]:
        rows, digest = self._ask("read", table, partition, ids)
        return rows, digest

    def digests(self, table: ResultTable, partition: Partition) -> tuple[str, str | None]:
        found, written = self._ask("digests", table, partition)
        return found, written

    def details(self, record: Record) -> dict[str, Any]:
        return dict(self._ask("details", record))

    def query(self, sql: str, params: Sequence[Any] = ()) -> pl.DataFrame:
        return pl.DataFrame(self._ask("query", sql, params))

    def rows(self, sql: str, params: Sequence[Any] = ()) -> list[tuple[Any, ...]]:
        return list(self._ask("rows", sql, params))

    def note_failure(self, step: str, partition: Partition, run_id: str, message: str) -> None:
        self._ask("note_failure", step, partition, run_id, message)

    def _ask(self, method: str, *arguments: Any) -> Any:
        with self._guard:
            self._pipe.send(Call(method, arguments))
            answer = self._pipe.recv()
        if isinstance(answer, Exception):
            raise answer
        return answer


def _take(batches: Iterator[pl.DataFrame], made: deque[pl.DataFrame]) -> int | None:
    """The height of the next batch, which only `made` then holds."""
    if (batch := next(batches, None)) is None:
        return None
    made.append(batch)
    return batch.height


def _drained(batches: deque[pl.DataFrame]) -> Iterable[pl.DataFrame]:
    while batches:
        yield batches.popleft()


def _table_named(name: str) -> ResultTable:
    return result_tables()[name]


# A declaration equals only itself, so a copy would not do.
ForkingPickler.register(ResultTable, lambda table: (_table_named, (table.name,)))
