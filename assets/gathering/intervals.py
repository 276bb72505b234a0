"""Looks at other days for the interval meters whose gaps cross midnight, until each gap ends or has failed."""

import numpy as np

from assets.gathering.due import Due
from assets.gathering.source import Days, Side
from rules.errors import refuse
from rules.metering.arrays import Ints
from rules.metering.fleet import Fleet
from rules.metering.kernels.intervals import IntervalBook, is_of_generator
from rules.metering.kernels.places import Places
from rules.metering.kernels.sheets import IntervalSheet

_TABLE = "meter_intervals"
_FEW_METERS = 20_000


class IntervalSearch:
    """Reads the day's own files at once."""

    def __init__(self, fleet: Fleet, days: Days, due: Due, places: Places) -> None:
        self.fleet, self.days, self.due = fleet, days, due
        sheet = IntervalSheet(fleet, places)
        for batch in days.source.batches(_TABLE, days.day):
            sheet.add(batch)
        self.book = IntervalBook(sheet)
        self._is_open = {side: np.zeros(fleet.size, bool) for side in ("earlier", "later")}

    def run(self, silent: Ints) -> Ints:
        """Fills the book for the meters in the day's file and the `silent` ones, which are in none. Returns them."""
        meters = np.concatenate([np.flatnonzero(self.book.sheets[0].delivered), silent])
        self._note_generators(self.book.sheets[0])
        self._set_resolutions(silent)
        self._examine(meters)
        at_midnight = meters[self._is_open["earlier"][meters] | self._is_open["later"][meters]]
        self._look("earlier", at_midnight, self.book.spans.first)
        self._look("later", at_midnight, self.book.spans.last)
        for window in self.book.spans.windows(meters):
            self.due.look_around(self.book.joined(window).gaps(), window, window.column(0) - 1)
        return meters

    def _look(self, side: Side, meters: Ints, edges: Ints) -> None:
        day: int | None = 0
        while day is not None and (meters := meters[self._is_open[side][meters]]).size:
            if day := self.days.beyond((_TABLE,), side, day):
                self.book.sheets[day], edges[meters] = self._read(day, meters), day
                self._note_generators(self.book.sheets[day])
                self._examine(meters)

    def _examine(self, meters: Ints) -> None:
        for window in self.book.spans.windows(meters):
            self.days.source.tell("looking for gaps in intervals")
            before, after = self.book.joined(window).open_sides(self.due.horizon.fitting.failed_collection_points)
            after[after] = self.due.later.is_registered(window.meters[after], window.last + 1)
            self._is_open["earlier"][window.meters], self._is_open["later"][window.meters] = before, after

    def _set_resolutions(self, silent: Ints) -> None:
        """A silent meter keeps that of the day before. On its first day it has that of the day after."""
        is_new = self.due.earlier.days_due(silent, np.ones_like(silent)) == 0
        for day, meters in ((-1, silent[~is_new]), (1, silent[is_new])):
            if meters.size:
                self.book.spans.points[meters] = self._read(day, meters).points[meters]

    def _read(self, day: int, meters: Ints) -> IntervalSheet:
        source, date, sheet = self.days.source, self.days.date(day), IntervalSheet(self.fleet, Places(), meters)
        if meters.size <= _FEW_METERS:
            sheet.add(source.rows_of(_TABLE, date, self.fleet.ids.gather(meters)))
        else:
            for batch in source.batches(_TABLE, date):
                sheet.add(batch)
        refuse(sheet.findings)
        return sheet

    def _note_generators(self, sheet: IntervalSheet) -> None:
        if sheet.negative:
            participants = self.days.source.rows("participants", self.days.day)
            self.book.of_generators = self.fleet.rows.select(is_of_generator(participants)).to_series().to_numpy()
