"""Periods that a file gives by number, or by the clock at their starts or ends."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import polars as pl

from data.reading.cells.values import DAY, LENGTH, MINUTES, NUMBER
from data.reading.form import PERIOD_MINUTES
from data.reading.formats.sheet import ROW
from data.reading.moments import Label
from data.reading.rows.resampling import as_mean_power, at_declared_resolution
from data.reading.rows.timeline import ANY_RESOLUTION, LENGTHS, POINTS, Blocks, Timeline
from data.tables.columns import PERIODS_PER_DAY
from rules.periods import DAY_MINUTES, clock_text

_OWN_STEP = "_own_step"
_IS_BARE_CLOCK = pl.col(MINUTES).is_not_null() & pl.col(LENGTH).is_null()


class Grid(NamedTuple):
    """How a sheet's clock times name periods."""

    are_starts: bool
    step: int


class Periods(Timeline):
    _grid: Grid | None = None
    _coarser: pl.DataFrame | None = None
    """The curves that keep a longer step than the sheet's."""
    _from_zero: bool | None = None
    _points: int | None = None
    """How many numbered periods a day has, where only the numbers themselves tell."""

    def headers(self, labels: Sequence[Label]) -> list[Label]:
        labels = super().headers(labels)
        if clocks := [(label.minutes, label.day) for label in labels if not label.length]:
            self._grid = self._grid_of(pl.DataFrame(clocks, {MINUTES: pl.Int32, DAY: pl.Date}, orient="row"))
        return labels

    def _numbered(self, numbers: list[int]) -> list[Label]:
        length, shift = self._length_of(numbers), int(0 in numbers)
        return [Label(number=number + shift, length=length) for number in numbers]

    def timed(self, rows: pl.DataFrame, whole: Blocks | None) -> pl.DataFrame:
        rows = _with_label_parts(rows)
        if self.options.periods_per_day:
            unstated = pl.col(PERIODS_PER_DAY.name).is_null() if PERIODS_PER_DAY.name in rows.columns else True
            length = pl.when(pl.col(NUMBER).is_not_null() & unstated).then(DAY_MINUTES // self.options.periods_per_day)
            rows = rows.with_columns(pl.col(LENGTH).fill_null(length).cast(pl.Int32))
        if rows[MINUTES].null_count() < rows.height:
            rows = self._numbered_by_ends(self._with_ends(rows, whole))
        else:
            rows = self._counted(rows, is_whole=whole is None)
        rows = rows.with_columns(pl.col(NUMBER).alias(self.axis.name))
        if self.gives_energy:
            rows = as_mean_power(rows, self.axis, self.report)
        return at_declared_resolution(rows, self.form, self.axis, self.header, self.report)

    def _counted(self, rows: pl.DataFrame, is_whole: bool) -> pl.DataFrame:
        """Numbered periods as from 1, with their length if they can only be a whole day. The first block decides."""
        if self._from_zero is None and rows[NUMBER].null_count() < rows.height:
            self._from_zero = rows[NUMBER].min() == 0 and self._begins_at_zero(rows)
            self._points = self._points or (self._day_of_curves(rows) if is_whole else None)
            if self._from_zero:
                self.report.add("info", "the periods are counted from 0, so 0 begins at 00:00", self.header_row)
            if self._points:
                self.report.add("info", f"the numbers were read as a day's {self._points} periods", self.header_row)
        if self._from_zero or self._points:
            length = pl.lit(self._points and DAY_MINUTES // self._points, pl.Int32)
            rows = rows.with_columns(pl.col(NUMBER) + int(bool(self._from_zero)), pl.col(LENGTH).fill_null(length))
        self._refuse_doubtful_numbers(rows)
        return rows

    def _begins_at_zero(self, rows: pl.DataFrame) -> bool:
        count = rows[NUMBER].drop_nulls().n_unique()
        if not rows[LENGTH].has_nulls():
            return count > 1 and bool(((rows[NUMBER] + 1) * rows[LENGTH] <= DAY_MINUTES).all())
        points, own = rows.select(pl.col(NUMBER).max()).item() + 1, DAY_MINUTES // PERIOD_MINUTES[self.axis.name]
        is_own = self.header.lower() == self.axis.name and not self.form.keeps_resolution
        if points in POINTS and count * 2 > points and (points == own or not is_own):
            self._points = points
        return self._points is not None

    def _day_of_curves(self, rows: pl.DataFrame) -> int | None:
        """Curves that each run from 1 to 24 are hours, where that is so day after day or a curve must be whole."""
        is_open = self.header.lower() != self.axis.name and PERIODS_PER_DAY.name not in rows.columns
        if not is_open or rows[LENGTH].null_count() < rows.height or (points := rows[NUMBER].max()) not in (24, 48):
            return None
        table, keys = self.form.table, [name for name in (DAY, *self.form.series) if name in rows.columns]
        curves = rows.group_by(keys or pl.lit(0)).agg(_is_full=pl.col(NUMBER).n_unique() == points)
        days = curves.filter("_is_full")[DAY].n_unique() if DAY in keys else 1
        finished = curves.filter(pl.col(DAY) < pl.col(DAY).max()) if days > 1 else curves
        is_needed_whole = not table.bulk and (self.form.keeps_resolution or (not table.optional and curves.height > 1))
        return int(points) if finished["_is_full"].all() and (days > 1 or is_needed_whole) else None  # type: ignore[arg-type]

    def _refuse_doubtful_numbers(self, rows: pl.DataFrame) -> None:
        """时段 1 to 24 may be the day's hours or its first quarter hours; `period` is always the latter."""
        if self.form.keeps_resolution or self.header.lower() == self.axis.name or not rows[LENGTH].has_nulls():
            return
        count, own = rows[NUMBER].n_unique(), DAY_MINUTES // PERIOD_MINUTES[self.axis.name]
        if count == rows[NUMBER].max() and count in POINTS and count < own:
            fix = self.report.setting(f"periods_per_day = {count} or {own}")
            self._refuse(
                f"periods 1 to {count} may be a whole day or only its start; {fix}",
                self.report.settings("periods_per_day", count, own),
            )

    def _with_ends(self, rows: pl.DataFrame, whole: Blocks | None) -> pl.DataFrame:
        """Each bare clock time as its period's end and length, which a range such as 08:00-08:15 already is."""
        if not rows.select(_IS_BARE_CLOCK.any()).item():
            return rows
        series = [name for name in self.form.series if name in rows.columns]
        if self._grid is None or self._coarser is None or whole is None:
            self._grid, self._coarser = self._survey(map(_with_label_parts, whole()) if whole else [rows], series)
        length = pl.lit(self._grid.step, pl.Int32)
        if self._coarser.height:
            rows = rows.join(self._coarser, series, "left", nulls_equal=True, maintain_order="left")
            length = pl.col(_OWN_STEP).fill_null(length)
        return rows.with_columns(
            pl.col(MINUTES) + pl.when(_IS_BARE_CLOCK & self._grid.are_starts).then(length).otherwise(0),
            pl.when(_IS_BARE_CLOCK).then(length).otherwise(LENGTH).alias(LENGTH),
            _written=MINUTES,
        )

    def _numbered_by_ends(self, rows: pl.DataFrame) -> pl.DataFrame:
        end, length = pl.col(MINUTES), pl.col(LENGTH)
        if DAY in rows.columns:  # A period that ends at 00:00 is the last of the day before.
            is_eve = (end == 0) & pl.col(DAY).is_not_null()
            rows = rows.with_columns(
                pl.when(is_eve).then(pl.col(DAY) - pl.duration(days=1)).otherwise(DAY).alias(DAY),
                pl.when(is_eve).then(DAY_MINUTES).otherwise(end).alias(MINUTES),
            )
        fits = end.is_null() | (length.is_in(LENGTHS) & (end % length == 0) & end.is_between(1, DAY_MINUTES))
        stray = rows.filter(~fits)
        times = pl.Series(map(clock_text, stray.get_column("_written", default=stray[MINUTES])), dtype=pl.String)
        message = "{} is not on the day's grid of 5, 15, 30 or 60 minutes that the other rows keep; correct it"
        self.report.refuse(stray[ROW], times, self.header, message)
        return rows.filter(fits).with_columns(pl.coalesce(end // length, NUMBER).alias(NUMBER))

    def _survey(self, blocks: Iterable[pl.DataFrame], series: list[str]) -> tuple[Grid, pl.DataFrame]:
        """A curve has a longer step of its own if it keeps to that step, and has most of a day of it."""
        longest = pl.max_horizontal(pl.when(pl.col(MINUTES) % n == 0).then(n).otherwise(1) for n in LENGTHS)
        moments, curves = [], []
        for block in blocks:
            clocks = block.filter(_IS_BARE_CLOCK)
            moments.append(
                clocks.select(MINUTES, DAY if DAY in clocks.columns else pl.lit(None, pl.Date).alias(DAY)).unique()
            )
            if series:
                curves.append(clocks.group_by(series).agg(longest.min().alias(_OWN_STEP), _count=pl.len()))
        grid = self._grid or self._grid_of(pl.concat(moments))
        if not series or self.options.periods_per_day:
            return grid, pl.DataFrame()
        own = pl.col(_OWN_STEP)
        steps = pl.concat(curves).group_by(series).agg(own.min().cast(pl.Int32), pl.col("_count").sum())
        coarser = steps.filter((own > grid.step) & (pl.col("_count") * own * 2 > DAY_MINUTES)).drop("_count")
        if coarser.height:
            example = min(" ".join(filter(None, key)) for key in coarser.select(series).iter_rows())
            message = f"some curves, such as {example}, have values at a longer step only, and were read at that step"
            self.report.add("warning", message, self.header_row)
        return grid, coarser

    def _grid_of(self, moments: pl.DataFrame) -> Grid:
        grid = Grid(self._are_starts(moments), self._step(set(moments[MINUTES])))
        message = f"the times were read as the {'starts' if grid.are_starts else 'ends'} of {grid.step}-minute periods"
        self.report.add("info", message, self.header_row)
        return grid

    def _are_starts(self, moments: pl.DataFrame) -> bool:
        ordered = moments.sort(pl.col(DAY).cast(pl.Int64).fill_null(0) * DAY_MINUTES + pl.col(MINUTES))[MINUTES]
        first, last, midnights = ordered[0], ordered[-1], (0, self.shift % DAY_MINUTES)
        opens = first in midnights
        closes = DAY_MINUTES in ordered or (last in midnights and ordered.n_unique() > 1)
        # The last of several days may be unfinished, but the first begins with the end of its first period.
        closes |= not opens and moments[DAY].n_unique() > 1 and 0 in ordered and first == self._step(set(ordered))
        if opens and closes:
            self._refuse("the times have both 00:00 and 24:00, so they are neither period starts nor ends; remove one")
        if not (opens or closes or self.options.period_labels):
            fix = self.report.setting('period_labels = "start" or "end"')
            self._refuse(
                f"with neither 00:00 nor 24:00, the times may be period starts or ends; {fix}",
                self.report.settings("period_labels", "end", "start"),
            )
        return bool(opens or (not closes and self.options.period_labels == "start"))

    def _step(self, minutes: set[int]) -> int:
        """The step that most of the day's times bear out, or else the table's own."""
        if self.options.periods_per_day:
            return DAY_MINUTES // self.options.periods_per_day
        for length in LENGTHS:
            if sum(minute % length == 0 for minute in minutes) * length * 2 > DAY_MINUTES + length:
                return length
        own = PERIOD_MINUTES[self.axis.name]
        if math.gcd(max(LENGTHS), *minutes) > own:
            fix = f"write them like 08:00-08:15, or {self.report.setting(ANY_RESOLUTION)}"
            self._refuse(
                f"so few times do not tell how long a period is; {fix}",
                self.report.settings("periods_per_day", *POINTS),
            )
        return own


def _with_label_parts(rows: pl.DataFrame) -> pl.DataFrame:
    absent = [name for name in (NUMBER, MINUTES, LENGTH) if name not in rows.columns]
    return rows.with_columns(pl.lit(None, pl.Int32).alias(name) for name in absent)
