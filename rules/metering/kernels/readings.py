"""The readings around one day, joined across midnights and replacements."""

from dataclasses import dataclass

import numpy as np

from rules.errors import MOST_LISTED, Finding, refuse
from rules.metering.arrays import MISSING, Ints
from rules.metering.kernels import replacements
from rules.metering.kernels.abnormal import Verdict
from rules.metering.kernels.frozen import FrozenDay
from rules.metering.kernels.outlines import Excerpt
from rules.metering.kernels.places import Marks
from rules.metering.kernels.sheets import ReadingSheet, reading_label
from rules.metering.kernels.trust import Trust, assess
from rules.metering.kernels.windows import Spans, Window
from rules.periods import DAY_MINUTES


@dataclass(frozen=True)
class Readings(Window):
    raw: Ints
    """As delivered."""
    values: Ints
    """Without negative ones, and raised by `shift`."""
    shift: Ints


class ReadingBook:
    """The day's readings, and of other days what each meter needs."""

    def __init__(self, sheet: ReadingSheet) -> None:
        self.sheet, self.fleet, self.places = sheet, sheet.fleet, sheet.places
        size = self.fleet.size
        self.spans = Spans(self.fleet.points)
        self.excerpts: dict[int, Excerpt] = {}
        self.anchor = np.full(size, MISSING)
        """The firm reading that a meter's span starts with, where the day before it is plain."""
        self.anchor_age = np.zeros(size, np.int64)
        """By how many minutes it is older than the span, which leaves out the empty days of a gap that has failed."""
        self.suspect = np.zeros(size, bool)
        self.frozen: dict[int, dict[int, FrozenDay]] = {}
        """By meter, then day."""
        self.swaps: dict[int, list[replacements.Swap]] = {}
        self.has_swap = np.zeros(size, bool)
        self.verdicts: dict[int, Verdict] = {}
        """Those that were reached already, since judging is slow."""
        self.findings: list[Finding] = []
        self._midnight_marks = {day: np.zeros(size, np.uint32) for day in (-1, 1)}

    def add_excerpt(self, day: int, excerpt: Excerpt) -> None:
        if excerpt.meters.size:
            self.excerpts[day] = self.excerpts[day].joined(excerpt) if day in self.excerpts else excerpt
        if day in self._midnight_marks:
            meters = excerpt.meters[self.anchor[excerpt.meters] == MISSING] if day < 0 else excerpt.meters
            places = excerpt.places(meters, "closing" if day < 0 else "opening")
            self._midnight_marks[day][meters] = self.places.marks_at(*places)

    def add_swap(self, meter: int, swap: replacements.Swap) -> None:
        # One at midnight may be in both days' files.
        self.swaps[meter] = sorted({*self.swaps.get(meter, []), swap})
        self.has_swap[meter] = True

    def joined(self, window: Window) -> Readings:
        raw = self._raw(window)
        values, shift = np.maximum(raw, 0) | (raw & MISSING), np.zeros(raw.shape, np.int64)
        minutes = (np.arange(window.width) - window.column(0)) * (DAY_MINUTES // window.points)
        for row in np.flatnonzero(self.has_swap[window.meters]):
            replacements.join(self.swaps[window.meters[row]], minutes, values[row], shift[row])
        return Readings(**vars(window), raw=raw, values=values, shift=shift)

    def trust(self, readings: Readings) -> Trust:
        meters = readings.meters
        anchored = self.anchor[meters] != MISSING
        return assess(readings.values, self.fleet, meters, readings.points, -readings.first, anchored)

    def marks(self, meters: Ints, columns: Ints, points: int) -> Marks:
        """Where the day's points came from, which at midnight may be another day's file."""
        marks = self.sheet.marks(meters, columns)
        for day, column in ((-1, 0), (1, points)):
            marks = np.where((marks == 0) & (columns == column), self._midnight_marks[day][meters], marks)
        return marks

    def _raw(self, window: Window) -> Ints:
        raw = np.full((window.meters.size, window.width), MISSING)
        raw[:, 0] = self.anchor[window.meters]
        for day in range(window.first, window.last + 1):
            if not day or (day in self.excerpts and self.excerpts[day].has_any(window.meters)):
                start = window.column(day)
                rows = (self.excerpts[day] if day else self.sheet).rows(window.meters, window.points)
                given = raw[:, start] != MISSING
                if (differ := given & (rows[:, 0] != MISSING) & (rows[:, 0] != raw[:, start])).any():
                    self._refuse_midnights(day, window.meters[differ], raw[differ, start], rows[differ, 0])
                raw[:, start] = np.where(given, raw[:, start], rows[:, 0])
                raw[:, start + 1 : start + window.points + 1] = rows[:, 1:]
        return raw

    def _refuse_midnights(self, day: int, meters: Ints, closing: Ints, opening: Ints) -> None:
        """A day's 00:00 is the day before's 24:00, unless the meter was replaced just then."""
        conflicts: list[Finding] = []
        for meter, earlier, later in zip(meters.tolist(), closing, opening, strict=True):
            is_swapped = any(swap.minute == day * DAY_MINUTES for swap in self.swaps.get(meter, []))
            if not is_swapped and len(conflicts) < MOST_LISTED:
                both = (earlier, self._mark(meter, day - 1, "closing")), (later, self._mark(meter, day, "opening"))
                conflicts.append(self.places.conflict(reading_label(self.fleet.name(meter), 0), "reading", *both))
        refuse(conflicts)

    def _mark(self, meter: int, day: int, end: str) -> int:
        one = np.array([meter])
        if day:
            return int(self.places.marks_at(*self.excerpts[day].places(one, end))[0])
        return int(self.sheet.marks(one, self.fleet.points[one] if end == "closing" else 0)[0])
