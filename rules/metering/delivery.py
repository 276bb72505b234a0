"""A day's own readings and intervals, and the faults that they show by themselves."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from rules.errors import MOST_LISTED, Finding, findings_at
from rules.metering.arrays import MISSING
from rules.metering.kernels.readings import ReadingBook
from rules.metering.kernels.sheets import IntervalSheet


@dataclass(frozen=True)
class Delivered:
    readings: ReadingBook
    intervals: IntervalSheet

    def unknown_rows(self) -> dict[str, pl.DataFrame]:
        """By table, the rows of meters that the registry lacks on this day."""
        sheets = self.readings.sheet, self.intervals
        return {sheet.table: rows for sheet in sheets if sheet.unknown and (rows := pl.concat(sheet.unknown)).height}

    def negative_intervals(self) -> pl.DataFrame | None:
        """The first such row of each meter, with its participant and unit."""
        parts = self.intervals.negative
        return self._first_rows(parts, "participant_id", "unit_id") if parts else None

    def findings(self) -> list[Finding]:
        registers, intervals = self.readings.sheet, self.intervals
        found = [*registers.notes(), *intervals.notes(), *self._other_multipliers()]
        for meter in np.flatnonzero(registers.delivered & intervals.delivered)[:MOST_LISTED]:
            (file, row), name = registers.first_place(meter), intervals.fleet.name(meter)
            message = f"meter {name} also has readings ({file}, row {row}); keep one or the other"
            found.append(Finding("error", message, intervals.table, *intervals.first_place(meter), "meter_id"))
        return found

    def _other_multipliers(self) -> list[Finding]:
        if not (parts := self.readings.sheet.other_multipliers):
            return []
        changed = [m for m, swaps in self.readings.swaps.items() if any(s.old_multiplier != MISSING for s in swaps)]
        rows = self._first_rows(parts, pl.col("multiplier").alias("registered"))
        rows = rows.filter(~np.isin(self.readings.fleet.index(rows["meter_id"]), changed))
        rows = rows.with_columns(pl.col("multiplier", "registered").cast(pl.String).str.replace(r"\.?0+$", ""))
        message = "meter {meter_id} has the multiplier {multiplier} here, but {registered} in the registry; correct one"
        return findings_at(rows, "meter_readings", "multiplier", message)

    def _first_rows(self, parts: list[pl.DataFrame], *registered: str | pl.Expr) -> pl.DataFrame:
        """Each meter's first row, with some of its columns in the registry."""
        rows = pl.concat(parts).unique("meter_id", maintain_order=True).cast({"meter_id": pl.String})
        return rows.join(self.readings.fleet.rows.select("meter_id", *registered), "meter_id", maintain_order="left")
