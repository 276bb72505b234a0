"""Brings periods of another length to the table's own, where there is only one way to do it."""

import polars as pl

from data.declaration import Column
from data.reading.cells.values import DAY, LENGTH
from data.reading.form import PERIOD_MINUTES, Form, is_additive, is_numeric, quantity_of
from data.reading.formats.sheet import ROW
from data.reading.report import Report, UnreadableError
from data.reading.rows.timeline import LENGTHS
from data.tables.columns import MW, PERIODS_PER_DAY
from rules.exact import product, quotient, rounded
from rules.periods import DAY_MINUTES


def at_declared_resolution(rows: pl.DataFrame, form: Form, axis: Column, header: str, report: Report) -> pl.DataFrame:
    """`rows` have their period's number, and in `LENGTH` its length or null."""
    own = PERIOD_MINUTES[axis.name]
    if form.keeps_resolution:
        rows = _with_stated_resolution(rows, report)
    points = DAY_MINUTES // pl.col(LENGTH).fill_null(min(LENGTHS) if form.keeps_resolution else own)
    inside = pl.col(axis.name).is_between(1, points)
    for (last,), outside in rows.filter(~inside).group_by(points, maintain_order=True):
        fix = f"correct it, or if periods have another length, {report.setting(PERIODS_PER_DAY.name)}"
        report.refuse(outside[ROW], outside[axis.name], header, f"{{}} is not a period from 1 to {last}; {fix}")
    rows = rows.filter(inside)
    if form.keeps_resolution:
        return rows.with_columns((DAY_MINUTES // pl.col(LENGTH)).cast(pl.Int32).alias(PERIODS_PER_DAY.name))
    rows = rows.with_columns(pl.col(LENGTH).fill_null(own))
    if (rows[LENGTH] == own).all():
        return rows
    parts = []
    for (length,), part in rows.group_by(LENGTH, maintain_order=True):
        convert = _repeated if length > own else _merged
        parts.append(part if length == own else convert(part, form, axis, length, report).select(rows.columns))
    return pl.concat(parts).sort(ROW, maintain_order=True)


def as_mean_power(rows: pl.DataFrame, axis: Column, report: Report) -> pl.DataFrame:
    """From each period's energy, which `rows` have in the place of its power."""
    power = product(pl.col(MW.name), 60 // pl.col(LENGTH).fill_null(PERIOD_MINUTES[axis.name]))
    report.add("info", "each period's energy was converted to its mean power in MW", column=MW.name)
    message = f"{MW.name} was rounded to {MW.scale} decimal places, half away from zero"
    report.tally("warning", message, rows.filter(rounded(power, MW.scale) != power)[ROW])
    return rows.with_columns(rounded(power, MW.scale).alias(MW.name))


def _with_stated_resolution(rows: pl.DataFrame, report: Report) -> pl.DataFrame:
    name = PERIODS_PER_DAY.name
    if name not in rows.columns:
        return rows
    fits = pl.col(name).is_in([DAY_MINUTES // length for length in LENGTHS])
    stated = DAY_MINUTES // pl.when(fits).then(name)
    wrong = rows.filter(~fits | (stated != pl.col(LENGTH)))
    report.refuse(wrong[ROW], wrong[name], name, "{} must be 24, 48, 96 or 288, and agree with the row's period")
    return rows.with_columns(pl.coalesce(LENGTH, stated).cast(pl.Int32))


def _given(rows: pl.DataFrame, form: Form) -> list[Column]:
    return [column for column in form.values if column.name in rows.columns]


def _repeated(rows: pl.DataFrame, form: Form, axis: Column, length: int, report: Report) -> pl.DataFrame:
    """A power, a price or a state holds for each part of its period. How an amount is spread, nothing tells."""
    own = PERIOD_MINUTES[axis.name]
    for column in _given(rows, form):
        if is_additive(column) or (is_numeric(column) and quantity_of(column) is None):
            message = f"{column.name} is given for {length} minutes, and cannot be split; give it for every {own}"
            raise UnreadableError(message, rows[ROW][0], column.name)
    parts, period = length // own, pl.col(axis.name)
    report.tally(
        "info", f"a {length}-minute value was read into each of its {parts} periods", rows[ROW].unique().sort()
    )
    numbers = pl.int_ranges((period - 1) * parts + 1, period * parts + 1, dtype=pl.Int32)
    return rows.with_columns(numbers.alias(axis.name)).explode(axis.name)


def _merged(rows: pl.DataFrame, form: Form, axis: Column, length: int, report: Report) -> pl.DataFrame:
    """Amounts add up and mean power is averaged. Anything else, such as a limit, must not vary within the period."""
    own = PERIOD_MINUTES[axis.name]
    parts, given = own // length, _given(rows, form)
    series = [name for name in (*form.series, DAY) if name in rows.columns]
    rows = rows.unique([*series, axis.name, *(column.name for column in given)], keep="first", maintain_order=True)
    merged, is_whole = {}, (pl.len() == parts) & (pl.col(axis.name).n_unique() == parts)
    for column in given:
        value = pl.col(column.name)
        if is_additive(column) or column.name == MW.name:
            divisor = parts if column.name == MW.name else 1
            merged[column.name] = pl.when(value.count() > 0).then(quotient(value.sum(), divisor, column.scale))
            is_whole &= value.count().is_in([0, parts])
        else:
            is_whole &= value.n_unique() == 1
    number = ((pl.col(axis.name) - 1) // parts + 1).alias("_period")
    periods = rows.group_by(*series, number, maintain_order=True).agg(
        pl.exclude(*series, *merged).first(), **merged, _is_whole=is_whole
    )
    broken = periods.filter(~pl.col("_is_whole"))
    message = (
        f"{axis.name} {{}} cannot be made from {length}-minute rows: it needs all {parts}, each once, "
        f"and only energy and mean power may differ between them; give {own}-minute values"
    )
    report.refuse(broken[ROW], broken["_period"], axis.name, message)
    done = f"{length}-minute values were merged into {own}-minute periods: energy added up, power averaged"
    report.tally("info", done, periods[ROW])
    return periods.filter("_is_whole").with_columns(pl.col("_period").alias(axis.name))
