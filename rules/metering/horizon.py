"""How long a gap counts as, where no good value ends it, and so whether it has failed (采集失败).

Chongqing 2024, 三(七)8(4) and (5). Days count from the day being fitted, and points from its 00:00.
"""

from datetime import date, timedelta

import numpy as np
import polars as pl

from rules.metering.arrays import Codes, Flags, Ints
from rules.metering.fleet import Fleet
from rules.metering.gaps import Gaps
from rules.metering.methods import Method
from rules.metering.parameters import Fitting
from rules.metering.search import Side, Source, Window

_METER_TABLES = ("meter_readings", "meter_intervals", "frozen_readings", "meter_replacements")
_NO_LIMIT = np.iinfo(np.int32).max


class Reach:
    """The days on one side on which meters were due. Each is looked at only when a gap needs it."""

    def __init__(self, fleet: Fleet, source: Source, day: date, side: Side) -> None:
        self.fleet, self.source, self.day, self.side = fleet, source, day, side
        self._sign, self._limit = (1, "valid_to") if side == "later" else (-1, "valid_from")
        self._valid_days = self._days_left(fleet.rows)
        self._ends = np.zeros(fleet.size, bool)
        self._has_files: dict[int, bool] = {}

    def is_registered(self, meters: Ints, days: Ints | int) -> Flags:
        """Whether each is valid for that many days on end. A row that another continues is no end."""
        while (unsure := meters[(self._valid_days[meters] < days) & ~self._ends[meters]]).size:
            last = int(self._valid_days[unsure].min())
            unsure = unsure[self._valid_days[unsure] == last]
            rows = self.source.rows("meters", self._date(last + 1))
            rows = rows.filter(pl.col("meter_id").is_in(self.fleet.ids.gather(unsure).implode()))
            going_on = self.fleet.index(rows["meter_id"])
            self._valid_days[going_on] = self._days_left(rows)
            self._ends[np.setdiff1d(unsure, going_on)] = True
        return self._valid_days[meters] >= days

    def days_due(self, meters: Ints, most: Ints) -> Ints:
        """For how many days each is registered, up to `most` and to the farthest day that has meter files."""
        days, going = np.zeros(meters.size, np.int64), np.arange(meters.size)
        for day in range(1, most.max(initial=0) + 1):
            going = going[most[going] >= day]
            going = going[self.is_registered(meters[going], day)]
            if not going.size or not self._files_reach(day):
                break
            days[going] = day
        return days

    def first_without_files(self) -> date:
        """The day after the farthest that has meter files."""
        days = 1
        while self._files_reach(days):
            days += 1
        return self._date(days)

    def _files_reach(self, days: int) -> bool:
        if days not in self._has_files:
            edge = self._date(days - 1)
            self._has_files[days] = any(self.source.nearest(table, self.side, edge) for table in _METER_TABLES)
        return self._has_files[days]

    def _date(self, days: int) -> date:
        return self.day + timedelta(self._sign * days)

    def _days_left(self, rows: pl.DataFrame) -> Ints:
        days = (pl.col(self._limit) - self.day).dt.total_days() * self._sign
        return rows.select(days.fill_null(_NO_LIMIT)).to_series().to_numpy(writable=True)


class Horizon:
    def __init__(self, fleet: Fleet, source: Source, day: date, fitting: Fitting) -> None:
        self.failed_points, self._search_days = fitting.failed_collection_points, fitting.gap_search_days
        self.earlier, self.later = Reach(fleet, source, day, "earlier"), Reach(fleet, source, day, "later")

    def methods(self, gaps: Gaps, window: Window, origin: int) -> Codes:
        """A gap has failed at `failed_points`, or if it is open when its meter's validity ends.

        A shorter one is interpolated, or is pending until it has an end. One without an end counts to the end of the
        latest day that has meter files, and one without a start from the earliest on which its meter is registered.
        The gaps touch the day being fitted, whose first point is in the column after `origin`.
        """
        meters, points = window.meters[gaps.row], window.points
        first = np.where(gaps.has_start, gaps.before + 1 - origin, 1)
        last = np.where(gaps.has_end, gaps.after - 1 - origin, points)

        def days_short(is_open: Flags) -> Ints:
            lacking = self.failed_points - (last - first + 1)
            return is_open * (-(-lacking // points)).clip(0, self._search_days + 1)

        first -= points * self.earlier.days_due(meters, days_short(~gaps.has_start))
        days_ahead = self.later.days_due(meters, days_short(~gaps.has_end))
        last += points * days_ahead
        failed = (last - first + 1 >= self.failed_points) | (days_ahead > self._search_days)
        failed[~failed] = ~self.later.is_registered(meters[~failed], last[~failed] // points)
        short = np.where(gaps.has_end, Method.interpolated, Method.pending)
        return np.where(failed, Method.failed_zero, short).astype(np.uint8)
