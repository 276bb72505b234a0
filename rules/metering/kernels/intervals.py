"""Meters that report energy instead of a register."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from rules.metering.arrays import MISSING, ONE, Codes, Flags, Ints, rows_of, spread
from rules.metering.kernels.energy import Energy
from rules.metering.kernels.gaps import Gaps
from rules.metering.kernels.sheets import IntervalSheet
from rules.metering.kernels.windows import Spans, Window
from rules.metering.methods import GOOD, Method, Reason
from rules.periods import HOURS

_MOST_KWH = 10**9 * ONE


@dataclass(frozen=True)
class Intervals(Window):
    kwh: Ints
    """A column for each interval, so one fewer than a window of readings has."""
    reasons: Codes

    def gaps(self) -> Gaps:
        """Those that touch the day being fitted."""
        gaps = Gaps.where(self.reasons != GOOD)
        return rows_of(gaps, (gaps.after > self.column(0)) & (gaps.before < self.column(1) - 1))

    def open_sides(self, failed_points: int) -> tuple[Flags, Flags]:
        """Whether earlier and later days matter. Once a gap is long enough to fail, its ends no longer do."""
        start, end, good = self.column(0), self.column(1), self.reasons == GOOD
        width = good.shape[1]
        before = ~good[:, : start + 1].any(1) & (start < failed_points)
        before &= good[:, :failed_points].any(1) | (width < failed_points)
        after = ~good[:, end - 1 :].any(1)
        after &= good[:, -failed_points:].any(1) | (~good.any(1) & (width - start < failed_points))
        return before, after

    def store(self, energy: Energy, gaps: Gaps, kwh: Ints, by_gap: Codes) -> None:
        """With that energy and method in each interval of a gap."""
        today = slice(self.column(0), self.column(1))
        gap, column = gaps.points(today.start, today.stop - 1)
        methods = np.zeros(self.kwh.shape, np.uint8)
        self.kwh[gaps.row[gap], column], methods[gaps.row[gap], column] = kwh[gap], by_gap[gap]
        energy.put(self.meters, self.kwh[:, today], methods[:, today], self.reasons[:, today])
        energy.unbounded[self.meters] = energy.gravest[self.meters] >= Method.failed_zero
        energy.unread[self.meters] = (self.reasons == Reason.missing).all(1)


def is_of_generator(participants: pl.DataFrame) -> pl.Expr:
    """For rows of the meter registry: whether a negative interval is zero output, and no gap."""
    generators = participants.filter(kind="generator")["participant_id"].implode()
    return pl.col("unit_id").is_not_null() | pl.col("participant_id").is_in(generators)


class IntervalBook:
    """The day's intervals, and of other days those of the meters that need them."""

    def __init__(self, sheet: IntervalSheet) -> None:
        self.fleet, self.sheets = sheet.fleet, {0: sheet}
        self.spans = Spans(sheet.points.copy())
        self.of_generators = np.zeros(self.fleet.size, bool)
        """Needed only if a sheet has negative energy."""

    def joined(self, window: Window) -> Intervals:
        kwh = np.full((window.meters.size, window.width - 1), MISSING)
        for day in self.sheets.keys() & range(window.first, window.last + 1):
            kwh[:, window.column(day) : window.column(day + 1)] = self._at_resolution(self.sheets[day], window)
        max_kw = self.fleet.max_kw[window.meters, None]
        limit = np.where(max_kw, max_kw * HOURS // window.points, _MOST_KWH)
        faults = [kwh == MISSING, kwh < 0, kwh > limit]
        reasons = np.select(faults, [Reason.missing, Reason.negative, Reason.too_high], GOOD).astype(np.uint8)
        return Intervals(**vars(window), kwh=kwh, reasons=reasons)

    def _at_resolution(self, sheet: IntervalSheet, window: Window) -> Ints:
        """A day's intervals at the resolution of the day being fitted, in case it was delivered at another."""
        kwh = np.empty((window.meters.size, window.points), np.int64)
        for points in np.unique(sheet.points[window.meters]).tolist():
            alike = sheet.points[window.meters] == points
            rows = sheet.rows(window.meters[alike], points)[:, 1:]
            if sheet.negative:
                rows[(rows < 0) & (rows != MISSING) & self.of_generators[window.meters[alike], None]] = 0
            if points > window.points:
                parts = rows.reshape(len(rows), window.points, -1)
                rows = np.where((parts < 0).any(2), MISSING, parts.sum(2))
            elif points < window.points:
                count = window.points // points
                rows = np.where((rows < 0).repeat(count, axis=1), MISSING, spread(rows.clip(0), count))
            kwh[alike] = rows
        return kwh
