"""Looks at other days for the meters that need them, one day at a time and no further than needed."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from typing import Literal, Protocol, TypeVar

import numpy as np
import polars as pl

from rules.bands import Bands
from rules.calendar import DayType
from rules.metering.arrays import Flags, Ints, rows_of

Side = Literal["earlier", "later"]
_BATCH_CELLS = 1 << 18


class Source(Protocol):
    """The market folder. A table without a file has no rows; the registry has those valid on the day."""

    def batches(self, table: str, day: date) -> Iterable[pl.DataFrame]: ...

    def rows(self, table: str, day: date) -> pl.DataFrame: ...

    def nearest(self, table: str, side: Side, day: date) -> date | None: ...

    def bands(self, day: date) -> Bands: ...

    def day_type(self, day: date) -> DayType: ...


@dataclass(frozen=True)
class Window:
    """Some meters' points over whole days, which count from the day being fitted. Column 0 is the first 00:00."""

    meters: Ints
    points: int
    first: int
    last: int

    @property
    def width(self) -> int:
        return (self.last - self.first + 1) * self.points + 1

    def column(self, day: int) -> int:
        """That of a day's 00:00."""
        return (day - self.first) * self.points


class Examined(Protocol):
    @property
    def open_before(self) -> Flags: ...

    @property
    def open_after(self) -> Flags: ...


E = TypeVar("E", bound=Examined)


class Search:
    def __init__(self, source: Source, day: date, tables: tuple[str, ...], most_days: int) -> None:
        self.source, self.day, self.tables, self.most_days = source, day, tables, most_days
        self._next: dict[tuple[Side, int], int | None] = {}

    def run(
        self, meters: Ints, points: Ints, first: int, examine: Callable[[Window], E], load: Callable[[int, Ints], None]
    ) -> Iterator[E]:
        """Examines each meter from day `first` on, loading further days until its answer cannot change."""
        starts = np.full(points.size, first)
        ahead: list[Ints] = []
        while meters.size:
            behind: list[Ints] = []
            for window in _windows(meters, points, starts, 0):
                found = examine(window)
                back = self._goes_on(found.open_before, "earlier", first)
                forth = self._goes_on(found.open_after & ~back, "later", 0)
                behind.append(window.meters[back])
                ahead.append(window.meters[forth])
                yield from _those(found, ~(back | forth))
            if (meters := np.concatenate(behind)).size:
                starts[meters] = first = self._load_next("earlier", first, meters, load)
        meters, last = np.concatenate([meters, *ahead]), 0
        while meters.size:
            last, ahead = self._load_next("later", last, meters, load), []
            for window in _windows(meters, points, starts, last):
                found = examine(window)
                forth = self._goes_on(found.open_after, "later", last)
                ahead.append(window.meters[forth])
                yield from _those(found, ~forth)
            meters = np.concatenate(ahead)

    def date(self, day: int) -> date:
        return date.fromordinal(self.day.toordinal() + day)

    def _goes_on(self, is_open: Flags, side: Side, edge: int) -> Flags:
        return is_open & bool(is_open.any() and self.beyond(side, edge) is not None)

    def _load_next(self, side: Side, edge: int, meters: Ints, load: Callable[[int, Ints], None]) -> int:
        day = self.beyond(side, edge)
        assert day is not None
        load(day, meters)
        return day

    def beyond(self, side: Side, edge: int) -> int | None:
        """The nearest day past `edge` that has a file and is within reach."""
        if (side, edge) not in self._next:
            found = []
            for table in self.tables:
                if other := self.source.nearest(table, side, self.date(edge)):
                    found.append((other - self.day).days)
                    if abs(found[-1] - edge) == 1:
                        break
            day = min(found, key=abs, default=None)
            self._next[side, edge] = None if day is None or abs(day) > self.most_days else day
        return self._next[side, edge]


def _those(found: E, keep: Flags) -> Iterator[E]:
    if keep.any():
        yield rows_of(found, keep)


def _windows(meters: Ints, points: Ints, starts: Ints, last: int) -> Iterator[Window]:
    """Batches of meters with one resolution and first day, small enough to stay in the processor's cache."""
    for resolution in np.unique(points[meters]).tolist():
        alike = meters[points[meters] == resolution]
        for first in np.unique(starts[alike]).tolist():
            group = Window(alike[starts[alike] == first], resolution, first, last)
            size = max(_BATCH_CELLS // group.width, 1)
            for start in range(0, group.meters.size, size):
                yield Window(group.meters[start : start + size], resolution, first, last)
