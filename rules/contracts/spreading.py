"""Spreads energy over a range of days and a slot, by rounding the running total.

Every period has a whole-number weight. A row's running total at any instant is its energy times the weight that has
passed, over the weight of its whole range, rounded to 0.001 MWh. Any stretch of time gets the difference of two running
totals, so periods, hours, days and months agree with each other and add back, and no day depends on another.

Jibei 2024, 三(一)4; Chongqing 2024, 三(五)1(1).
"""

import calendar
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rules.bands import BANDS, Bands
from rules.contracts.shapes import Shape
from rules.exact import MWH_PLACES
from rules.periods import HOURS, PERIODS, PERIODS_PER_HOUR

Units = NDArray[np.int64]
"""Energy in thousandths of a MWh."""
Weights = NDArray[Any]
"""Python integers, which cannot overflow."""


def as_mwh(units: Units) -> pl.Series:
    thousandth = pl.Series([Decimal(1).scaleb(-MWH_PLACES)], dtype=pl.Decimal(38, MWH_PLACES))
    return (pl.Series("mwh", units).cast(pl.Decimal(38, 0)) * thousandth).cast(pl.Decimal(18, MWH_PLACES))


def whole_months(first: date, last: date) -> tuple[date, date]:
    return first.replace(day=1), last.replace(day=calendar.monthrange(last.year, last.month)[1])


def days_from(first: date, last: date) -> list[date]:
    return [first + timedelta(offset) for offset in range((last - first).days + 1)]


@dataclass(frozen=True)
class _Profile:
    """The weights of one slot and shape, with an entry for each day of the horizon."""

    hours: NDArray[np.bool_]
    periods: Weights
    factor: Weights
    before: Weights
    """The weight of all earlier days; its last entry is that of the whole horizon."""

    def on(self, day: int) -> Weights:
        return self.periods * np.repeat(self.hours[day], PERIODS_PER_HOUR) * self.factor[day]


@dataclass(frozen=True)
class _Group:
    """Rows that share a profile. Days count from the start of the horizon."""

    positions: Units
    profile: _Profile
    units: Units
    start: Units
    stop: Units

    @property
    def weight(self) -> Weights:
        return self.profile.before[self.stop] - self.profile.before[self.start]

    def running_totals(self, day: int, steps: Weights) -> Units:
        """A row for each row, and a column for each of the weights that have passed since the day began."""
        whole = self.weight[:, None]
        passed = (self.profile.before[day] - self.profile.before[self.start])[:, None]
        largest = (2 * int(self.units.max()) + 2) * int(self.profile.before[-1])
        kind = np.int64 if largest < 2**63 else object
        units, whole, passed, steps = (array.astype(kind) for array in (self.units[:, None], whole, passed, steps))
        passed = np.minimum(np.maximum(passed + steps, 0), whole)
        return ((2 * units * passed + whole) // np.maximum(2 * whole, 1)).astype(np.int64)

    def steps_of(self, day: int, periods_per_step: int) -> Units:
        steps = np.concatenate([[0], self.profile.on(day).cumsum()])[::periods_per_step]
        return np.diff(self.running_totals(day, steps))


class Spreader:
    """Works on rows with start_date, end_date, slot, mwh and shape_id that lie between `first` and `last`."""

    def __init__(
        self,
        first: date,
        last: date,
        bands: Sequence[tuple[date, Bands]],
        shapes: Mapping[str, Shape] | None = None,
        day_types: Mapping[date, str] | None = None,
    ) -> None:
        """`bands` is a timeline. `day_types` must cover the whole months of every row whose shape weighs them."""
        self.shapes = shapes or {}
        self._days = days_from(*whole_months(first, last))
        self._day_types = day_types or {}
        self._profiles: dict[tuple[str, str | None], _Profile] = {}
        self._bands = np.empty((len(self._days), HOURS), dtype="U6")
        months = np.array([day.month - 1 for day in self._days])
        for number, (start, in_force) in enumerate(bands):
            since = max(self._index(start), 0) if number else 0
            self._bands[since:] = np.array([in_force.by_hour(month) for month in range(1, 13)])[months[since:]]

    def has_weight(self, rows: pl.DataFrame) -> pl.Series:
        """Whether there is any period in which the row can deliver."""
        found = np.zeros(rows.height, dtype=bool)
        for group in self._groups(rows):
            found[group.positions] = group.weight > 0
        return pl.Series(found)

    def periods(self, rows: pl.DataFrame, day: date) -> tuple[Units, NDArray[np.bool_]]:
        """Each row's energy in the day's 96 periods, and which of the 24 hours belong to its slot."""
        energy = np.zeros((rows.height, PERIODS), dtype=np.int64)
        in_slot = np.zeros((rows.height, HOURS), dtype=bool)
        for group in self._groups(rows):
            energy[group.positions] = group.steps_of(self._index(day), 1)
            in_slot[group.positions] = group.profile.hours[self._index(day)]
        return energy, in_slot

    def energy(self, rows: pl.DataFrame, first: date, last: date, slot: str = "all") -> pl.Series:
        """Each row's MWh in one slot of these days: exactly the sum of its curve there."""
        start, stop = max(self._index(first), 0), min(self._index(last) + 1, len(self._days))
        energy = np.zeros(rows.height, dtype=np.int64)
        wanted = self._hours(slot)
        for group in self._groups(rows) if start < stop else ():
            own, before = group.profile.hours[start:stop], group.profile.before
            if not (own & ~wanted[start:stop]).any():
                energy[group.positions] = np.diff(group.running_totals(start, before[[start, stop]] - before[start]))[
                    :, 0
                ]
                continue
            for day in (start + np.flatnonzero((own & wanted[start:stop]).any(axis=1))).tolist():
                energy[group.positions] += group.steps_of(day, PERIODS_PER_HOUR)[:, wanted[day]].sum(axis=1)
        return as_mwh(energy)

    def _index(self, day: date) -> int:
        return (day - self._days[0]).days

    def _groups(self, rows: pl.DataFrame) -> Iterator[_Group]:
        start, end = ((pl.col(name) - self._days[0]).dt.total_days() for name in ("start_date", "end_date"))
        units = pl.col("mwh").cast(pl.Decimal(18, MWH_PLACES)).to_physical().cast(pl.Int64)
        shape = pl.col("shape_id") if "shape_id" in rows.columns else pl.lit(None, pl.String)
        numbers = rows.select("slot", shape_id=shape, at=pl.int_range(pl.len()), units=units, start=start, stop=end + 1)
        for (slot, shape_id), group in numbers.group_by("slot", "shape_id"):
            if (slot, shape_id) not in self._profiles:
                self._profiles[slot, shape_id] = self._profile(slot, self.shapes[shape_id] if shape_id else Shape())
            arrays = (group[name].to_numpy() for name in ("units", "start", "stop"))
            yield _Group(group["at"].to_numpy(), self._profiles[slot, shape_id], *arrays)

    def _hours(self, slot: str) -> NDArray[np.bool_]:
        if slot in BANDS:
            return self._bands == slot
        return np.broadcast_to(slot == "all" or np.arange(1, HOURS + 1) == int(slot), self._bands.shape)

    def _profile(self, slot: str, shape: Shape) -> _Profile:
        hours, periods = self._hours(slot), _reduced(shape.periods)
        daily = hours.astype(object) @ periods.reshape(HOURS, PERIODS_PER_HOUR).sum(axis=1)
        factor = np.ones(len(self._days), dtype=object)
        if shape.day_types:
            factor = _reduced([shape.day_types.get(self._day_types.get(day, ""), 0) for day in self._days])
        if shape.months:
            factor = _reduced(factor * self._month_factors(factor * daily, shape.months))
        return _Profile(hours, periods, factor, np.concatenate([[0], (factor * daily).cumsum()]))

    def _month_factors(self, daily: Weights, shares: Mapping[int, int]) -> Weights:
        """For each day, the factor that makes the months' weights stand to each other as their shares do."""
        months = [day.replace(day=1) for day in self._days]
        totals = dict.fromkeys(months, 0)
        for month, weight in zip(months, daily, strict=True):
            totals[month] += weight
        common = math.lcm(*filter(None, totals.values()))
        return np.array([shares.get(month.month, 0) * common // (totals[month] or 1) for month in months], dtype=object)


def _reduced(weights: Sequence[int] | Weights) -> Weights:
    return np.array(weights, dtype=object) // (math.gcd(*weights) or 1)
