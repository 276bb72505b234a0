"""Turns a sheet's blocks of cells into rows of the table's columns, one row for each value of a wide line."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
import polars as pl

from data.declaration import Column
from data.reading import moments
from data.reading.cells.column import Cells, as_text
from data.reading.cells.numbers import Notation, parse_numbers
from data.reading.cells.values import (
    DAY,
    LABEL_SCHEMA,
    LENGTH,
    MINUTES,
    NUMBER,
    parse_dates,
    parse_labels,
    parse_values,
)
from data.reading.form import Form, is_additive, is_numeric, quantity_of
from data.reading.formats.sheet import ROW, Sheet
from data.reading.layout.columns import Layout
from data.reading.layout.headers import Heading
from data.reading.layout.scales import Scales
from data.reading.options import FileOptions
from data.reading.report import Report
from data.reading.rows.margins import Margins
from data.reading.rows.periods import Periods
from data.reading.rows.timeline import Instants, Timeline
from data.reading.rows.totals import Totals
from rules.errors import Severity

FAULTY = "_is_faulty"
"""Marks a row with a refused cell. The column is there only if there is such a row."""


@dataclass
class Parser:
    sheet: Sheet
    layout: Layout
    form: Form
    options: FileOptions
    report: Report

    def __post_init__(self) -> None:
        self.scales = Scales(self.sheet, self.layout, self.options, self.report)
        self.factors = {h.index: self.scales.factor(h, h.column) for h in self.layout.used if h.column}
        if isinstance(self.timeline, Instants) and any(self.factors[h.index] != 1 and not h.unit for h in self._used):
            message = "the sheet's unit was applied to the register readings; remove it if it is meant for energy alone"
            self.report.add("warning", message, self.layout.header.last_row)
        self.totals = Totals(self.report, self.options.decimal_mark)
        self.groups = self.layout.groups

    @cached_property
    def timeline(self) -> Timeline | None:
        axis = self.form.axis
        if axis is None:
            return None
        header = next(heading.text for heading in self.layout.used if axis.name in (heading.name, *heading.labels))
        kind = Instants if axis.kind == "clock" else Periods
        return kind(self.form, axis, self.options, self.report, header, self.layout.header.last_row or None)

    @property
    def has_times_across(self) -> bool:
        return bool(self.groups and self.form.axis and self.form.axis.name in self.groups[0][0].labels)

    def rows(self) -> Iterator[pl.DataFrame]:
        """The columns that the sheet gives, and its date in `DAY`."""
        has_whole_curves = self.sheet.is_one_block or self.has_times_across
        for rows in self._blocks():
            yield self.timeline.timed(rows, None if has_whole_curves else self._second_pass) if self.timeline else rows

    def _second_pass(self) -> Iterator[pl.DataFrame]:
        """Unheard, since the first pass makes the findings."""
        return replace(self, report=Report("", ""))._blocks()

    def _blocks(self) -> Iterator[pl.DataFrame]:
        """Time is still in the parts of a label."""
        header = self.layout.header
        margins = Margins(self.sheet, self.layout, self.form, self.scales, self.report, self.options)
        for block in self.sheet.blocks(header.last_row, len(header.headings)):
            yield self._rows(*margins.split(block))
        self.totals.finish()

    def _rows(self, block: pl.DataFrame, total_rows: pl.DataFrame) -> pl.DataFrame:
        cells = {h.index: Cells(block[str(h.index)], block[ROW], h.text, self.report, self.options) for h in self._used}
        notation = Notation(self.sheet.delimiter, cache(lambda: self._has_decimal_points(block)))
        values = {
            heading.index: self._values(cells[heading.index], heading, heading.column, notation)
            for heading in self._used
            if heading.column and heading.column is not self.form.axis
        }
        self._check_totals(block, total_rows, values)
        shared = {self._name(h): values[h.index] for h in self._used if h.index in values and not h.labels}
        lines = pl.DataFrame({ROW: block[ROW], **shared}).with_columns(
            pl.lit(value).alias(name) for name, value in self.layout.constants.items()
        )
        lines = self._with_times(lines, cells)
        self._refuse_blanks(cells, values, lines)
        refused = [column.refused for column in cells.values() if column.refused is not None]
        lines = lines.with_columns(pl.any_horizontal(refused).alias(FAULTY)) if refused else lines
        return self._without_gaps(self._stacked(lines, values) if self.groups else lines)

    @cached_property
    def _used(self) -> list[Heading]:
        return self.layout.used

    def _name(self, heading: Heading) -> str:
        return DAY if heading.column is self.form.stamp else heading.name or ""

    def _has_decimal_points(self, block: pl.DataFrame) -> bool:
        numeric = [block[str(h.index)] for h in self._used if h.column and is_numeric(h.column)]
        return any(as_text(cells).str.contains(r"\d\.(\d\d?|\d{4,})\s*$").any() for cells in numeric)

    def _values(self, cells: Cells, heading: Heading, column: Column, notation: Notation) -> pl.Series:
        if column is self.form.stamp:
            is_month = self.form.table.place == "month"
            parse, example = (moments.parse_month, "2024-11") if is_month else (moments.parse_day_of, "2024-11-05")
            return parse_dates(cells, parse, example, pl.Date())
        if is_numeric(column):
            return parse_numbers(cells, column, self.factors[heading.index], notation)
        values = parse_values(cells, column)
        return values.cast(pl.Categorical if self.form.table.bulk else pl.String) if column.kind == "text" else values

    def _with_times(self, lines: pl.DataFrame, cells: dict[int, Cells]) -> pl.DataFrame:
        """Of a `period` and an `hour` column, each row uses the first that it fills."""
        times = None
        for heading in sorted((h for h in self._used if h.column is self.form.axis), key=lambda h: h.length == 60):
            labels = parse_labels(cells[heading.index])
            if heading.length and NUMBER in labels.columns:
                labels = labels.with_columns(pl.when(pl.col(NUMBER).is_not_null()).then(heading.length).alias(LENGTH))
            times = labels if times is None else _first_filled(times, labels)
        if times is None or self.timeline is None:
            return lines
        times = self.timeline.midnights(times, lines.get_column(DAY, default=None))
        if DAY in times.columns and DAY in lines.columns:
            times = times.with_columns(times[DAY].fill_null(lines[DAY]))
        return lines.with_columns(times.get_columns())

    def _refuse_blanks(self, cells: dict[int, Cells], values: dict[int, pl.Series], lines: pl.DataFrame) -> None:
        for group in [[heading for heading in self._used if not heading.labels], *self.groups]:
            for heading in group:
                if heading.column is None or heading.column.optional:
                    continue
                if heading.index in values:
                    blank = values[heading.index].is_null()
                else:
                    parts = [name for name in (NUMBER, MINUTES) if name in lines.columns]
                    blank = lines.select(pl.all_horizontal(pl.col(parts).is_null())).to_series()
                if heading.labels and blank.any():  # A wholly blank group is no row.
                    blank &= _any_filled([values[other.index] for other in group])
                cells[heading.index].refuse(blank, f"the cell is blank; {heading.name} needs a value")

    def _check_totals(self, block: pl.DataFrame, total_rows: pl.DataFrame, values: dict[int, pl.Series]) -> None:
        summed = [h for h in self._used if h.column and (is_additive(h.column) or quantity_of(h.column) == "power")]
        for heading in [] if self.sheet.is_typed else summed:
            factor = self.factors[heading.index]
            self.totals.down(heading.text, block[ROW], values[heading.index], factor, total_rows, heading.index)
        # Registers have the unit of energy, but their sum means nothing.
        is_register = isinstance(self.timeline, Instants)
        parts = [h for h in summed if h.labels and h.column and is_additive(h.column) and not is_register]
        for total in self.layout.with_role("total"):
            if not parts or parts[0].column is None:
                self.report.add("info", f"the column {total.text} was not read", self.layout.header.last_row or None)
                continue
            factor = self.scales.factor(total, parts[0].column) if total.unit else self.factors[parts[0].index]
            columns = [values[heading.index] for heading in parts]
            self.totals.across(total.text, block[ROW], block[str(total.index)], columns, factor)
            self.report.add("info", f"{total.text} was only checked, not read", self.layout.header.last_row or None)

    @cached_property
    def _group_labels(self) -> pl.DataFrame:
        """What each group's headers say, a row for each group."""
        ((name, _),) = self.groups[0][0].labels.items()
        labels: list[Any] = [group[0].labels[name] for group in self.groups]
        if self.timeline is None or not self.has_times_across:
            return pl.DataFrame({name: labels}, {name: pl.Date if name == DAY else self.form.table.schema[name]})
        parts = pl.DataFrame(self.timeline.headers(labels), LABEL_SCHEMA, orient="row")
        return parts.select(part.name for part in parts if part.null_count() < len(part))

    def _stacked(self, lines: pl.DataFrame, values: dict[int, pl.Series]) -> pl.DataFrame:
        height, count = lines.height, len(self.groups)
        line, group = np.repeat(np.arange(height), count), np.tile(np.arange(count), height)
        stacked = {}
        for name in dict.fromkeys(heading.name or "" for heading in self._used if heading.labels):
            blank = pl.repeat(None, height, dtype=self.form.table.schema[name], eager=True)
            parts = [next((values[h.index] for h in headings if h.name == name), blank) for headings in self.groups]
            stacked[name] = pl.concat(parts, rechunk=True).gather(group * height + line)
        labels = self._group_labels[group]
        rows = lines[line].with_columns(labels.get_columns()).with_columns(**stacked)
        filled = _any_filled(list(stacked.values()))
        if not self.form.table.bulk:
            severity: Severity = "warning" if self.has_times_across else "info"
            self.report.tally(severity, "blank cells in a wide line gave no row", rows[ROW].filter(~filled))
        return rows if self.form.table.bulk else rows.filter(filled)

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


def _any_filled(columns: list[pl.Series]) -> pl.Series:
    return pl.select(pl.any_horizontal(column.is_not_null() for column in columns)).to_series()


def _first_filled(first: pl.DataFrame, second: pl.DataFrame) -> pl.DataFrame:
    both = [pl.concat([pl.DataFrame(schema=LABEL_SCHEMA), part], how="diagonal_relaxed") for part in (first, second)]
    is_filled = _any_filled(first.get_columns())
    return pl.DataFrame([both[0][name].zip_with(is_filled, both[1][name]) for name in LABEL_SCHEMA])
