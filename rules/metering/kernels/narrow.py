"""A day's readings in half the memory: nearly every register moves by less than 400,000 in a day."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rules.metering.arrays import MISSING, Ints

_BLANK = np.iinfo(np.uint32).max
_BATCH_ROWS = 2048


class NarrowValues:
    """Each value as how far it lies below its row's highest. The few rows that do not fit so are kept as they are."""

    def __init__(self, values: Ints, start: Ints, widths: Ints) -> None:
        """Rows lie one after another in `values`. Meters without one start at 0, where the cells are blank."""
        meters = np.flatnonzero(start)
        meters = meters[np.argsort(start[meters])]
        self._start, self._highest = start, np.zeros(start.size, np.int64)
        self._below = np.full(int((start + widths).max(initial=0)), _BLANK, np.uint32)
        self._wide_start = np.full(start.size, -1)
        wide, used = [values[:0].copy()], 0
        for at in range(0, meters.size, _BATCH_ROWS):
            these = meters[at : at + _BATCH_ROWS]
            first, sizes = start[these[0]], widths[these]
            cells, bounds = values[first : first + sizes.sum()], start[these] - first
            self._highest[these] = np.maximum.reduceat(cells, bounds)
            below = (self._highest[these].repeat(sizes) - cells).view(np.uint64)
            is_blank = cells == MISSING
            below[is_blank] = 0
            is_wide = np.maximum.reduceat(below, bounds) >= _BLANK
            below[is_blank] = _BLANK
            self._below[first : first + cells.size] = below
            if is_wide.any():
                self._wide_start[these[is_wide]] = used + sizes[is_wide].cumsum() - sizes[is_wide]
                wide.append(cells[is_wide.repeat(sizes)])
                used += wide[-1].size
        self._wide = np.concatenate(wide)

    def rows(self, meters: Ints, width: int) -> Ints:
        below = sliding_window_view(self._below, width)[self._start[meters]]
        rows = self._highest[meters, None] - below
        rows[below == _BLANK] = MISSING
        if (is_wide := self._wide_start[meters] >= 0).any():
            rows[is_wide] = sliding_window_view(self._wide, width)[self._wide_start[meters[is_wide]]]
        return rows

    def at(self, meters: Ints, columns: Ints | int) -> Ints:
        below = self._below[self._start[meters] + columns]
        values = np.where(below == _BLANK, MISSING, self._highest[meters] - below)
        is_wide = self._wide_start[meters] >= 0
        values[is_wide] = self._wide[(self._wide_start[meters] + columns)[is_wide]]
        return values
