"""Small tools for finding faults in input rows and wording them."""

from collections.abc import Iterable
from itertools import groupby

import polars as pl

from rules.errors import Finding, Severity, findings_at
from rules.periods import INTERVALS, PERIODS

Test = tuple[pl.Expr, str, str]
"""What is wrong with a row, the column to blame, and a message that may name the row's columns."""

STEPS = {"period": PERIODS, "interval": INTERVALS}
PLACE = ("source_file", "source_row")


def failing(rows: pl.DataFrame, table: str, tests: Iterable[Test], severity: Severity = "error") -> list[Finding]:
    return [
        finding
        for wrong, column, message in tests
        for finding in findings_at(rows.filter(wrong), table, column, message, severity)
    ]


def spans(numbers: Iterable[int]) -> str:
    """Numbers as ranges, such as `1–4, 9`."""
    runs = [[n for _, n in run] for _, run in groupby(enumerate(sorted(set(numbers))), lambda pair: pair[1] - pair[0])]
    return ", ".join(str(run[0]) if len(run) == 1 else f"{run[0]}–{run[-1]}" for run in runs)


def first_of_each(rows: pl.DataFrame, key: str, step: str = "period") -> pl.DataFrame:
    """One row for each key, with all the key's steps in words as `steps`, so that a fault is told once."""
    firsts = rows.sort(key, step).group_by(key, maintain_order=True).agg(pl.all().first(), steps=step)
    return firsts.with_columns(steps=pl.Series([spans(steps) for steps in firsts["steps"]], dtype=pl.String))


def incomplete(rows: pl.DataFrame, key: str, step: str = "period") -> pl.DataFrame:
    """The first row of each curve that does not cover the day, with what it lacks as `lacking`."""
    curves = rows.sort(key, step).group_by(key, maintain_order=True).agg(pl.col(*PLACE).first(), pl.col(step))
    short = curves.filter(pl.col(step).list.len() < STEPS[step])
    lacking = [spans(set(range(1, STEPS[step] + 1)) - set(steps)) for steps in short[step]]
    return short.with_columns(lacking=pl.Series(lacking, dtype=pl.String))


def gaps(rows: pl.DataFrame, table: str, key: str | None = None, step: str = "period") -> list[Finding]:
    """An error for each curve that does not cover the day; without a key the table is one curve."""
    curves = rows.with_columns(curve_id=pl.col(key) if key else pl.lit("the table"))
    message = f"{{curve_id}} lacks {step} {{lacking}}; give all {STEPS[step]}, with 0 where there is none"
    return findings_at(incomplete(curves, "curve_id", step), table, step, message)


def each_step(rows: pl.DataFrame, step: str = "period") -> pl.DataFrame:
    """Rows with a first and last step, repeated for each step between them."""
    steps = pl.int_ranges(f"first_{step}", pl.col(f"last_{step}") + 1, dtype=pl.Int32)
    return rows.with_columns(steps.alias(step)).explode(step).drop_nulls(step)


def all_day(rows: pl.DataFrame) -> pl.DataFrame:
    """Each row in each of the 96 periods."""
    return rows.join(pl.select(period=pl.int_range(1, PERIODS + 1, dtype=pl.Int32)), how="cross")
