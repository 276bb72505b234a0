"""The market folder as gathering sees it, through a step's scope."""

import hashlib
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import date, timedelta

import polars as pl

from assets.framework.input_scope import InputScope
from assets.gathering.progress import Progress
from assets.gathering.source import Side
from data.catalog import input_tables
from data.extracts import Extract
from data.partitions import Partition
from data.tables.meters import FROZEN_READINGS, METER_READINGS, METER_REPLACEMENTS
from rules.bands import Bands
from rules.calendar import DayType
from rules.metering.arrays import MISSING, Flags
from rules.metering.kernels.outlines import SCHEMA as OUTLINES

_OUTLINES, _DORMANT = "outlines", "dormant"


class MeterFiles:
    """Another day's warnings are left to that day."""

    def __init__(self, scope: InputScope, progress: Progress) -> None:
        self.scope, self.progress = scope, progress
        self._day_types: dict[date, DayType] = {}
        self._extracts: dict[tuple[str, date], Extract] = {}

    def batches(self, table: str, day: date) -> Iterator[pl.DataFrame]:
        extract = self._extract(table, day)
        batches = extract.noting(self.scope.batches(extract.table)) if day == self.scope.day else extract.batches()
        return self.progress.rows(f"read {{:,}} rows of {table} of {day}", one_ahead(batches))

    def rows(self, table: str, day: date) -> pl.DataFrame:
        with self._own_findings(day):
            return self.scope.read(input_tables()[table], Partition.day(day))

    def rows_of(self, table: str, day: date, ids: pl.Series) -> pl.DataFrame:
        extract = self._extract(table, day)
        self.tell(f"reading {table} of {day}")
        return extract.rows_of(ids, self.rows(table, day) if day == self.scope.day and not extract.table.bulk else None)

    def has_values(self, table: str, day: date, ids: pl.Series) -> Flags:
        return self._extract(table, day).has(ids)

    def nearest(self, table: str, side: Side, day: date) -> date | None:
        found = self.scope.nearest(input_tables()[table], side, Partition.day(day))
        return found.first if found else None

    def first_with(self, tables: Sequence[str], ids: pl.Series, first: date, last: date) -> date | None:
        found = self.scope.first_with([input_tables()[table] for table in tables], ids, Partition(first, last))
        return found.first if found else None

    def outlines(self, day: date, ids: pl.Series) -> pl.DataFrame | None:
        extract = self._extract(METER_READINGS.name, day)
        return pl.DataFrame(schema=OUTLINES) if extract.surely_lacks(ids) else extract.recall(_OUTLINES, ids)

    def plain_before(self, day: date) -> pl.Series | None:
        rows = self._extract(METER_READINGS.name, day).of_day_before(_OUTLINES, ["meter_id", "highest"])
        return None if rows is None else rows.filter(pl.col("highest") != MISSING)["meter_id"]

    def keep_outlines(self, day: date, outlines: pl.DataFrame) -> None:
        self._extract(METER_READINGS.name, day).remember(_OUTLINES, outlines)

    def keeps(self, day: date) -> bool:
        return self._extract(METER_READINGS.name, day).remembers

    def dormant(self, day: date) -> pl.DataFrame | None:
        return self._extract(METER_READINGS.name, day).recall(_DORMANT, None)

    def keep_dormant(self, day: date, rows: pl.DataFrame) -> None:
        self._extract(METER_READINGS.name, day).remember(_DORMANT, rows)

    def fingerprint(self, day: date) -> str:
        places = [(table, day) for table in (METER_READINGS, FROZEN_READINGS, METER_REPLACEMENTS)]
        keys = [self._extract(table.name, on).key for table, on in (*places, (FROZEN_READINGS, day - timedelta(1)))]
        return hashlib.sha256(repr([keys, self.bands(day).by_hour(day.month)]).encode()).hexdigest()

    def bands(self, day: date) -> Bands:
        return self.scope.parameters(Bands, day)

    def day_type(self, day: date) -> DayType:
        if day not in self._day_types:
            with self._own_findings(day):
                self._day_types |= self.scope.day_types(Partition.day(day))
        return self._day_types[day]

    def tell(self, message: str) -> None:
        self.progress.tell(message)

    def _extract(self, table: str, day: date) -> Extract:
        if (table, day) not in self._extracts:
            self._extracts[table, day] = self.scope.extract(input_tables()[table], Partition.day(day))
        return self._extracts[table, day]

    @contextmanager
    def _own_findings(self, day: date) -> Iterator[None]:
        known = len(self.scope.findings)
        yield
        if day != self.scope.day:
            del self.scope.findings[known:]


def one_ahead(batches: Iterator[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """Makes the next batch on another core while this one is used."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, batches, None)
        while (batch := coming.result()) is not None:
            coming = pool.submit(next, batches, None)
            yield batch
