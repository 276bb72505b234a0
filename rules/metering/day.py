"""Meters one day: collects its files, then fits registers, intervals and sub-meters."""

from datetime import date

import numpy as np
import polars as pl

from rules.errors import MOST_LISTED, Finding, findings_at
from rules.metering import readings
from rules.metering.arrays import MISSING, Ints, rows_of
from rules.metering.energy import Energy
from rules.metering.fleet import Fleet
from rules.metering.horizon import Horizon
from rules.metering.intervals import IntervalBook
from rules.metering.judging import Judged, judged
from rules.metering.parameters import Fitting
from rules.metering.places import Places
from rules.metering.profiles import Profiles
from rules.metering.registers import FittedPoints, RegisterFit
from rules.metering.search import Search, Source
from rules.metering.submeters import fill_sub_meters


class MeterDay:
    """Reads the day's own files at once; `fit` looks at other days."""

    def __init__(self, fleet: Fleet, source: Source, day: date, fitting: Fitting) -> None:
        self.fleet, self.day, self.fitting = fleet, day, fitting
        self.places = Places()
        self.energy = Energy(fleet.size)
        self.points: list[FittedPoints] = []
        days = fitting.gap_search_days
        self.horizon = horizon = Horizon(fleet, source, day, fitting)
        self._readings = readings.ReadingBook(fleet, self.places, Search(source, day, readings.TABLES, days), horizon)
        self._intervals = IntervalBook(fleet, self.places, Search(source, day, ("meter_intervals",), days), horizon)
        self._intervals.load(0, None)
        self._by_register = np.flatnonzero((fleet.depth == 0) & ~self._intervals.sheets[0].delivered)
        self._readings.load(0, self._by_register, self._readings.read(0, None))

    def unknown_rows(self) -> dict[str, pl.DataFrame]:
        """By table, the rows of meters that the registry lacks on this day."""
        sheets = self._readings.sheets[0], self._intervals.sheets[0]
        return {sheet.table: rows for sheet in sheets if sheet.unknown and (rows := pl.concat(sheet.unknown)).height}

    def negative_intervals(self) -> pl.DataFrame | None:
        """The first such row of each meter, with its participant and unit."""
        if not (parts := self._intervals.sheets[0].negative):
            return None
        return self._first_rows(parts, "participant_id", "unit_id")

    def input_findings(self) -> list[Finding]:
        """What the day's own files show."""
        registers, intervals = self._readings.sheets[0], self._intervals.sheets[0]
        found = [*registers.notes(), *intervals.notes(), *self._other_multipliers()]
        for meter in np.flatnonzero(registers.delivered & intervals.delivered)[:MOST_LISTED]:
            file, row = registers.first_place(meter)
            message = f"meter {self.fleet.name(meter)} also has readings ({file}, row {row}); keep one or the other"
            found.append(Finding("error", message, intervals.table, *intervals.first_place(meter), "meter_id"))
        return found

    def fit(self) -> list[Finding]:
        """Fills `energy` and `points`, and lets go of the files' contents."""
        unread = self._fit_registers()
        self._intervals.fit(unread, self.energy)
        self._readings.sheets.clear()
        self._intervals.sheets.clear()
        return [*self._readings.findings, *fill_sub_meters(self.fleet, self.energy, self.day)]

    def _fit_registers(self) -> Ints:
        """Returns the meters of which no reading was found, which may be ones that report intervals."""
        book, shape_from = self._readings, self.fitting.profile_from_points
        unread, to_shape = [self._by_register[:0]], []
        # The readings before the day are always needed, to judge its first ones.
        first = (book.search.beyond("earlier", 0) or 0) if self._by_register.size else 0
        if first:
            book.load(first, self._by_register)
        for examined in book.search.run(self._by_register, self.fleet.points, first, book.examine, book.load):
            batch = judged(book, examined)
            is_read = batch.known.any(1) | (batch.raw[:, batch.column(0) : batch.column(1) + 1] != MISSING).any(1)
            unread.append(batch.meters[~is_read])
            batch = rows_of(batch, is_read)
            if shape_from:
                # Profiles read other days, so their meters wait until all are known.
                has_long_gap = RegisterFit(book, batch).rows_with_long_gaps(shape_from)
                to_shape += [rows_of(batch, has_long_gap)] if has_long_gap.any() else []
                batch = rows_of(batch, ~has_long_gap)
            if batch.meters.size:
                self.points.append(RegisterFit(book, batch).store(self.energy))
        if shape_from and to_shape:
            self._fit_by_profile(to_shape, shape_from)
        return np.concatenate(unread)

    def _fit_by_profile(self, batches: list[Judged], shape_from: int) -> None:
        profiles = Profiles(self._readings, np.concatenate([b.meters for b in batches]), self.fitting.profile_days)
        for batch in batches:
            fit = RegisterFit(self._readings, batch)
            gaps = rows_of(fit.gaps, fit.long_gaps(shape_from))
            first, last = (batch.first + column // batch.points for column in (gaps.before.min(), gaps.after.max() - 1))
            fit.shape(shape_from, profiles.weights(batch, range(first, last + 1)))
            self.points.append(fit.store(self.energy))

    def _other_multipliers(self) -> list[Finding]:
        if not (parts := self._readings.sheets[0].other_multipliers):
            return []
        changed = [m for m, swaps in self._readings.swaps.items() if any(s.old_multiplier != MISSING for s in swaps)]
        rows = self._first_rows(parts, pl.col("multiplier").alias("registered"))
        rows = rows.filter(~np.isin(self.fleet.index(rows["meter_id"]), changed))
        rows = rows.with_columns(pl.col("multiplier", "registered").cast(pl.String).str.replace(r"\.?0+$", ""))
        message = "meter {meter_id} has the multiplier {multiplier} here, but {registered} in the registry; correct one"
        return findings_at(rows, "meter_readings", "multiplier", message)

    def _first_rows(self, parts: list[pl.DataFrame], *registered: str | pl.Expr) -> pl.DataFrame:
        """Each meter's first row, with some of its columns in the registry."""
        rows = pl.concat(parts).unique("meter_id", maintain_order=True).cast({"meter_id": pl.String})
        return rows.join(self.fleet.rows.select("meter_id", *registered), "meter_id", maintain_order="left")
