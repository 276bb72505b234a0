"""What a round needs to know about those who trade in it."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

import polars as pl

from rules.contracts.holdings import Window
from rules.exact import product

TRADER_FLAGS = ("energy_intensive", "outside_area", "grid_parity", "condenser", "subsidised", "suspended")


@dataclass(frozen=True)
class Registry:
    traders: pl.DataFrame
    """A row for each participant, from `describe_traders`."""
    units: pl.DataFrame
    renewable_hours: pl.DataFrame
    demand: pl.DataFrame
    """What buyers declared for this round."""
    substituted: Callable[[Window], dict[str, Decimal]]
    workdays: Callable[[date, date], list[date]]

    def ids(self, *conditions: pl.Expr, **values: object) -> list[str]:
        return self.traders.filter(*conditions, **values)["participant_id"].to_list()

    def capacity(self, window: Window, fuels: Collection[str] | None = None) -> pl.DataFrame:
        """Each unit's rated and on-grid power times the days of the window on which it is registered."""
        first = pl.max_horizontal("valid_from", pl.lit(window.first))
        last = pl.min_horizontal("valid_to", pl.lit(window.last))
        days = ((last - first).dt.total_days() + 1).clip(lower_bound=0)
        units = self.units if fuels is None else self.units.filter(pl.col("fuel").is_in(list(fuels)))
        rated = product(pl.col("rated_mw"), days)
        return units.select(
            "participant_id", "fuel", rated_mw_days=rated, on_grid_mw_days=product(rated, 1 - pl.col("aux_rate"))
        ).filter(pl.col("rated_mw_days") > 0)


def describe_traders(participants: pl.DataFrame, attributes: pl.DataFrame, day: date) -> pl.DataFrame:
    """Each participant as it is on the day, or else next after it, with the days for which it is registered.

    A retailer is outside time-of-use pricing when all its users are (Jibei 2024, 三(四)4).
    """
    participant = "participant_id"
    ends = pl.col("valid_to").fill_null(date.max).max().over(participant)
    starts = pl.col("valid_from").fill_null(date.min).min().over(participant)
    known = _nearest(participants.with_columns(registered_from=starts, registered_to=ends), day)
    users = (
        known.filter(pl.col("registered_to") >= day).drop_nulls("retailer_id").group_by(participant_id="retailer_id")
    )
    retailers = users.agg(any_user=pl.col("time_of_use").any())
    traders = known.join(retailers, on=participant, how="left").select(
        participant,
        "registered_from",
        "registered_to",
        role="kind",
        time_of_use=pl.col("time_of_use") & pl.col("any_user").fill_null(True),
    )
    own = _nearest(attributes, day).drop("valid_from", "valid_to", "source_file", "source_row")
    return traders.join(own, on=participant, how="left").with_columns(
        pl.col(TRADER_FLAGS).fill_null(False), pl.col("shareholder_group").fill_null(pl.col(participant))
    )


def _nearest(rows: pl.DataFrame, day: date) -> pl.DataFrame:
    has_ended = pl.col("valid_to").fill_null(date.max) < day
    return rows.sort(has_ended, "valid_from").unique("participant_id", keep="first")
