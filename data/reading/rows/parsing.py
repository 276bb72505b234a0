"""Turns a sheet's blocks of cells into rows of the table's columns."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cache, cached_property

import polars as pl

from data.declaration import Column
from data.reading import moments
from data.reading.cells.column import Cells, as_text
from data.reading.cells.numbers import Notation, parse_numbers
from data.reading.cells.values import (
    DAY,
    FAULTY,
    LABEL_SCHEMA,
    LENGTH,
    MINUTES,
    NUMBER,
    parse_dates,
    parse_hours,
    parse_labels,
    parse_values,
    without_blank_words,
)
from data.reading.form import is_numeric
from data.reading.formats.sheet import ROW, Sheet
from data.reading.layout.columns import Layout
from data.reading.layout.headers import Heading
from data.reading.layout.scales import Scale, Scales
from data.reading.layout.surroundings import Clue, Surroundings
from data.reading.moments import CHINA, Style
from data.reading.options import FileOptions
from data.reading.report import Report, UnreadableError
from data.reading.rows.doubts import doubt_cut_off, doubt_values
from data.reading.rows.margins import Margins, Parts
from data.reading.rows.periods import Periods
from data.reading.rows.timeline import Instants, Timeline
from data.reading.rows.totals import Totals, units_of_summaries
from data.reading.rows.wide import any_filled, stacked
from data.tables.columns import HOUR
from rules.errors import Severity

Values = dict[int, pl.Series]


@dataclass
class Parser:
    sheet: Sheet
    layout: Layout
    around: Surroundings
    options: FileOptions
    report: Report

    def __post_init__(self) -> None:
        self.form, self._used, self._groups = self.layout.form, self.layout.used, self.layout.groups
        self._row = self.layout.header.last_row or None
        self._hearing = Scales(self.layout, self.around, self.options, self.report)
        self._scales: dict[int, Scale] = {}
        self._zone_clues: list[Clue] = []
        self._zoned: set[int] = set()
        """The Parquet columns whose type has a time zone, which no header overrules."""
        self._totals = Totals(self.layout, self.report, self.options.decimal_mark)

    def rows(self) -> Iterator[pl.DataFrame]:
        """The columns that the sheet gives, and its date in `DAY`."""
        axis = self.form.axis
        has_whole_curves = self.sheet.is_one_block or bool(axis and self.layout.header.count_labelled(axis.name))
        for rows in self._blocks():
            if self._timeline:
                rows = self._timeline.timed(rows, None if has_whole_curves else self._second_pass)
                doubt_values(rows, self.form, self.sheet.is_one_block, self.report)
            yield rows

    def check_cells(self) -> None:
        """For a sheet that lacks a column: the faults in those that it has."""
        for parts in self._parts() if self._used else ():
            self._lines(parts)

    @cached_property
    def _timeline(self) -> Timeline | None:
        axis = self.form.axis
        times = [heading for heading in self._used if axis and axis.name in (heading.name, *heading.labels)]
        if axis is None or not times:
            return None
        energy = self.form.power_as_energy
        are_energy = {heading.column is energy for heading in self._used if energy and heading.name == energy.name}
        if len(are_energy) > 1:
            raise UnreadableError("some columns give energy and others power; give one of them in all", self._row)
        zone = self._zone_of(*times, *(heading for heading in self._used if heading.column is self.form.stamp))
        kind = Instants if axis.kind == "clock" else Periods
        return kind(
            self.form,
            axis,
            self.options,
            self.report,
            times[0].text,
            self._row,
            zone,
            any(are_energy),
        )

    def _zone_of(self, *headings: Heading) -> timedelta:
        zone = next((heading.zone for heading in headings if heading.zone is not None), None)
        zone = self.around.zone(self._zone_clues) if zone is None else zone
        return CHINA if zone is None or headings[0].index in self._zoned else zone

    def _second_pass(self) -> Iterator[pl.DataFrame]:
        """Unheard, since the first pass makes the findings."""
        return replace(self, report=Report("", ""))._blocks()

    def _parts(self) -> Iterator[Parts]:
        header, last = self.layout.header, None
        margins = Margins(self.sheet, self.layout, self.report, self.options)
        for block in self.sheet.blocks(header.last_row, len(header.headings)):
            self._zoned = {int(name) for name, dtype in block.schema.items() if getattr(dtype, "time_zone", None)}
            parts = margins.split(block)
            self._hear(parts)
            yield parts
            last = block, parts.rows
        if last and self.sheet.lacks_line_end and last[1].height and last[0][ROW][-1] == last[1][ROW][-1]:
            doubt_cut_off(last[1], self.layout, self.report)

    def _hear(self, parts: Parts) -> None:
        """The first block may still say what the cells are in. A later one can only agree."""
        self._zone_clues += parts.zones
        for clue, is_firm in parts.clues:
            self._hearing.hear(clue, is_firm)
        for clue in units_of_summaries(parts, self.layout, self.options):
            self._hearing.hear(clue)
        scales = {h.index: self._hearing.scale(h, h.column) for h in self._used if h.column}
        if any(scales[index].factor != scale.factor for index, scale in self._scales.items()):
            raise UnreadableError(
                "a unit is stated this far below the header; move it above",
                parts.clues[-1][0].row if parts.clues else None,
            )
        self._scales = scales
        if (
            self.form.axis
            and self.form.axis.kind == "clock"
            and any(scales[h.index].factor != 1 and not h.unit for h in self._used)
        ):
            message = "the sheet's unit was applied to the register readings; remove it if it is meant for energy alone"
            self.report.add("warning", message, self._row)

    def _blocks(self) -> Iterator[pl.DataFrame]:
        """Time is still in the parts of a label."""
        for parts in self._parts():
            lines, values = self._lines(parts)
            if not self._hearing.is_in_doubt:
                self._totals.check(parts, values, self._scales, self._hearing, self.sheet)
            rows = stacked(lines, values, self.layout, self._timeline, self.report) if self._groups else lines
            rows = self._with_owners(self._without_gaps(rows))
            yield self._timeline.in_china(rows) if self._timeline else rows
        self._totals.finish()

    def _lines(self, parts: Parts) -> tuple[pl.DataFrame, Values]:
        """What holds for each whole line, and each column's values."""
        block = parts.rows
        cells = {heading.index: self._cells(block, heading) for heading in self._used}
        notation = Notation(self.sheet.delimiter, cache(lambda: self._has_decimal_points(block)))
        values = {
            heading.index: self._values(cells[heading.index], heading, heading.column, notation)
            for heading in self._used
            if heading.column and heading.column is not self.form.axis
        }
        shared = {self._name(h): values[h.index] for h in self._used if h.index in values and not h.labels}
        lines = pl.DataFrame({ROW: block[ROW], **shared}).with_columns(
            pl.lit(constant.value, pl.String).alias(name) for name, constant in self.layout.constants.items()
        )
        lines = self._with_times(lines, cells)
        self._refuse_blanks(cells, values, lines)
        refused = [pl.lit(column.refused) for column in cells.values() if column.refused is not None]
        refused += [pl.lit(True)] * self._hearing.is_in_doubt
        return lines.with_columns(pl.any_horizontal(refused).alias(FAULTY)) if refused else lines, values

    def _cells(self, block: pl.DataFrame, heading: Heading) -> Cells:
        zone = CHINA
        if self._timeline and heading.column in (self.form.axis, self.form.stamp):
            zone = self._timeline.zone
        elif heading.column and heading.column.kind in ("timestamp", "clock"):
            zone = self._zone_of(heading)
        style = Style(self.options.date_order, self.sheet.looks.counts_from_1904, zone)
        return Cells(block[str(heading.index)], block[ROW], heading.text, self.report, self.options, style)

    def _name(self, heading: Heading) -> str:
        return DAY if heading.column is self.form.stamp else heading.name or ""

    def _has_decimal_points(self, block: pl.DataFrame) -> bool:
        numeric = [block[str(h.index)] for h in self._used if h.column and is_numeric(h.column)]
        return any(as_text(cells).str.contains(r"\d\.(\d\d?|\d{4,})\D*$").any() for cells in numeric)

    def _values(self, cells: Cells, heading: Heading, column: Column, notation: Notation) -> pl.Series:
        if column is self.form.stamp:
            is_month = self.form.table.place == "month"
            parse, example = (moments.parse_month, "2024-11") if is_month else (moments.parse_day_of, "2024-11-05")
            return parse_dates(cells, parse, example, pl.Date())
        if column.name == HOUR.name:
            return parse_hours(cells)
        if is_numeric(column):
            scale = self._scales[heading.index]
            return parse_numbers(cells, column, scale.factor, notation._replace(stated=scale.stated))
        values = parse_values(cells, column)
        if column.blank_as:
            values = without_blank_words(values, cells, column, self.around.context.registry)
        return values.cast(pl.Categorical if self.form.table.bulk else pl.String) if column.kind == "text" else values

    def _with_times(self, lines: pl.DataFrame, cells: dict[int, Cells]) -> pl.DataFrame:
        """Of a `period` and an `hour` column, each row uses the first that it fills."""
        times = None
        for heading in sorted((h for h in self._used if h.column is self.form.axis), key=lambda h: h.length == 60):
            labels = parse_labels(cells[heading.index])
            if heading.length and NUMBER in labels.columns:
                labels = labels.with_columns(pl.when(pl.col(NUMBER).is_not_null()).then(heading.length).alias(LENGTH))
            times = labels if times is None else _first_filled(times, labels)
        if times is None or self._timeline is None:
            return lines
        times = self._timeline.midnights(times, lines.get_column(DAY, default=None))
        if DAY in times.columns and DAY in lines.columns:
            times = times.with_columns(times[DAY].fill_null(lines[DAY]))
        return lines.with_columns(times.get_columns())

    def _refuse_blanks(self, cells: dict[int, Cells], values: Values, lines: pl.DataFrame) -> None:
        """A wholly blank group is no row. Nor is an export's line of a period with no values: `import` judges those."""
        plain = [heading for heading in self._used if not heading.labels]
        may_wait = self.around.context.is_export and self.form.axis and not self._groups
        names = {column.name for column in self.form.values if is_numeric(column)} if may_wait else set()
        waiting = [heading for heading in plain if heading.name in names]
        for group in [[heading for heading in plain if heading not in waiting], waiting, *self._groups]:
            for heading in group:
                if heading.column is None or heading.column.optional:
                    continue
                if heading.index in values:
                    blank = values[heading.index].is_null()
                else:
                    parts = [name for name in (NUMBER, MINUTES) if name in lines.columns]
                    blank = lines.select(pl.all_horizontal(pl.col(parts).is_null())).to_series()
                if (heading.labels or group is waiting) and blank.any():
                    blank &= any_filled([values[other.index] for other in group])
                cells[heading.index].refuse(blank, f"the cell is blank; {heading.name} needs a value")

    def _with_owners(self, rows: pl.DataFrame) -> pl.DataFrame:
        for name, owner in self.layout.owners.items():
            rows = rows.with_columns(
                pl.col(owner.of).replace_strict(owner.ids, default=None, return_dtype=pl.String).alias(name)
            )
            unowned = rows.filter(pl.col(name).is_null()).unique(owner.of, keep="first", maintain_order=True)
            message = f"the registry does not tell one {name} for {{}}; add it there, or add the column {name}"
            self.report.refuse(unowned[ROW], unowned[owner.of], owner.of, message)
            rows = rows.drop_nulls(name)
        return rows

    def _without_gaps(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Among meter values, a blank is the same as no row."""
        main = self.form.main_value
        if not (self.form.table.bulk and main and rows[main.name].has_nulls()):
            return rows
        sound = rows.filter(~pl.col(FAULTY)) if FAULTY in rows.columns else rows
        gaps = sound.filter(pl.col(main.name).is_null())[ROW]
        severity: Severity = "warning" if len(gaps) == rows.height else "info"
        self.report.tally(severity, f"a blank {main.name} counts as a missing point", gaps)
        return rows.drop_nulls(main.name)


def _first_filled(first: pl.DataFrame, second: pl.DataFrame) -> pl.DataFrame:
    both = [pl.concat([pl.DataFrame(schema=LABEL_SCHEMA), part], how="diagonal_relaxed") for part in (first, second)]
    is_filled = any_filled(first.get_columns())
    return pl.DataFrame([both[0][name].zip_with(is_filled, both[1][name]) for name in LABEL_SCHEMA])
