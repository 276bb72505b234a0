"""Values that are numbers but probably no data: placeholders, error codes and a file's severed end.

They are read as they stand, with a warning.
"""

import re

import numpy as np
import polars as pl

from data.reading.cells.values import DAY
from data.reading.form import Form, is_numeric
from data.reading.formats.sheet import ROW
from data.reading.layout.columns import Layout
from data.reading.report import Report, quoted

# Full registers of 16 to 32 bits and runs of nines, with the point in any place.
_DIGITS = [
    *(2**bits - less for bits in (15, 16, 23, 24, 31, 32) for less in (0, 1, 2)),
    *(10**n - 1 for n in range(4, 11)),
]
_CODES = sorted({digits / 10**places for digits in _DIGITS for places in range(5)})
_LEAST_CODE = 300
_CODE_RATIO, _SPIKE_RATIO = 5, 100
_MOST_SHOWN = 20
_NEIGHBOURS = 8
_PLAIN_NUMBER = re.compile(r"[-+]?(\d*)(?:\.(\d*))?")


def doubt_values(rows: pl.DataFrame, form: Form, is_whole: bool, report: Report) -> None:
    """`rows` have their periods. `is_whole` tells that they are all of their sheet."""
    main = form.main_value
    if main is None or form.axis is None or form.axis.kind == "clock" or rows.is_empty():
        return
    curve = [name for name in (DAY, *form.series) if name in rows.columns]
    if form.is_priced:
        _doubt_zero_prices(rows, form, curve, report)
    _doubt_codes(rows, main.name, curve, not form.is_priced, report)
    if form.table.bulk and is_whole and (rows[main.name] == 0).any():
        days = rows.group_by(curve[:1] if DAY in curve else pl.lit(0), maintain_order=True)
        zeros = days.agg(pl.col(ROW).min(), is_zero=(pl.col(main.name) == 0).all() & (pl.len() > _NEIGHBOURS))
        message = "every value of a day is 0, as where data has not come in yet; if so, remove them or leave them blank"
        report.tally("warning", message, zeros.filter("is_zero")[ROW])


def is_placeholder(form: Form, columns: list[str]) -> pl.Expr:
    """A price of 0 that no energy was traded at."""
    names = [column.name for column in form.values if is_numeric(column) and column.name in columns]
    return pl.all_horizontal(pl.col(names).fill_null(0) == 0)


def _doubt_zero_prices(rows: pl.DataFrame, form: Form, curve: list[str], report: Report) -> None:
    """A market may clear at 0 for hours, but not with no energy, and hardly from the afternoon to midnight."""
    assert form.main_value and form.axis
    if not (rows[form.main_value.name] == 0).any():
        return
    weights = [c.name for c in form.values if c is not form.main_value and is_numeric(c) and c.name in rows.columns]
    is_weighed = pl.any_horizontal(False, *(pl.col(name).is_not_null() for name in weights))
    at_end = is_placeholder(form, rows.columns).cast(pl.Int8).cum_min(reverse=True) == 1
    ends = (
        rows.sort(form.axis.name)
        .group_by(curve or pl.lit(0))
        .agg(_row=pl.col(ROW).filter(at_end).first(), _count=at_end.sum(), _all=pl.len(), _is_weighed=is_weighed.last())
    )
    count = pl.col("_count")
    doubted = ends.filter(
        count > 1, pl.col("_is_weighed") | (count * 4 >= pl.col("_all")), pl.col("_all") > _NEIGHBOURS
    )
    for end in doubted.sort("_row", *curve).head(_MOST_SHOWN).iter_rows(named=True):
        name = " ".join(str(end[key]) for key in curve if end[key] is not None) or form.table.name
        message = (
            f"the last {end['_count']} of {end['_all']} prices of {name} are 0 with no energy, "
            "as where they are not published yet; they would settle as 0, so export them again if so"
        )
        report.add("warning", message, end["_row"], form.main_value.name)


def _doubt_codes(rows: pl.DataFrame, name: str, curve: list[str], is_steady: bool, report: Report) -> None:
    """A day shift is many times its night too, but it lasts, and its figures are no codes. Prices may leap."""
    sizes = np.abs(rows[name].cast(pl.Float64).fill_null(0).to_numpy())
    large = sizes[sizes >= _LEAST_CODE]
    codes = large[np.isin(large.round(4), _CODES)]
    if not (codes.size or (is_steady and large.size and large.max() > _SPIKE_RATIO * sizes[sizes > 0].min())):
        return
    rows = rows.select(*curve, ROW, name, _size=sizes, _is_code=np.isin(sizes, codes))
    size, is_code = pl.col("_size"), pl.col("_is_code")
    is_top = size == size.max()
    tops = rows.group_by(curve or pl.lit(0)).agg(
        pl.col(ROW, name, "_size", "_is_code").get(size.fill_null(0).arg_max()),
        _usual=size.filter(~is_code & ~is_top).max(),
        _is_brief=is_top.sum() * 12 <= pl.len(),
        _count=pl.len(),
    )
    usual = pl.col("_usual")
    is_spike = pl.col("_is_brief") & is_steady & (usual > 0) & (size > usual * _SPIKE_RATIO) & (size >= _LEAST_CODE)
    doubted = tops.filter((is_code & (size > usual * _CODE_RATIO)) | is_spike, pl.col("_count") > _NEIGHBOURS).sort(ROW)
    for top in doubted.head(_MOST_SHOWN).iter_rows(named=True):
        whose = " ".join(str(top[key]) for key in curve if top[key] is not None) or name
        message = (
            f"{whose} has {top[name].normalize():f}, while its other values reach only {top['_usual']:g}; "
            "if that is an error code, correct it or leave the cell blank"
        )
        report.add("warning", message, top[ROW], name)
    if doubted.height > _MOST_SHOWN:
        report.add(
            "warning", f"{doubted.height - _MOST_SHOWN:,} more curves have a value that looks like an error code"
        )


def doubt_cut_off(rows: pl.DataFrame, layout: Layout, report: Report) -> None:
    """For a text file with no last line end: whether its last number has fewer digits than those before it."""
    last = layout.header.headings[-1]
    if not (last.name and last.column and last.column.kind in ("decimal", "float")):
        return
    cells = rows[str(last.index)].tail(_NEIGHBOURS + 1).to_list()
    if len(cells) <= _NEIGHBOURS // 2:
        cells = [rows[str(heading.index)][-1] for heading in layout.used if heading.name == last.name][-_NEIGHBOURS:]
    *before, end = (_PLAIN_NUMBER.fullmatch((cell or "").strip()) for cell in cells)
    others = [match for match in before if match and match[1]]
    if end is None or len(others) < max(len(before), 3):
        return
    places = {len(match[2] or "") for match in others}
    lacks_places = end[2] == "" or (len(places) == 1 and len(end[2] or "") < min(places))
    lacks_digits = not end[2] and 2 * int(end[1] or 0) < min(int(match[1]) for match in others)
    if lacks_places or (lacks_digits and len(end[1]) < min(len(match[1]) for match in others)):
        message = (
            f"the file ends in {quoted(end[0])} with no line end, and the values before it have more digits; "
            "if it was cut short, export it again"
        )
        report.add("warning", message, rows[ROW][-1], last.text)
