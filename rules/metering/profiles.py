"""The shape of recent days of the same type (同类型日), for spreading a long gap. Off unless a market turns it on.

Chongqing 2024, 三(七)8(4) refers to completion rules without stating them; this is the way that Shandong fits.
"""

import numpy as np

from rules.metering.arrays import MISSING, Ints
from rules.metering.readings import ReadingBook
from rules.metering.search import Window
from rules.metering.sheets import ReadingSheet
from rules.metering.trust import assess


class Profiles:
    def __init__(self, book: ReadingBook, meters: Ints, days: int) -> None:
        self.book, self.meters, self.days = book, meters, days
        self._sheets: dict[int, ReadingSheet] = {}

    def weights(self, window: Window, days: range) -> Ints:
        """For each interval of those days, its mean advance on the days like it; `MISSING` where there are none."""
        weights = np.full((window.meters.size, window.width - 1), MISSING)
        for day in days:
            weights[:, window.column(day) : window.column(day + 1)] = self._like(day, window.meters, window.points)
        return weights

    def _like(self, day: int, meters: Ints, points: int) -> Ints:
        """From each meter's latest days of the same type on which no reading is missing or suspect."""
        search = self.book.search
        totals, counts = np.zeros((meters.size, points), np.int64), np.zeros(meters.size, np.int64)
        for earlier in range(day - 1, day - 1 - search.most_days, -1):
            if (counts >= self.days).all():
                break
            if search.source.day_type(search.date(earlier)) != search.source.day_type(search.date(day)):
                continue
            values = self._rows(earlier, meters, points)
            complete = (values[:, 1:] >= 0).all(1)
            if (complete & (values[:, 0] == MISSING)).any():
                values[:, 0] = np.maximum(values[:, 0], self._rows(earlier - 1, meters, points)[:, -1])
            complete &= values[:, 0] >= 0
            values[~complete] = MISSING
            usable = complete & (counts < self.days) & ~assess(values, self.book.fleet, meters, points, 0).suspect
            totals[usable] += np.diff(values[usable])
            counts += usable
        # Scaled up before dividing, so that small advances keep their proportions.
        return np.where(counts[:, None], totals * 100 // counts[:, None].clip(1), MISSING)

    def _rows(self, day: int, meters: Ints, points: int) -> Ints:
        if day not in self._sheets:
            self._sheets[day] = self.book.read(day, self.meters)
        return self._sheets[day].rows(meters, points)
