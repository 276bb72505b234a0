"""Some meters' readings on another day: from its kept outlines, or else from its files, which are then outlined."""

from collections.abc import Callable

import numpy as np
import polars as pl

from assets.gathering.source import Days
from rules.errors import refuse
from rules.metering.arrays import MISSING, Flags, Ints
from rules.metering.fleet import NONE, Fleet
from rules.metering.kernels.outlines import Excerpt, highest_steps, outlined
from rules.metering.kernels.places import Places
from rules.metering.kernels.sheets import ReadingSheet
from rules.metering.kernels.trust import largest_step


class Excerpts:
    def __init__(self, fleet: Fleet, days: Days) -> None:
        self.fleet, self.days, self.source = fleet, days, days.source
        self.limit = largest_step(fleet, np.arange(fleet.size), fleet.points)

    def is_plain(self, meters: Ints, highest: Ints) -> Flags:
        return (highest != MISSING) & (highest <= self.limit[meters])

    def read(self, day: int, meters: Ints | None, places: Places | None = None) -> ReadingSheet:
        """A day's files for these meters, or for all."""
        sheet = ReadingSheet(self.fleet, places or Places(), meters)
        for batch in self.source.batches("meter_readings", self.days.date(day)):
            sheet.add(batch)
        sheet.pack()
        return sheet

    def of(self, day: int, meters: Ints, needs_all: Callable[[Ints], Flags]) -> Excerpt:
        """With every reading of a meter whose day is not plain, or that `needs_all`."""
        date, ids = self.days.date(day), self.fleet.ids.gather(meters)
        if (kept := self.source.outlines(date, ids)) is not None:
            excerpt = self._excerpt(kept, meters)
            found, rows = excerpt.meters, excerpt.outlines
            suffices = self.is_plain(found, rows["highest"].to_numpy()) & ~needs_all(found)
            suffices |= rows["readings"].is_not_null().to_numpy()
            others = ids.filter(~np.isin(meters, found, kind="table"))
            if suffices.all() and not self.source.has_values("meter_readings", date, others).any():
                return excerpt
        sheet = self.read(day, np.flatnonzero(self.fleet.is_read))
        if is_faulty := bool(sheet.findings):  # Only a fault of these meters is this day's concern.
            sheet = self.read(day, meters)
            refuse(sheet.findings)
        outlines = self.outline(day, sheet, highest_steps(sheet), meters[needs_all(meters)])
        if not is_faulty:
            self.source.keep_outlines(date, outlines)
        return self._excerpt(outlines, meters)

    def outline(self, day: int, sheet: ReadingSheet, highest: Ints, wanted: Ints) -> pl.DataFrame:
        """In full are the `wanted` meters, and those that the days on either side are likely to want."""
        date, fleet = self.days.date(day), self.fleet
        in_full = ~self.is_plain(np.arange(fleet.size), highest)
        in_full[wanted] = True
        if (plain := self.source.plain_before(date)) is not None:
            in_full |= ~fleet.ids.is_in(plain.implode()).to_numpy()
        if (kept := self.source.outlines(date, fleet.ids)) is not None:
            in_full |= fleet.ids.is_in(kept.drop_nulls("readings")["meter_id"].implode()).to_numpy()
        return outlined(sheet, highest, in_full)

    def _excerpt(self, outlines: pl.DataFrame, meters: Ints) -> Excerpt:
        found = self.fleet.index(outlines["meter_id"])
        usable = (found != NONE) & np.isin(found, meters) & (outlines["points"].to_numpy() == self.fleet.points[found])
        return Excerpt(found[usable], outlines.drop("meter_id").filter(usable))
