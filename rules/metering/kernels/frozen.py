"""A day without readings, fitted from the frozen readings (日冻结示数) of that day and the day before.

Chongqing 2024, 三(七)8(2).
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import polars as pl

from rules.bands import BANDS, Band
from rules.errors import Finding, findings_at
from rules.metering.arrays import MISSING, ONE, Codes, Flags, Ints, share, times, whole
from rules.metering.fleet import Fleet
from rules.metering.kernels.abnormal import Register
from rules.metering.methods import Method
from rules.periods import HOURS

_SHARP, _PEAK = BANDS.index("sharp"), BANDS.index("peak")
_NEW_METER_DAY = 1000 * ONE
"""A rise of more than this from all zeros is the end of a dropout."""


@dataclass(frozen=True)
class FrozenDay:
    opening: int
    """The sum of the bands' registers at 00:00."""
    advances: tuple[int, ...]
    """Each band's."""
    bands: tuple[int, ...]
    """The band of each hour."""

    def curve(self, points: int, multiplier: int) -> Ints:
        """The running total at each point, 00:00 included, with each band spread evenly over its hours."""
        amounts = np.diff(times(np.cumsum([[0, *self.advances]], axis=1), np.array([multiplier])))
        elapsed = _elapsed(self.bands, points)
        return share(amounts, elapsed, elapsed[-1].clip(1)).sum(1)


@cache
def _elapsed(bands: tuple[int, ...], points: int) -> Ints:
    """At each point from 00:00 on, how many intervals of each band have passed."""
    in_band = np.repeat(bands, points // HOURS)[:, None] == np.arange(len(BANDS))
    return np.pad(in_band.cumsum(0), ((1, 0), (0, 0)))


def frozen_days(
    fleet: Fleet, silent: Ints, today: pl.DataFrame, yesterday: pl.DataFrame, hours: list[Band]
) -> tuple[dict[int, FrozenDay], list[Finding]]:
    """The day of each of the `silent` meters whose frozen readings are complete and plausible."""
    both = today.join(yesterday, on="meter_id", suffix="_before").sort("meter_id")
    both = both.filter(np.isin(fleet.index(both["meter_id"]), silent))
    closing, opening = (np.stack([whole(both[band + end]) for band in BANDS], 1) for end in ("", "_before"))
    bands = tuple(BANDS.index(band) for band in hours)
    # Many meters have no register for a band that the season lacks.
    absent = (closing == MISSING) & (opening == MISSING) & ~np.isin(np.arange(len(BANDS)), bands)
    closing[absent] = opening[absent] = 0
    days, unusable = {}, np.zeros(both.height, bool)
    for row, meter in enumerate(fleet.index(both["meter_id"]).tolist()):
        register = Register(HOURS, *(int(of[meter]) for of in (fleet.multiplier, fleet.max_kw, fleet.rollover)))
        before, after = opening[row].tolist(), closing[row].tolist()
        advances = list(map(register.step, before, after))
        sound = min(*before, *after, *advances) >= 0 and (any(before) or sum(after) <= _NEW_METER_DAY)
        if _SHARP not in bands:
            advances[_SHARP], advances[_PEAK] = 0, advances[_SHARP] + advances[_PEAK]
        if sound and all(_fits(register, advance, bands.count(band)) for band, advance in enumerate(advances)):
            days[meter] = FrozenDay(sum(before), tuple(advances), bands)
        else:
            unusable[row] = True
    message = (
        "meter {meter_id} has no readings, and its frozen readings cannot stand in: with the day before's they are "
        "incomplete, run backwards or exceed max_kw; correct them"
    )
    return days, findings_at(both.filter(unusable), "frozen_readings", None, message, "warning")


def _fits(register: Register, advance: int, hours: int) -> bool:
    return register.allows(advance, hours) and (hours > 0 or advance == 0)


def insert(
    register: Register, days: dict[int, FrozenDay], values: Ints, shift: Ints, known: Flags, methods: Codes
) -> None:
    """Fits the points of one meter's frozen days, given by the column of their 00:00, in place."""
    for start in days:
        known[start + 1 : start + register.points + 1] = False
    for start, day in sorted(days.items()):
        end = start + register.points
        if not known[start]:
            values[start], methods[start] = _opening(register, days, start, values, shift, known), Method.frozen
        values[start : end + 1] = values[start] + day.curve(register.points, ONE)
        known[start : end + 1], methods[start + 1 : end + 1] = True, Method.frozen


def _opening(
    register: Register, days: dict[int, FrozenDay], start: int, values: Ints, shift: Ints, known: Flags
) -> int:
    """Without a reading at 00:00 the bands' sum stands in, held between the good readings on either side."""
    earlier, later = np.flatnonzero(known[:start]), start + np.flatnonzero(known[start:])
    opening = days[start].opening + int(shift[start])
    if register.rollover and (earlier.size or later.size):
        beside = int(values[earlier[-1] if earlier.size else later[0]])
        opening += round((beside - opening) / register.rollover) * register.rollover
    if later.size:
        to_come = sum(sum(day.advances) for column, day in days.items() if start <= column < later[0])
        opening = min(opening, int(values[later[0]]) - to_come)
    return max(opening, int(values[earlier[-1]])) if earlier.size else opening
