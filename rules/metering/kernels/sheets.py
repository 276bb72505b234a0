"""One day's file of readings or intervals, laid out as a row of points for each meter."""

from collections.abc import Iterator

import numpy as np
import polars as pl
from numpy.lib.stride_tricks import sliding_window_view

from rules.errors import MOST_LISTED, Finding, findings_at
from rules.metering.arrays import MISSING, Flags, Ints, whole
from rules.metering.fleet import NONE, RESOLUTIONS, Fleet
from rules.metering.kernels.narrow import NarrowValues
from rules.metering.kernels.places import Marks, PackedMarks, Places
from rules.periods import DAY_MINUTES, clock_text

_WIDEST = max(RESOLUTIONS) + 1
_UNSEEN = NONE - 1
_SLICE_ROWS = 1 << 19


class Sheet:
    """A meter's row has a cell for 00:00 and one for each point. Rows take up memory only once they are used."""

    table: str
    column: str

    def __init__(self, fleet: Fleet, places: Places, wanted: Ints | None = None) -> None:
        self.fleet, self.places = fleet, places
        self.points = fleet.points.copy()
        self.findings: list[Finding] = []
        self.unknown: list[pl.DataFrame] = []
        """Rows whose meter is not in the fleet."""
        self._wanted = np.append(np.isin(np.arange(fleet.size), wanted) if wanted is not None else fleet.is_read, False)
        self._is_whole = wanted is None
        self._by_code = np.zeros(0, np.int64)
        self._repeats: dict[str, list[int]] = {}
        # Meters without a row all start at the blank cells in front.
        self._start = np.zeros(fleet.size, np.int64)
        self._values = np.full(_WIDEST, MISSING)
        self._marks = np.zeros(_WIDEST, np.uint32)
        self._packed: PackedMarks | None = None
        self._narrow: NarrowValues | None = None
        self._used = _WIDEST

    @property
    def delivered(self) -> Flags:
        return self._start > 0

    def rows(self, meters: Ints, points: int) -> Ints:
        if self._narrow:
            return self._narrow.rows(meters, points + 1)
        return sliding_window_view(self._values, points + 1)[self._start[meters]]

    def values(self, meters: Ints, columns: Ints | int) -> Ints:
        return self._narrow.at(meters, columns) if self._narrow else self._values[self._start[meters] + columns]

    def marks(self, meters: Ints, columns: Ints | int) -> Marks:
        return self._packed.at(meters, columns) if self._packed else self._marks[self._start[meters] + columns]

    def pack(self) -> None:
        """Saves memory once all rows have been added."""
        self._packed = PackedMarks(self._marks, self._start, self.points)
        self._marks = self._marks[:0].copy()
        self._narrow = NarrowValues(self._values, self._start, self.points + 1)
        self._values = self._values[:0].copy()

    def first_place(self, meter: int) -> tuple[str | None, int | None]:
        marks = self.marks(np.array(meter), np.arange(self.points[meter] + 1))
        return self.places.of(marks[marks > 0].min()) if marks.any() else (None, None)

    def add(self, batch: pl.DataFrame) -> None:
        for file, rows in _by_file(batch):
            if rows[self.column].has_nulls():
                rows = rows.drop_nulls(self.column)
            if rows.height:
                self._add(file, rows)

    def notes(self) -> list[Finding]:
        """What was refused or repaired."""
        return self.findings + [
            Finding("info", f"{count:,} values, from this one on, repeat earlier ones and count once", self.table, *at)
            for count, mark in self._repeats.values()
            for at in [self.places.of(mark)]
        ]

    def _add(self, file: str, rows: pl.DataFrame) -> None:
        raise NotImplementedError

    def _label(self, meter: int, column: int) -> str:
        raise NotImplementedError

    def _most_cells(self) -> int:
        return _WIDEST * int(self._wanted.sum())

    def _known(self, rows: pl.DataFrame) -> tuple[pl.DataFrame, Ints, Ints]:
        """The rows of wanted meters, with each run of one meter's rows as the meter and the run's length."""
        runs = rows["meter_id"].rle().struct.unnest()
        meters, lengths = self._index(runs["value"]), runs["len"].to_numpy().astype(np.int64)
        wanted = self._wanted[meters]
        if wanted.all():
            return rows, meters, lengths
        if self._is_whole:
            self.unknown.append(rows.filter(np.repeat(meters == NONE, lengths)))
            of_subs = rows.filter(np.repeat(~wanted & (meters != NONE), lengths)).unique(
                "meter_id", maintain_order=True
            )
            message = "{meter_id} is a sub-meter that takes a share of its parent, so its own values are not used"
            self.findings += findings_at(of_subs, self.table, "meter_id", message, "warning")
        return rows.filter(np.repeat(wanted, lengths)), meters[wanted], lengths[wanted]

    def _index(self, ids: pl.Series) -> Ints:
        """A file in the order of time names each meter 96 times, so what a code stands for is looked up once."""
        if ids.dtype != pl.Categorical:
            return self.fleet.index(ids)
        # A code is only sure to keep its meaning while a column holds it.
        self._held = ids.head(1)
        codes = ids.to_physical().to_numpy()
        if (short := int(codes.max()) + 1 - self._by_code.size) > 0:
            self._by_code = np.pad(self._by_code, (0, short + self._by_code.size // 2), constant_values=_UNSEEN)
        if (unseen := self._by_code[codes] == _UNSEEN).any():
            self._by_code[codes[unseen]] = self.fleet.index(ids.filter(unseen))
        return self._by_code[codes]

    def _starts(self, meters: Ints) -> Ints:
        """Where these meters' rows start, after making those that are new."""
        new = np.unique(meters[self._start[meters] == 0])
        if new.size:
            if self._used == _WIDEST:
                self._values = np.empty(_WIDEST * 2 + self._most_cells(), np.int64)
                self._marks = np.zeros(self._values.size, np.uint32)
                self._values[:_WIDEST] = MISSING
            widths = self.points[new] + 1
            ends = self._used + widths.cumsum()
            self._start[new] = ends - widths
            self._values[self._used : ends[-1]] = MISSING
            self._used = int(ends[-1])
        return self._start[meters]

    def _put(self, file: str, rows: pl.DataFrame, cells: Ints) -> None:
        """The first value for a cell stands; a later one is a repeat or a conflict."""
        if not rows.height:
            return
        values, marks = whole(rows[self.column]), self.places.mark(file, rows["source_row"].to_numpy())
        if not self._marks.take(cells).any() and self._are_distinct(cells):
            self._values[cells], self._marks[cells] = values, marks
            return
        first = np.zeros(cells.size, bool)
        first[np.unique(cells, return_index=True)[1]] = True
        first &= self._marks[cells] == 0
        self._values[cells[first]], self._marks[cells[first]] = values[first], marks[first]
        differs = self._values[cells] != values
        if (repeats := marks[~first & ~differs]).size:
            self._repeats.setdefault(file, [0, int(repeats[0])])[0] += repeats.size
        for at in np.flatnonzero(differs)[: max(MOST_LISTED - len(self.findings), 1)]:
            meter = int(self.fleet.index(rows["meter_id"].slice(at, 1))[0])
            column = cells[at] - self._start[meter]
            what, kept = self._label(meter, column), (self._values[cells[at]], self._marks[cells[at]])
            self.findings.append(self.places.conflict(what, self.column, kept, (values[at], marks[at])))

    def _are_distinct(self, blank_cells: Ints) -> bool:
        """Numbers the cells, which are about to be filled: one that is named twice keeps only one number."""
        if (blank_cells[1:] > blank_cells[:-1]).all():
            return True
        self._values[blank_cells] = numbers = np.arange(blank_cells.size)
        return bool((self._values.take(blank_cells) == numbers).all())


class ReadingSheet(Sheet):
    table, column = "meter_readings", "reading"

    def __init__(self, fleet: Fleet, places: Places, wanted: Ints | None = None) -> None:
        super().__init__(fleet, places, wanted)
        self.other_multipliers: list[pl.DataFrame] = []
        """Rows whose multiplier is not the registry's."""
        self._off_grid: dict[str, tuple[int, pl.DataFrame]] = {}

    def notes(self) -> list[Finding]:
        found = super().notes()
        for count, first in self._off_grid.values():
            message = (
                f"readings between a meter's points are not used ({count:,} of them, first here, of {{meter_id}}); "
                "to use them, raise points_per_day in the registry"
            )
            found += findings_at(first, self.table, "time", message, "warning")
        return found

    def is_silent(self, meters: Ints) -> Flags:
        """Whether each meter has no reading after 00:00."""
        silent = self.values(meters, 1) == MISSING
        for points in np.unique(self.points[meters[silent]]).tolist():
            unsure = np.flatnonzero(silent & self.delivered[meters] & (self.points[meters] == points))
            silent[unsure] = (self.rows(meters[unsure], points)[:, 1:] == MISSING).all(1)
        return silent

    def _most_cells(self) -> int:
        return int((self.points[self._wanted[:-1]] + 1).sum())

    def _label(self, meter: int, column: int) -> str:
        return reading_label(self.fleet.name(meter), column * DAY_MINUTES // self.points[meter])

    def _add(self, file: str, rows: pl.DataFrame) -> None:
        rows, meters, lengths = self._known(rows)
        if not rows.height:
            return
        if self._is_whole and rows["multiplier"].null_count() < rows.height:
            given = whole(rows["multiplier"])
            differs = (given != MISSING) & (given != np.repeat(self.fleet.multiplier[meters], lengths))
            self.other_multipliers.append(rows.filter(differs).unique(["meter_id", "multiplier"], maintain_order=True))
        minutes, steps = rows["time"].to_numpy(), (DAY_MINUTES // self.points[meters]).astype(np.int32)
        step = steps[0] if (steps == steps[0]).all() else np.repeat(steps, lengths)
        columns = minutes // step
        cells = np.repeat(self._starts(meters), lengths) + columns
        if (off := columns * step != minutes).any():
            count, first = self._off_grid.get(file, (0, rows.filter(off).head(1)))
            self._off_grid[file] = count + int(off.sum()), first
            rows, cells = rows.filter(~off), cells[~off]
        self._put(file, rows, cells)


class IntervalSheet(Sheet):
    """A meter's resolution is that of its rows, whatever the registry says."""

    table, column = "meter_intervals", "kwh"

    def __init__(self, fleet: Fleet, places: Places, wanted: Ints | None = None) -> None:
        super().__init__(fleet, places, wanted)
        self.negative: list[pl.DataFrame] = []
        """A row with negative energy for each meter that has any."""

    def _label(self, meter: int, column: int) -> str:
        return f"the energy of meter {self.fleet.name(meter)} in period {column}"

    def _add(self, file: str, rows: pl.DataFrame) -> None:
        rows, runs, lengths = self._known(rows)
        if (is_negative := rows["kwh"] < 0).any():
            self.negative.append(rows.filter(is_negative).unique("meter_id", maintain_order=True))
        meters, periods = np.repeat(runs, lengths), rows["period"].to_numpy()
        stated = rows["periods_per_day"].fill_null(0).to_numpy()
        points = np.where(stated > 0, stated, self.fleet.points[meters])
        usable = np.isin(points, RESOLUTIONS) & (periods <= points)
        new = usable & ~self.delivered[meters]
        self.points[meters[new]] = points[new]
        usable &= points == self.points[meters]
        message = (
            "period {period} of meter {meter_id} does not fit the resolution of its day; state one resolution "
            "(24, 48, 96 or 288) for all its rows, in a periods_per_day column or as points_per_day in the registry"
        )
        if not usable.all():
            self.findings += findings_at(rows.filter(~usable).head(1), self.table, "period", message)
            rows, meters, periods = rows.filter(usable), meters[usable], periods[usable]
        self._put(file, rows, self._starts(meters) + periods)


def reading_label(meter_id: str, minutes: int) -> str:
    return f"the reading of meter {meter_id} at {clock_text(minutes)}"


def _by_file(batch: pl.DataFrame) -> Iterator[tuple[str, pl.DataFrame]]:
    """In slices that stay in the processor's cache."""
    for start in range(0, batch.height, _SLICE_ROWS):
        rows = batch.slice(start, _SLICE_ROWS)
        offset = 0
        for length, file in rows["source_file"].rle().struct.unnest().iter_rows():
            yield file, rows.slice(offset, length)
            offset += length
