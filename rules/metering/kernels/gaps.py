"""Runs of points that are missing or abnormal."""

from dataclasses import dataclass

import numpy as np

from rules.metering.arrays import Flags, Ints


@dataclass(frozen=True)
class Gaps:
    """Each gap lies between two good columns of a row. An open gap has -1 or the width in place of one."""

    row: Ints
    before: Ints
    after: Ints
    width: int

    @classmethod
    def where(cls, lacking: Flags) -> "Gaps":
        width = lacking.shape[1]
        rows, columns = np.divmod(np.flatnonzero(lacking), width)
        begins = np.ones(rows.size + 1, bool)
        begins[1:-1] = (rows[1:] != rows[:-1]) | (columns[1:] != columns[:-1] + 1)
        return cls(rows[begins[:-1]], columns[begins[:-1]] - 1, columns[begins[1:]] + 1, width)

    @property
    def length(self) -> Ints:
        """How many points each lacks."""
        return self.after - self.before - 1

    @property
    def has_start(self) -> Flags:
        return self.before >= 0

    @property
    def has_end(self) -> Flags:
        return self.after < self.width

    def ends(self, values: Ints) -> tuple[Ints, Ints]:
        """The good values on either side. An open gap has its one value twice."""
        before = np.where(self.has_start, self.before, self.after).clip(0, self.width - 1)
        after = np.where(self.has_end, self.after, before)
        return values[self.row, before], values[self.row, after]

    def points(self, first: int, last: int) -> tuple[Ints, Ints]:
        """The gap and column of each lacking point from column `first` to `last`."""
        begin, end = np.maximum(self.before + 1, first), np.minimum(self.after, last + 1)
        counts = (end - begin).clip(0)
        gap = np.repeat(np.arange(counts.size), counts)
        return gap, np.arange(gap.size) + (begin - counts.cumsum() + counts)[gap]
