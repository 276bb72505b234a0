"""Shapes (分解曲线) that a contract may name in place of an even spread."""

from dataclasses import dataclass, field
from typing import get_args

import polars as pl

from rules.calendar import DayType
from rules.errors import findings_at, refuse
from rules.periods import HOURS, PERIODS, PERIODS_PER_HOUR

TABLE = "contract_shapes"
POINTS = {
    "month": [str(month) for month in range(1, 13)],
    "day_type": list(get_args(DayType)),
    "hour": [str(hour) for hour in range(1, HOURS + 1)],
    "period": [str(period) for period in range(1, PERIODS + 1)],
}


@dataclass(frozen=True)
class Shape:
    """Whole-number weights, of which only the proportions matter. A part that is empty weighs all alike."""

    months: dict[int, int] = field(default_factory=dict)
    day_types: dict[str, int] = field(default_factory=dict)
    periods: tuple[int, ...] = (1,) * PERIODS


def read_shapes(rows: pl.DataFrame) -> dict[str, Shape]:
    """The shapes by id. Day types and a typical day must be complete; months need only cover their contracts."""
    _refuse_faults(rows)
    whole = pl.col("weight").to_physical().cast(pl.Int64)
    shapes = {}
    for (shape_id,), shape_rows in rows.with_columns(weight=whole).group_by("shape_id"):
        weights = {part: dict(shape_rows.filter(part=part).select("point", "weight").rows()) for part in POINTS}
        by_hour = [weights["hour"][hour] for hour in POINTS["hour"] if weights["hour"] for _ in range(PERIODS_PER_HOUR)]
        by_period = [weights["period"][period] for period in POINTS["period"] if weights["period"]]
        months = {int(month): weight for month, weight in weights["month"].items()}
        shapes[shape_id] = Shape(months, weights["day_type"], tuple(by_hour or by_period or Shape.periods))
    return shapes


def _refuse_faults(rows: pl.DataFrame) -> None:
    part = pl.col("part")
    is_known = pl.any_horizontal((part == name) & pl.col("point").is_in(points) for name, points in POINTS.items())
    needed = part.replace_strict({name: len(points) for name, points in POINTS.items()}, return_dtype=pl.Int32)
    parts = rows.with_columns(given=pl.len().over("shape_id", "part"), needed=needed)
    parts = parts.unique(["shape_id", "part"], keep="first", maintain_order=True)
    is_dated = pl.col("valid_from").is_not_null() | pl.col("valid_to").is_not_null()
    incomplete = parts.filter(part != "month", pl.col("given") < pl.col("needed"))
    two_days = parts.filter(part == "period", (part == "hour").any().over("shape_id"))
    faults = [
        (rows.filter(~is_known), "point", "{point} is no {part}"),
        (
            rows.filter(is_dated),
            "valid_from",
            "a shape cannot change while contracts use it; give the new one a new id",
        ),
        (
            incomplete,
            "point",
            "shape {shape_id} weighs {given} of the {needed} points of {part}; add the rest, if only as 0",
        ),
        (two_days, "part", "shape {shape_id} has a typical day both by hour and by period; keep one"),
    ]
    refuse(finding for found, column, message in faults for finding in findings_at(found, TABLE, column, message))
