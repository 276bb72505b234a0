"""Rows that share a key: the same row twice counts once, and two different ones are refused."""

from collections.abc import Callable, Iterable
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from data.declaration import VALID_FROM, VALID_TO, InputTable
from data.digest import Words
from data.tables.columns import PERIODS_PER_DAY
from rules.errors import MOST_LISTED, Finding, findings_at
from rules.periods import clock_text

_EARLIER = "_earlier"
_KEYS_AT_ONCE = 5_000_000


def without_repeats(rows: pl.DataFrame, table: InputTable, findings: list[Finding]) -> pl.DataFrame:
    """The rows with each copy left out. Conflicting rows stay, with an error."""
    if not table.key or not rows.select(table.key).is_duplicated().any():
        return rows
    content = [pl.col(column.name) for column in table.file_columns if column.name != PERIODS_PER_DAY.name]
    if PERIODS_PER_DAY.name in rows.columns:  # One copy's layout may tell the resolution where the other's does not.
        stated = pl.col(PERIODS_PER_DAY.name)
        content.append(stated.fill_null(stated.max().over(table.key)))
    is_first = rows.select(content).select(pl.struct(pl.all()).is_first_distinct()).to_series()
    findings += _copies(rows.filter(~is_first), rows.filter(is_first), table)
    rows = rows.filter(is_first)
    findings += _conflicts(rows.filter(rows.select(table.key).is_duplicated()), table)
    return rows


def repeats_across(batches: Callable[[], Iterable[pl.DataFrame]], hashes: Words, table: InputTable) -> list[Finding]:
    """For a table too large to hold: from every row's `key_hashes`, fetch again only the rows whose key repeats."""
    hashes.sort()
    repeated = np.unique(hashes[1:][hashes[1:] == hashes[:-1]])
    findings: list[Finding] = []
    for start in range(0, len(repeated), _KEYS_AT_ONCE):
        wanted = pl.Series(repeated[start : start + _KEYS_AT_ONCE]).implode()
        parts = [rows.filter(pl.Series(key_hashes(rows, table)).is_in(wanted)) for rows in batches()]
        without_repeats(pl.concat(parts), table, findings)
    return findings


def key_hashes(rows: pl.DataFrame, table: InputTable) -> Words:
    return rows.select(table.key).cast({pl.Categorical: pl.String}).hash_rows().to_numpy()


def backward_ranges(rows: pl.DataFrame, table: InputTable) -> list[Finding]:
    """A registry row that ends before it starts matters to no day, so nothing else would ever see it."""
    findings = []
    for start, end in dict.fromkeys([table.span, (VALID_FROM.name, VALID_TO.name)]):
        message = f"{end} {{{end}}} is before {start} {{{start}}}; correct one of them"
        findings += findings_at(rows.filter(pl.col(end) < pl.col(start)), table.name, end, message)
    return findings


def _copies(copies: pl.DataFrame, kept: pl.DataFrame, table: InputTable) -> list[Finding]:
    """One warning for each file."""
    firsts = copies.group_by("source_file", maintain_order=True).agg(pl.all().first(), _count=pl.len())
    paired = firsts.join(kept, table.key, nulls_equal=True, suffix=_EARLIER, maintain_order="left_right")
    findings = []
    for row in paired.unique("source_file", keep="first", maintain_order=True).iter_rows(named=True):
        others = f", as were {row['_count'] - 1:,} more repeated rows" if row["_count"] > 1 else ""
        message = f"this row repeats {_earlier_place(row)} and was counted once{others}"
        findings.append(Finding("warning", message, table.name, row["source_file"], row["source_row"]))
    return findings


def _conflicts(rows: pl.DataFrame, table: InputTable) -> list[Finding]:
    is_registry = table.place == "registry"
    rows = rows.with_row_index("_place")
    if is_registry:
        start, end = pl.col(VALID_FROM.name).fill_null(date.min), pl.col(VALID_TO.name).fill_null(date.max)
        rows = rows.sort(start, maintain_order=True)
        # The row that reaches furthest so far is the only one that a later start can overlap.
        furthest = pl.when(end == end.cum_max()).then("_place").forward_fill()
        rows = rows.with_columns(_other=furthest.shift().over(table.key))
    else:
        rows = rows.with_columns(_other=pl.col("_place").first().over(table.key))
    pairs = rows.join(rows, left_on="_other", right_on="_place", suffix=_EARLIER).filter(
        pl.col("_other") != pl.col("_place")
    )
    if is_registry:
        pairs = pairs.filter(start <= pl.col(VALID_TO.name + _EARLIER).fill_null(date.max))
    findings = [_conflict(row, table) for row in pairs.sort("_place").head(MOST_LISTED).iter_rows(named=True)]
    if pairs.height > MOST_LISTED:
        more = f"{pairs.height - MOST_LISTED:,} more rows conflict like those above"
        findings.append(Finding("error", more, table.name, findings[-1].file))
    return findings


def _conflict(row: dict[str, Any], table: InputTable) -> Finding:
    def shown(name: str, suffix: str = "") -> str:
        value = row[name + suffix]
        return "blank" if value is None else clock_text(value) if table.column(name).kind == "clock" else str(value)

    key = ", ".join(f"{name} {shown(name)}" for name in table.key if row[name] is not None)
    name = next(column.name for column in table.file_columns if row[column.name] != row[column.name + _EARLIER])
    fix = "remove one" + (", or give them valid_from and valid_to that do not overlap" * (table.place == "registry"))
    message = (
        f"{key} is also in {_earlier_place(row)}, where {name} is {shown(name, _EARLIER)} and not {shown(name)}; {fix}"
    )
    return Finding("error", message, table.name, row["source_file"], row["source_row"], name)


def _earlier_place(row: dict[str, Any]) -> str:
    return f"{row['source_file' + _EARLIER]}, row {row['source_row' + _EARLIER]}"
