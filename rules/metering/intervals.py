"""Meters that report energy instead of a register. A gap takes the mean of the intervals on either side.

Chongqing 2024, 三(七)8(4) and (5).
"""

from dataclasses import dataclass

import numpy as np

from rules.errors import refuse
from rules.metering.arrays import MISSING, ONE, Codes, Flags, Ints, share, spread
from rules.metering.energy import Energy
from rules.metering.fleet import Fleet
from rules.metering.gaps import Gaps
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


class IntervalBook:
    def __init__(self, fleet: Fleet, places: Places, search: Search, failed_points: int) -> None:
        self.fleet, self.places, self.search, self.failed_points = fleet, places, search, failed_points
        self.sheets: dict[int, IntervalSheet] = {}

    def load(self, day: int, meters: Ints | None) -> None:
        self.sheets[day] = sheet = IntervalSheet(self.fleet, self.places, meters)
        for batch in self.search.source.batches("meter_intervals", self.search.date(day)):
            sheet.add(batch)
        if meters is not None:
            refuse(sheet.findings)

    def fit(self, meters: Ints, energy: Energy) -> None:
        for batch in self.search.run(meters, self.sheets[0].points, 0, self._examine, self.load):
            start, end = batch.column(0), batch.column(1)
            gaps = Gaps.where(batch.reasons != GOOD)
            gap, column = gaps.points(start, end - 1)
            by_gap = gaps.methods(self.failed_points, self.search.may_end)
            mean = np.where(by_gap == Method.interpolated, share(sum(gaps.ends(batch.kwh)), 1, 2), 0)
            methods = np.zeros(batch.kwh.shape, np.uint8)
            batch.kwh[gaps.row[gap], column], methods[gaps.row[gap], column] = mean[gap], by_gap[gap]
            energy.put(batch.meters, batch.kwh[:, start:end], methods[:, start:end], batch.reasons[:, start:end])
            energy.unbounded[batch.meters] = energy.gravest[batch.meters] >= Method.failed_zero

    def _examine(self, window: Window) -> Intervals:
        kwh = np.full((window.meters.size, window.width - 1), MISSING)
        for day in self.sheets.keys() & range(window.first, window.last + 1):
            kwh[:, window.column(day) : window.column(day + 1)] = _at_resolution(self.sheets[day], window)
        max_kw = self.fleet.max_kw[window.meters, None]
        limit = np.where(max_kw, max_kw * HOURS // window.points, _MOST_KWH)
        faults = [kwh == MISSING, kwh < 0, kwh > limit]
        reasons = np.select(faults, [Reason.missing, Reason.negative, Reason.too_high], GOOD).astype(np.uint8)
        start, end, good = window.column(0), window.column(1), reasons == GOOD
        # Once a gap is long enough to fail, where it began no longer matters.
        open_before = ~good[:, : start + 1].any(1) & (start < self.failed_points)
        open_before &= good[:, : self.failed_points].any(1) | (good.shape[1] < self.failed_points)
        return Intervals(
            **vars(window), kwh=kwh, reasons=reasons, open_before=open_before, open_after=~good[:, end - 1 :].any(1)
        )


def _at_resolution(sheet: IntervalSheet, window: Window) -> Ints:
    """A day's intervals at the resolution of the day being fitted, in case it was delivered at another."""
    kwh = np.empty((window.meters.size, window.points), np.int64)
    for points in np.unique(sheet.points[window.meters]).tolist():
        alike = sheet.points[window.meters] == points
        rows = sheet.rows(window.meters[alike], points)[:, 1:]
        if points > window.points:
            parts = rows.reshape(len(rows), window.points, -1)
            rows = np.where((parts < 0).any(2), MISSING, parts.sum(2))
        elif points < window.points:
            count = window.points // points
            rows = np.where((rows < 0).repeat(count, axis=1), MISSING, spread(rows.clip(0), count))
        kwh[alike] = rows
    return kwh
