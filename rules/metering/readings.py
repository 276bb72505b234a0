"""The readings around one day, joined across midnights and replacements."""

from dataclasses import dataclass

import numpy as np

from rules.errors import MOST_LISTED, Finding, refuse
from rules.metering import replacements
from rules.metering.arrays import MISSING, Flags, Ints
from rules.metering.fleet import Fleet
from rules.metering.frozen import FrozenDay, frozen_days
from rules.metering.horizon import Horizon
from rules.metering.places import Marks, Places
from rules.metering.search import Search, Window
from rules.metering.sheets import ReadingSheet, reading_label
from rules.metering.trust import assess
from rules.periods import DAY_MINUTES

TABLES = ("meter_readings", "frozen_readings", "meter_replacements")


@dataclass(frozen=True)
class Readings(Window):
    raw: Ints
    """As delivered."""
    values: Ints
    """Without negative ones, and raised by `shift`."""
    shift: Ints
    suspect: Flags
    firm: Flags
    open_before: Flags
    open_after: Flags


class ReadingBook:
    """The days that have been loaded, each for the meters that needed it."""

    def __init__(self, fleet: Fleet, places: Places, search: Search, horizon: Horizon) -> None:
        self.fleet, self.places, self.search, self.horizon = fleet, places, search, horizon
        self.sheets: dict[int, ReadingSheet] = {}
        self.frozen: dict[int, dict[int, FrozenDay]] = {}
        """By meter, then day."""
        self.swaps: dict[int, list[replacements.Swap]] = {}
        self.findings: list[Finding] = []
        self._has_swap = np.zeros(fleet.size, bool)
        self._frozen_today = np.zeros(fleet.size, bool)

    def read(self, day: int, meters: Ints | None) -> ReadingSheet:
        """A day's file for these meters, or for all."""
        sheet = ReadingSheet(self.fleet, self.places, meters)
        for batch in self.search.source.batches("meter_readings", self.search.date(day)):
            sheet.add(batch)
        sheet.finish()
        if meters is not None:
            refuse(sheet.findings)
        return sheet

    def load(self, day: int, meters: Ints, sheet: ReadingSheet | None = None) -> None:
        self.sheets[day] = sheet = sheet or self.read(day, meters)
        source, date = self.search.source, self.search.date
        for meter, swap in replacements.swaps_of(self.fleet, source.rows("meter_replacements", date(day)), day):
            # One at midnight may be in both days' files.
            self.swaps[meter] = sorted({*self.swaps.get(meter, []), swap})
            self._has_swap[meter] = True
        silent = meters[sheet.is_silent(meters)]
        if silent.size and (closing := source.rows("frozen_readings", date(day))).height:
            hours = source.bands(date(day)).by_hour(date(day).month)
            opening = source.rows("frozen_readings", date(day - 1))
            days, findings = frozen_days(self.fleet, silent, closing, opening, hours)
            for meter, frozen in days.items():
                self.frozen.setdefault(meter, {})[day] = frozen
            if day == 0:
                self.findings += findings
                self._frozen_today[list(days)] = True

    def examine(self, window: Window) -> Readings:
        raw = self._joined(window)
        values, shift = np.where(raw < 0, MISSING, raw), np.zeros(raw.shape, np.int64)
        minutes = (np.arange(window.width) - window.column(0)) * (DAY_MINUTES // window.points)
        for row in np.flatnonzero(self._has_swap[window.meters]):
            replacements.join(self.swaps[window.meters[row]], minutes, values[row], shift[row])
        trust = assess(values, self.fleet, window.meters, window.points, -window.first)
        # A frozen day's energy is known without looking further.
        unknown = ~self._frozen_today[window.meters]
        open_after = trust.open_after & unknown
        open_after[open_after] = self._later_days_matter(window, window.meters[open_after], values[open_after])
        reach = {"open_before": trust.open_before & unknown, "open_after": open_after}
        return Readings(**vars(window), raw=raw, values=values, shift=shift, **vars(trust) | reach)

    def marks(self, meters: Ints, columns: Ints, points: int) -> Marks:
        """Where the day's points came from, which at midnight may be another day's file."""
        marks = self.sheets[0].marks(meters, columns)
        if before := self.sheets.get(-1):
            marks = np.where((marks == 0) & (columns == 0), before.closing_marks[meters], marks)
        if after := self.sheets.get(1):
            marks = np.where((marks == 0) & (columns == points), after.opening_marks[meters], marks)
        return marks

    def _later_days_matter(self, window: Window, meters: Ints, values: Ints) -> Flags:
        """Not for a failed gap with no reading before it, whose advance no later one can tell.

        Nor beyond the day after a meter's last, whose file may hold its final midnight.
        """
        has_failed = (window.last + 1) * window.points >= self.horizon.failed_points
        matter = (values != MISSING).any(1) | (not has_failed)
        matter[~matter] = [meter in self.frozen for meter in meters[~matter].tolist()]
        matter[matter] = self.horizon.later.is_registered(meters[matter], window.last)
        return matter

    def _joined(self, window: Window) -> Ints:
        raw = np.full((window.meters.size, window.width), MISSING)
        for day in sorted(self.sheets.keys() & range(window.first, window.last + 1)):
            start, rows = window.column(day), self.sheets[day].rows(window.meters, window.points)
            given = raw[:, start] != MISSING
            if (differ := given & (rows[:, 0] != MISSING) & (rows[:, 0] != raw[:, start])).any():
                self._refuse_midnights(day, window.meters[differ], raw[differ, start], rows[differ, 0])
            raw[:, start] = np.where(given, raw[:, start], rows[:, 0])
            raw[:, start + 1 : start + window.points + 1] = rows[:, 1:]
        return raw

    def _refuse_midnights(self, day: int, meters: Ints, closing: Ints, opening: Ints) -> None:
        """A day's 00:00 is the day before's 24:00, unless the meter was replaced just then."""
        before, after, conflicts = self.sheets[day - 1].closing_marks, self.sheets[day].opening_marks, []
        for meter, earlier, later in zip(meters.tolist(), closing, opening, strict=True):
            if all(swap.minute != day * DAY_MINUTES for swap in self.swaps.get(meter, [])):
                what = reading_label(self.fleet.name(meter), 0)
                conflicts.append(self.places.conflict(what, "reading", (earlier, before[meter]), (later, after[meter])))
        refuse(conflicts[:MOST_LISTED])
