"""A wide line gives a row for each period, day, market or id that its headers name."""

import numpy as np
import polars as pl

from data.reading.cells.values import DAY, FAULTY, LABEL_SCHEMA
from data.reading.formats.sheet import ROW
from data.reading.layout.columns import Layout
from data.reading.layout.headers import Heading
from data.reading.moments import Label
from data.reading.report import Report
from data.reading.rows.timeline import Timeline
from rules.errors import Severity


def any_filled(columns: list[pl.Series]) -> pl.Series:
    return pl.select(pl.any_horizontal(column.is_not_null() for column in columns)).to_series()


def stacked(
    lines: pl.DataFrame, values: dict[int, pl.Series], layout: Layout, timeline: Timeline | None, report: Report
) -> pl.DataFrame:
    """`values` has each heading's column, by its index."""
    groups, is_bulk = layout.groups, layout.form.table.bulk
    height, count = lines.height, len(groups)
    line, group = np.repeat(np.arange(height), count), np.tile(np.arange(count), height)
    columns = {}
    for name, index in {heading.name or "": heading.index for headings in groups for heading in headings}.items():
        blank = values[index].clear(height)
        parts = [next((values[h.index] for h in headings if h.name == name), blank) for headings in groups]
        columns[name] = pl.concat(parts, rechunk=True).gather(group * height + line)
    rows = lines[line].with_columns(_labels(groups, layout, timeline)[group].get_columns()).with_columns(**columns)
    if is_bulk:
        return rows
    filled = any_filled(list(columns.values()))
    if FAULTY in rows.columns:  # A refused cell is no blank one.
        filled |= rows[FAULTY]
    severity: Severity = "warning" if timeline and timeline.axis.name in groups[0][0].labels else "info"
    report.tally(severity, "blank cells in a wide line gave no row", rows[ROW].filter(~filled))
    return rows.filter(filled)


def _labels(groups: list[list[Heading]], layout: Layout, timeline: Timeline | None) -> pl.DataFrame:
    """What each group's headers say, a row for each group."""
    table, columns = layout.form.table, dict[str, pl.Series]()
    for name in sorted(groups[0][0].labels, key=DAY.__eq__):
        labels = [group[0].labels[name] for group in groups]
        if timeline and name == timeline.axis.name:
            parts = pl.DataFrame(_times(labels, timeline), LABEL_SCHEMA, orient="row")
            columns |= {part.name: part for part in parts if part.null_count() < len(part)}
        else:
            dtype = pl.Date() if name == DAY else pl.Categorical() if table.bulk else table.schema[name]
            columns[name] = pl.Series(labels, dtype=dtype)
    return pl.DataFrame(columns)


def _times(labels: list[Label], timeline: Timeline) -> list[Label]:
    """The run of times is judged once, however many markets or days repeat it."""
    distinct = list(dict.fromkeys(labels))
    settled = dict(zip(distinct, timeline.headers(distinct), strict=True))
    return [settled[label] for label in labels]
