"""The shape of recent days of the same type (同类型日), for spreading a long gap. Off unless a market turns it on.

Chongqing 2024, 三(七)8(4) refers to completion rules without stating them; this is the way that Shandong fits.
"""

import numpy as np

from rules.metering.arrays import MISSING, Ints
from rules.metering.fleet import Fleet
from rules.metering.kernels.trust import assess
from rules.metering.kernels.windows import Window

Profiles = dict[int, dict[int, Ints]]
"""By meter, then day: the weight of each interval."""


class LikeDays:
    """Adds up each meter's latest days on which no reading is missing or suspect."""

    def __init__(self, fleet: Fleet, meters: Ints, points: int, days: int) -> None:
        self.fleet, self.meters, self.points, self.days = fleet, meters, points, days
        self._totals, self._counts = np.zeros((meters.size, points), np.int64), np.zeros(meters.size, np.int64)

    @property
    def is_complete(self) -> bool:
        return bool((self._counts >= self.days).all())

    def add(self, values: Ints) -> None:
        complete = values.min(1) >= 0
        values[~complete] = MISSING
        suspect = assess(values, self.fleet, self.meters, self.points, 0, np.zeros_like(complete)).suspect
        usable = complete & (self._counts < self.days) & ~suspect
        self._totals[usable] += np.diff(values[usable])
        self._counts += usable

    def weights(self) -> Ints:
        """Each interval's mean advance; `MISSING` for a meter without such a day."""
        # Scaled up before dividing, so that small advances keep their proportions.
        return np.where(self._counts[:, None], self._totals * 100 // self._counts[:, None].clip(1), MISSING)


def weights_in(profiles: Profiles, window: Window) -> Ints:
    weights = np.full((window.meters.size, window.width - 1), MISSING)
    for row, meter in enumerate(window.meters.tolist()):
        for day, of_day in profiles.get(meter, {}).items():
            weights[row, window.column(day) : window.column(day + 1)] = of_day
    return weights
