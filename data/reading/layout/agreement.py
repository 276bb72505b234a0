"""Holds the rows that were read against what the names and titles say of them."""

from dataclasses import dataclass, field
from datetime import date

import polars as pl

from data.declaration import Column
from data.reading.cells.values import DAY
from data.reading.context import ID
from data.reading.layout.columns import Layout
from data.reading.layout.surroundings import FILE_NAME, Clue, Surroundings, is_moment_of_export
from data.reading.report import Report
from data.reading.spelling import listed
from data.tables.columns import MARKET


@dataclass
class Seen:
    """The markets, ids and days in a sheet or file. Of ids it keeps enough to tell one from several."""

    values: dict[str, set[str | None]] = field(default_factory=dict)
    days: set[date] = field(default_factory=set)
    inferred: set[str] = field(default_factory=set)
    """The columns that a name or title gave."""

    def note(self, rows: pl.DataFrame, layout: Layout, around: Surroundings) -> None:
        if rows.is_empty() or not (around.clues or around.context.stated):
            return
        self.inferred |= layout.constants.keys()
        for column in (column for column in _compared(layout) if column.name in rows.columns):
            seen, cells = self.values.setdefault(column.name, set()), rows[column.name]
            seen |= {cells[0], cells[-1]}
            if len(seen) == 1:
                seen |= set(cells.unique(maintain_order=True).head(2))
        if DAY in rows.columns and any(map(around.dates_in, around.clues)):
            self.days |= set(rows[DAY].drop_nulls().unique())

    def add(self, other: "Seen") -> None:
        for name, values in other.values.items():
            self.values.setdefault(name, set()).update(values)
        self.days |= other.days
        self.inferred |= other.inferred


def _compared(layout: Layout) -> list[Column]:
    """A register's name, such as its owner's, says little of its rows; so there, only what a name gave is compared."""
    is_listing = layout.form.table.place == "registry"
    keys = [c for c in layout.omissible if not is_listing and (c.refers or c.name == MARKET.name)]
    return [column for column in layout.omissible if column in keys or column.name in layout.constants]


def report_disagreements(seen: Seen, clues: list[Clue], around: Surroundings, report: Report) -> None:
    """A file that someone has put in its folder is trusted over its name; an export is not."""
    for name, values in seen.values.items():
        column, read = around.form.table.column(name), listed(sorted(filter(None, values)))
        flag, stated = ID if column in around.form.ids else name, around.stated(column)
        if stated and values - {stated, None}:
            report.error(f"the rows have {name} {read}, not only {stated}; leave out --{flag}, or correct it")
        is_settled = stated and (
            name not in seen.inferred or any(values & around.named(column, c) for c in around.clues)
        )
        if len(values) > 1 or not read or is_settled:
            continue
        for clue, other in around.contradictions(clues, column, values):
            message = (
                f"{clue} says that {name} is {other}, but elsewhere the file says {read}; "
                f"correct the one that is wrong, or import it with --{flag}"
            )
            if stated:
                message = f"{clue} says that {name} is {other}, not {stated}; leave out --{flag}, or correct the file"
            report.add("error" if around.context.is_export or name in seen.inferred else "warning", message, clue.row)
    ids = [value for values in seen.values.values() for value in values]
    for clue in clues if seen.days else ():
        named, first, last = around.dates_in(clue, ids), min(seen.days), max(seen.days)
        is_apart = named and (max(named) < first or min(named) > last)
        is_date_of_export = is_moment_of_export(clue) or (
            clue.place == FILE_NAME and is_apart and first < last < min(named)
        )
        if is_apart and not is_date_of_export:
            report.add(
                "warning", f"{clue} says {named[0]}, but the rows were read by their own dates, from {first}", clue.row
            )
