"""Writes a table's rows as a clean file: declared headers, declared units, one row for each key."""

from pathlib import Path

import polars as pl

from data.declaration import Column, InputTable
from data.reading.form import PERIOD_MINUTES, Form
from data.reading.options import FileOptions

MOST_CSV_ROWS = 1_000_000


def write_draft(rows: pl.LazyFrame, table: InputTable, options: FileOptions, stem: Path) -> Path:
    """CSV, unless a spreadsheet could not open it whole or would run one of its texts as a formula."""
    form = Form(table)
    texts = [pl.col(column.name) for column in table.file_columns if column.kind == "text"]
    facts = rows.select(
        *(_is_used(column, form).alias(column.name) for column in table.file_columns),
        _rows=pl.len(),
        _has_formula=pl.any_horizontal(False, *(text.str.contains("^[=+@-]").any() for text in texts)),
        _has_chinese=pl.any_horizontal(False, *((text.str.len_bytes() > text.str.len_chars()).any() for text in texts)),
    )
    found = facts.collect(engine="streaming").row(0, named=True)
    clean = rows.select(_written(column, form, options) for column in table.file_columns if found[column.name])
    if found["_rows"] > MOST_CSV_ROWS or found["_has_formula"]:
        clean.sink_parquet(path := stem.with_suffix(".parquet"))
    else:
        # Without the mark, Excel in China takes UTF-8 for GBK.
        clean.sink_csv(path := stem.with_suffix(".csv"), include_bom=found["_has_chinese"])
    return path


def _is_used(column: Column, form: Form) -> pl.Expr:
    if column in form.needed or column in form.values[:1]:
        return pl.lit(True)
    return pl.col(column.name).ne_missing(pl.lit(column.default).cast(column.dtype)).any()


def _written(column: Column, form: Form, options: FileOptions) -> pl.Expr:
    value = pl.col(column.name)
    if column.kind == "clock":
        return _clock(value).alias(column.name)
    if column is form.axis and options.periods_per_day and not form.keeps_resolution:
        # The setting would make a bare number mean a period of the export's length again.
        length = PERIOD_MINUTES[column.name]
        return (_clock((value - 1) * length) + "-" + _clock(value * length)).alias(column.name)
    return value


def _clock(minutes: pl.Expr) -> pl.Expr:
    return (minutes // 60).cast(pl.String).str.zfill(2) + ":" + (minutes % 60).cast(pl.String).str.zfill(2)
