"""Numbers, parsed exactly and brought to the column's unit and places."""

from collections.abc import Callable
from fractions import Fraction
from math import log10
from typing import NamedTuple

import numpy as np
import polars as pl
import pyarrow as pa

from data.declaration import Column
from data.reading.cells.column import MISSING, SPACES, Cells
from data.reading.units import Unit, unit_of
from rules.exact import product, rounded

_WIDE = pl.Decimal(38, 18)
_GROUPED = r"^[-+]?[1-9]\d{0,2}(G\d{3})+(D\d*)?%?$"
_MARKED = r"^([-+]?)\s*(¥|RMB|CNY)?\s*([-+]?[\d.,]*\d)\s*([^\d\s.,%eE+-]\D*)?$"
_MULTIPLES = {"万": 10**4, "亿": 10**8}


class Notation(NamedTuple):
    """What the file shows about how it writes numbers."""

    delimiter: str | None
    has_decimal_points: Callable[[], bool]
    stated: Unit | None = None
    """The unit that the header or the sheet gives the column."""


def parse_numbers(cells: Cells, column: Column, factor: Fraction, notation: Notation) -> pl.Series:
    """`factor` turns the file's unit into the column's."""
    if notation.delimiter == ";" and cells.options.decimal_mark is None:
        _doubt_points(cells, notation)
    values = _without_repair(cells, column, notation) if factor == 1 else None
    if values is None:
        values = _from_text(cells, column, factor, notation)
    if column.minimum is not None:
        cells.refuse(values < column.minimum, f"{{}} is too small: {_allowed(column)}")
    if column.maximum is not None:
        cells.refuse(values > column.maximum, f"{{}} is too large: {_allowed(column)}")
    cells.refuse(~values.is_between(-column.limit, column.limit), _beyond_limit(column))
    return values


def _beyond_limit(column: Column) -> str:
    limit = f"{column.limit:,} {column.unit or ''}".rstrip()
    return f"{{}} is beyond the limit of {limit}; correct the value, or state its unit in the header"


def _doubt_points(cells: Cells, notation: Notation) -> None:
    """Semicolons are the mark of places where 100.000 is a hundred thousand."""
    doubtful = cells.rows.filter(cells.raw.str.contains(r"^\s*-?[1-9]\d{0,2}\.\d{3}\s*$"))
    if len(doubtful) and not notation.has_decimal_points():
        fix = cells.report.setting('decimal_mark = "." or ","')
        cells.report.tally("warning", f"a point before three digits was read as marking decimals; {fix}", doubtful)


def _allowed(column: Column) -> str:
    bounds = [("at least", column.minimum), ("at most", column.maximum)]
    words = " and ".join(f"{side} {bound}" for side, bound in bounds if bound is not None)
    return f"{column.name} must be {words} {column.unit or ''}".rstrip() + "; correct it"


def _without_repair(cells: Cells, column: Column, notation: Notation) -> pl.Series | None:
    """The fast way, for a column in which nothing needs tidying, rounding or refusing."""
    raw = cells.raw
    if raw.dtype == column.dtype and column.kind != "float":
        return raw
    if raw.dtype == pl.Float64 and column.kind == "decimal":
        return _exact_floats(raw.fill_nan(None) if raw.is_nan().any() else raw, column.scale)
    if column.kind == "float" or not (raw.dtype == pl.String or raw.dtype.is_integer()):
        return None
    blanks = raw.null_count()
    if raw.dtype == pl.String:
        if _points_group_digits(cells, notation) or raw.str.contains(rf"\.\d{{{column.scale + 1}}}|[eE]").any():
            return None
        blanks += int((raw == "").sum())
    values = raw.cast(column.dtype, strict=False)
    return values if values.null_count() == blanks else None


def _exact_floats(raw: pl.Series, places: int) -> pl.Series | None:
    """Floats that are each the nearest to a decimal of these places, as those decimals."""
    floats = raw.fill_null(0.0).to_numpy()
    with np.errstate(all="ignore"):
        units = floats * 10.0**places
        np.rint(units, out=units)
    if not len(raw) or not np.array_equal(units / 10.0**places, floats) or max(units.max(), -units.min()) > 2**50:
        return None
    decimals = pa.Array.from_buffers(pa.decimal64(18, places), len(raw), [None, pa.py_buffer(units.astype(np.int64))])
    values = pl.DataFrame(pa.table({"value": decimals})).to_series()
    return values.set(raw.is_null(), None) if raw.has_nulls() else values


def _from_text(cells: Cells, column: Column, factor: Fraction, notation: Notation) -> pl.Series:
    text, exponents = _without_units(cells, _tidied(cells, column), column, factor, notation.stated)
    text = _with_decimal_points(cells, text, notation)
    text = text if exponents is None else text + exponents
    # A share may be written 6%, unless the header has already said so.
    is_percent = text.str.ends_with("%").fill_null(False) & (column.unit is None and column.kind != "integer")
    text = text.zip_with(~is_percent, text.str.strip_suffix("%") + ("e-2" if factor == 1 else ""))
    floats = text.cast(pl.Float64, strict=False)
    unit = f" in {column.unit}" if column.unit and factor == 1 else ""
    cells.refuse(text.is_not_null() & ~floats.is_finite().fill_null(False), f"{{}} is not a number; write one{unit}")
    floats *= float(factor)
    cells.refuse(floats.abs() > column.limit + 1, _beyond_limit(column))  # Nearer ones are compared exactly.
    if cells.refused is not None:
        text, floats = text.set(cells.refused, None), floats.set(cells.refused, None)
    if column.kind == "float":
        return floats
    exact = text.cast(_WIDE, strict=False)
    cells.refuse(exact.is_null() & text.is_not_null(), "{} cannot be held exactly; write it in plain digits")
    if factor != 1:
        exact = pl.select(product(pl.lit(exact), factor.numerator) / factor.denominator).to_series()
    values = pl.select(rounded(pl.lit(exact), 0 if column.kind == "integer" else column.scale)).to_series()
    changed = values.cast(_WIDE) != exact
    if column.kind == "integer":
        cells.refuse(changed, "{} is not a whole number; correct it")
        return values.cast(pl.Int32)
    message = f"{column.name} was rounded to {column.scale} decimal places, half away from zero"
    cells.report.tally("warning", message, cells.rows.filter(changed))
    return values


def _tidied(cells: Cells, column: Column) -> pl.Series:
    text = cells.text().str.strip_chars(SPACES)
    is_missing = text.is_in(MISSING)
    marked = cells.rows.filter(is_missing & (text != ""))
    cells.report.tally("info", f"a mark such as - or NULL in {column.name} was read as blank", marked)
    text = text.set(is_missing.fill_null(False), None)
    if text.str.contains(r"[^-+.,0-9]").any():
        text = text.str.normalize("NFKC").str.replace("−", "-").str.replace(r"""^(?:="(.*)"|'(.*))$""", "${1}${2}")
        spaced = text.str.contains(r"^[-+]?[1-9]\d{0,2}([ '’]\d{3})+([.,]\d*)?$").fill_null(False)
        text = text.zip_with(~spaced, text.str.replace_all("[ '’]", ""))
    return text


def _without_units(
    cells: Cells, text: pl.Series, column: Column, factor: Fraction, stated: Unit | None
) -> tuple[pl.Series, pl.Series | None]:
    """¥492.00, 492元 or 1.2MWh, as the bare number and the exponent that brings it to the unit of its column.

    Beside 1.2MWh a bare 1.3 is in doubt, so only the sign of the yuan may stand on some cells and not on others.
    """
    own = unit_of(column.unit or "")
    if own is None or not text.str.contains(r"[^-+.,0-9]").any():
        return text, None
    parts = text.str.extract_groups(_MARKED).struct.rename_fields(["sign", "before", "figure", "after"]).struct.unnest()
    marks, exponents = parts["after"].fill_null(parts["before"]), {}
    for mark in marks.drop_nulls().unique():
        unit = unit_of(mark, cells.options.units)
        if unit == unit_of("元") and own.quantity.startswith("money") and (stated is None or _is_in_yuan(stated)):
            exponents[mark] = ""
        elif marks.null_count() > text.null_count():
            continue
        elif mark in _MULTIPLES and factor == 1:
            exponents[mark] = f"e{round(log10(_MULTIPLES[mark]))}"
        elif unit and unit.quantity == own.quantity and stated in (None, unit):
            times = unit.size / own.size / factor
            if times == Fraction(10) ** round(log10(times)):
                exponents[mark] = f"e{round(log10(times))}"
    is_marked = marks.is_in(list(exponents)).fill_null(False)
    message = f"a unit or sign in the cells of {column.name} was taken into account"
    cells.report.tally("info", message, cells.rows.filter(is_marked))
    bare = text.zip_with(~is_marked, parts["sign"] + parts["figure"])
    return bare, marks.replace_strict(exponents, default="", return_dtype=pl.String)


def _is_in_yuan(unit: Unit) -> bool:
    return unit in map(unit_of, ("元", "元/MWh", "元/kWh", "元/h"))


def _points_group_digits(cells: Cells, notation: Notation) -> bool:
    """Workbooks and comma-separated files write plain numbers with a point, whatever the setting."""
    return cells.options.decimal_mark == "," and notation.delimiter not in (None, ",")


def _with_decimal_points(cells: Cells, text: pl.Series, notation: Notation) -> pl.Series:
    has_comma = text.str.contains(",", literal=True).fill_null(False)
    if cells.options.decimal_mark == ",":
        local = has_comma | _points_group_digits(cells, notation)
        grouped = text.str.contains(_GROUPED.replace("G", r"\.").replace("D", ","))
        stray = local & ~grouped & text.str.contains(".", literal=True)
        cells.refuse(
            stray, '{} has a point that does not group thousands, but decimal_mark is ","; correct one of them'
        )
        return text.zip_with(~local, text.str.replace_all(".", "", literal=True).str.replace(",", "."))
    if not has_comma.any():
        return text
    grouped = text.str.contains(_GROUPED.replace("G", ",").replace("D", r"\.")).fill_null(False)
    if (has_comma & ~grouped & text.str.contains(r"^[-+]?[\d.]*,\d+%?$")).any():
        fix = cells.report.setting('decimal_mark = ","')
        cells.refuse(
            has_comma,
            f"{{}} seems to have a decimal comma; write a point, or {fix}",
            1,
            cells.report.settings("decimal_mark", ","),
        )
    elif not (cells.options.decimal_mark or text.str.contains(r"\.|,.*,").any() or notation.has_decimal_points()):
        fix = cells.report.setting('decimal_mark = "." or ","')
        if notation.delimiter == ",":  # Where commas mark decimals, they do not also part cells.
            cells.report.tally("warning", f"a comma was read as grouping thousands; {fix}", cells.rows.filter(grouped))
        else:
            cells.refuse(
                grouped,
                f"the comma in {{}} may group thousands or mark decimals; {fix}",
                1,
                cells.report.settings("decimal_mark", ".", ","),
            )
    return text.zip_with(~grouped, text.str.replace_all(",", ""))
