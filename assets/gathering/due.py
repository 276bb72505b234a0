"""Finds the days on which meters were due. Each is looked at only when a gap needs it, so that no other counts."""

from datetime import date

import numpy as np
import polars as pl

from assets.gathering.source import Days, Side
from rules.metering.arrays import Flags, Ints
from rules.metering.fleet import Fleet
from rules.metering.kernels.gaps import Gaps
from rules.metering.kernels.horizon import Horizon, Reach
from rules.metering.kernels.windows import Window
from rules.metering.parameters import Fitting

_METER_TABLES = ("meter_readings", "meter_intervals", "frozen_readings", "meter_replacements")
_NO_LIMIT = np.iinfo(np.int32).max


class DueOnSide:
    def __init__(self, fleet: Fleet, days: Days, side: Side) -> None:
        self.fleet, self.days, self.side = fleet, days, side
        self._sign, self._limit = (1, "valid_to") if side == "later" else (-1, "valid_from")
        self.reach = Reach(self._days_left(fleet.rows))
        self._ends = np.zeros(fleet.size, bool)
        self._files_end = False

    def is_registered(self, meters: Ints, days: Ints | int) -> Flags:
        """Whether each is valid for that many days on end. A row that another continues is no end."""
        valid_days = self.reach.valid_days
        while (unsure := meters[(valid_days[meters] < days) & ~self._ends[meters]]).size:
            last = int(valid_days[unsure].min())
            unsure = unsure[valid_days[unsure] == last]
            rows = self.days.source.rows("meters", self._date(last + 1))
            rows = rows.filter(pl.col("meter_id").is_in(self.fleet.ids.gather(unsure).implode()))
            going_on = self.fleet.index(rows["meter_id"])
            valid_days[going_on] = self._days_left(rows)
            self._ends[np.setdiff1d(unsure, going_on)] = True
        return valid_days[meters] >= days

    def days_due(self, meters: Ints, most: Ints) -> Ints:
        """For how many days each is registered, up to `most` and to the farthest day that has meter files."""
        for day in range(1, most.max(initial=0) + 1):
            if not self.is_registered(meters[most >= day], day).any() or not self._files_reach(day):
                break
        return self.reach.days_due(meters, most)

    def first_without_files(self) -> date:
        """The day after the farthest that has meter files."""
        while self._files_reach(self.reach.file_days + 1):
            pass
        return self._date(self.reach.file_days + 1)

    def _files_reach(self, days: int) -> bool:
        while self.reach.file_days < days and not self._files_end:
            edge = self._date(self.reach.file_days)
            self._files_end = not any(self.days.source.nearest(table, self.side, edge) for table in _METER_TABLES)
            self.reach.file_days += not self._files_end
        return self.reach.file_days >= days

    def _date(self, days: int) -> date:
        return self.days.date(self._sign * days)

    def _days_left(self, rows: pl.DataFrame) -> Ints:
        days = (pl.col(self._limit) - self.days.day).dt.total_days() * self._sign
        return rows.select(days.fill_null(_NO_LIMIT)).to_series().to_numpy(writable=True)


class Due:
    def __init__(self, fleet: Fleet, days: Days, fitting: Fitting) -> None:
        self.earlier, self.later = DueOnSide(fleet, days, "earlier"), DueOnSide(fleet, days, "later")
        self.horizon = Horizon(fitting, self.earlier.reach, self.later.reach)

    def look_around(self, gaps: Gaps, window: Window, origin: int) -> None:
        """Widens the horizon as far as these gaps need. Each answer lengthens them, and so lessens the next need."""
        extents = self.horizon.extents(gaps, window, origin)
        self.earlier.days_due(extents.meters, extents.short_before)
        extents = self.horizon.extents(gaps, window, origin)
        self.later.days_due(extents.meters, extents.short_after)
        extents = self.horizon.extents(gaps, window, origin)
        is_short = extents.points < self.horizon.fitting.failed_collection_points
        self.later.is_registered(extents.meters[is_short], extents.last_day[is_short])
