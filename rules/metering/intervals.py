"""Meters that report energy instead of a register. A gap takes the mean of the intervals on either side.

Chongqing 2024, 三(七)8(4) and (5).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from rules.errors import refuse
from rules.metering.arrays import MISSING, ONE, Codes, Flags, Ints, rows_of, share, spread
from rules.metering.energy import Energy
from rules.metering.fleet import Fleet
from rules.metering.gaps import Gaps
from rules.metering.horizon import Horizon
from rules.metering.methods import GOOD, Method, Reason
from rules.metering.places import Places
from rules.metering.search import Search, Window
from rules.metering.sheets import IntervalSheet
from rules.periods import HOURS

_MOST_KWH = 10**9 * ONE


@dataclass(frozen=True)
class Intervals(Window):
    kwh: Ints
    """A column for each interval, so one fewer than a window of readings has."""
    reasons: Codes
    open_before: Flags
    open_after: Flags


def is_of_generator(participants: pl.DataFrame) -> pl.Expr:
    """For rows of the meter registry: whether a negative interval is zero output, and no gap."""
    generators = participants.filter(kind="generator")["participant_id"].implode()
    return pl.col("unit_id").is_not_null() | pl.col("participant_id").is_in(generators)


class IntervalBook:
    def __init__(self, fleet: Fleet, places: Places, search: Search, horizon: Horizon) -> None:
        self.fleet, self.places, self.search, self.horizon = fleet, places, search, horizon
        self.sheets: dict[int, IntervalSheet] = {}

    @cached_property
    def _of_generators(self) -> Flags:
        participants = self.search.source.rows("participants", self.search.day)
        return self.fleet.rows.select(is_of_generator(participants)).to_series().to_numpy()

    def load(self, day: int, meters: Ints | None) -> None:
        self.sheets[day] = sheet = IntervalSheet(self.fleet, self.places, meters)
        for batch in self.search.source.batches("meter_intervals", self.search.date(day)):
            sheet.add(batch)
        if meters is not None:
            refuse(sheet.findings)

    def fit(self, silent: Ints, energy: Energy) -> None:
        """Fits the meters in the day's file, and the `silent` ones, which are in no file of the day."""
        meters = np.concatenate([np.flatnonzero(self.sheets[0].delivered), silent])
        for batch in self.search.run(meters, self._resolutions(silent), 0, self._examine, self.load):
            start, end = batch.column(0), batch.column(1)
            gaps = Gaps.where(batch.reasons != GOOD)
            gaps = rows_of(gaps, (gaps.after > start) & (gaps.before < end - 1))
            gap, column = gaps.points(start, end - 1)
            by_gap = self.horizon.methods(gaps, batch, start - 1)
            mean = np.where(by_gap == Method.interpolated, share(sum(gaps.ends(batch.kwh)), 1, 2), 0)
            methods = np.zeros(batch.kwh.shape, np.uint8)
            batch.kwh[gaps.row[gap], column], methods[gaps.row[gap], column] = mean[gap], by_gap[gap]
            energy.put(batch.meters, batch.kwh[:, start:end], methods[:, start:end], batch.reasons[:, start:end])
            energy.unbounded[batch.meters] = energy.gravest[batch.meters] >= Method.failed_zero
            energy.unread[batch.meters] = (batch.reasons == Reason.missing).all(1)

    def _resolutions(self, silent: Ints) -> Ints:
        """A silent meter keeps that of the day before. On its first day it has that of the day after."""
        points = self.sheets[0].points.copy()
        is_new = self.horizon.earlier.days_due(silent, np.ones_like(silent)) == 0
        for day, meters in ((-1, silent[~is_new]), (1, silent[is_new])):
            if meters.size:
                self.load(day, meters)
                points[meters] = self.sheets.pop(day).points[meters]
        return points

    def _examine(self, window: Window) -> Intervals:
        kwh = np.full((window.meters.size, window.width - 1), MISSING)
        for day in self.sheets.keys() & range(window.first, window.last + 1):
            kwh[:, window.column(day) : window.column(day + 1)] = self._at_resolution(self.sheets[day], window)
        max_kw = self.fleet.max_kw[window.meters, None]
        limit = np.where(max_kw, max_kw * HOURS // window.points, _MOST_KWH)
        faults = [kwh == MISSING, kwh < 0, kwh > limit]
        reasons = np.select(faults, [Reason.missing, Reason.negative, Reason.too_high], GOOD).astype(np.uint8)
        start, end, good = window.column(0), window.column(1), reasons == GOOD
        # Once a gap is long enough to fail, where it began or ends no longer matters.
        failed_points, width = self.horizon.failed_points, good.shape[1]
        open_before = ~good[:, : start + 1].any(1) & (start < failed_points)
        open_before &= good[:, :failed_points].any(1) | (width < failed_points)
        open_after = ~good[:, end - 1 :].any(1)
        open_after &= good[:, -failed_points:].any(1) | (~good.any(1) & (width - start < failed_points))
        open_after[open_after] = self.horizon.later.is_registered(window.meters[open_after], window.last + 1)
        return Intervals(**vars(window), kwh=kwh, reasons=reasons, open_before=open_before, open_after=open_after)

    def _at_resolution(self, sheet: IntervalSheet, window: Window) -> Ints:
        """A day's intervals at the resolution of the day being fitted, in case it was delivered at another."""
        kwh = np.empty((window.meters.size, window.points), np.int64)
        for points in np.unique(sheet.points[window.meters]).tolist():
            alike = sheet.points[window.meters] == points
            rows = sheet.rows(window.meters[alike], points)[:, 1:]
            if sheet.negative:
                rows[(rows < 0) & (rows != MISSING) & self._of_generators[window.meters[alike], None]] = 0
            if points > window.points:
                parts = rows.reshape(len(rows), window.points, -1)
                rows = np.where((parts < 0).any(2), MISSING, parts.sum(2))
            elif points < window.points:
                count = window.points // points
                rows = np.where((rows < 0).repeat(count, axis=1), MISSING, spread(rows.clip(0), count))
            kwh[alike] = rows
        return kwh
