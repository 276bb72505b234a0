"""From an hour's metered energy down to the rows of the files that it was made from."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import partial
from typing import Any

import polars as pl

from assets.metering import meter_energy
from data.declaration import InputTable
from data.files import SourceFile
from data.inputs import known_ids, read_input, registry_of
from data.market import Market
from data.partitions import Partition
from data.reading.tables import read_batches
from data.tables.metering import FITTED_READINGS, METER_ENERGY
from data.tables.meters import FROZEN_READINGS, METER_INTERVALS, METER_READINGS, METER_REPLACEMENTS, METERS
from data.tables.participants import PARTICIPANTS
from rules.bands import BANDS
from rules.errors import DayclearError
from rules.metering.fleet import Fleet
from rules.metering.kernels.intervals import is_of_generator
from rules.metering.methods import Method
from rules.periods import DAY_MINUTES, PERIODS, clock_text, hour_of

Row = dict[str, Any]
_PERIOD_MINUTES = DAY_MINUTES // PERIODS


@dataclass(frozen=True)
class InputValue:
    label: str
    value: Decimal | None
    file: str
    row: int


@dataclass(frozen=True)
class PeriodSource:
    period: int
    kwh: Decimal
    method: str
    clause: str
    inputs: tuple[InputValue, ...]


@dataclass(frozen=True)
class MeterSource:
    meter_id: str
    kwh: Decimal
    """What it adds to the hour: negative for a reverse meter, and for a sub-meter that takes energy elsewhere."""
    note: str
    """Its multiplier, or what it takes from which parent."""
    multiplier: Decimal
    parent_meter_id: str | None
    file: str
    row: int
    """Its place in the registry."""
    periods: tuple[PeriodSource, ...]


def meter_sources(
    market: Market, day: date, participant_id: str, hour: int, unit_id: str | None = None
) -> list[MeterSource]:
    """The meters behind one hour of `participant_energy`, or of `unit_energy`. Their `kwh` add up to it, unrounded."""
    kept = _Kept(market, day)
    fleet = Fleet(kept.table(METERS, day))
    own = fleet.rows.filter(participant_id=participant_id, **{"unit_id": unit_id} if unit_id else {})["meter_id"]
    is_own, has_own_parent = (pl.col(name).is_in(own.implode()) for name in ("meter_id", "parent_meter_id"))
    # A sub-meter of the same owner as its parent moves nothing.
    sign = is_own.cast(pl.Int8) - has_own_parent.fill_null(False).cast(pl.Int8)
    generates = is_of_generator(kept.table(PARTICIPANTS, day))
    meters = fleet.rows.with_columns(is_reverse=fleet.is_reverse, is_read=fleet.is_read, generates=generates, sign=sign)
    meters = meters.filter(pl.col("sign") != 0)
    if meters.is_empty():
        return []
    trace = _Trace(kept, meters["meter_id"], hour)
    return [trace.meter(row) for row in meters.iter_rows(named=True)]


class _Kept:
    """The kept copies of the files that a day's metering read."""

    def __init__(self, market: Market, day: date) -> None:
        self.market, self.day = market, day
        record = market.store.records(day).get((meter_energy.name, Partition.day(day)))
        if record is None:
            raise DayclearError(f"{day} has not been metered; `dayclear run` it first")
        self._dependencies = record.dependencies

    def days(self, table: InputTable) -> list[date]:
        return sorted(
            date.fromisoformat(seen.at) for seen in self._dependencies if seen.name == table.name and seen.files
        )

    def table(self, table: InputTable, day: date, ids: pl.Series | None = None) -> pl.DataFrame:
        files, partition = self._files(table, day), Partition.day(day)
        if not files:
            return table.empty()
        if ids is None:
            return read_input(self.market, table, files, partition, [])
        batches = read_batches(
            table,
            files,
            partition,
            self.market.settings.reading,
            [],
            registry_of(partial(known_ids, self.market), partition),
        )
        wanted = pl.col("meter_id").cast(pl.String).is_in(ids.implode())
        return pl.concat([table.empty(), *(batch.filter(wanted).cast(table.schema) for batch in batches)])

    def _files(self, table: InputTable, day: date) -> list[SourceFile]:
        seen = [each for each in self._dependencies if each.name == table.name and each.at == day.isoformat()]
        return [self.market.archive.recall(*file) for each in seen for file in each.files.items()]


class _Trace:
    def __init__(self, kept: _Kept, ids: pl.Series, hour: int) -> None:
        self.kept, self.ids = kept, ids
        self.midnight = datetime.combine(kept.day, time())
        self._loaded: dict[tuple[InputTable, date], dict[Any, pl.DataFrame]] = {}
        store, day = kept.market.store, Partition.day(kept.day)
        periods = store.read(METER_ENERGY, day, ids)[0].filter(hour_of(pl.col("period")) == hour)
        self.periods = periods.partition_by("meter_id", as_dict=True)
        fitted = store.read(FITTED_READINGS, day, ids)[0]
        self.fitted = {(row["meter_id"], row["time"]): row for row in fitted.iter_rows(named=True)}

    def meter(self, meter: Row) -> MeterSource:
        periods = tuple(
            PeriodSource(
                period, kwh, method, Method[method].clause, tuple(dict.fromkeys(self._inputs(meter, period, method)))
            )
            for period, kwh, method in self.periods[meter["meter_id"],].select("period", "kwh", "method").iter_rows()
        )
        sign = -meter["sign"] if meter["is_reverse"] else meter["sign"]
        kwh = sign * sum(period.kwh for period in periods)
        note = self._note(meter) + ("; reverse, so it counts negative" if meter["is_reverse"] else "")
        registered = [meter[name] for name in ("multiplier", "parent_meter_id", "source_file", "source_row")]
        return MeterSource(meter["meter_id"], kwh, note, *registered, periods)  # type: ignore[call-arg]

    def _note(self, meter: Row) -> str:
        if meter["is_read"]:
            by_interval = self._reports_intervals(meter)
            how = "reports energy by interval" if by_interval else f"multiplier {meter['multiplier'].normalize():f}"
            if meter["parent_meter_id"] is None:
                return how
            parent = f"meter {meter['parent_meter_id']} to {meter['participant_id']}"
            return f"{how}; takes what it measures (实抄), but no more than there is, of {parent}"
        fixed = meter["fixed_kwh_per_month"]
        part = f"{meter['ratio'].normalize():f}" if fixed is None else f"{fixed.normalize():f} kWh a month"
        return f"takes {part} of meter {meter['parent_meter_id']} to {meter['participant_id']}"

    def _reports_intervals(self, meter: Row) -> bool:
        if self._rows(METER_READINGS, meter, self.kept.day) or (meter["meter_id"], DAY_MINUTES) in self.fitted:
            return False
        return any(self._rows(METER_INTERVALS, meter, day) for day in self.kept.days(METER_INTERVALS))

    def _inputs(self, meter: Row, period: int, method: str) -> Iterator[InputValue]:
        if not meter["is_read"]:
            return
        begin, end = (period - 1) * _PERIOD_MINUTES, period * _PERIOD_MINUTES
        if self._reports_intervals(meter):
            yield from self._intervals(meter, begin, end, method)
            return
        step = DAY_MINUTES // meter["points_per_day"]
        instants = []
        for minute in range(begin // step * step, end + step, step):
            point = self.fitted.get((meter["meter_id"], minute))
            if point is None:
                instants.append(self.midnight + timedelta(minutes=minute))
                continue
            instants += [instant for instant in (point["good_before"], point["good_after"]) if instant]
            if point["raw_reading"] is not None:
                label = f"rejected reading at {clock_text(minute)} ({point['reason']})"
                yield _value(label, point, "raw_reading")
            if point["method"] == Method.frozen.name:
                yield from self._frozen(meter, self.kept.day)
        for instant in sorted(instants):
            yield from self._reading(meter, instant)
        if instants:
            yield from self._replacements(meter, min(instants), max(instants))

    def _reading(self, meter: Row, instant: datetime) -> Iterator[InputValue]:
        """From the file of its day, or at midnight of the day before; else frozen readings stood in for it."""
        minute = instant.hour * 60 + instant.minute
        places = (
            [(instant.date(), minute)]
            if minute
            else [(instant.date() - timedelta(1), DAY_MINUTES), (instant.date(), 0)]
        )
        for day, at in places:
            for row in self._rows(METER_READINGS, meter, day):
                if row["time"] == at and row["reading"] is not None:
                    yield _value(f"reading at {instant:%Y-%m-%d %H:%M}", row, "reading")
                    return
        yield from () if minute else self._frozen(meter, places[0][0], days=1)

    def _frozen(self, meter: Row, last: date, days: int = 2) -> Iterator[InputValue]:
        for day in (last - timedelta(back) for back in reversed(range(days))):
            for row in self._rows(FROZEN_READINGS, meter, day):
                yield from (_value(f"frozen {band} reading of {day}", row, band) for band in BANDS)

    def _replacements(self, meter: Row, first: datetime, last: datetime) -> Iterator[InputValue]:
        for day in self.kept.days(METER_REPLACEMENTS):
            for row in self._rows(METER_REPLACEMENTS, meter, day):
                if first <= (at := datetime.combine(day, time()) + timedelta(minutes=row["time"])) <= last:
                    yield _value(f"old meter's final reading at {at:%Y-%m-%d %H:%M}", row, "old_reading")
                    yield _value(f"new meter's first reading at {at:%Y-%m-%d %H:%M}", row, "new_reading")

    def _intervals(self, meter: Row, begin: int, end: int, method: str) -> Iterator[InputValue]:
        """The rows that overlap the period; for a filled gap also the nearest usable one on either side."""
        is_filled = method == Method.interpolated.name
        spans = []
        for day in self.kept.days(METER_INTERVALS) if is_filled else [self.kept.day]:
            for row in self._rows(METER_INTERVALS, meter, day):
                step = DAY_MINUTES // (row["periods_per_day"] or meter["points_per_day"])
                stop = (day - self.kept.day).days * DAY_MINUTES + row["period"] * step
                is_good = row["kwh"] is not None and (row["kwh"] >= 0 or meter["generates"])
                is_good = is_good and (not meter["max_kw"] or row["kwh"] * 60 <= meter["max_kw"] * step)
                label = f"kWh of {day}, period {row['period']}"
                label += ", which counts as zero output" if is_good and row["kwh"] < 0 else ""
                spans.append((stop - step, stop, is_good, _value(label, row, "kwh")))
        spans.sort(key=lambda span: span[0])
        usable = [span for span in spans if span[2] and is_filled]
        yield from [value for _, stop, _, value in usable if stop <= begin][-1:]
        yield from (value for start, stop, _, value in spans if start < end and stop > begin)
        yield from [value for start, _, _, value in usable if start >= end][:1]

    def _rows(self, table: InputTable, meter: Row, day: date) -> list[Row]:
        if (table, day) not in self._loaded:
            self._loaded[table, day] = self.kept.table(table, day, self.ids).partition_by("meter_id", as_dict=True)
        rows = self._loaded[table, day].get((meter["meter_id"],))
        return [] if rows is None else rows.to_dicts()


def _value(label: str, row: Row, column: str) -> InputValue:
    return InputValue(label, row[column], row["source_file"], row["source_row"])
