"""What other days need to know of a day's readings: for most meters only the last one, since it is firm."""

from dataclasses import dataclass

import numpy as np
import polars as pl
import pyarrow as pa

from rules.metering.arrays import MISSING, Flags, Ints, decimals
from rules.metering.kernels.sheets import ReadingSheet
from rules.metering.kernels.trust import plain_steps
from rules.metering.kernels.windows import Spans, on_each
from rules.periods import DAY_MINUTES

SCHEMA = pl.Schema(
    {
        "meter_id": pl.String(),
        "points": pl.Int16(),
        "highest": pl.Int64(),
        "closing": pl.Int64(),
        "closing_file": pl.String(),
        "closing_row": pl.Int32(),
        "opening_file": pl.String(),
        "opening_row": pl.Int32(),
        "readings": pl.List(pl.Int64),
    }
)
"""A row for each meter with readings. `highest` is the largest step of a plain day, and otherwise `MISSING`. The
`readings`, and the place of that at 00:00, are there only for some."""


def highest_steps(sheet: ReadingSheet) -> Ints:
    """For each meter of the fleet, its largest step if its day is plain, or else `MISSING`."""
    highest = np.full(sheet.points.size, MISSING)
    windows = list(Spans(sheet.points).windows(np.flatnonzero(sheet.delivered)))
    steps = on_each(lambda window: plain_steps(sheet.rows(window.meters, window.points)), windows)
    for window, of_window in zip(windows, steps, strict=True):
        highest[window.meters] = of_window
    return highest


def outlined(sheet: ReadingSheet, highest: Ints, in_full: Flags) -> pl.DataFrame:
    meters = np.flatnonzero(sheet.delivered)
    points, in_full = sheet.points[meters], in_full[meters]
    widths = (points + 1) * in_full
    bounds = np.append(0, widths.cumsum())
    values = np.empty(bounds[-1], np.int64)
    for window in Spans(sheet.points).windows(meters[in_full]):
        cells = bounds[np.searchsorted(meters, window.meters), None] + np.arange(window.width)
        values[cells] = sheet.rows(window.meters, window.points)
    columns = [
        sheet.fleet.ids.gather(meters),
        points,
        highest[meters],
        sheet.values(meters, points),
        *sheet.places.columns(sheet.marks(meters, points)).values(),
        *sheet.places.columns(sheet.marks(meters, 0) * in_full).values(),
        pl.Series(pa.LargeListArray.from_arrays(bounds, values, mask=pa.array(~in_full))),
    ]
    return pl.DataFrame(dict(zip(SCHEMA, columns, strict=True))).cast(SCHEMA)


def as_readings(outlines: pl.DataFrame) -> pl.DataFrame:
    """Full outlines as rows of meter_readings, whose places are made up."""
    minutes = pl.int_ranges(0, DAY_MINUTES + 1, DAY_MINUTES // pl.col("points").cast(pl.Int32), dtype=pl.Int32)
    rows = outlines.select("meter_id", "readings", time=minutes).explode("readings", "time")
    rows = rows.filter(pl.col("readings") != MISSING).with_row_index("source_row")
    return rows.with_columns(
        pl.col("source_row").cast(pl.Int32),
        reading=decimals(rows["readings"].to_numpy()),
        multiplier=None,
        source_file=pl.lit(""),
    )


@dataclass(frozen=True)
class Excerpt:
    """The outlines of another day, for the meters that need it."""

    meters: Ints
    """In order."""
    outlines: pl.DataFrame

    def joined(self, other: "Excerpt") -> "Excerpt":
        meters, first = np.unique(np.concatenate([other.meters, self.meters]), return_index=True)
        return Excerpt(meters, pl.concat([other.outlines, self.outlines])[first])

    def has_any(self, meters: Ints) -> bool:
        return bool((self.meters.take(self.meters.searchsorted(meters), mode="clip") == meters).any())

    def rows(self, meters: Ints, points: int) -> Ints:
        rows = np.full((meters.size, points + 1), MISSING)
        at = np.searchsorted(self.meters, meters).clip(max=self.meters.size - 1)
        if (found := self.meters[at] == meters).any():
            rows[found] = self.outlines["readings"].gather(at[found]).explode().to_numpy().reshape(-1, points + 1)
        return rows

    def places(self, meters: Ints, end: str) -> tuple[pl.Series, pl.Series]:
        """The files and rows of the `opening` or `closing` readings."""
        at = np.searchsorted(self.meters, meters)
        return self.outlines[f"{end}_file"].gather(at), self.outlines[f"{end}_row"].gather(at)
