"""From the ways in which files label time to a table's own periods or instants."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NoReturn

import polars as pl

from data.declaration import Column
from data.reading.form import PERIOD_MINUTES, Form
from data.reading.moments import DAY_MINUTES, Label, clock_text
from data.reading.options import FileOptions
from data.reading.report import Report, UnreadableError
from data.reading.sheet import ROW
from data.reading.values import DAY, LENGTH, MINUTES, NUMBER
from data.tables.columns import PERIODS_PER_DAY

LENGTHS = (5, 15, 30, 60)
_POINTS = tuple(DAY_MINUTES // length for length in LENGTHS)
_ANY_RESOLUTION = "periods_per_day = 24, 48, 96 or 288"
_IS_RANGE, _OWN = "_is_range", "_own_length"


@dataclass
class Timeline:
    """One sheet's way of labelling time."""

    form: Form
    axis: Column
    options: FileOptions
    report: Report
    header: str
    header_row: int | None
    _grid: tuple[bool, int] | None = field(default=None, init=False)
    """Whether clock times are period starts, and how many minutes apart they are."""
    _coarser: pl.DataFrame | None = field(default=None, init=False)

    @property
    def is_instant(self) -> bool:
        return self.axis.kind == "clock"

    def headers(self, labels: Sequence[Label]) -> list[Label]:
        """A wide sheet's labels, with what only the whole run of them can tell."""
        if all(label.number is not None for label in labels):
            return self._numbered([label.number or 0 for label in labels])
        if any(label.number is not None for label in labels):
            self._refuse("the headers mix period numbers and clock times; use one kind")
        labels = list(labels)
        if len(labels) > 1 and labels[-1] == Label(minutes=0):
            self.report.add("info", "the last header, 00:00, was read as 24:00", self.header_row)
            labels[-1] = Label(minutes=DAY_MINUTES)
        if not self.is_instant and (clocks := [(label.minutes, label.day) for label in labels if not label.length]):
            self._grid = self._grid_of(pl.DataFrame(clocks, {MINUTES: pl.Int32, DAY: pl.Date}, orient="row"))
        return labels

    def _numbered(self, numbers: list[int]) -> list[Label]:
        first, count = min(numbers), len(numbers)
        has_both_ends = self.is_instant and count - 1 in _POINTS
        points = self.options.periods_per_day or count - has_both_ends
        is_whole = points == count - has_both_ends and max(numbers) == first + count - 1
        if (
            points not in _POINTS
            or first > 1
            or max(numbers) - first >= points + has_both_ends
            or not (is_whole or self.options.periods_per_day)
        ):
            fix = self.report.setting(_ANY_RESOLUTION)
            self._refuse(
                f"{count} numbered columns, {first} to {max(numbers)}, are no whole day; add the rest, or {fix}"
            )
        length = DAY_MINUTES // points
        if not self.is_instant:
            return [Label(number=number - first + 1, length=length) for number in numbers]
        offset = first if has_both_ends or first == 0 else self._first_instant(length)
        return [Label(minutes=(number - offset) * length) for number in numbers]

    def _first_instant(self, length: int) -> int:
        """What to take from a reading's number to count steps after midnight."""
        if self.options.period_labels is None:
            fix = self.report.setting('period_labels = "start" if it is 00:00, or "end" to confirm,')
            self.report.add("warning", f"reading 1 was taken to be at {clock_text(length)}; {fix}", self.header_row)
        return int(self.options.period_labels == "start")

    def midnights(self, times: pl.DataFrame) -> pl.DataFrame:
        """A time column as parsed, in which a bare 00:00 may be the day's end."""
        if MINUTES not in times.columns or times.is_empty():
            return times
        minutes = times[MINUTES]
        if self.options.midnight == "end":
            is_bare = times[DAY].is_null() if DAY in times.columns else True
            return times.with_columns(minutes.set(((minutes == 0) & is_bare).fill_null(False), DAY_MINUTES))
        may_wrap = self.options.midnight is None and DAY not in times.columns and minutes[0] in LENGTHS
        if may_wrap and minutes[-1] == 0 and (minutes.shift().filter(minutes == 0) == DAY_MINUTES - minutes[0]).all():
            fix = self.report.setting('midnight = "end" or "start"')
            self._refuse(f"00:00 comes after the day's last time, so it may mean 24:00; write 24:00, or {fix}")
        return times

    def instants(self, rows: pl.DataFrame) -> pl.DataFrame:
        minutes = pl.col(MINUTES) if MINUTES in rows.columns else pl.lit(None, pl.Int32)
        if NUMBER in rows.columns and (numbered := rows.drop_nulls(NUMBER)).height:
            length = DAY_MINUTES // (self.options.periods_per_day or self._evident_points(numbered))
            offset = 0 if numbered[NUMBER].min() == 0 else self._first_instant(length)
            minutes = pl.coalesce(minutes, (pl.col(NUMBER) - offset) * length)
            late = rows.filter(minutes > DAY_MINUTES)
            self.report.refuse(late[ROW], late[NUMBER], self.header, "point {} is after 24:00; correct it")
            rows = rows.filter(minutes <= DAY_MINUTES)
        return rows.with_columns(minutes.alias(self.axis.name))

    def _evident_points(self, numbered: pl.DataFrame) -> int:
        last = numbered.group_by(self.form.series).agg(pl.col(NUMBER).max())[NUMBER]
        if last.max() != 96 or (last <= 48).any():
            fix = self.report.setting(_ANY_RESOLUTION)
            message = f"{numbered[NUMBER][0]} is a number, not a time; write it like 08:15, or {fix}"
            raise UnreadableError(message, numbered[ROW][0], self.header)
        return 96

    def periods(self, rows: pl.DataFrame, whole: Callable[[], Iterable[pl.DataFrame]] | None) -> pl.DataFrame:
        """The rows with their period's number, and in `LENGTH` its length where the sheet tells it.

        `whole` gives all the sheet's blocks, if these rows may not hold whole curves.
        """
        absent = [name for name in (NUMBER, MINUTES, LENGTH) if name not in rows.columns]
        rows = rows.with_columns(pl.lit(None, pl.Int32).alias(name) for name in absent)
        if self.options.periods_per_day:
            unstated = pl.col(PERIODS_PER_DAY.name).is_null() if PERIODS_PER_DAY.name in rows.columns else True
            length = pl.when(pl.col(NUMBER).is_not_null() & unstated).then(DAY_MINUTES // self.options.periods_per_day)
            rows = rows.with_columns(pl.col(LENGTH).fill_null(length).cast(pl.Int32))
        if rows[MINUTES].null_count() < rows.height:
            rows = self._from_clocks(rows, whole)
        else:
            self._refuse_doubtful_numbers(rows)
        return rows.with_columns(pl.col(NUMBER).alias(self.axis.name))

    def _refuse_doubtful_numbers(self, rows: pl.DataFrame) -> None:
        """时段 1 to 24 may be the day's hours or its first quarter hours; `period` is always the latter."""
        if self.form.keeps_resolution or self.header.lower() == self.axis.name or not rows[LENGTH].has_nulls():
            return
        count = rows[NUMBER].n_unique()
        if count == rows[NUMBER].max() and count in _POINTS and count * PERIOD_MINUTES[self.axis.name] < DAY_MINUTES:
            fix = self.report.setting(f"periods_per_day = {count} or {DAY_MINUTES // PERIOD_MINUTES[self.axis.name]}")
            self._refuse(f"periods 1 to {count} may be a whole day or only its start; {fix}")

    def _from_clocks(self, rows: pl.DataFrame, whole: Callable[[], Iterable[pl.DataFrame]] | None) -> pl.DataFrame:
        is_clock = pl.col(MINUTES).is_not_null() & ~pl.col(_IS_RANGE)
        rows = rows.with_columns((pl.col(MINUTES).is_not_null() & pl.col(LENGTH).is_not_null()).alias(_IS_RANGE))
        is_start = pl.lit(False)
        if rows.select(is_clock.any()).item():
            if whole is None or self._coarser is None:
                self._survey(whole() if whole else [rows])
            starts, step = self._grid or (False, 15)
            length = pl.lit(step, pl.Int32)
            if self._coarser is not None and self._coarser.height:
                rows = rows.join(self._coarser, self.form.series, "left", nulls_equal=True, maintain_order="left")
                length = pl.col(_OWN).fill_null(step)
            rows = rows.with_columns(pl.when(is_clock).then(length).otherwise(LENGTH).alias(LENGTH))
            is_start = is_clock & starts
        end = pl.col(MINUTES) + pl.when(is_start).then(LENGTH).otherwise(0)
        if DAY in rows.columns:  # A period that ends at 00:00 is the last of the day before.
            is_eve = (end == 0) & pl.col(DAY).is_not_null()
            rows = rows.with_columns(
                pl.when(is_eve).then(pl.col(DAY) - pl.duration(days=1)).otherwise(DAY).alias(DAY),
                pl.when(is_eve).then(DAY_MINUTES).otherwise(MINUTES).alias(MINUTES),
            )
        fits = pl.col(LENGTH).is_in(LENGTHS) & (end % pl.col(LENGTH) == 0) & end.is_between(1, DAY_MINUTES)
        stray = rows.filter(pl.col(MINUTES).is_not_null() & ~fits)
        times = pl.Series(map(clock_text, stray[MINUTES]), dtype=pl.String)
        message = "{} is not on the day's grid of 5, 15, 30 or 60 minutes that the other rows keep; correct it"
        self.report.refuse(stray[ROW], times, self.header, message)
        numbered = rows.with_columns(pl.coalesce(end // pl.col(LENGTH), NUMBER).alias(NUMBER), _fits=fits)
        return numbered.filter(pl.col(MINUTES).is_null() | pl.col("_fits"))

    def _survey(self, blocks: Iterable[pl.DataFrame]) -> None:
        """Whether times are starts or ends, their step, and the curves that keep a longer step of their own."""
        series, moments, curves = self.form.series, [], []
        for block in blocks:
            clocks = block.drop_nulls(MINUTES) if MINUTES in block.columns else block.clear()
            if clocks.height:
                clocks = clocks.filter(pl.col(LENGTH).is_null()) if LENGTH in clocks.columns else clocks
                day = pl.col(DAY) if DAY in clocks.columns else pl.lit(None, pl.Date).alias(DAY)
                moments.append(clocks.select(MINUTES, day).unique())
                step = pl.max_horizontal(pl.when(pl.col(MINUTES) % n == 0).then(n).otherwise(1) for n in LENGTHS)
                curves.append(clocks.group_by(*series, _sheet=0).agg(step.min().alias(_OWN), _count=pl.len()))
        self._grid = self._grid or self._grid_of(pl.concat(moments))
        steps = pl.concat(curves).group_by(*series, "_sheet").agg(pl.col(_OWN).min(), pl.col("_count").sum())
        is_coarser = (pl.col(_OWN) > self._grid[1]) & (pl.col("_count") * pl.col(_OWN) * 2 > DAY_MINUTES)
        self._coarser = steps.filter(is_coarser & bool(series and not self.options.periods_per_day)).select(
            *series, pl.col(_OWN).cast(pl.Int32)
        )
        if self._coarser.height:
            example = " ".join(str(part) for part in self._coarser.row(0)[:-1] if part is not None)
            message = f"some curves, such as {example}, have values at a longer step only, and were read at that step"
            self.report.add("warning", message, self.header_row)

    def _grid_of(self, moments: pl.DataFrame) -> tuple[bool, int]:
        starts, step = self._are_starts(moments), self._step(sorted(set(moments[MINUTES])))
        message = f"the times were read as the {'starts' if starts else 'ends'} of {step}-minute periods"
        self.report.add("info", message, self.header_row)
        return starts, step

    def _are_starts(self, moments: pl.DataFrame) -> bool:
        since = (pl.col(DAY).cast(pl.Int64).fill_null(0) * DAY_MINUTES + pl.col(MINUTES)).alias("since")
        ordered = moments.sort(since)[MINUTES]
        opens, closes = ordered[0] == 0, ordered[-1] == DAY_MINUTES or (ordered[-1] == 0 and ordered.n_unique() > 1)
        if opens and closes:
            self._refuse("the times have both 00:00 and 24:00, so they are neither period starts nor ends; remove one")
        if opens == closes and self.options.period_labels is None:
            fix = self.report.setting('period_labels = "start" or "end"')
            self._refuse(f"with neither 00:00 nor 24:00, the times may be period starts or ends; {fix}")
        return bool(opens or (not closes and self.options.period_labels == "start"))

    def _step(self, minutes: list[int]) -> int:
        """The table's own step, or another that most of the day's times bear out."""
        if self.options.periods_per_day:
            return DAY_MINUTES // self.options.periods_per_day
        own, shared = PERIOD_MINUTES[self.axis.name], math.gcd(60, *minutes)
        for length in LENGTHS:
            on_grid = [minute for minute in minutes if minute % length == 0]
            if len(on_grid) * length * 2 > DAY_MINUTES + length:
                return length
        if shared > own:
            fix = self.report.setting(_ANY_RESOLUTION)
            self._refuse(f"so few times do not tell how long a period is; write them like 08:00-08:15, or {fix}")
        return own

    def _refuse(self, message: str) -> NoReturn:
        raise UnreadableError(message, self.header_row, self.header)
