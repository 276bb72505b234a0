"""What is known of a warehouse for as long as it stays open, and so need not be asked of the file."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property

import polars as pl

from data.declaration import ResultTable
from data.partitions import Partition
from data.storage.records import Record
from data.storage.store import Delivery

MOST_ROWS = 500_000
Records = dict[tuple[str, Partition], Record]


@dataclass
class _Vacancy:
    """From the partition `since` on, there are no rows but in those that were `taken`."""

    since: str | None
    taken: set[str] = field(default_factory=set)


@dataclass
class _Written:
    table: ResultTable
    batches: list[pl.DataFrame]
    digest: str

    @property
    def height(self) -> int:
        return sum(batch.height for batch in self.batches)

    @cached_property
    def in_key_order(self) -> pl.DataFrame:
        frame = pl.concat([self.table.empty(), *self.batches])
        self.batches = [frame.sort(self.table.key) if self.table.key else frame]
        return self.batches[0]


class Memory:
    def __init__(self) -> None:
        self.records: dict[str, Records] = {}
        """By the key of the month from which they were asked for."""
        self._rows: dict[tuple[ResultTable, Partition], _Written] = {}
        self._height = 0
        self._vacancies: dict[Hashable, _Vacancy] = {}

    def rows(self, table: ResultTable, partition: Partition) -> tuple[pl.DataFrame, str] | None:
        """In key order, with their digest."""
        found = self._rows.get((table, partition))
        return (found.in_key_order, found.digest) if found else None

    def take(self, place: Hashable, partition: Partition, has_rows_from_here_on: Callable[[], bool]) -> bool:
        """Whether a table, or part of one, may hold rows of a partition that is about to be written.

        The file is asked once, so new days are written without a search for old rows to delete.
        """
        if (vacancy := self._vacancies.get(place)) is None:
            vacancy = self._vacancies[place] = _Vacancy(None if has_rows_from_here_on() else partition.key)
        is_vacant = vacancy.since is not None and vacancy.since <= partition.key and partition.key not in vacancy.taken
        vacancy.taken.add(partition.key)
        return not is_vacant

    def note(self, record: Record, delivery: Delivery) -> None:
        """What was just stored."""
        partition = record.partition
        for records in [records for since, records in self.records.items() if since <= partition.key]:
            alike = (key for key, other in records.items() if not other.digests.keys().isdisjoint(record.digests))
            if any(key[1] == partition and key[0] != record.step for key in alike):  # A table has changed hands.
                self.records.clear()
            records[record.step, partition] = record
        for table, batches in delivery.tables.items():
            self._drop((table, partition))
            if isinstance(batches, list) and not table.bulk:
                written = self._rows[table, partition] = _Written(table, batches, record.digests[table.name])
                self._height += written.height
        while self._height > MOST_ROWS:
            self._drop(next(iter(self._rows)))

    def _drop(self, key: tuple[ResultTable, Partition]) -> None:
        if written := self._rows.pop(key, None):
            self._height -= written.height
