"""How long a gap counts as, where no good value starts or ends it. Points count from 00:00 of the day being fitted."""

from dataclasses import dataclass

import numpy as np

from rules.metering.arrays import Flags, Ints
from rules.metering.kernels.gaps import Gaps
from rules.metering.kernels.windows import Window
from rules.metering.parameters import Fitting


@dataclass
class Reach:
    """The days on one side on which meters were due, as far as any gap needs to know."""

    valid_days: Ints
    """For how many days on end each meter is registered."""
    file_days: int = 0
    """How far off the farthest day with meter files is."""

    def days_due(self, meters: Ints, most: Ints) -> Ints:
        return np.minimum(np.minimum(most, self.valid_days[meters]), self.file_days)


@dataclass(frozen=True)
class Extents:
    """By gap."""

    meters: Ints
    points: Ints
    """How many it lacks."""
    last_day: Ints
    """The last on which its meter must be registered for a good value to end it."""
    short_before: Ints
    short_after: Ints
    """How many more days on an open side would make it fail."""
    is_beyond_search: Flags


@dataclass(frozen=True)
class Horizon:
    fitting: Fitting
    earlier: Reach
    later: Reach

    def extents(self, gaps: Gaps, window: Window, origin: int) -> Extents:
        """A gap without an end counts to the end of the latest day that has meter files, and one without a start from
        the earliest on which its meter is registered. The day's first point is in the column after `origin`."""
        meters, points, most_days = window.meters[gaps.row], window.points, self.fitting.gap_search_days
        first = np.where(gaps.has_start, gaps.before + 1 - origin, 1)
        last = np.where(gaps.has_end, gaps.after - 1 - origin, points)

        def days_short(is_open: Flags) -> Ints:
            lacking = self.fitting.failed_collection_points - (last - first + 1)
            return is_open * (-(-lacking // points)).clip(0, most_days + 1)

        short_before = days_short(~gaps.has_start)
        first -= points * self.earlier.days_due(meters, short_before)
        short_after = days_short(~gaps.has_end)
        days_ahead = self.later.days_due(meters, short_after)
        last += points * days_ahead
        return Extents(meters, last - first + 1, last // points, short_before, short_after, days_ahead > most_days)

    def outlasts_meter(self, extents: Extents) -> Flags:
        return self.later.valid_days[extents.meters] < extents.last_day
