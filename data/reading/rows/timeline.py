"""From the ways in which files label time to a table's own; here what instants and periods share, and instants."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import NoReturn

import polars as pl

from data.declaration import Column
from data.reading.cells.values import DAY, FAULTY, LENGTH, MINUTES, NUMBER
from data.reading.form import Form
from data.reading.formats.sheet import ROW
from data.reading.moments import CHINA, Label
from data.reading.options import FileOptions
from data.reading.report import Answers, Report, UnreadableError
from rules.periods import DAY_MINUTES, PERIODS, clock_text

LENGTHS = (5, 15, 30, 60)
POINTS = tuple(DAY_MINUTES // length for length in LENGTHS)
ANY_RESOLUTION = "periods_per_day = 24, 48, 96 or 288"

Blocks = Callable[[], Iterable[pl.DataFrame]]


@dataclass
class Timeline(ABC):
    """One sheet's way of labelling time."""

    form: Form
    axis: Column
    options: FileOptions
    report: Report
    header: str
    header_row: int | None
    zone: timedelta = CHINA
    gives_energy: bool = False
    """The sheet has each period's energy, where the table has its mean power."""

    @abstractmethod
    def timed(self, rows: pl.DataFrame, whole: Blocks | None) -> pl.DataFrame:
        """The rows with their time column. `whole` gives all the sheet's blocks, if these may hold part curves."""

    @abstractmethod
    def _numbered(self, numbers: list[int]) -> list[Label]:
        """What headers such as R1 to R96 mean."""

    def headers(self, labels: Sequence[Label]) -> list[Label]:
        """A wide sheet's labels, with what only the whole run of them can tell."""
        numbers = [label.number for label in labels if label.number is not None]
        if len(numbers) == len(labels):
            return self._numbered(numbers)
        if numbers:
            self._refuse("the headers mix period numbers and clock times; use one kind")
        minutes = [label.minutes or 0 for label in labels[:-1]]
        if minutes and minutes == sorted(minutes) and labels[-1] == Label(minutes=0):
            self.report.add("info", "the last header, 00:00, was read as 24:00", self.header_row)
            return [*labels[:-1], Label(minutes=DAY_MINUTES)]
        return list(labels)

    @property
    def shift(self) -> int:
        """The minutes that China is ahead of the sheet's time zone."""
        return (CHINA - self.zone) // timedelta(minutes=1)

    def in_china(self, rows: pl.DataFrame) -> pl.DataFrame:
        if self.shift and FAULTY in rows.columns:  # A refused time has its own error.
            rows = rows.filter(~pl.col(FAULTY))
        if not self.shift or rows.is_empty():
            return rows
        if (
            MINUTES not in rows.columns
            or DAY not in rows.columns
            or (rows[DAY].is_null() & rows[MINUTES].is_not_null()).any()
        ):
            self._refuse(
                "times in another time zone need their dates and the clock, like 2024-11-04 16:00; add them, "
                "or write China time"
            )
        self.report.add(
            "info", f"the times were converted to China time, by adding {self.shift / 60:g} hours", self.header_row
        )
        minutes = pl.col(MINUTES) + self.shift
        return rows.with_columns(pl.col(DAY) + pl.duration(days=minutes // DAY_MINUTES), minutes % DAY_MINUTES)

    def midnights(self, times: pl.DataFrame, dates: pl.Series | None) -> pl.DataFrame:
        """A time column as parsed, in which a bare 00:00 may be the day's end. `dates` is the column beside it."""
        if MINUTES not in times.columns or DAY in times.columns or times.is_empty():
            return times
        minutes = times[MINUTES]
        if self.options.midnight == "end":
            return times.with_columns(minutes.replace(0, DAY_MINUTES))
        if (
            self.options.midnight is None
            and minutes[0] in LENGTHS
            and (dates is not None or minutes[-1] == 0)
            and minutes.min() == 0
        ):
            wraps = minutes.shift() == DAY_MINUTES - minutes[0]
            if (
                dates is not None
            ):  # The last day may be unfinished, if each 00:00 before it is the last row of its date.
                wraps &= dates.eq_missing(dates.shift()) & (dates.ne_missing(dates.shift(-1)) | (minutes[-1] == 0))
            if wraps.filter(minutes == 0).all():
                fix = self.report.setting('midnight = "end" or "start"')
                self._refuse(
                    f"00:00 comes after the day's last time, so it may mean 24:00; write 24:00, or {fix}",
                    self.report.settings("midnight", "end", "start"),
                )
        return times

    def _length_of(self, numbers: list[int], extra: int = 0) -> int:
        """The minutes between numbered headers, of which a day has `extra` more than it has periods."""
        first, last, stated = min(numbers), max(numbers), self.options.periods_per_day
        points = stated or len(numbers) - extra
        if points not in POINTS or last - min(first, 1) >= points + extra:
            fix = f"add the rest, or {self.report.setting(ANY_RESOLUTION)}"
            self._refuse(
                f"{len(numbers)} numbered columns, {first} to {last}, are no whole day; {fix}",
                self.report.settings("periods_per_day", *POINTS),
            )
        return DAY_MINUTES // points

    def _refuse(self, message: str, answers: Answers = ()) -> NoReturn:
        raise UnreadableError(message, self.header_row, self.header, answers)


class Instants(Timeline):
    """The times at which registers were read, as minutes after midnight."""

    def timed(self, rows: pl.DataFrame, whole: Blocks | None) -> pl.DataFrame:
        minutes = pl.col(MINUTES) if MINUTES in rows.columns else pl.lit(None, pl.Int32)
        if LENGTH in rows.columns and (ranges := rows.filter(minutes.is_not_null()).drop_nulls(LENGTH)).height:
            message = "a range of times is no instant; write the time at which the value was taken, like 08:15"
            raise UnreadableError(message, ranges[ROW][0], self.header)
        if NUMBER in rows.columns and (numbered := rows.drop_nulls(NUMBER)).height:
            length = self._step_of(numbered)
            skipped = 0 if numbered[NUMBER].min() == 0 else self._number_at_midnight(length)
            minutes = pl.coalesce(minutes, (pl.col(NUMBER) - skipped) * length)
            late = rows.filter(minutes > DAY_MINUTES)
            self.report.refuse(late[ROW], late[NUMBER], self.header, "point {} is after 24:00; correct it")
            rows = rows.filter(minutes <= DAY_MINUTES)
        return rows.with_columns(minutes.alias(self.axis.name))

    def _numbered(self, numbers: list[int]) -> list[Label]:
        has_both_midnights = len(numbers) - 1 in POINTS
        length = self._length_of(numbers, has_both_midnights)
        first = min(numbers) if has_both_midnights or 0 in numbers else self._number_at_midnight(length)
        return [Label(minutes=(number - first) * length) for number in numbers]

    def _number_at_midnight(self, length: int) -> int:
        if self.options.period_labels is None:
            fix = self.report.setting('period_labels = "start" if it is 00:00, or "end" to confirm,')
            self.report.add("warning", f"reading 1 was taken to be at {clock_text(length)}; {fix}", self.header_row)
        return int(self.options.period_labels == "start")

    def _step_of(self, numbered: pl.DataFrame) -> int:
        """Numbers down the rows are hours under such a header, and quarter hours if every curve runs on towards 96."""
        if LENGTH in numbered.columns and not numbered[LENGTH].has_nulls() and self.header.lower() != "period":
            return int(numbered[LENGTH][0])
        if self.options.periods_per_day:
            return DAY_MINUTES // self.options.periods_per_day
        last = numbered.group_by(self.form.series).agg(pl.col(NUMBER).max())[NUMBER]
        if last.max() != PERIODS or (last <= PERIODS // 2).any():
            fix = f"write it like 08:15, or {self.report.setting(ANY_RESOLUTION)}"
            raise UnreadableError(
                f"{numbered[NUMBER][0]} is a number, not a time; {fix}",
                numbered[ROW][0],
                self.header,
                self.report.settings("periods_per_day", *POINTS),
            )
        return DAY_MINUTES // PERIODS
