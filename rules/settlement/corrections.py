"""Corrections (追退补): the difference between two versions of a month, and where it is booked."""

from collections.abc import Collection, Mapping

import polars as pl
from pydantic import Field

from rules.errors import DayclearError
from rules.rulebook import Parameters


class CorrectionWindow(Parameters):
    correction_months: int = Field(ge=0)


def months_later(month: str, count: int) -> str:
    year, index = divmod(int(month[:4]) * 12 + int(month[5:]) - 1 + count, 12)
    return f"{year}-{index + 1:02}"


def differences(before: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
    """Each participant and item whose energy or amount changed. A line that one version lacks counts as zero there."""
    keys = ["participant_id", "item"]
    both = before.select(*keys, previous_mwh="mwh", previous_yuan="yuan").join(
        after.select(*keys, corrected_mwh="mwh", corrected_yuan="yuan"), on=keys, how="full", coalesce=True
    )
    changes = both.with_columns(pl.exclude(keys).fill_null(0)).with_columns(
        mwh=pl.col("corrected_mwh") - pl.col("previous_mwh"), yuan=pl.col("corrected_yuan") - pl.col("previous_yuan")
    )
    return changes.filter((pl.col("mwh") != 0) | (pl.col("yuan") != 0))


def next_open_month(month: str, issued: Collection[str], window: CorrectionWindow) -> str:
    """The first later month that has no statement yet, if it is near enough to book a correction."""
    for count in range(1, window.correction_months + 1):
        if months_later(month, count) not in issued:
            return months_later(month, count)
    raise DayclearError(
        f"{month} has changed since it was issued, but the next open month is more than {window.correction_months} "
        "months later, so no correction can be booked; restore its inputs, or raise correction_months in market.toml"
    )


def changed(before: Mapping[str, str], after: Mapping[str, str]) -> list[tuple[str, str | None, str | None]]:
    """Each name whose value differs, came or went."""
    names = sorted(before.keys() | after.keys())
    return [(name, before.get(name), after.get(name)) for name in names if before.get(name) != after.get(name)]
