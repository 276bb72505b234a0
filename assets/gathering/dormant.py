"""Hands the last good reading of each silent register on from day to day, so that no day goes back to look for it.

What is handed on holds only while the files that it was found in, and those of the days since, are unchanged.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from assets.gathering.source import REGISTER_TABLES, Days
from rules.metering.arrays import Ints, rows_of
from rules.metering.fleet import NONE, Fleet
from rules.periods import DAY_MINUTES

_SETTINGS = ("points", "multiplier", "max_kw", "rollover")


@dataclass(frozen=True)
class Dormant:
    """Registers with nothing since their last good reading. Days and minutes count from the day being metered."""

    meters: Ints
    reading: Ints
    minute: Ints
    first_day: Ints
    """The earliest whose values bear on it."""
    searched_to: Ints

    def seen_from(self, days_later: int) -> "Dormant":
        minute = self.minute - days_later * DAY_MINUTES
        return Dormant(self.meters, self.reading, minute, self.first_day - days_later, self.searched_to - days_later)


def hand_on(fleet: Fleet, days: Days, dormant: Dormant) -> None:
    """As one frame: a row for each meter, and one for each earlier day that they rest on."""
    if dormant.meters.size and days.source.keeps(days.day):
        settings = {name: getattr(fleet, name)[dormant.meters] for name in _SETTINGS}
        rows = pl.DataFrame(vars(dormant) | settings).with_columns(meter_id=fleet.ids.gather(dormant.meters))
        basis = pl.DataFrame(_fingerprints(days, 0, dormant), {"day": pl.Int64, "fingerprint": pl.String}, orient="row")
        days.source.keep_dormant(days.day, pl.concat([rows.drop("meters"), basis], how="diagonal"))


def handed_on(fleet: Fleet, days: Days, day: int, meters: Ints) -> Dormant | None:
    """What an earlier day left for these meters, of which that day and all since have nothing."""
    if (kept := days.source.dormant(days.date(day))) is None:
        return None
    rows = kept.drop_nulls("meter_id")
    found = fleet.index(rows["meter_id"])
    figures = (rows[name].to_numpy() for name in ("reading", "minute", "first_day", "searched_to"))
    dormant = Dormant(found, *figures).seen_from(-day)
    usable = (found != NONE) & np.isin(found, meters) & (dormant.first_day >= -days.most)
    for name in _SETTINGS:
        usable &= rows[name].to_numpy() == getattr(fleet, name)[found]
    if not (dormant := rows_of(dormant, usable)).meters.size:
        return None
    earliest = max(int(dormant.searched_to.min()), -days.most)
    basis = kept.select(pl.col("day") + day, "fingerprint").filter(pl.col("day") >= earliest)
    return dormant if basis.rows() == list(_fingerprints(days, day, dormant)) else None


def _fingerprints(days: Days, day: int, dormant: Dormant) -> Iterator[tuple[int, str]]:
    """Of the days before `day` that a search for these meters would look at. They count as read."""
    earliest = int(dormant.searched_to.min())
    while day > earliest and (earlier := days.beyond(REGISTER_TABLES, "earlier", day)):
        yield (day := earlier), f"{days.most} {days.source.fingerprint(days.date(day))}"
