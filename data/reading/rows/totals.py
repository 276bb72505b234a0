"""Holds a sheet's own totals against its rows, which shows rows that were lost or edited after the export."""

from collections import defaultdict
from dataclasses import dataclass, field
from fractions import Fraction

import polars as pl

from data.reading.cells.column import SPACES, as_text
from data.reading.formats.sheet import ROW
from data.reading.report import Report

# In the file's own unit, whose figures are rounded for show. Floats will do: nothing here reaches a result.
_TOLERANCE = 0.011
_MOST_SHOWN = 3


def _figures(cells: pl.Series, decimal_mark: str | None) -> pl.Series:
    text = as_text(cells).str.strip_chars(SPACES).str.normalize("NFKC")
    if decimal_mark == ",":
        text = text.zip_with(~text.str.contains(","), text.str.replace_all(r"\.", "").str.replace(",", "."))
    return text.str.replace_all("[, ]", "").cast(pl.Float64, strict=False)


def _differs(stated: pl.Expr, summed: pl.Expr) -> pl.Expr:
    return (stated - summed).abs() > _TOLERANCE + summed.abs() * 1e-12


@dataclass
class Totals:
    report: Report
    decimal_mark: str | None
    _so_far: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    _stated: dict[str, list[pl.DataFrame]] = field(default_factory=lambda: defaultdict(list))
    _wrong: list[pl.DataFrame] = field(default_factory=list)

    def across(self, header: str, rows: pl.Series, cells: pl.Series, parts: list[pl.Series], factor: Fraction) -> None:
        """A column that totals each line of a wide sheet."""
        summed = pl.DataFrame({str(n): part for n, part in enumerate(parts)}).sum_horizontal().cast(pl.Float64)
        lines = pl.DataFrame(
            {ROW: rows, "stated": _figures(cells, self.decimal_mark), "summed": summed / float(factor)}
        )
        self._keep(lines.filter(_differs(pl.col("stated"), pl.col("summed"))), header)

    def down(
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
