"""A market folder held in memory, for testing the metering rules without files."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from itertools import accumulate, groupby

import polars as pl

from assets.gathering.day import Gathering
from data.catalog import input_tables
from rules.bands import Bands
from rules.errors import refuse
from rules.metering import results
from rules.metering.day import MeterDay, meter_day
from rules.metering.fleet import Fleet
from rules.metering.parameters import Fitting
from rules.rulebook import load_rulebook

FIRST = date(2024, 11, 4)
RULEBOOK = load_rulebook("chongqing-2024")


def on(day, first=FIRST):
    return first + timedelta(day)


def register(days=1, start=1000, step="0.5", points=96):
    """An evenly rising register from the first 00:00 on."""
    return list(accumulate([Decimal(step)] * (days * points), initial=Decimal(str(start))))


def changed(values, first, new):
    """`values` with those from index `first` on replaced; None is a missing point."""
    return [*values[:first], *new, *values[first + len(new) :]]


class Memory:
    """Days count from FIRST, a Monday."""

    def __init__(self, first=FIRST, **parameters):
        self.first = first
        self.fitting = RULEBOOK.with_overrides(parameters).read(Fitting, first)
        self.tables = defaultdict(list)
        self.read = set()
        self.arrange = lambda frame: [frame]
        self._frames, self._outlines, self.handed_on = {}, {}, {}

    def add(self, table, day=None, **row):
        self.tables[table, None if day is None else self.first + timedelta(day)].append(row)
        self._frames.clear()
        self._outlines.clear()
        return self

    def meter(self, values=(), meter_id="M", participant_id="P", **settings):
        """Register a meter, and file its readings: each midnight in the day that it ends, but for the first."""
        self.add("meters", meter_id=meter_id, participant_id=participant_id, **settings)
        points = settings.get("points_per_day", 96)
        for index, value in enumerate(values):
            day = max(index - 1, 0) // points
            if value is not None:
                time = (index - day * points) * 1440 // points
                self.add("meter_readings", day, meter_id=meter_id, time=time, reading=value)
        return self

    def intervals(self, values, meter_id="M", points=96, day=0):
        for index, kwh in enumerate(values):
            if kwh is not None:
                row = {"period": index % points + 1, "kwh": kwh, "periods_per_day": points}
                self.add("meter_intervals", day + index // points, meter_id=meter_id, **row)
        return self

    def frozen(self, day, sharp, peak, flat, valley):
        return self.add("frozen_readings", day, meter_id="M", sharp=sharp, peak=peak, flat=flat, valley=valley)

    def fit(self, day=0):
        self.read.clear()
        date = on(day, self.first)
        gathering = Gathering(Fleet(self.rows("meters", date)), self, date, self.fitting)
        findings = gathering.delivery.findings()
        refuse(findings)
        metered = meter_day(gathering.evidence(), lambda count: None)
        gathering.hand_on(metered)
        totals = results.Totals(metered)
        findings += metered.findings + results.fault_findings(totals.faults(), "meter_readings")
        return Fitted(metered, findings, totals, gathering.waiting_for(metered))

    def rows(self, table, day):
        if (table, day) not in self._frames:
            declared, rows = input_tables()[table], self.tables.get((table, day), [])
            if declared.place == "registry":
                rows = self.tables.get((table, None), [])
                rows = [row for row in rows if row.get("valid_from", day) <= day <= row.get("valid_to", day)]
            columns = {}
            for column in declared.file_columns:
                cells = [row.get(column.name, column.default) for row in rows]
                if column.kind == "decimal":
                    cells = [None if cell is None else Decimal(str(cell)) for cell in cells]
                columns[column.name] = pl.Series(cells, dtype=column.dtype)
            place = {
                "source_file": pl.lit(f"{day}/{table}"),
                "source_row": pl.int_range(2, pl.len() + 2, dtype=pl.Int32),
            }
            self._frames[table, day] = pl.DataFrame(columns).with_columns(**place)
        return self._frames[table, day]

    def batches(self, table, day):
        if (table, day) in self.tables:
            self.read.add((day - self.first).days)
            yield from self.arrange(self.rows(table, day))

    def rows_of(self, table, day, ids):
        if table == "meter_intervals" and (table, day) in self.tables:
            self.read.add((day - self.first).days)
        return self.rows(table, day).filter(pl.col("meter_id").is_in(ids.implode()))

    def has_values(self, table, day, ids):
        return ids.is_in(self.rows(table, day)["meter_id"].implode()).to_numpy()

    def first_with(self, tables, ids, first, last):
        days = [(day, table) for table, day in self.tables if table in tables and first <= day <= last]
        return min((day for day, table in days if self.has_values(table, day, ids).any()), default=None)

    def outlines(self, day, ids):
        if ("meter_readings", day) in self.tables:
            self.read.add((day - self.first).days)
        return self._outlines.get(day)

    def plain_before(self, day):
        return None

    def keep_outlines(self, day, outlines):
        self._outlines[day] = outlines

    def keeps(self, day):
        return True

    def dormant(self, day):
        return self.handed_on.get(day)

    def keep_dormant(self, day, rows):
        self.handed_on[day] = rows

    def fingerprint(self, day):
        days = [day, day - timedelta(1)]
        return str(hash(repr([rows for (_, other), rows in self.tables.items() if other in days])))

    def tell(self, message):
        pass

    def nearest(self, table, side, day):
        days = [other for name, other in self.tables if name == table]
        if side == "later":
            return min((other for other in days if other > day), default=None)
        return max((other for other in days if other < day), default=None)

    def bands(self, day):
        return RULEBOOK.read(Bands, day)

    def day_type(self, day):
        return "weekend" if day.isoweekday() > 5 else "workday"


@dataclass
class Fitted:
    day: MeterDay
    findings: list
    totals: results.Totals
    waiting: str | None

    @property
    def energy(self):
        return pl.concat(batch.cast({pl.Enum: pl.String}) for batch in results.meter_energy(self.day))

    @property
    def readings(self):
        return pl.concat(batch.cast({pl.Enum: pl.String}) for batch in results.fitted_readings(self.day))

    def kwh(self, meter_id="M"):
        return self.energy.filter(meter_id=meter_id)["kwh"].to_list()

    def runs(self, meter_id="M"):
        """The day as (periods, kWh, method) for each run of like periods."""
        rows = self.energy.filter(meter_id=meter_id).select("kwh", "method").rows()
        return [(len(list(run)), float(kwh), method) for (kwh, method), run in groupby(rows)]

    def fault(self, meter_id="M"):
        return self.totals.faults().row(by_predicate=pl.col("meter_id") == meter_id, named=True)

    def says(self, text):
        return any(text in finding.message for finding in self.findings)
