"""What gathering asks of a market folder."""

from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from typing import Literal, Protocol

import polars as pl

from rules.bands import Bands
from rules.calendar import DayType
from rules.metering.arrays import Flags

Side = Literal["earlier", "later"]
REGISTER_TABLES = ("meter_readings", "frozen_readings", "meter_replacements")


class Source(Protocol):
    """A table without a file has no rows; the registry has those valid on the day."""

    def batches(self, table: str, day: date) -> Iterable[pl.DataFrame]: ...

    def rows(self, table: str, day: date) -> pl.DataFrame: ...

    def rows_of(self, table: str, day: date, ids: pl.Series) -> pl.DataFrame:
        """Those of some meters."""

    def has_values(self, table: str, day: date, ids: pl.Series) -> Flags: ...

    def nearest(self, table: str, side: Side, day: date) -> date | None: ...

    def first_with(self, tables: Sequence[str], ids: pl.Series, first: date, last: date) -> date | None:
        """The first of these days with a value of any of the meters."""

    def outlines(self, day: date, ids: pl.Series) -> pl.DataFrame | None:
        """What was kept of the day's readings as they are now, for these meters at least."""

    def plain_before(self, day: date) -> pl.Series | None:
        """The meters whose previous day was plain when last seen. It guides what is kept, and no result."""

    def keep_outlines(self, day: date, outlines: pl.DataFrame) -> None: ...

    def keeps(self, day: date) -> bool:
        """Whether anything can be kept of the day."""

    def dormant(self, day: date) -> pl.DataFrame | None:
        """What that day's metering kept of its silent registers."""

    def keep_dormant(self, day: date, rows: pl.DataFrame) -> None: ...

    def fingerprint(self, day: date) -> str:
        """It changes with anything that decides what the day has of a register."""

    def bands(self, day: date) -> Bands: ...

    def day_type(self, day: date) -> DayType: ...

    def tell(self, message: str) -> None: ...


class Days:
    """The days around the one being metered, which count from it."""

    def __init__(self, source: Source, day: date, most: int) -> None:
        self.source, self.day, self.most = source, day, most

    def date(self, day: int) -> date:
        return self.day + timedelta(day)

    def beyond(self, tables: Sequence[str], side: Side, edge: int) -> int | None:
        """The nearest day past `edge` that has a file and is within reach."""
        found = []
        for table in tables:
            if other := self.source.nearest(table, side, self.date(edge)):
                found.append((other - self.day).days)
                if abs(found[-1] - edge) == 1:
                    break
        day = min(found, key=abs, default=None)
        return None if day is None or abs(day) > self.most else day

    def first_with(self, tables: Sequence[str], ids: pl.Series, edge: int, last: int) -> int | None:
        """The first day after `edge`, up to `last`, with a value of any of the meters."""
        found = self.source.first_with(tables, ids, self.date(edge + 1), self.date(last))
        return (found - self.day).days if found else None
