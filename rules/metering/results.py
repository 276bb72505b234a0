"""A metered day as tables."""

from collections.abc import Iterator
from dataclasses import fields
from datetime import datetime, time

import numpy as np
import polars as pl

from rules.errors import Finding, findings_at
from rules.exact import KWH_PLACES, MWH_PLACES
from rules.metering.arrays import MISSING, Codes, Ints, decimals, share
from rules.metering.day import MeterDay
from rules.metering.fleet import NONE
from rules.metering.kernels.registers import FittedPoints
from rules.metering.methods import Method, Reason, Status, Term
from rules.periods import HOURS, PERIODS

_BATCH_METERS = 20_480
_UNITS_PER_MWH_PLACE = 10 ** (KWH_PLACES + 3 - MWH_PLACES)


def meter_energy(day: MeterDay) -> Iterator[pl.DataFrame]:
    for start in range(0, day.fleet.size, _BATCH_METERS):
        meters = slice(start, start + _BATCH_METERS)
        ids = day.fleet.ids[meters]
        yield pl.DataFrame(
            {
                "meter_id": _picked(ids, np.arange(len(ids), dtype=np.uint32).repeat(PERIODS)),
                "period": np.tile(np.arange(1, PERIODS + 1, dtype=np.int32), len(ids)),
                "kwh": decimals(day.energy.kwh[meters]),
                "method": _named(Method, day.energy.method[meters].ravel()),
            }
        )


def fitted_readings(day: MeterDay) -> Iterator[pl.DataFrame]:
    midnight = pl.lit(datetime.combine(day.day, time()))
    for start in range(0, len(day.points), 100):
        parts = day.points[start : start + 100]
        points = FittedPoints(*(np.concatenate([getattr(p, field.name) for p in parts]) for field in fields(parts[0])))
        meters, position = np.unique(points.meter, return_inverse=True)
        rows = pl.DataFrame(
            {
                "meter_id": _picked(day.fleet.ids.gather(meters), position),
                "time": points.time,
                "raw_reading": decimals(points.raw),
                "fitted_reading": decimals(points.fitted),
                "reason": _named(Reason, points.reason - 1),
                "method": _named(Method, points.method),
                "clause": pl.Series([method.clause for method in Method]).gather(points.method),
                "good_before": points.good_before,
                "good_after": points.good_after,
                **day.places.columns(points.mark),
            }
        )
        ends = ("good_before", "good_after")
        yield rows.with_columns(
            **{end: midnight + pl.duration(minutes=pl.col(end).replace(MISSING, None)) for end in ends}
        )


class Totals:
    """Sums by hour, of all energy and of the fitted part."""

    def __init__(self, day: MeterDay) -> None:
        self.day, fleet, energy = day, day.fleet, day.energy
        self.gross = np.einsum("mhp->mh", energy.kwh.reshape(fleet.size, HOURS, PERIODS // HOURS))
        self.fitted = np.zeros(self.gross.shape, np.int64)
        touched = np.flatnonzero((energy.gravest != Method.measured) | (fleet.parent != NONE))
        for meters in np.array_split(touched, touched.size // _BATCH_METERS + 1):
            self.fitted[meters] = self._fitted_with(meters, meters)

    def _fitted_with(self, meters: Ints, others: Ints) -> Ints:
        """The meters' energy in the periods in which the others' is fitted. A share is fitted where its parent is."""
        energy = self.day.energy
        fitted = energy.kwh[meters] * (energy.method[self.day.fleet.read_from[others]] != Method.measured)
        return fitted.reshape(-1, HOURS, PERIODS // HOURS).sum(2)

    def by(self, *columns: str) -> pl.DataFrame:
        """Hourly MWh by the registry's columns. A sub-meter's energy leaves its parent's group and joins its own."""
        fleet = self.day.fleet
        keys = fleet.rows.select(columns).with_row_index("meter").drop_nulls().sort(columns)
        first = keys.select(pl.struct(columns).is_first_distinct()).to_series().to_numpy()
        groups, order = keys.filter(first).select(columns), keys["meter"].to_numpy()
        group_of = np.full(fleet.size, NONE)
        group_of[order] = first.cumsum() - 1
        subs = np.flatnonzero((fleet.parent != NONE) & (group_of[fleet.parent] != NONE))
        sums = {}
        sign = np.where(fleet.is_reverse[subs, None], -1, 1)
        given_up = {"mwh": self.gross[subs], "fitted_mwh": self._fitted_with(subs, fleet.parent[subs])}
        for name, hourly in (("mwh", self.gross), ("fitted_mwh", self.fitted)):
            hourly = np.where(fleet.is_reverse[:, None], -hourly, hourly) if fleet.is_reverse.any() else hourly
            total = np.add.reduceat(hourly[order], np.flatnonzero(first)) if order.size else hourly[:0]
            np.subtract.at(total, group_of[fleet.parent[subs]], sign * given_up[name])
            sums[name] = decimals(_in_mwh(total), MWH_PLACES)
        hours = pl.Series(np.tile(np.arange(1, HOURS + 1), groups.height))
        return groups[np.arange(groups.height).repeat(HOURS)].with_columns(hour=hours, **sums)

    def faults(self) -> pl.DataFrame:
        energy = self.day.energy
        meters = np.flatnonzero((energy.gravest != Method.measured) | (energy.unallocated != 0))
        gravest, abnormal = energy.gravest[meters], energy.abnormal[meters]
        grave = [
            gravest == Method.pending,
            gravest == Method.failed_zero,
            (abnormal > 0) | (energy.unallocated[meters] < 0),
        ]
        status = np.select(grave, [Status.pending, Status.failed, Status.abnormal], Status.incomplete)
        return self.day.fleet.rows.select("meter_id", "participant_id")[meters].with_columns(
            status=_named(Status, status).cast(pl.String),
            missing_points=energy.missing[meters],
            abnormal_points=abnormal,
            kwh=decimals(self.gross[meters].sum(1)),
            fitted_kwh=decimals(self.fitted[meters].sum(1)),
            unallocated_kwh=decimals(np.where(energy.unbounded[meters], MISSING, energy.unallocated[meters])),
        )

    def summary(self) -> pl.DataFrame:
        energy, is_main = self.day.energy, self.day.fleet.depth == 0
        daily = self.gross.sum(1)
        amounts = {
            "advance_kwh": energy.advance[is_main],
            "interval_kwh": daily[is_main & ~energy.by_register],
            "kwh": daily[is_main],
            "fitted_kwh": self.fitted.sum(1)[is_main],
            "reverse_kwh": daily[is_main & self.day.fleet.is_reverse],
            "unallocated_kwh": energy.unallocated[is_main],
        }
        sums = {name: decimals(values.sum(keepdims=True)) for name, values in amounts.items()}
        return pl.DataFrame({"meters": [int(is_main.sum())], **sums})


_FAULT_MESSAGES = {
    Status.pending: "meter {meter_id} has a gap with no good reading after it, which counts as 0 until one arrives",
    Status.failed: "the collection of meter {meter_id} failed, and those periods count as 0; unallocated: {lost}",
    Status.abnormal: "meter {meter_id} has abnormal values, which were replaced by fitted ones",
    Status.incomplete: "meter {meter_id} lacks points, which were fitted",
}


def fault_findings(faults: pl.DataFrame, table: str) -> list[Finding]:
    """Every repair is a finding; `meter_faults` has the whole list where there are too many to name."""
    rows = faults.with_columns(lost=pl.format("{} kWh", "unallocated_kwh").fill_null("not known"))
    return [
        finding
        for status, message in _FAULT_MESSAGES.items()
        for finding in findings_at(
            rows.filter(status=status.name), table, None, message, "info" if status == Status.incomplete else "warning"
        )
    ]


def _in_mwh(hourly: Ints) -> Ints:
    """Rounds each row's running total half away from zero, so that its hours add up to its day, rounded once."""
    running = hourly.cumsum(1)
    return np.diff(np.sign(running) * share(abs(running), 1, _UNITS_PER_MWH_PLACE), prepend=0)


def _named(terms: type[Term], numbers: Codes | Ints) -> pl.Series:
    return _picked(pl.Series([term.name for term in terms]), numbers)


def _picked(names: pl.Series, positions: np.ndarray) -> pl.Series:
    """Text as an Enum, which spares making and storing each string many times."""
    return pl.Series(positions).cat.to(pl.Enum(names))
