"""Holds a sheet's own totals against its rows, which shows rows that were lost or edited after the export."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction

import polars as pl

from data.reading.cells.column import SPACES, as_text
from data.reading.form import is_additive, quantity_of
from data.reading.formats.sheet import ROW, Sheet
from data.reading.layout.columns import Layout
from data.reading.layout.headers import Heading
from data.reading.layout.scales import HEADER, Scale, Scales
from data.reading.layout.surroundings import Clue
from data.reading.options import FileOptions
from data.reading.report import Report
from data.reading.rows.margins import CELL, Parts
from data.reading.units import mentioned_units
from rules.periods import HOURS

# In the file's own unit, whose figures are rounded for show. Floats will do: nothing here reaches a result.
_TOLERANCE = 0.011
_MOST_SHOWN = 3
_ROWS_COMPARED = 1000
_MEAN = re.compile("平均|均[价值]|average|mean", re.IGNORECASE)


def _figures(cells: pl.Series, decimal_mark: str | None) -> pl.Series:
    text = as_text(cells).str.strip_chars(SPACES).str.normalize("NFKC")
    if decimal_mark == ",":
        text = text.zip_with(~text.str.contains(","), text.str.replace_all(r"\.", "").str.replace(",", "."))
    return text.str.replace_all(r"[, ¥]|[^\d.]+$", "").cast(pl.Float64, strict=False)


def _differs(stated: pl.Expr, summed: pl.Expr) -> pl.Expr:
    return (stated - summed).abs() > _TOLERANCE + summed.abs() * 1e-12


def _summed(layout: Layout) -> list[Heading]:
    return [h for h in layout.used if h.column and (is_additive(h.column) or quantity_of(h.column) == "power")]


def units_of_summaries(parts: Parts, layout: Layout, options: FileOptions) -> Iterator[Clue]:
    """The unit of a total or mean is its parts' too, unless their figures as they stand come to far more or less."""

    def figures(rows: pl.DataFrame, heading: Heading) -> pl.Series:
        return _figures(rows[str(heading.index)], options.decimal_mark)

    def is_near(stated: float, made: float) -> bool:
        return stated == 0 or 1 / 3 < made / stated < 3

    spread = [
        heading
        for heading in layout.used
        if heading.labels and heading.column and heading.column.unit and not heading.unit
    ]
    is_register = layout.form.axis is not None and layout.form.axis.kind == "clock"
    for heading in layout.header.headings if spread and not is_register else ():
        is_mean = heading.role == "unknown" and bool(_MEAN.search(heading.text))
        if (heading.role == "total" or is_mean) and mentioned_units(heading.text, options.units):
            rows = parts.rows.filter(figures(parts.rows, heading).is_not_null()).head(_ROWS_COMPARED)
            made = sum(float(figures(rows, part).sum()) for part in spread) / (len(spread) if is_mean else 1)
            stated = float(figures(rows, heading).sum())
            # A day's energy is the sum of 24 hourly powers too.
            says_little = (
                not is_mean
                and spread[0].column is not None
                and not is_additive(spread[0].column)
                and (len(spread) == HOURS or not stated)
            )
            if is_near(stated, made) and not says_little:
                yield Clue(HEADER, heading.text, layout.header.last_row or None)
    for total in parts.totals.tail(1).iter_rows(named=True):
        text = re.sub(r"[\d.,]+", " ", " ".join(cell for cell in total.values() if isinstance(cell, str)))
        for heading in _summed(layout)[:1] if mentioned_units(text, options.units) else ():
            sums, made = figures(parts.totals, heading), float(figures(parts.rows, heading).sum())
            is_amount = heading.column is not None and is_additive(heading.column)
            if is_amount and (is_near(sums[-1] or 0, made) or is_near(float(sums.sum()), made)):
                yield Clue(CELL, " ".join(text.split()), total[ROW])


@dataclass
class Totals:
    layout: Layout
    report: Report
    decimal_mark: str | None
    _so_far: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    _stated: dict[str, list[pl.DataFrame]] = field(default_factory=lambda: defaultdict(list))
    _wrong: list[pl.DataFrame] = field(default_factory=list)

    def check(
        self, parts: Parts, values: dict[int, pl.Series], scales: dict[int, Scale], hearing: Scales, sheet: Sheet
    ) -> None:
        """One block, with each heading's values by its index."""
        block, summed, row = parts.rows, _summed(self.layout), self.layout.header.last_row or None
        for heading in [] if sheet.is_typed or (sheet.is_one_block and parts.totals.is_empty()) else summed:
            self._down(
                heading.text,
                block[ROW],
                values[heading.index],
                scales[heading.index].factor,
                parts.totals,
                heading.index,
            )
        # Registers have the unit of energy, but their sum means nothing.
        is_register = self.layout.form.axis is not None and self.layout.form.axis.kind == "clock"
        spread = [h for h in summed if h.labels and h.column and is_additive(h.column) and not is_register]
        for total in self.layout.with_role("total"):
            alike = [heading for heading in spread if total.column in (None, heading.column)]
            if not alike or alike[0].column is None or len({heading.name for heading in alike}) > 1:
                self.report.add("info", f"the column {total.text} was not read", row)
                continue
            scale = hearing.scale(total, alike[0].column) if total.unit else scales[alike[0].index]
            columns = [values[heading.index] for heading in alike]
            self._across(total.text, block[ROW], block[str(total.index)], columns, scale.factor)
            self.report.add("info", f"{total.text} was only checked, not read", row)

    def _across(self, header: str, rows: pl.Series, cells: pl.Series, parts: list[pl.Series], factor: Fraction) -> None:
        """A column that totals each line of a wide sheet."""
        summed = pl.DataFrame({str(n): part for n, part in enumerate(parts)}).sum_horizontal().cast(pl.Float64)
        lines = pl.DataFrame(
            {ROW: rows, "stated": _figures(cells, self.decimal_mark), "summed": summed / float(factor)}
        )
        self._keep(lines.filter(_differs(pl.col("stated"), pl.col("summed"))), header)

    def _down(
        self, header: str, rows: pl.Series, values: pl.Series, factor: Fraction, totals: pl.DataFrame, index: int
    ) -> None:
        """One block of a column, and the total rows that were among its rows."""
        figures = values.cast(pl.Float64).fill_null(0) / float(factor)
        if totals.height:
            running = pl.concat([pl.Series([0.0]), figures.cum_sum()]) + self._so_far[header]
            stated = _figures(totals[str(index)], self.decimal_mark)
            above = running.gather(rows.search_sorted(totals[ROW]))
            self._stated[header].append(pl.DataFrame({ROW: totals[ROW], "stated": stated, "above": above}))
        self._so_far[header] += float(figures.sum())

    def finish(self) -> None:
        """A total row may sum the rows since the last one, all the rows above it, or the whole sheet."""
        stated, above = pl.col("stated"), pl.col("above")
        for header, parts in self._stated.items():
            whole = pl.lit(self._so_far[header])
            section = above - above.shift(fill_value=0)
            summed = pl.when(section != 0).then(section).otherwise(whole)
            wrong = _differs(stated, section) & _differs(stated, above) & _differs(stated, whole)
            self._keep(pl.concat(parts).with_columns(summed=summed).filter(wrong), header)
        if not self._wrong:
            return
        faults = pl.concat(self._wrong)
        for row, given, summed_up, header in faults.head(_MOST_SHOWN).iter_rows():
            message = f"the total says {given:,.12g}, but its parts add up to {summed_up:,.12g}"
            self.report.add("warning", f"{message}; the parts were used, so look for lost or edited ones", row, header)
        if faults.height > _MOST_SHOWN:
            self.report.add("warning", f"{faults.height - _MOST_SHOWN:,} more totals disagree with their parts")

    def _keep(self, wrong: pl.DataFrame, header: str) -> None:
        if wrong.height:
            self._wrong.append(wrong.select(ROW, "stated", "summed", header=pl.lit(header)))
