"""Ids that the registry does not know."""

import polars as pl

from data.declaration import Column, InputTable
from rules.errors import Finding, findings_at


def unknown_ids(
    rows: pl.DataFrame, table: InputTable, column: Column, valid: pl.Series, registered: pl.Series
) -> list[Finding]:
    """An error for each id outside `valid`; `registered` also holds the ids that are valid on other days only."""
    unknown = rows.filter(~pl.col(column.name).is_in(valid.implode())).unique(column.name, maintain_order=True)
    return findings_at(unknown, table.name, column.name, f"{{{column.name}}} is not in {column.refers}")
