"""Where an export's data ends. A month's sheet is often exported before the month, or even a day, is over."""

from itertools import pairwise

import polars as pl

from data.importing.piles import Piles
from data.partitions import Partition
from data.reading.form import PERIOD_MINUTES, Form, form_of, is_numeric
from data.reading.rows.doubts import is_placeholder
from data.reading.rows.timeline import POINTS
from data.tables.columns import MARKET, PERIODS_PER_DAY
from rules.errors import Finding, findings_at
from rules.periods import DAY_MINUTES, clock_text

_HOUR = 60
_LAST_READING = DAY_MINUTES - _HOUR
"""Registers that are read from 00:00 on have their day's last reading by 23:00."""


def trim_unfinished(piles: Piles, keep_partial: bool, findings: list[Finding]) -> None:
    """Leaves out what has no values yet, and a last day that has only some. Each market has an end of its own."""
    form = form_of(piles.table)
    if form.axis is None or not piles.parts:
        return
    reaches = _reaches(piles, form, keep_partial)
    for (market,), days in reaches.group_by("_market", maintain_order=True):
        own = pl.col(MARKET.name) == market if market else pl.lit(True)
        _trim(piles, form, days, own, keep_partial, findings)
    if form.axis.kind == "clock" and form.table.bulk:
        _close_last_days(piles, form.axis.name)


def _is_blank(form: Form) -> pl.Expr:
    required = [column.name for column in form.values if is_numeric(column) and not column.optional]
    return pl.any_horizontal(False, *(pl.col(name).is_null() for name in required))


def _reaches(piles: Piles, form: Form, keep_partial: bool) -> pl.DataFrame:
    """For each day and market: the minutes that its values reach, and where its blank lines begin."""
    assert form.axis
    table, time, is_blank = form.table, pl.col(form.axis.name), _is_blank(form)
    days = [piles.scan(day).with_columns(_day=pl.lit(day.first)) for day in sorted(filter(None, piles.parts))]
    rows = pl.concat(days).with_columns(_market=pl.col(MARKET.name) if MARKET.name in table.key else pl.lit(""))
    if form.keeps_resolution:
        last = rows.select(time.max()).collect().item()
        time *= DAY_MINUTES // pl.col(PERIODS_PER_DAY.name).fill_null(
            min((n for n in POINTS if n >= last), default=last)
        )
    elif form.axis.kind != "clock":
        time *= PERIOD_MINUTES[form.axis.name]
    is_zero = is_placeholder(form, list(table.schema)) if form.is_priced and not keep_partial else pl.lit(False)
    is_weighed = (
        pl.all_horizontal(pl.col(c.name).is_not_null() for c in form.values if is_numeric(c))
        if form.is_priced and len(form.values) > 1
        else pl.lit(False)
    )
    reaches = rows.group_by("_market", "_day").agg(
        reach=time.filter(~is_blank & ~(is_zero & is_weighed)).max(),
        is_all_zero=(is_zero | is_blank).all() & ~is_blank.all() & (pl.len() >= min(POINTS)),
        start=time.min(),
        first_blank=time.filter(is_blank).min(),
    )
    return reaches.collect(engine="streaming").sort("_market", "_day")


def _trim(
    piles: Piles, form: Form, days: pl.DataFrame, own: pl.Expr, keep_partial: bool, findings: list[Finding]
) -> None:
    """`own` picks one market's rows, and `days` are that market's."""
    assert form.axis
    table, time, is_clock = form.table, pl.col(form.axis.name), form.axis.kind == "clock"
    filled = days.filter(pl.col("reach").is_not_null() & ~pl.col("is_all_zero")).to_dicts()
    filled = filled or days.filter(pl.col("reach").is_not_null() | pl.col("is_all_zero")).to_dicts()
    last = filled[-1] if filled else None
    end = _LAST_READING if is_clock else DAY_MINUTES
    follows_whole = any(
        day is last and before["start"] <= _HOUR and (before["reach"] or 0) >= end for before, day in pairwise(filled)
    )
    is_partial = last is not None and follows_whole and 0 < (last["reach"] or 0) < end
    empty = []
    for day in days.iter_rows(named=True):
        partition = Partition.day(day["_day"])
        rows = piles.scan(partition)
        if last is None or day["_day"] > last["_day"]:
            empty.append(rows.filter(own).head(1).collect().with_columns(_day=day["_day"]))
            piles.put(partition, rows.filter(~own))
            continue
        is_unfinished = is_partial and day == last
        if day["first_blank"] is not None and not (is_unfinished and day["first_blank"] > day["reach"]):
            column = next(column.name for column in form.values if is_numeric(column) and not column.optional)
            blank = rows.filter(own, _is_blank(form)).unique("source_row", maintain_order=True).collect()
            findings += findings_at(blank, table.name, column, f"the cell is blank; {column} needs a value")
        elif is_unfinished:
            is_kept = keep_partial or (table.optional and not form.keeps_resolution and day["first_blank"] is None)
            findings.append(_unfinished(rows.filter(own), form, partition, day["reach"], is_kept))
            # A reading at 00:00 closes the day before.
            stays = ~_is_blank(form) if is_kept else (time == 0) & is_clock
            piles.put(partition, rows.filter(~own | stays))
    if empty:
        first, final = empty[0].row(0, named=True), empty[-1]["_day"].item()
        message = f"the days from {first['_day']} to {final} have no values yet, or only zeros, and were left out"
        if len(empty) == 1:
            message = f"{final} has no values yet, or only zeros, and was left out"
        findings.append(Finding("warning", message, table.name, first["source_file"], first["source_row"]))


def _unfinished(rows: pl.LazyFrame, form: Form, day: Partition, reach: int, is_kept: bool) -> Finding:
    first, until = rows.head(1).collect().row(0, named=True), clock_text(reach)
    message = (
        f"{day} has values only until {until}, and was left out; export it again once it is whole, "
        "or give --keep-partial"
    )
    if is_kept:
        message = f"{day} has values only until {until}, and was filed as it is"
    return Finding("warning", message, form.table.name, first["source_file"], first["source_row"])


def _close_last_days(piles: Piles, time: str) -> None:
    """Readings that end at 00:00 of a further day are the last day's 24:00, and do not start a day of their own."""
    for partition in sorted(filter(None, piles.parts)):
        only_midnight = piles.scan(partition).select((pl.col(time) == 0).all())
        if partition.previous in piles.parts and only_midnight.collect().item():
            for rows in piles.batches(partition):
                piles.add(partition.previous, rows.with_columns(pl.lit(DAY_MINUTES).alias(time)))
            del piles.parts[partition]
